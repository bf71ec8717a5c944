package peers

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"crnode/internal/experiment/testbed"
	"crnode/scheduler"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

// square writes a scenario with as many bands as users, whose loads lie between 0.1 and 0.4. Its links are random, or
// follow the formula in the paper's source.
func square(b *testing.B, kind string, size int) string {
	rng := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	text.WriteString("slot = { duration = \"10ms\", sensing = \"1ms\", packet_bits = 1024 }\nscheduler.policy = \"maxweight\"\n")
	part := func(i int) float64 { return float64(i+1) / float64(size) }
	for j := range size {
		availability := map[string]float64{"random": 0.3 + 0.6*rng.Float64(), "paper": 0.3 + 0.5*part(j)}[kind]
		fmt.Fprintf(&text, "[[band]]\nname = \"b%d\"\navailability = %g\n", j, availability)
	}
	for k := range size {
		fmt.Fprintf(&text, "[[user]]\nname = \"u%d\"\narrival_rate = %g\nsuccess = [", k, 0.1+0.3*rng.Float64())
		for j := range size {
			fmt.Fprintf(&text, "%g,", map[string]float64{"random": 0.3 + 0.7*rng.Float64(), "paper": 0.3*(1+part(j)) + 0.3*part(k)}[kind])
		}
		text.WriteString("]\n")
	}
	return testenv.File(b, "square.toml", text.String())
}

func BenchmarkMaxWeightAgainstSciPy(b *testing.B) {
	const slots = 3000
	type network struct {
		scheduler.Problem
		Slots int
	}
	for _, kind := range []string{"random", "paper"} {
		b.Run(kind, func(b *testing.B) {
			e := testbed.Experiment{Phases: networks.Model(square(b, kind, 160)), Seed: 1, Slots: slots}
			var ours, peer float64
			for b.Loop() {
				for range 3 {
					answer := testenv.SciPy[struct{ Seconds, Throughput float64 }](b, "testdata/maxweight.py", network{e.Phases[0].Plan.Problem, slots})
					start := time.Now()
					r := testenv.Must(testbed.Simulate(b.Context(), e))
					ours, peer = max(ours, slots/time.Since(start).Seconds()), max(peer, slots/answer.Seconds)
					testenv.Near(b, "the throughput", r.Total().Throughput, answer.Throughput, 0.5)
				}
			}
			report(b, "slots/s", ours, peer, ours/peer)
		})
	}
}
