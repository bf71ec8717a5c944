package outcome

import (
	"math"
	"time"

	"crnode/internal/histogram"
	"crnode/internal/network/analysis"
)

// Milliseconds is a time in seconds, for a table.
func Milliseconds(seconds analysis.Number) string { return (1000 * seconds).Text(1) }

// Delays are those of what was delivered, in seconds.
type Delays struct {
	Mean analysis.Number `json:"mean"`
	P50  analysis.Number `json:"p50"`
	P95  analysis.Number `json:"p95"`
	P99  analysis.Number `json:"p99"`
	Max  analysis.Number `json:"max"`
	// Counts are too many for the JSON. A record keeps them in a file of their own.
	Counts DelayCounts `json:"-"`
}

// newDelays takes a histogram that counts in some nanoseconds.
func newDelays(mean analysis.Number, h *histogram.Histogram, step float64) Delays {
	at := func(share float64) analysis.Number { return analysis.Number(h.Quantile(share) * step / 1e9) }
	d := Delays{Mean: mean, P50: at(0.5), P95: at(0.95), P99: at(0.99), Max: at(1), Counts: DelayCounts{}}
	for value, count := range h.Bins {
		d.Counts[time.Duration(math.Round(float64(value)*step))] += count
	}
	return d
}

// DelayCounts says how many packets had each delay, which is rounded down by up to 0.8%.
type DelayCounts map[time.Duration]int64

// Add counts others too.
func (c DelayCounts) Add(other DelayCounts) {
	for delay, count := range other {
		c[delay] += count
	}
}

// AllDelays are those of all traffic, from end to end.
func (r *Result) AllDelays() DelayCounts {
	all := DelayCounts{}
	for _, u := range r.endToEnd() {
		if u.Delay != nil {
			all.Add(u.Delay.Counts)
		}
	}
	return all
}
