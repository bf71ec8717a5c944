package scheduler_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"crnode/scheduler"
	"crnode/test/testenv"
)

// withRounds gives a problem unequal bands, on which each later round is worth less.
func withRounds(rng *rand.Rand, p scheduler.Problem, count int) scheduler.Problem {
	r := &scheduler.Rounds{Count: count, Tries: count, Lag: 1, Worth: make([][][]float64, count)}
	for j, row := range p.Delivery {
		r.Clear, r.Missed, r.Listeners = append(r.Clear, 0.05+0.9*rng.Float64()), append(r.Missed, 0), append(r.Listeners, 1)
		worth := slices.Repeat([]float64{1}, len(row))
		for round := range r.Worth {
			r.Worth[round] = append(r.Worth[round], slices.Clone(worth))
			for k := range worth {
				worth[k] *= 0.7 + 0.3*rng.Float64()
			}
		}
		for k := range row {
			row[k] *= r.Clear[j]
		}
	}
	p.Rounds = r
	return p
}

// bestOfAllOrders is one user's highest rate over all mixtures of all orders, by gonum's simplex method.
func bestOfAllOrders(p scheduler.Problem) float64 {
	bands := len(p.Delivery)
	bounds := []float64{1}
	for j := range bands {
		bounds = append(bounds, limit(p, j))
	}
	for _, d := range p.Duties {
		bounds = append(bounds, d.Cap)
	}
	var columns, costs []float64
	var list func(order []int, waiting, rate float64, column []float64)
	list = func(order []int, waiting, rate float64, column []float64) {
		columns, costs = append(columns, column...), append(costs, -rate)
		for j := 0; j < bands && len(order) < p.Rounds.Tries; j++ {
			if slices.Contains(order, j) {
				continue
			}
			next := slices.Clone(column)
			next[1+j] = waiting
			for i, d := range p.Duties {
				next[1+bands+i] += waiting * d.Sends[j]
			}
			list(append(slices.Clip(order), j), waiting*(1-p.Rounds.Clear[j]), rate+waiting*p.Delivery[j][0]*p.Rounds.Worth[len(order)][j][0], next)
		}
	}
	// The empty order is the first row's slack.
	slacks := []int{0}
	list(nil, 1, 0, append([]float64{1}, make([]float64, len(bounds)-1)...))
	for row := 1; row < len(bounds); row++ {
		slack := make([]float64, len(bounds))
		slack[row], slacks = 1, append(slacks, len(costs))
		columns, costs = append(columns, slack...), append(costs, 0)
	}
	least, _, err := lp.Simplex(costs, mat.NewDense(len(costs), len(bounds), columns).T(), bounds, 1e-10, slacks)
	return -testenv.Must(least, err)
}

func TestOneUsersPlanIsTheBestOfAllOrders(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 300 {
		p := dutyProblem(rng, 2+rng.IntN(4), 1)
		if i%2 == 0 {
			p = unlimited(p)
		}
		p = withRounds(rng, p, 2+rng.IntN(3))
		plan := testenv.Must(scheduler.LP.Plan(p))
		testenv.Near(t, "the rate", plan.ServiceRate[0], bestOfAllOrders(p), 1e-7)
		if fixed := testenv.Must(scheduler.Fixed.Plan(p)); plan.Bound != scheduler.Exact || fixed.Headroom > plan.Headroom*(1+1e-9) {
			t.Errorf("lp has %g (%q), and fixed %g", plan.Headroom, plan.Bound, fixed.Headroom)
		}
	}
}

func TestRoundsKeepEveryLimitAndNeverCost(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		p := withRounds(rng, meshProblem(rng, 6, 2+rng.IntN(3), 2+rng.IntN(4), false), 3)
		plan, first := testenv.Must(scheduler.LP.Plan(p)), p
		first.Rounds = nil
		if least := testenv.Must(scheduler.LP.Plan(first)).Headroom; plan.Headroom < least*(1-1e-9) || plan.Bound != scheduler.LowerBound {
			t.Errorf("with rounds the headroom is %g (%q), and without them %g", plan.Headroom, plan.Bound, least)
		}
		use := make([]float64, len(p.Delivery))
		for i, term := range plan.Assignments {
			checkPlayable(t, p, term.Bands)
			for _, order := range plan.Orders[i] {
				waiting := term.Probability
				for _, try := range order {
					use[try.Band] += waiting
					waiting *= 1 - p.Rounds.Clear[try.Band]
				}
			}
		}
		for j := range use {
			if use[j] > p.Limit[j]+1e-9 {
				t.Errorf("band %d is tried in %g of the slots, and its limit is %g", j, use[j], p.Limit[j])
			}
		}
	}
}

// The exact search is the judge. It is itself held to HiGHS.
func TestALargeMeshUnderMaxWeightCarriesNearlyAllThatThePlanDoes(t *testing.T) {
	const slots = 3000
	rng := rand.New(rand.NewPCG(1, 2))
	p := unlimited(meshProblem(rng, 40, 80, 30, false))
	headroom, policy := testenv.Must(scheduler.LP.Plan(p)).Headroom, testenv.Must(scheduler.NewPolicy("maxweight", p))
	a, backlog := make(scheduler.Assignment, 80), make([]float64, 80)
	for range slots {
		policy.Assign(a, backlog, rng)
		checkPlayable(t, p, a)
		for k, j := range a {
			if backlog[k] += 0.97 * headroom * p.Load[k]; j != scheduler.NoBand {
				backlog[k] = max(0, backlog[k]-p.Delivery[j][k])
			}
		}
	}
	if slices.Max(backlog) > 5 || a.Validate(30) != nil {
		t.Errorf("it leaves %v", backlog)
	}
}
