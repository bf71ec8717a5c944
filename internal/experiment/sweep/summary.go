package sweep

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/view/figure"
)

// Row is one metric of one subject at one point, over the seeds.
type Row struct {
	Values []string `json:"values"`
	// Kind is "user", "band", or "total" for all users together.
	Kind   string          `json:"kind"`
	Name   string          `json:"name"`
	Metric string          `json:"metric"`
	Mean   analysis.Number `json:"mean"`
	// Margin is half of Student's 95% confidence interval.
	Margin analysis.Number `json:"ci95"`
	// Runs counts the seeds in which the metric exists.
	Runs int `json:"runs"`
}

type metric[T any] struct {
	// label is for an axis.
	name, label string
	of          func(T) analysis.Number
}

var (
	userMetrics = []metric[outcome.User]{
		{"throughput", "throughput (packets per slot)", func(u outcome.User) analysis.Number { return u.Throughput }},
		{"predicted_throughput", "predicted throughput (packets per slot)",
			func(u outcome.User) analysis.Number { return u.PredictedThroughput }},
		{"mean_delay_slots", "mean delay (slots)", func(u outcome.User) analysis.Number { return u.MeanDelay }},
		{"queued", "queue at the end (packets)", func(u outcome.User) analysis.Number { return analysis.Number(u.Queued) }},
		{"dropped", "dropped (packets)", func(u outcome.User) analysis.Number { return analysis.Number(u.Dropped) }},
		{"nacks", "NACKs (packets)", func(u outcome.User) analysis.Number { return u.Nacks.Number() }},
	}
	bandMetrics = []metric[outcome.Band]{
		{"idle_fraction", "idle (share of the slots)", func(b outcome.Band) analysis.Number { return b.IdleFraction }},
		{"secondary_collisions", "secondary collisions (slots)",
			func(b outcome.Band) analysis.Number { return analysis.Number(b.SecondaryCollisions) }},
		{"primary_collisions", "primary collisions (slots)", func(b outcome.Band) analysis.Number { return b.PrimaryCollisions.Number() }},
		{"primary_collision_probability", "share of the primary's packets that are hit",
			func(b outcome.Band) analysis.Number { return b.Hit }},
	}
)

func labelOf[T outcome.User | outcome.Band](metrics []metric[T], name string) string {
	if i := slices.IndexFunc(metrics, func(m metric[T]) bool { return m.name == name }); i >= 0 {
		return metrics[i].label
	}
	return ""
}

// Metrics lists what is summarised.
func Metrics() (names []string) {
	for _, m := range userMetrics {
		names = append(names, m.name)
	}
	for _, m := range bandMetrics {
		names = append(names, m.name)
	}
	return names
}

// Rows summarises each point, over those of its runs that there are.
func (r *Results) Rows() (rows []Row) {
	for point := range r.Points() {
		type key struct{ kind, name, metric string }
		var order []key
		samples := map[key][]float64{}
		add := func(k key, v analysis.Number) {
			if _, seen := samples[k]; !seen {
				order, samples[k] = append(order, k), nil
			}
			if v.Exists() {
				samples[k] = append(samples[k], float64(v))
			}
		}
		for seed := range r.Seeds {
			result := r.Runs[point*r.Seeds+seed]
			if result == nil {
				continue
			}
			for _, m := range userMetrics {
				for _, u := range result.Users {
					add(key{"user", u.Name, m.name}, m.of(u))
				}
				add(key{"total", "all", m.name}, m.of(result.Total()))
			}
			for _, m := range bandMetrics {
				for _, b := range result.Bands {
					add(key{"band", b.Name, m.name}, m.of(b))
				}
			}
		}
		for _, k := range order {
			mean := figure.Mean(0, samples[k])
			rows = append(rows, Row{r.Values(point), k.kind, k.name, k.metric, analysis.Number(mean.Y),
				analysis.Number(mean.Error), len(samples[k])})
		}
	}
	return rows
}

// WriteCSV writes all rows in long form.
func (r *Results) WriteCSV(w io.Writer) error {
	var head []string
	for _, a := range r.Axes {
		head = append(head, figure.Text(a.Key))
	}
	table := [][]string{append(head, "kind", "name", "metric", "mean", "ci95_low", "ci95_high", "runs")}
	for _, row := range r.Rows() {
		var cells []string
		for _, text := range append(row.Values, row.Kind, row.Name, row.Metric) {
			cells = append(cells, figure.Text(text))
		}
		mean, margin := float64(row.Mean), float64(row.Margin)
		table = append(table, append(cells, figure.Cell(mean), figure.Cell(mean-margin), figure.Cell(mean+margin), strconv.Itoa(row.Runs)))
	}
	return csv.NewWriter(w).WriteAll(table)
}

// Chart plots a metric against the first axis. There is a curve for each user or band; with further
// axes or many users, one for each combination of values, of all users together.
func (r *Results) Chart(metric string) figure.Chart {
	const manyCurves = 7
	chart, positions := r.Axes[0].chart()
	chart.Y.Label = labelOf(userMetrics, metric) + labelOf(bandMetrics, metric)
	if r.Seeds > 1 {
		chart.Note = fmt.Sprintf("Bars are 95%% confidence intervals, over %d runs of %d slots.", r.Seeds, r.Slots)
	}
	chart.Spread = chart.Categories != nil
	together := len(r.Axes) > 1
	for _, result := range r.Runs {
		together = together || len(result.Users) > manyCurves
	}
	for _, row := range r.Rows() {
		if row.Metric != metric || (row.Kind != "band" && together != (row.Kind == "total")) {
			continue
		}
		var parts []string
		for i, value := range row.Values[1:] {
			parts = append(parts, r.Axes[1+i].name()+" = "+value)
		}
		if row.Kind != "total" {
			parts = append(parts, row.Kind+" "+row.Name)
		} else if len(parts) == 0 {
			parts = append(parts, "all users")
		}
		name := strings.Join(parts, ", ")
		i := slices.IndexFunc(chart.Series, func(s figure.Series) bool { return s.Name == name })
		if i < 0 {
			i, chart.Series = len(chart.Series), append(chart.Series, figure.Series{
				Name:  name,
				Marks: true,
				Loose: chart.Categories != nil,
			})
		}
		chart.Series[i].Points = append(chart.Series[i].Points, figure.Point{
			X:     positions[row.Values[0]],
			Y:     float64(row.Mean),
			Error: float64(row.Margin),
		})
	}
	for _, s := range chart.Series {
		slices.SortStableFunc(s.Points, func(a, b figure.Point) int { return cmp.Compare(a.X, b.X) })
	}
	return chart
}
