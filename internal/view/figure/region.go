package figure

import (
	"cmp"
	"strings"

	"crnode/scheduler"
)

// Regions starts a chart of two users' stability regions.
func Regions(x, y string) Chart {
	return Chart{X: LoadAxis(x), Y: LoadAxis(y)}
}

// LoadAxis is that of a user's arrival rate.
func LoadAxis(user string) Axis {
	return Axis{Label: "load λ of " + user + " (packets per slot)", Column: "load of " + user + " (packets per slot)"}
}

// Boundary is a region's edge as a curve.
func Boundary(name, label string, boundary []scheduler.Point) Series {
	s := Series{Name: name, Label: label}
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
