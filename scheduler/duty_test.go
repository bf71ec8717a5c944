package scheduler_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"crnode/scheduler"
	"crnode/test/testenv"
)

func dutyProblem(rng *rand.Rand, bands, users int) (p scheduler.Problem) {
	for range bands {
		p.Limit = append(p.Limit, min(1, 0.3+rng.Float64()))
		p.Delivery = append(p.Delivery, make([]float64, users))
		for k := range users {
			p.Delivery[len(p.Delivery)-1][k] = rng.Float64()
		}
	}
	for range users {
		p.Load = append(p.Load, 0.01+0.2*rng.Float64())
	}
	for range 1 + rng.IntN(2) {
		d := scheduler.Duty{Cap: 0.01 + 0.4*rng.Float64()}
		for range bands {
			d.Sends = append(d.Sends, float64(min(1, rng.IntN(4)))*rng.Float64())
		}
		p.Duties = append(p.Duties, d)
	}
	return p
}

// headroomByGonum writes the program out in standard form, with t as its first variable.
func headroomByGonum(p scheduler.Problem) (float64, error) {
	bands, users := len(p.Delivery), len(p.Load)
	rows := bands + users*(2+len(p.Duties))
	a, b := mat.NewDense(rows, 1+bands*users+rows, nil), make([]float64, rows)
	for j := range bands {
		for k := range users {
			column, own := 1+j*users+k, bands+k*(2+len(p.Duties))
			a.Set(j, column, 1)
			a.Set(own, column, 1)
			a.Set(own+1, column, -p.Delivery[j][k])
			a.Set(own+1, 0, p.Load[k])
			b[j], b[own] = p.Limit[j], 1
			for i, d := range p.Duties {
				a.Set(own+2+i, column, d.Sends[j])
				b[own+2+i] = d.Cap
			}
		}
	}
	cost, slacks := make([]float64, 1+bands*users+rows), make([]int, rows)
	for i := range rows {
		slacks[i] = 1 + bands*users + i
		a.Set(i, slacks[i], 1)
	}
	cost[0] = -1
	least, _, err := lp.Simplex(cost, a, b, 1e-10, slacks)
	return -least, err
}

func TestPlansKeepDutyCyclesAndTheLPIsOptimal(t *testing.T) {
	rng, compared, bound := rand.New(rand.NewPCG(1, 2)), 0, 0
	for range 200 {
		users := 1 + rng.IntN(3)
		p := dutyProblem(rng, users+rng.IntN(3), users)
		best := testenv.Must(scheduler.LP.Plan(p))
		if want, err := headroomByGonum(p); err == nil {
			compared++
			testenv.Near(t, "the headroom", best.Headroom, want, 1e-6*want)
		}
		if best.Proof.DutyPrice != nil {
			bound++
		}
		for _, system := range []scheduler.System{scheduler.LP, scheduler.Fixed, scheduler.Random} {
			plan := testenv.Must(system.Plan(p))
			for _, d := range p.Duties {
				if use := system.DutyUse(p, plan, d); slices.Max(use) > d.Cap+1e-9 || plan.Headroom > best.Headroom*(1+1e-6) {
					t.Fatalf("%s uses %v of %+v for a headroom of %g", system, use, d, plan.Headroom)
				}
			}
		}
		if most, err := scheduler.LP.Maximize(p, 0); errors.Is(err, scheduler.ErrInfeasible) && best.Stable() {
			t.Fatal("loads that the plan carries cannot be kept")
		} else if err == nil && best.Stable() && most.ServiceRate[0] < best.ServiceRate[0]-1e-6 {
			t.Fatalf("the maximised user gets %g, and %g anyway", most.ServiceRate[0], best.ServiceRate[0])
		}
	}
	if compared < 150 || bound < 100 {
		t.Errorf("%d plans were compared, and duty cycles bound %d", compared, bound)
	}
}

// The duality gap holds for any prices, so it judges a program that is too large for the other solver.
func TestALargePlanWithDutyCyclesProvesItself(t *testing.T) {
	plan := testenv.Must(scheduler.LP.Plan(dutyProblem(rand.New(rand.NewPCG(3, 4)), 60, 60)))
	if plan.Proof.DutyPrice == nil || plan.Proof.Gap > 1e-6*plan.Headroom {
		t.Errorf("the gap is %g of %g", plan.Proof.Gap, plan.Headroom)
	}
}
