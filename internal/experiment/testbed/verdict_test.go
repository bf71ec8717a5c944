package testbed

import (
	"math/rand/v2"
	"testing"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/scheduler"
)

// stubborn keeps user k on band k, whatever the plan says.
type stubborn struct{}

func (stubborn) Assign(dst scheduler.Assignment, _ []float64, _ *rand.Rand) {
	for k := range dst {
		dst[k] = k
	}
}

func init() {
	scheduler.Register("stubborn", func(scheduler.Problem) (scheduler.Policy, error) { return stubborn{}, nil })
}

func TestTheVerdictHeedsTheQueues(t *testing.T) {
	// On its own band s1 is served at 0.175, and s2 at 0.7875. The LP carries 0.4 for each.
	for _, c := range []struct {
		policy string
		load   float64
		want   outcome.Verdict
		side   analysis.Side
	}{
		{"lp", 0.4, outcome.Stable, analysis.Exact},
		{"maxweight", 0.4, outcome.Stable, analysis.Exact},
		{"lp", 0.9, outcome.Overloaded, analysis.Exact},
		{"stubborn", 0.4, outcome.Growing, analysis.UpperBound},
		{"stubborn", 0.2, outcome.Growing, analysis.UpperBound},
		{"stubborn", 0.1, outcome.Unproven, analysis.UpperBound},
	} {
		e := experiment("two-users", 100000, append(loads(c.load, 0.4), "scheduler.policy="+c.policy)...)
		r, plan := simulate(t, e), e.Phases[0].Report(e.Phases[0].Plan)
		if r.Verdict != c.want || r.Users[0].Side != c.side || (c.want == outcome.Growing && !r.Users[0].QueueGrows) {
			t.Errorf("%+v: %+v", c, r)
		}
		if plan.Side != c.side || (plan.Stable == nil) != (c.side == analysis.UpperBound) {
			t.Errorf("%+v: the plan is %s", c, plan.Verdict())
		}
	}
}

func TestAStableQueueIsNeverSaidToGrow(t *testing.T) {
	for seed := range uint64(30) {
		// The headroom is 1.04, so the queues wander far.
		e := experiment("two-users", 20000, loads(0.45, 0.45)...)
		e.Seed = seed
		if r := simulate(t, e); r.Verdict != outcome.Stable {
			t.Errorf("seed %d: %+v", seed, r)
		}
	}
}
