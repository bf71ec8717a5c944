package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/view/figure"
	"crnode/internal/view/record"
)

// mostCurves is the number of users who can each have a curve.
const mostCurves = 7

func figures(r *record.Record, h *history) []captioned {
	all := []captioned{{throughput(r, h), "Throughput over the slots in which each link was present. Bars are 95% " +
		"confidence intervals, from the means of up to 16 parts of the run."}}
	if len(h.bins) > 0 {
		queues := overTime(r, h, "queue (packets)", func(s, _ sums) float64 { return s.queued / s.slots })
		rates := overTime(r, h, "throughput (packets per slot)", func(_, total sums) float64 { return total.acked / max(1, total.present) })
		all = append(all,
			captioned{queues, fmt.Sprintf("Queues, each point a mean over %d slots.", h.width)},
			captioned{rates, "Throughput up to each slot, over the slots in which the link was present."})
	}
	// A record's plans do not tell who disturbs whom, so a network with places gets its map in the place of a region.
	if last := len(r.Plans) - 1; last >= 0 && r.Plans[0].SiteReport != nil {
		all = append(all, captioned{figure.Map{Report: r.Plans[0].Report}, "The map at slot 0, with the links of its plan."})
		if last > 0 {
			all = append(all, captioned{figure.Map{Report: r.Plans[last].Report}, fmt.Sprintf("The map from slot %d on.", r.Plans[last].Start)})
		}
	} else if last >= 0 && len(r.Users) > 1 {
		all = append(all, region(r.Plans[last])...)
	}
	if windows := h.margins.series(); len(windows.Points) > 0 {
		chart := figure.Chart{
			X:      figure.Axis{Label: "detector's level over its threshold (dB)"},
			Y:      figure.Axis{Label: "windows"},
			Series: []figure.Series{windows},
		}
		all = append(all, captioned{chart, "The sensing windows by level. Those above 0 dB were called busy."})
	}
	return all
}

// DelayChart has the distribution of each run's delays, or of one run's for each flow or else each user.
func DelayChart(runs []Run) (figure.Chart, error) {
	chart := figure.Delays()
	for _, r := range runs {
		d, err := r.Delays()
		if err != nil {
			return chart, err
		}
		parts, names := d.Users, r.Users
		if len(d.Flows) > 0 {
			parts, names = d.Flows, slices.Sorted(maps.Keys(d.Flows))
		}
		if len(runs) > 1 || len(names) > mostCurves {
			parts, names = map[string]outcome.DelayCounts{r.Name: d.All}, []string{r.Name}
		}
		for _, name := range names {
			if len(parts[name]) > 0 {
				chart.Series = append(chart.Series, figure.DelayCDF(name, parts[name]))
			}
		}
	}
	return chart, nil
}

// withCaption moves a chart's note out of it. A chart without a series is left out.
func withCaption(c figure.Chart) []captioned {
	if len(c.Series) == 0 {
		return nil
	}
	caption := c.Note
	c.Note = ""
	return []captioned{{c, caption}}
}

// region is that of a plan's first two users, unless it takes too long.
func region(p record.Plan) []captioned {
	boundary, err := analysis.QuickRegion(p.Policy, p.Problem(), 0, 1)
	if err != nil {
		return nil
	}
	caption, extensions := "The last plan's stability region", p.Extensions
	hasRounds := p.Rounds > 1 || slices.ContainsFunc(p.Users, func(u analysis.UserReport) bool { return u.Priority > 0 })
	if (hasRounds && p.RoundRules == nil) || (slices.Contains(extensions, "capture") && p.Capture == nil) {
		caption, extensions = caption+", without what rounds, priorities and capture gain (`cr-node region` shows that)", nil
	} else if extensions != nil {
		caption += ", with " + strings.Join(extensions, " and ")
	}
	if caption += "; any other users keep their loads."; p.Running != "" && p.Running != string(p.Policy) {
		caption += fmt.Sprintf(" It is the LP's, and the run's policy was %s.", p.Running)
	}
	chart, load := figure.Regions(p.Users[0].Name, p.Users[1].Name), figure.Point{X: p.Users[0].ArrivalRate, Y: p.Users[1].ArrivalRate}
	chart.Series = []figure.Series{
		figure.Boundary(string(p.Policy), figure.SystemName(string(p.Policy), extensions), boundary),
		{Name: "the load", Loose: true, Points: []figure.Point{load}},
	}
	return []captioned{{chart, caption}}
}

// throughputChart is a chart whose data have a row for each user.
type throughputChart struct {
	figure.Chart
	users []outcome.User
}

func (c throughputChart) WriteCSV(w io.Writer) error {
	rows := [][]string{{"user", "throughput", "ci95_low", "ci95_high", "predicted_throughput", "predicted_throughput_bound"}}
	for k, p := range c.Series[0].Points {
		u := c.users[k]
		rows = append(rows, []string{
			figure.Text(u.Name), figure.Cell(p.Y), figure.Cell(p.Y - p.Error), figure.Cell(p.Y + p.Error),
			figure.Cell(float64(u.PredictedThroughput)), string(u.Side),
		})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func throughput(r *record.Record, h *history) throughputChart {
	chart := figure.Chart{
		X:      figure.Axis{Label: "user, by number"},
		Y:      figure.Axis{Label: "throughput (packets per slot)"},
		Series: []figure.Series{{Name: "measured", Loose: true}, {Name: "predicted", Loose: true}},
		Spread: true,
	}
	first := 1
	if len(r.Users) <= mostCurves {
		chart.X.Label, chart.Categories, first = "user", r.Users, 0
	}
	for k, u := range r.Summary.Users {
		measured := figure.Point{X: float64(first + k), Y: float64(u.Throughput), Error: h.throughputMargin(k)}
		chart.Series[0].Points = append(chart.Series[0].Points, measured)
		chart.Series[1].Points = append(chart.Series[1].Points, figure.Point{X: float64(first + k), Y: float64(u.PredictedThroughput)})
	}
	return throughputChart{chart, r.Summary.Users}
}

// overTime draws a value of each bin, or of all bins up to it.
func overTime(r *record.Record, h *history, label string, value func(bin, total sums) float64) figure.Chart {
	chart, names := figure.Chart{X: figure.Axis{Label: "slot"}, Y: figure.Axis{Label: label}}, r.Users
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
