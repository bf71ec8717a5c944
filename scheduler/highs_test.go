package scheduler_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os/exec"
	"testing"

	"crnode/scheduler"
	"crnode/test/testenv"
)

type highsAnswer struct{ Headroom, Seconds float64 }

// highs solves a problem with SciPy's HiGHS, and reports the faster method.
func highs(t testing.TB, p scheduler.Problem) highsAnswer {
	return askSciPy[highsAnswer](t, "highs.py", p)
}

func askSciPy[Answer any, Question scheduler.Problem | []scheduler.Problem](t testing.TB, script string, q Question) (answer Answer) {
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.CommandContext(t.Context(), python, "-c", "import scipy").Run() != nil {
			continue
		}
		cmd := exec.CommandContext(t.Context(), python, "testdata/"+script)
		cmd.Stdin = bytes.NewReader(testenv.Must(json.Marshal(q)))
		if err := json.Unmarshal(testenv.Must(cmd.Output()), &answer); err != nil {
			t.Fatal(err)
		}
		return answer
	}
	testenv.Missing(t, "python3-scipy")
	return answer
}

var benchmarkKinds = []string{"random/even", "random/uneven", "paper/even", "paper/uneven"}

func TestLongLargeOptimumMatchesHiGHS(t *testing.T) {
	testenv.Long(t)
	for _, kind := range benchmarkKinds {
		p := largeNetwork(kind, 150, 150)
		near(t, kind, testenv.Must(scheduler.LP.Plan(p)).Headroom, highs(t, p).Headroom, 1e-6)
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
