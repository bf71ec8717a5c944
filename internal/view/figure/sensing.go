package figure

import "crnode/internal/network/analysis"

// Sensing is the chart of headroom against sensing time.
func Sensing(curve []analysis.Tradeoff, best analysis.Tradeoff) Chart {
	point := func(t analysis.Tradeoff) Point { return Point{X: 1e3 * t.Sensing.Seconds(), Y: t.Headroom} }
	line := Series{Name: "headroom"}
	for _, t := range curve {
		line.Points = append(line.Points, point(t))
	}
	return Chart{
		X:      Axis{Label: "sensing time τ (ms)", Log: true},
		Y:      Axis{Label: "headroom (× the loads)"},
		Series: []Series{line, {Name: "best, " + best.Sensing.String(), Points: []Point{point(best)}, Loose: true}},
	}
}
