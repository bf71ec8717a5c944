package scheduler

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	// cornerTolerance is the least distance, in packets per slot, between two corners that differ.
	cornerTolerance = 1e-8
	// Random's boundary is sampled evenly, and further where a chord strays by more than chordError.
	// The search for three or more users is slow and only a bound, so it gets the even samples alone.
	evenSamples, chordError = 32, 1e-4
)

// Point is a pair of rates.
type Point struct{ X, Y float64 }

// Region returns the boundary of the loads that users x and y can carry together while the others
// keep theirs, from the y axis to the x axis; a vertical edge is two points with one X. For [LP] and
// [Fixed] the points are the exact corners; for [Random], for [Fixed] in a mesh, and with [Rounds],
// they are samples. It returns [ErrInfeasible] if the others' loads alone are too much.
func (s System) Region(p Problem, x, y int) ([]Point, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if users := len(p.Load); x == y || min(x, y) < 0 || max(x, y) >= users {
		return nil, fmt.Errorf("a region needs two different users out of %d, not %d and %d", users, x, y)
	}
	t := &tracer{system: s, problem: p, x: x, y: y}
	top, right := t.highest(0), t.furthest(0)
	points := []Point{{0, top}}
	switch {
	case t.err != nil:
	case (s == Fixed && p.Stacked()) || p.tries() > 1:
		points = t.samples(points, right)
	case s == Fixed && !p.takesTurns():
		points = t.staircase(points, right)
	case s == LP:
		points = t.corners(points, Point{right, t.highest(right)})
	default:
		points = t.samples(points, right)
	}
	if t.err != nil {
		return nil, t.err
	}
	return tidy(append(points, Point{right, 0})), nil
}

// tracer asks a system about one slice of its region. It keeps the first error, and answers zero after.
type tracer struct {
	system  System
	problem Problem
	x, y    int
	err     error
	// doubt is the largest duality gap so far. A corner that is no higher cannot be told from none.
	doubt float64
}

func (t *tracer) maximize(user, other int, otherLoad float64) float64 {
	load := slices.Clone(t.problem.Load)
	load[other] = otherLoad
	g := maximizeGoal(load, user)
	g.valueOnly = true
	plan := t.solve(g, otherLoad > 0)
	if plan == nil {
		return 0
	}
	return plan.ServiceRate[user]
}

func (t *tracer) solve(g goal, mayBeOutside bool) *Plan {
	if t.err != nil {
		return nil
	}
	plan, err := t.system.solve(t.problem, g)
	if !mayBeOutside || !errors.Is(err, ErrInfeasible) {
		t.err = err
	}
	if plan != nil && plan.Proof != nil && t.problem.Mesh != nil {
		t.doubt = max(t.doubt, plan.Proof.Gap)
	}
	return plan
}

func (t *tracer) highest(x float64) float64  { return t.maximize(t.y, t.x, x) }
func (t *tracer) furthest(y float64) float64 { return t.maximize(t.x, t.y, y) }

// staircase walks the corners of a union of rectangles.
func (t *tracer) staircase(points []Point, right float64) []Point {
	for y := points[0].Y; t.err == nil && y > 0; {
		x := t.furthest(y)
		points = append(points, Point{x, y})
		if x >= right {
			break
		}
		y = t.highest(x + cornerTolerance)
		points = append(points, Point{x, y})
	}
	return points
}

// corners appends the corners of a concave boundary up to end. If the middle of a span lies on its
// chord, the span is an edge; so halving leaves points on every edge, and each corner between two
// of them within cornerTolerance. Neighbouring edges are then crossed to place the corner exactly.
func (t *tracer) corners(points []Point, end Point) []Point {
	var edges [][2]Point
	var split func(a, b Point)
	split = func(a, b Point) {
		if b.X-a.X < 100*cornerTolerance || t.err != nil {
			return
		}
		middle := Point{(a.X + b.X) / 2, t.highest((a.X + b.X) / 2)}
		if middle.Y-(a.Y+b.Y)/2 > cornerTolerance/1e3+2*t.doubt {
			split(a, middle)
			split(middle, b)
		} else if n := len(edges); n > 0 && straight(edges[n-1][0], edges[n-1][1], b) {
			edges[n-1][1] = b
		} else {
			edges = append(edges, [2]Point{a, b})
		}
	}
	split(points[0], end)
	for i := 1; i < len(edges); i++ {
		a, b := edges[i-1], edges[i]
		before, after := slope(a[0], a[1]), slope(b[0], b[1])
		x := a[1].X + (b[0].Y-a[1].Y-after*(b[0].X-a[1].X))/(before-after)
		x = math.Max(a[1].X, math.Min(b[0].X, x))
		points = append(points, Point{x, a[1].Y + before*(x-a[1].X)})
	}
	return append(points, end)
}

func slope(a, b Point) float64 { return (b.Y - a.Y) / (b.X - a.X) }

// samples appends points of a boundary that may jump.
func (t *tracer) samples(points []Point, right float64) []Point {
	exact := !t.problem.takesTurns() && t.problem.Rounds == nil && t.problem.Capture == nil
	for k, load := range t.problem.Load {
		exact = exact && (load == 0 || k == t.x || k == t.y)
	}
	var refine func(b Point)
	refine = func(b Point) {
		a := points[len(points)-1]
		if exact && b.X-a.X > cornerTolerance*100 && a.Y-b.Y > chordError {
			middle := Point{(a.X + b.X) / 2, t.highest((a.X + b.X) / 2)}
			if math.Abs(middle.Y-(a.Y+b.Y)/2) > chordError {
				refine(middle)
				refine(b)
				return
			}
		}
		points = append(points, b)
	}
	for i := 1; i <= evenSamples; i++ {
		x := right * float64(i) / evenSamples
		refine(Point{x, t.highest(x)})
	}
	// What is carried at one X is carried at every smaller X, whatever a local search found there.
	for i := len(points) - 2; i >= 0; i-- {
		points[i].Y = math.Max(points[i].Y, points[i+1].Y)
	}
	return points
}

// straight reports whether b lies on the line from a to c.
func straight(a, b, c Point) bool {
	area := (b.X-a.X)*(c.Y-a.Y) - (b.Y-a.Y)*(c.X-a.X)
	return math.Abs(area) <= cornerTolerance/10*math.Hypot(c.X-a.X, c.Y-a.Y)
}

// tidy drops the points that are not corners.
func tidy(points []Point) []Point {
	kept := points[:1]
	for _, p := range points[1:] {
		n := len(kept)
		switch {
		case math.Hypot(p.X-kept[n-1].X, p.Y-kept[n-1].Y) < cornerTolerance:
		case n > 1 && straight(kept[n-2], kept[n-1], p):
			kept[n-1] = p
		default:
			kept = append(kept, p)
		}
	}
	return kept
}
