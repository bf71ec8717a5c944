package figure

import (
	"cmp"
	"strings"

	"crnode/scheduler"
)

// Regions starts a chart of two users' stability regions.
func Regions(x, y string) Chart {
	return Chart{XLabel: LoadLabel(x), YLabel: LoadLabel(y)}
}

// LoadLabel names the axis of a user's arrival rate.
func LoadLabel(user string) string { return "load of " + user + " (packets per slot)" }

// Boundary is a region's edge as a curve.
func Boundary(name string, boundary []scheduler.Point) Series {
	s := Series{Name: name}
	for _, p := range boundary {
		s.Points = append(s.Points, Point{X: p.X, Y: p.Y})
	}
	return s
}

// SystemName is a policy's name in a legend: the paper's beside ours, and then what it has beyond the paper's.
func SystemName(policy string, extensions []string) string {
	name := map[string]string{"lp": "system S (lp)", "random": "system Ŝ (random)", "fixed": "fixed bands"}[policy]
	return strings.Join(append([]string{cmp.Or(name, policy)}, extensions...), " + ")
}
