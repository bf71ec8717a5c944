package scheduler_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"crnode/scheduler"
	"crnode/test/testenv"
)

type highsQuestion struct {
	scheduler.Problem
	Maximize []int
	// Service also asks for the largest total service among the optima.
	Service bool
}

type highsAnswer struct{ Headroom, Service, Seconds float64 }

func (q highsQuestion) ask(t testing.TB) highsAnswer {
	return testenv.SciPy[highsAnswer](t, "testdata/highs.py", q)
}

// highs solves a problem with SciPy's HiGHS, and reports the faster method. It maximises a user's rate, if it is given one.
func highs(t testing.TB, p scheduler.Problem, maximize ...int) highsAnswer {
	return highsQuestion{Problem: p, Maximize: maximize}.ask(t)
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

func TestLongLargePlansHandOutTheLeftoverTimeAsHiGHSDoes(t *testing.T) {
	testenv.Long(t)
	check := func(name string, p scheduler.Problem, plan *scheduler.Plan, maximize ...int) {
		want := highsQuestion{p, maximize, true}.ask(t)
		near(t, name+", the total service", floats.Sum(plan.ServiceRate), want.Service, 1e-4)
		near(t, name+", the gap", plan.Proof.Gap, 0, 1e-6)
	}
	for _, kind := range append([]string{"tied/even"}, benchmarkKinds...) {
		p := largeNetwork(kind, 150, 150)
		check(kind, p, testenv.Must(scheduler.LP.Plan(p)))
		p = loaded(p, 0.7)
		check(kind+", maximised", p, testenv.Must(scheduler.LP.Maximize(p, 7)), 7)

		// This user gains very little from its best band, and the others lose much by it.
		for j, row := range p.Delivery {
			row[7] = 0.5 + 1e-4*float64(j)/150
		}
		check(kind+", with bands nearly alike", p, testenv.Must(scheduler.LP.Maximize(p, 7)), 7)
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

// moved is a problem whose every estimate is up to 1% off another's.
func moved(p scheduler.Problem, rng *rand.Rand) scheduler.Problem {
	move := func(values []float64) []float64 {
		values = slices.Clone(values)
		for i := range values {
			values[i] *= 0.99 + 0.02*rng.Float64()
		}
		return values
	}
	p.Load, p.Delivery = move(p.Load), slices.Clone(p.Delivery)
	for j, row := range p.Delivery {
		p.Delivery[j] = move(row)
	}
	return p
}

func TestAPlanFromAnEarlierOneIsAsGood(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var start *scheduler.Plan
	for _, kind := range append([]string{"tied/even", "equal/uneven"}, benchmarkKinds...) {
		for range 4 {
			// The first start of each kind is of quite another network.
			p := moved(largeNetwork(kind, 50, 60), rng)
			cold := testenv.Must(scheduler.LP.Plan(p))
			p.Start = start
			start = testenv.Must(scheduler.LP.Plan(p))
			checkLP(t, p, start)
			near(t, kind, start.Headroom, cold.Headroom, 1e-6)
		}
	}
}

// The simplex method alone, which a network below 128 users gets, is held to gonum and HiGHS elsewhere. Here the proof
// must vouch for each answer, and loads just beyond the headroom must be refused.
func TestMaximizingALargeNetwork(t *testing.T) {
	for _, kind := range append([]string{"tied/even", "equal/uneven"}, benchmarkKinds...) {
		for _, use := range []float64{0.3, 0.9, 0.9999, 1} {
			p := loaded(largeNetwork(kind, 130, 128), use)
			plan := testenv.Must(scheduler.LP.Maximize(p, 3))
			near(t, kind+" gap", plan.Proof.Gap, 0, 1e-5)
			for k, load := range p.Load {
				if plan.ServiceRate[k] < load-1e-6 {
					t.Errorf("%s at %g: user %d gets %g of %g", kind, use, k, plan.ServiceRate[k], load)
				}
			}
		}
		if _, err := scheduler.LP.Maximize(loaded(largeNetwork(kind, 130, 128), 1.5), 3); !errors.Is(err, scheduler.ErrInfeasible) {
			t.Errorf("%s: %v", kind, err)
		}
	}
}

// These loads lie within 1e-6 of a corner of the region, where the simplex method's basis is nearly singular.
func TestMaximizingBesideACornerMatchesHiGHS(t *testing.T) {
	p := loaded(largeNetwork("random/even", 50, 50), 0.995)
	for _, p.Load[0] = range []float64{0.44933420222233794, 0.5792703124084195, 0.736467077624481} {
		near(t, "the rate", testenv.Must(scheduler.LP.Maximize(p, 1)).ServiceRate[1], highs(t, p, 1).Headroom, 1e-6)
	}
}
