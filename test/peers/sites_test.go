package peers

import (
	"fmt"
	"math"
	"testing"
	"time"

	"crnode/internal/experiment/testbed"
	"crnode/internal/network/outcome"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

// Each side's time is from the positions to the plan, and the best of two turns counts.
func BenchmarkSitePlanAgainstSciPy(b *testing.B) {
	type question struct {
		Sites []networks.Site `json:"sites"`
		Exact bool            `json:"exact"`
	}
	for seed := range uint64(3) {
		b.Run(fmt.Sprint("seed-", seed), func(b *testing.B) {
			site := networks.Scatter(50, seed)
			file, ours, peer := site.File(b), math.Inf(1), math.Inf(1)
			for range 2 {
				answer := testenv.SciPy[[]struct{ Headroom, Seconds float64 }](b, "testdata/sites.py", question{Sites: []networks.Site{site}})[0]
				start := time.Now()
				plan := networks.Model(file)[0].Plan
				ours, peer = min(ours, time.Since(start).Seconds()), min(peer, answer.Seconds)
				if answer.Headroom > plan.Headroom+plan.Proof.Gap+1e-6 {
					b.Errorf("the peer reaches %g, beyond our %g and its gap of %g", answer.Headroom, plan.Headroom, plan.Proof.Gap)
				}
				b.ReportMetric(plan.Headroom/answer.Headroom, "times-the-headroom")
				b.ReportMetric(100*plan.Proof.Gap/plan.Headroom, "%-gap")
			}
			report(b, "s", ours, peer, peer/ours)
		})
	}
}

// Both sites have the same density. Either each band has the same load in all, or each link is loaded to 80% of what its
// site's plan carries. A slot's time is that of the best thousand.
func BenchmarkTenTimesTheHostsAgainstOnce(b *testing.B) {
	const slots, timed = 5000, 1000
	for _, policy := range []string{"lp", "maxweight"} {
		for _, full := range []bool{false, true} {
			b.Run(policy+map[bool]string{false: "/same-load", true: "/full-load"}[full], func(b *testing.B) {
				each := [2]float64{math.Inf(1), math.Inf(1)}
				for i, hosts := range []int{50, 500} {
					site := networks.Scatter(hosts, 1)
					if full {
						site = site.Scaled(0.8 * networks.Model(site.File(b))[0].Plan.Headroom)
					}
					e, start := testbed.Experiment{Phases: networks.Model(site.File(b), "scheduler.policy="+policy), Slots: slots}, time.Now()
					e.OnSlot = func(s *outcome.Slot) error {
						if s.Number%timed == timed-1 {
							each[i], start = min(each[i], time.Since(start).Seconds()/timed), time.Now()
						}
						return nil
					}
					testenv.Must(testbed.Simulate(b.Context(), e))
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(1e6*each[0], "µs-once")
				b.ReportMetric(1e6*each[1], "µs-tenfold")
				b.ReportMetric(each[1]/each[0], "times-the-time")
			})
		}
	}
}
