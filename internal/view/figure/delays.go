package figure

import (
	"maps"
	"slices"
	"time"
)

// Delays is a chart for the series that [DelayCDF] makes.
func Delays() Chart {
	return Chart{
		X:    Axis{Label: "delay (ms)", Column: "delay_ms"},
		Y:    Axis{Label: "share of the delivered packets", Column: "cumulative_share"},
		Note: "The share of the delivered packets whose delay, from end to end, is at most so long.",
	}
}

// DelayCDF is the steps of a cumulative distribution, from how many packets had each delay.
func DelayCDF(name string, counts map[time.Duration]int64) Series {
	var all, below int64
	for _, count := range counts {
		all += count
	}
	s := Series{Name: name}
	for _, delay := range slices.Sorted(maps.Keys(counts)) {
		ms, before := float64(delay)/float64(time.Millisecond), below
		below += counts[delay]
		s.Points = append(s.Points, Point{X: ms, Y: float64(before) / float64(all)}, Point{X: ms, Y: float64(below) / float64(all)})
	}
	return s
}
