package scheduler_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"
	"pgregory.net/rapid"

	"crnode/scheduler"
	"crnode/test/testenv"
)

func TestLPMatchesHiGHS(t *testing.T) {
	reference := testenv.Reference[struct {
		Cases []struct {
			Kind         string
			Availability []float64
			Success      [][]float64
			Load         []float64 `json:"arrival_rate"`
			Headroom     float64
			MaxFirst     *float64 `json:"max_first_user"`
		}
	}](t, "lp.json")
	if len(reference.Cases) == 0 {
		t.Fatal("no cases")
	}
	for _, c := range reference.Cases {
		t.Run(c.Kind, func(t *testing.T) {
			p := problem(c.Availability, c.Success, c.Load...)
			plan := testenv.Must(scheduler.LP.Plan(p))
			checkLP(t, p, plan)
			near(t, "headroom", plan.Headroom, c.Headroom, 1e-6)

			plan, err := scheduler.LP.Maximize(p, 0)
			if c.MaxFirst == nil {
				if !errors.Is(err, scheduler.ErrInfeasible) {
					t.Fatalf("got %v, want infeasible", err)
				}
				return
			}
			checkLP(t, p, testenv.Must(plan, err))
			near(t, "first user's rate", plan.ServiceRate[0], *c.MaxFirst, 1e-6)
		})
	}
}

// gonumHeadroom solves the headroom program with gonum's dense simplex, from the slack basis. The
// right-hand side is perturbed because that solver cycles on ties.
func gonumHeadroom(p scheduler.Problem) (float64, error) {
	bands, users := len(p.Delivery), len(p.Load)
	rows, shares := bands+2*users, bands*users
	a := mat.NewDense(rows, shares+1+rows, nil)
	b, c, basis := make([]float64, rows), make([]float64, shares+1+rows), make([]int, rows)
	c[shares] = -1
	for j := range bands {
		b[j] = limit(p, j)
		for k := range users {
			a.Set(j, j*users+k, 1)
			a.Set(bands+k, j*users+k, 1)
			a.Set(bands+users+k, j*users+k, -p.Delivery[j][k])
			a.Set(bands+users+k, shares, p.Load[k])
			b[bands+k] = 1
		}
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range rows {
		basis[i] = shares + 1 + i
		a.Set(i, basis[i], 1)
		b[i] += 1e-11 * (1 + rng.Float64())
	}
	optimum, _, err := lp.Simplex(c, a, b, 1e-10, basis)
	return -optimum, err
}

func TestLPMatchesGonum(t *testing.T) {
	var compared, skipped int
	rapid.Check(t, func(t *rapid.T) {
		p := drawProblem(t, rapid.IntRange(1, 7).Draw(t, "bands"), rapid.IntRange(1, 7).Draw(t, "users"))
		plan := testenv.Must(scheduler.LP.Plan(p))
		checkLP(t, p, plan)
		if slices.Max(p.Load) == 0 {
			near(t, "headroom", plan.Headroom, math.Inf(1), 0)
			return
		}
		near(t, "gap", plan.Proof.Gap, 0, 1e-8*(1+plan.Headroom))
		want, err := gonumHeadroom(p)
		if err != nil { // gonum/gonum#1914
			skipped++
			return
		}
		compared++
		near(t, "headroom", plan.Headroom, want, 1e-6*(1+want))
	})
	if skipped > compared/10 {
		t.Fatalf("gonum solved %d and failed on %d", compared, skipped)
	}
}

// The gap is weak duality evaluated outside the solver, so a small one proves the optimum.
func TestLargeProgramsCloseTheirGap(t *testing.T) {
	for _, kind := range []string{"random/even", "random/uneven", "paper/even", "paper/uneven", "tied/even", "tied/uneven", "equal/even", "equal/uneven"} {
		for _, shape := range [][2]int{{100, 100}, {1, 200}, {200, 1}, {12, 90}, {120, 40}, {300, 20}} {
			t.Run(fmt.Sprint(kind, shape), func(t *testing.T) {
				p := largeNetwork(kind, shape[0], shape[1])
				plan := testenv.Must(scheduler.LP.Plan(p))
				checkLP(t, p, plan)
				near(t, "gap", plan.Proof.Gap, 0, 2e-7*plan.Headroom)
				if most := 2*(shape[0]+2*shape[1]) + max(shape[0], shape[1]); len(plan.Assignments) > most {
					t.Errorf("%d assignments; a vertex needs at most %d", len(plan.Assignments), most)
				}
			})
		}
	}
}

// Maximize has floors and so takes the simplex method alone: it checks the interior-point start.
func TestBothMethodsAgree(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := drawProblem(t, rapid.IntRange(1, 40).Draw(t, "bands"), rapid.IntRange(32, 70).Draw(t, "users"))
		plan := testenv.Must(scheduler.LP.Plan(p))
		checkLP(t, p, plan)
		if plan.Headroom == 0 || math.IsInf(plan.Headroom, 1) {
			return
		}
		near(t, "gap", plan.Proof.Gap, 0, 2e-7*plan.Headroom)
		user := slices.Index(plan.Proof.Binding, true)
		for _, factor := range []float64{1 - 1e-6, 1 + 1e-6} {
			scaled := p
			scaled.Load = slices.Clone(p.Load)
			for k := range scaled.Load {
				scaled.Load[k] *= plan.Headroom * factor
			}
			best, err := scheduler.LP.Maximize(scaled, user)
			if err != nil && !errors.Is(err, scheduler.ErrInfeasible) {
				t.Fatal(err)
			}
			if carried := err == nil && best.ServiceRate[user] >= scaled.Load[user]; carried != (factor < 1) {
				t.Fatalf("at %v of the headroom, carried = %v", factor, carried)
			}
		}
	})
}

// The paper's 2×2 solution, with its ties filled in: s2 has band 1 in a share ε of the slots, and its
// rate is linear in ε over the interval that keeps s1 served.
func TestTwoByTwoClosedForm(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := drawProblem(t, 2, 2)
		p.Limit = nil
		d, load := p.Delivery, p.Load[0]
		plan, err := scheduler.LP.Maximize(p, 1)
		if load > max(d[0][0], d[1][0]) {
			if !errors.Is(err, scheduler.ErrInfeasible) {
				t.Fatalf("got %v, want infeasible", err)
			}
			return
		}
		low, high, edge := 0.0, 1.0, (load-d[0][0])/(d[1][0]-d[0][0])
		if d[1][0] > d[0][0] {
			low = max(0, edge)
		} else if d[1][0] < d[0][0] {
			high = min(1, edge)
		}
		rate := func(epsilon float64) float64 { return epsilon*d[0][1] + (1-epsilon)*d[1][1] }
		near(t, "μ2", testenv.Must(plan, err).ServiceRate[1], max(rate(low), rate(high)), 1e-9)
	})
}

func TestShadowPricesAreDerivatives(t *testing.T) {
	p := tableOne(0.27, 0.25, 0.29, 0.02)
	p.Limit = []float64{0.6, 0.7, 0.8, 0.5}
	plan := testenv.Must(scheduler.LP.Plan(p))
	const step = 1e-5
	for j := range p.Limit {
		p.Limit[j] += step
		near(t, "price", plan.Proof.BandPrice[j], (testenv.Must(scheduler.LP.Plan(p)).Headroom-plan.Headroom)/step, 1e-6)
		p.Limit[j] -= step
	}
	for _, p := range []scheduler.Problem{p, tableOne(0.15, 0.2, 0.35)} {
		plan := testenv.Must(scheduler.LP.Plan(p))
		for k := range p.Load {
			p.Load[k] += step
			if fell := testenv.Must(scheduler.LP.Plan(p)).Headroom < plan.Headroom-1e-10; fell != plan.Proof.Binding[k] {
				t.Errorf("user %d: binding = %v, but the headroom fell = %v", k, plan.Proof.Binding[k], fell)
			}
			p.Load[k] -= step
		}
	}
}

func TestLoadsOfVeryDifferentSizes(t *testing.T) {
	for _, small := range []float64{1e-6, 1e-9, 1e-12, 1e-100} {
		p := problem([]float64{1}, [][]float64{{0.5, 0.5}}, 0.25, small)
		near(t, "headroom", testenv.Must(scheduler.LP.Plan(p)).Headroom, 0.5/(0.25+small), 1e-7)
	}
}

func TestAHopelessUserDoesNotStarveTheOthers(t *testing.T) {
	plan := testenv.Must(scheduler.LP.Plan(problem([]float64{1}, [][]float64{{0, 0.9, 0.3}}, 0.1, 0.1, 0.1)))
	near(t, "headroom", plan.Headroom, 0, 0)
	near(t, "μ2", plan.ServiceRate[1], 0.225, 1e-9)
	near(t, "μ3", plan.ServiceRate[2], 0.225, 1e-9)
}

func TestBadProblemsAreRefused(t *testing.T) {
	for name, p := range map[string]scheduler.Problem{
		"empty":      {},
		"ragged":     {Delivery: [][]float64{{1}, {1, 1}}, Load: []float64{0}},
		"NaN":        {Delivery: [][]float64{{math.NaN()}}, Load: []float64{0}},
		"negative":   {Delivery: [][]float64{{1}}, Load: []float64{-1}},
		"limit":      {Delivery: [][]float64{{1}}, Load: []float64{0}, Limit: []float64{2}},
		"double pin": {Delivery: [][]float64{{1, 1}}, Load: []float64{0, 0}, Pinned: []int{0, 0}},
	} {
		if _, err := scheduler.LP.Plan(p); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}
