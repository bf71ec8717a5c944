package scheduler_test

import (
	"fmt"
	"testing"

	"gonum.org/v1/gonum/floats"

	"crnode/scheduler"
	"crnode/test/testenv"
)

type highsAnswer struct{ Headroom, Seconds float64 }

// highs solves a problem with SciPy's HiGHS, and reports the faster method. It maximises a user's rate, if it is given one.
func highs(t testing.TB, p scheduler.Problem, maximize ...int) highsAnswer {
	type question struct {
		scheduler.Problem
		Maximize []int
	}
	return testenv.SciPy[highsAnswer](t, "testdata/highs.py", question{p, maximize})
}

var benchmarkKinds = []string{"random/even", "random/uneven", "paper/even", "paper/uneven"}

func TestLongLargeOptimumMatchesHiGHS(t *testing.T) {
	testenv.Long(t)
	for _, kind := range benchmarkKinds {
		p := largeNetwork(kind, 150, 150)
		near(t, kind, testenv.Must(scheduler.LP.Plan(p)).Headroom, highs(t, p).Headroom, 1e-6)
		for _, use := range []float64{0.5, 0.999} {
			p := loaded(p, use)
			near(t, kind, testenv.Must(scheduler.LP.Maximize(p, 7)).ServiceRate[7], highs(t, p, 7).Headroom, 1e-6)
		}
	}
}

// loaded is a problem whose loads are a part of the most that it carries.
func loaded(p scheduler.Problem, use float64) scheduler.Problem {
	p.Load = floats.ScaleTo(make([]float64, len(p.Load)), use*testenv.Must(scheduler.LP.Plan(p)).Headroom, p.Load)
	return p
}

func BenchmarkMaximizeAgainstHiGHS(b *testing.B) {
	for _, use := range []float64{0.7, 0.999} {
		for _, kind := range benchmarkKinds {
			b.Run(fmt.Sprintf("%g/%s", use, kind), func(b *testing.B) {
				p := loaded(largeNetwork(kind, 150, 150), use)
				peer := highs(b, p, 7)
				for b.Loop() {
					near(b, "the rate", testenv.Must(scheduler.LP.Maximize(p, 7)).ServiceRate[7], peer.Headroom, 1e-6)
				}
				b.ReportMetric(peer.Seconds*1e3, "HiGHS-ms")
				b.ReportMetric(peer.Seconds*float64(b.N)/b.Elapsed().Seconds(), "times-faster")
			})
		}
	}
}

// BenchmarkAgainstHiGHS times a cold plan, Birkhoff included, beside HiGHS's solve alone.
func BenchmarkAgainstHiGHS(b *testing.B) {
	for _, n := range []int{150, 300} {
		for _, kind := range benchmarkKinds {
			b.Run(fmt.Sprintf("%d/%s", n, kind), func(b *testing.B) {
				p := largeNetwork(kind, n, n)
				peer := highs(b, p)
				for b.Loop() {
					near(b, "headroom", testenv.Must(scheduler.LP.Plan(p)).Headroom, peer.Headroom, 1e-6)
				}
				b.ReportMetric(peer.Seconds*1e3, "HiGHS-ms")
				b.ReportMetric(peer.Seconds*float64(b.N)/b.Elapsed().Seconds(), "times-faster")
			})
		}
	}
}

func BenchmarkLargest(b *testing.B) {
	for _, kind := range append([]string{"tied/even", "equal/even"}, benchmarkKinds...) {
		b.Run(kind, func(b *testing.B) {
			p := largeNetwork(kind, 1024, 1024)
			b.ReportAllocs()
			for b.Loop() {
				plan := testenv.Must(scheduler.LP.Plan(p))
				near(b, "gap", plan.Proof.Gap, 0, 1e-6)
			}
		})
	}
}
