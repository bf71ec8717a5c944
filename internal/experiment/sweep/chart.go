package sweep

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/view/figure"
)

// manyCurves is the most users or flows that each have their own.
const manyCurves = 7

// Chart plots a metric against the first axis. There is a curve for each band, or for each flow or else each user. With
// further axes or many of those, there is one for each combination of values, of all together, if the metric has a total.
// If predicted is set, what the plans say of the metric is drawn as lines, and the measurements as points.
func (r *Results) Chart(metric string, predicted bool) (figure.Chart, error) {
	across := append(slices.Clip(r.Axes), Axis{Values: []string{""}})[0]
	chart, positions := across.chart()
	chart.Y.Label = labelOf(userMetrics, metric) + labelOf(flowMetrics, metric) + labelOf(bandMetrics, metric)
	if r.Seeds > 1 {
		chart.Note = fmt.Sprintf("Bars are 95%% confidence intervals, over %d runs of %d slots.", r.Seeds, r.Slots)
	}
	chart.Spread = chart.Categories != nil
	kind, err := r.subjects(metric)
	if err != nil {
		return chart, err
	}
	var curves []*curve
	for point := range r.Points() {
		rows, err := r.summarise(point)
		first, firstErr := r.entry(point * r.Seeds)
		if err = cmp.Or(err, firstErr); err != nil {
			return chart, err
		}
		for _, row := range rows {
			if row.Metric != metric || (row.Kind != "band" && row.Kind != kind) {
				continue
			}
			name := r.curveName(row)
			i := slices.IndexFunc(curves, func(c *curve) bool { return c.name == name })
			if i < 0 {
				i, curves = len(curves), append(curves, &curve{name: name})
			}
			curves[i].add(positions[append(row.Values, "")[0]], row, predictionOf(first.Result, row))
		}
	}
	for _, c := range curves {
		chart.Series = append(chart.Series, c.series(predicted, chart.Categories != nil)...)
	}
	return chart, nil
}

// subjects is the kind of rows that are drawn, beside any of bands.
func (r *Results) subjects(metric string) (string, error) {
	first, err := r.entry(0)
	if err != nil {
		return "", err
	}
	kind, curves := "user", len(first.Result.Users)
	if len(first.Result.Flows) > 0 && metric != "nacks" {
		kind, curves = "flow", len(first.Result.Flows)
	}
	if labelOf(userMetrics, metric) != "" && (len(r.Axes) > 1 || curves > manyCurves) {
		kind = "total"
	}
	return kind, nil
}

func (r *Results) curveName(row Row) string {
	parts := r.describe(row.Values, 1)
	if row.Kind != "total" {
		parts = append(parts, row.Kind+" "+row.Name)
	}
	return cmp.Or(strings.Join(parts, ", "), "all users")
}

// describe names a point's values, from one axis on.
func (r *Results) describe(values []string, from int) (parts []string) {
	for i := from; i < len(values); i++ {
		parts = append(parts, r.Axes[i].words()+" = "+values[i])
	}
	return parts
}

// predictionOf is what a run's plans say of a row. That is no number for most metrics.
func predictionOf(r *outcome.Result, row Row) analysis.Prediction {
	u := r.Total()
	for _, b := range r.Bands {
		if row.Metric == "idle_fraction" && b.Name == row.Name {
			return analysis.Prediction{Value: float64(b.PredictedIdle), Side: b.IdleSide}
		}
		if row.Metric == "primary_collision_probability" && b.Name == row.Name {
			return analysis.Prediction{Value: float64(b.PredictedHit), Side: b.HitSide}
		}
	}
	for _, user := range r.Users {
		if row.Kind == "user" && user.Name == row.Name {
			u = user
		}
	}
	for _, f := range r.Flows {
		if row.Kind == "flow" && f.Name == row.Name {
			u = r.AsUser(&f)
		}
	}
	switch {
	case row.Metric == "throughput":
		return analysis.Prediction{Value: float64(u.PredictedThroughput), Side: u.Side}
	case row.Metric == "mean_delay_slots" && row.Kind == "user":
		return analysis.Prediction{Value: float64(u.PredictedDelay)}
	}
	return analysis.Prediction{Value: float64(analysis.NoNumber)}
}

// curve is one subject's measurements, and the predictions that there are.
type curve struct {
	name                string
	measured, predicted []figure.Point
	side                analysis.Side
}

func (c *curve) add(x float64, row Row, p analysis.Prediction) {
	c.measured = append(c.measured, figure.Point{X: x, Y: float64(row.Mean), Error: float64(row.Margin)})
	if analysis.Number(p.Value).Exists() {
		c.predicted, c.side = append(c.predicted, figure.Point{X: x, Y: p.Value}), analysis.Combine(c.side, p.Side)
	}
}

// series draws no line between categories.
func (c *curve) series(predicted, categories bool) []figure.Series {
	for _, points := range [][]figure.Point{c.measured, c.predicted} {
		slices.SortStableFunc(points, func(a, b figure.Point) int { return cmp.Compare(a.X, b.X) })
	}
	predicted = predicted && !categories && len(c.predicted) > 1
	measured := figure.Series{Name: c.name, Points: c.measured, Marks: true, Loose: categories || predicted}
	if !predicted {
		return []figure.Series{measured}
	}
	what := map[analysis.Side]string{analysis.LowerBound: "lower bound", analysis.UpperBound: "upper bound", analysis.Estimate: "estimate"}
	return []figure.Series{measured, {Name: c.name + ", " + cmp.Or(what[c.side], "predicted"), Points: c.predicted, Beside: c.name}}
}

// DelayChart has the distribution of the delays at each point, over all seeds.
func (r *Results) DelayChart() (figure.Chart, error) {
	chart := figure.Delays()
	for point := range r.Points() {
		counts := outcome.DelayCounts{}
		for seed := range r.Seeds {
			e, err := r.entry(point*r.Seeds + seed)
			if err != nil {
				return chart, err
			}
			if e.Delays == nil {
				return chart, errors.New("the runs were saved by an earlier release, without their delays: run the sweep again")
			}
			counts.Add(e.Delays)
		}
		chart.Series = append(chart.Series, figure.DelayCDF(strings.Join(r.describe(r.Values(point), 0), ", "), counts))
	}
	return chart, nil
}
