package report

import (
	"fmt"

	"crnode/internal/network/analysis"
	"crnode/internal/view/figure"
	"crnode/internal/view/record"
)

// mostCurves is the number of users who can each have a curve.
const mostCurves = 7

func figures(r *record.Record, h *history) []captioned {
	all := []captioned{{throughput(r), "Throughput over the slots in which each link was present."}}
	if len(h.bins) > 0 {
		queues := overTime(r, h, "queue (packets)", func(s, _ sums) float64 { return s.queued / s.slots })
		rates := overTime(r, h, "throughput (packets per slot)", func(_, total sums) float64 { return total.acked / max(1, total.present) })
		all = append(all,
			captioned{queues, fmt.Sprintf("Queues, each point a mean over %d slots.", h.width)},
			captioned{rates, "Throughput up to each slot, over the slots in which the link was present."})
	}
	if len(r.Plans) > 0 && len(r.Users) > 1 {
		p := r.Plans[len(r.Plans)-1]
		if boundary, err := analysis.QuickRegion(p.Policy, p.Problem(), 0, 1); err == nil {
			chart := figure.Regions(r.Users[0], r.Users[1])
			load := figure.Series{Name: "the load", Loose: true, Points: []figure.Point{{X: p.Users[0].ArrivalRate, Y: p.Users[1].ArrivalRate}}}
			chart.Series = []figure.Series{figure.Boundary(string(p.Policy), boundary), load}
			all = append(all, captioned{chart, "The last plan's stability region; any other users keep their loads."})
		}
	}
	if windows := h.margins.series(); len(windows.Points) > 0 {
		chart := figure.Chart{XLabel: "detector's level over its threshold (dB)", YLabel: "windows", Series: []figure.Series{windows}}
		all = append(all, captioned{chart, "The sensing windows by level. Those above 0 dB were called busy."})
	}
	return all
}

func throughput(r *record.Record) figure.Chart {
	chart := figure.Chart{XLabel: "user, by number", YLabel: "throughput (packets per slot)", Series: []figure.Series{{Name: "measured", Loose: true}, {Name: "predicted", Loose: true}}}
	first := 1
	if len(r.Users) <= mostCurves {
		chart.XLabel, chart.Categories, first = "user", r.Users, 0
	}
	for k, u := range r.Summary.Users {
		for i, value := range []analysis.Number{u.Throughput, u.PredictedThroughput} {
			// Side by side, or the one would hide the other.
			chart.Series[i].Points = append(chart.Series[i].Points, figure.Point{X: float64(first+k) + 0.16*float64(i) - 0.08, Y: float64(value)})
		}
	}
	return chart
}

// overTime draws a value of each bin, or of all bins up to it.
func overTime(r *record.Record, h *history, label string, value func(bin, total sums) float64) figure.Chart {
	chart, names := figure.Chart{XLabel: "slot", YLabel: label}, r.Users
	if len(names) > mostCurves {
		names = []string{"all users"}
	}
	for _, name := range names {
		chart.Series = append(chart.Series, figure.Series{Name: name, Points: make([]figure.Point, len(h.bins))})
	}
	totals := make([]sums, len(r.Users))
	for i, bin := range h.bins {
		for k, s := range bin {
			totals[k] = totals[k].plus(s)
			if point := &chart.Series[k%len(names)].Points[i]; s.slots > 0 {
				point.X, point.Y = float64(i)*float64(h.width)+bin[0].slots/2, point.Y+value(s, totals[k])
			}
		}
	}
	return chart
}
