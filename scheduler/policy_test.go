package scheduler_test

import (
	"math/rand/v2"
	"testing"

	"crnode/test/testenv"

	"pgregory.net/rapid"

	"crnode/scheduler"
)

func TestDrawsFollowThePlanAndTheLimits(t *testing.T) {
	p := tableOne(0.2, 0.1, 0.25, 0.15)
	p.Limit = []float64{1, 0.3, 0.7, 1}
	for _, name := range []string{"lp", "fixed", "random", "maxweight"} {
		policy, rng := testenv.Must(scheduler.NewPolicy(name, p)), rand.New(rand.NewPCG(1, 1))
		const slots = 200_000
		var share [4][4]float64
		var use [4]float64
		dst, backlog := make(scheduler.Assignment, 4), []float64{3, 1, 4, 1}
		for range slots {
			policy.Assign(dst, backlog, rng)
			if err := dst.Validate(4); err != nil && name != "random" {
				t.Fatal(name, err)
			}
			var used [4]float64
			for k, j := range dst {
				if j != scheduler.NoBand {
					share[j][k] += 1.0 / slots
					used[j] = 1.0 / slots
				}
			}
			for j := range use {
				use[j] += used[j]
			}
		}
		if allocs := testing.AllocsPerRun(10, func() { policy.Assign(dst, backlog, rng) }); allocs > 0 {
			t.Errorf("%s allocates %v times a slot", name, allocs)
		}
		if name == "maxweight" {
			for j := range use {
				near(t, "use under maxweight", use[j], p.Limit[j], 1e-3)
			}
			continue
		}
		plan := testenv.Must(scheduler.System(name).Plan(p))
		for j := range share {
			near(t, name+" use", use[j], plan.Use[j], 0.005)
			for k, got := range share[j] {
				if name == "random" {
					got /= p.Limit[j]
				}
				near(t, name+" share", got, plan.Share[j][k], 0.01)
			}
		}
	}
}

func TestMaxWeightAgainstEveryMatching(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		bands, users := rapid.IntRange(1, 6).Draw(t, "bands"), rapid.IntRange(1, 6).Draw(t, "users")
		p := drawProblem(t, bands, users)
		p.Limit = nil
		backlog := make([]float64, users)
		for k := range backlog {
			backlog[k] = float64(rapid.IntRange(0, 50).Draw(t, "backlog"))
		}
		var search func(user int, taken uint) float64
		search = func(user int, taken uint) float64 {
			if user == users {
				return 0
			}
			best := search(user+1, taken)
			for j := range bands {
				if taken&(1<<j) == 0 {
					best = max(best, backlog[user]*p.Delivery[j][user]+search(user+1, taken|1<<j))
				}
			}
			return best
		}
		dst := make(scheduler.Assignment, users)
		testenv.Must(scheduler.NewPolicy("maxweight", p)).Assign(dst, backlog, nil)
		if err := dst.Validate(bands); err != nil {
			t.Fatal(err)
		}
		var weight float64
		for k, j := range dst {
			if j != scheduler.NoBand {
				weight += backlog[k] * p.Delivery[j][k]
			}
		}
		near(t, "weight", weight, search(0, 0), 1e-3*float64(users)) // the tie-break for empty queues
	})
}
