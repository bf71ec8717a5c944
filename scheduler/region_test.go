package scheduler_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"crnode/scheduler"
	"crnode/test/testenv"
)

// height reads a boundary at x, and is NaN past its end.
func height(points []scheduler.Point, x float64) float64 {
	for i, b := range points[1:] {
		if a := points[i]; x <= b.X+1e-12 && b.X > a.X {
			return a.Y + (b.Y-a.Y)*(x-a.X)/(b.X-a.X)
		}
	}
	return math.NaN()
}

func TestThePapersFigures(t *testing.T) {
	type row struct {
		S1, S2, S3, S4 float64
		LP             float64  `json:"max_s2_lp"`
		Random         float64  `json:"max_s2_random"`
		MaxS1          float64  `json:"max_s1"`
		MaxS2          *float64 `json:"max_s2"`
	}
	reference := testenv.Reference[struct {
		Two   []row `json:"two-users"`
		Three []row `json:"three-users"`
		Four  []row `json:"four-users"`
	}](t, "paper.json")
	if len(reference.Two)*len(reference.Three)*len(reference.Four) == 0 {
		t.Fatal("no cases")
	}
	exact, sampled := testenv.Must(scheduler.LP.Region(twoUsers(0, 0), 0, 1)), testenv.Must(scheduler.Random.Region(twoUsers(0, 0), 0, 1))
	for _, r := range reference.Two {
		near(t, "lp", height(exact, r.S1), r.LP, 1e-6)
		near(t, "random", height(sampled, r.S1), r.Random, 2e-3)
		near(t, "random, maximised", testenv.Must(scheduler.Random.Maximize(twoUsers(r.S1, 0), 1)).ServiceRate[1], r.Random, 2e-3)
	}
	for _, r := range reference.Three {
		near(t, "three users", height(testenv.Must(scheduler.LP.Region(tableOne(0, 0, r.S3), 1, 0)), r.S2), r.MaxS1, 1e-6)
	}
	for _, r := range reference.Four {
		got := height(testenv.Must(scheduler.LP.Region(tableOne(0, 0, r.S3, r.S4), 0, 1)), r.S1)
		if r.MaxS2 != nil {
			near(t, "four users", got, *r.MaxS2, 1e-6)
		} else if !math.IsNaN(got) {
			t.Errorf("%+v is infeasible, but the region has %g", r, got)
		}
	}
}

func TestCornersOfTwoUsers(t *testing.T) {
	for system, want := range map[scheduler.System][]scheduler.Point{
		scheduler.LP:    {{0, 0.7875}, {0.175, 0.7875}, {0.7, 0.2125}, {0.7, 0}},
		scheduler.Fixed: {{0, 0.7875}, {0.175, 0.7875}, {0.175, 0.2125}, {0.7, 0.2125}, {0.7, 0}},
	} {
		got := testenv.Must(system.Region(twoUsers(0, 0), 0, 1))
		if len(got) != len(want) {
			t.Fatalf("%s: %v", system, got)
		}
		for i := range want {
			near(t, "x", got[i].X, want[i].X, 1e-12)
			near(t, "y", got[i].Y, want[i].Y, 1e-12)
		}
	}
}

func TestExactRegionsAgreeWithMaximize(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		users := rapid.IntRange(2, 4).Draw(t, "users")
		p := drawProblem(t, rapid.IntRange(users, 5).Draw(t, "bands"), users)
		for _, system := range []scheduler.System{scheduler.LP, scheduler.Fixed} {
			points, err := system.Region(p, 0, 1)
			if errors.Is(err, scheduler.ErrInfeasible) || testenv.Must(points, err)[len(points)-1].X == 0 {
				continue
			}
			for _, part := range []float64{0.1371, 0.5173, 0.9319} {
				p.Load[0] = part * points[len(points)-1].X
				near(t, string(system), height(points, p.Load[0]), testenv.Must(system.Maximize(p, 1)).ServiceRate[1], 1e-7)
			}
		}
	})
}

func TestFixedWithinRandomWithinLP(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		users := rapid.IntRange(1, 4).Draw(t, "users")
		p := drawProblem(t, rapid.IntRange(users, 5).Draw(t, "bands"), users)
		headroom, rate := 0.0, math.Inf(-1)
		for _, system := range []scheduler.System{scheduler.Fixed, scheduler.Random, scheduler.LP} {
			h, r := testenv.Must(system.Plan(p)).Headroom, math.Inf(-1)
			if plan, err := system.Maximize(p, 0); !errors.Is(err, scheduler.ErrInfeasible) {
				r = testenv.Must(plan, err).ServiceRate[0]
			}
			if h < headroom*(1-1e-9) || r < rate-1e-9 {
				t.Fatalf("%s reaches %g and %g, the system inside it %g and %g", system, h, r, headroom, rate)
			}
			headroom, rate = h, r
		}
	})
}

// A grid over both dominant systems, written from their service rates, never beats the exact answer
// and comes close to it.
func TestRandomAgainstDominantSystems(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := drawProblem(t, 3, 2)
		p.Limit = nil
		plan, err := scheduler.Random.Maximize(p, 1)
		if errors.Is(err, scheduler.ErrInfeasible) {
			return
		}
		const steps = 10
		var grid [][3]float64
		for a := range steps + 1 {
			for b := range steps + 1 - a {
				grid = append(grid, [3]float64{float64(a) / steps, float64(b) / steps, float64(steps-a-b) / steps})
			}
		}
		rate := func(user int, own, other [3]float64, otherBusy float64) (mu float64) {
			for j := range own {
				mu += own[j] * p.Delivery[j][user] * (1 - other[j]*otherBusy)
			}
			return mu
		}
		var best float64
		for _, first := range grid {
			for _, second := range grid {
				crowded, free := rate(0, first, second, 1), rate(0, first, second, 0)
				if p.Load[0] <= crowded { // s2 sends dummy packets
					best = max(best, rate(1, second, first, p.Load[0]/max(crowded, 1e-9)))
				} else if p.Load[0] <= free { // s1 does, and s2 may be busy only so often
					best = max(best, rate(1, second, first, 1)*(free-p.Load[0])/(free-crowded))
				}
			}
		}
		if got := testenv.Must(plan, err).ServiceRate[1]; got < best-1e-9 || (best > 0 && got > best+0.1) {
			t.Fatalf("exact %g, grid %g", got, best)
		}
	})
}

// n equal users on one band are slotted ALOHA, whose best is (1−1/n)^(n−1)/n each.
func TestRandomFindsSlottedAloha(t *testing.T) {
	for _, n := range []int{2, 3, 5, 12} {
		p := largeNetwork("equal/even", 1, n)
		want := 0.4 * math.Pow(1-1/float64(n), float64(n-1)) / float64(n) / 0.2
		near(t, "headroom", testenv.Must(scheduler.Random.Plan(p)).Headroom, want, 2e-3*want)
	}
}

func TestFixed(t *testing.T) {
	p := twoUsers(0.1, 0.4)
	near(t, "best", testenv.Must(scheduler.Fixed.Plan(p)).Headroom, 1.75, 1e-12)
	p.Pinned = scheduler.Assignment{1, scheduler.NoBand}
	near(t, "pinned", testenv.Must(scheduler.Fixed.Plan(p)).Headroom, 0.2125/0.4, 1e-12)
	p.Delivery, p.Pinned = p.Delivery[:1], nil
	if _, err := scheduler.Fixed.Plan(p); err == nil || !strings.Contains(err.Error(), "as many bands") {
		t.Fatal(err)
	}
}
