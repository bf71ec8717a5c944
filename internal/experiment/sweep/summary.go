package sweep

import (
	"cmp"
	"encoding/csv"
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
	// Kind is "user", "flow", "band", or "total" for all users together.
	Kind   string          `json:"kind"`
	Name   string          `json:"name"`
	Metric string          `json:"metric"`
	Mean   analysis.Number `json:"mean"`
	// Margin is half of Student's 95% confidence interval.
	Margin analysis.Number `json:"ci95"`
	// Runs counts the seeds in which the metric exists.
	Runs int `json:"runs"`
	// Side is that of a prediction.
	Side analysis.Side `json:"bound,omitempty"`
}

const predicted, delays = "predicted_throughput", "delay_s."

type metric[T any] struct {
	// label is for an axis.
	name, label string
	of          func(T) analysis.Number
}

var (
	userMetrics = []metric[outcome.User]{
		{"throughput", "throughput (packets per slot)", func(u outcome.User) analysis.Number { return u.Throughput }},
		{predicted, "predicted throughput (packets per slot)",
			func(u outcome.User) analysis.Number { return u.PredictedThroughput }},
		{"mean_delay_slots", "mean delay (slots)", func(u outcome.User) analysis.Number { return u.MeanDelay }},
		{"queued", "queue at the end (packets)", func(u outcome.User) analysis.Number { return analysis.Number(u.Queued) }},
		{"dropped", "dropped (packets)", func(u outcome.User) analysis.Number { return analysis.Number(u.Dropped) }},
		{"nacks", "NACKs (packets)", func(u outcome.User) analysis.Number { return u.Nacks.Number() }},
	}
	// These are the users' as well, but for the last three.
	flowMetrics = []metric[outcome.Flow]{
		{"delay_s.mean", "mean delay (s)", func(f outcome.Flow) analysis.Number { return f.Delay.Mean }},
		{"delay_s.p50", "median delay (s)", func(f outcome.Flow) analysis.Number { return f.Delay.P50 }},
		{"delay_s.p95", "95th percentile of the delay (s)", func(f outcome.Flow) analysis.Number { return f.Delay.P95 }},
		{"delay_s.p99", "99th percentile of the delay (s)", func(f outcome.Flow) analysis.Number { return f.Delay.P99 }},
		{"delay_s.max", "longest delay (s)", func(f outcome.Flow) analysis.Number { return f.Delay.Max }},
		{"throughput_bps", "throughput (bit/s)", func(f outcome.Flow) analysis.Number { return f.Rate }},
		{"jitter_s", "jitter (s)", func(f outcome.Flow) analysis.Number { return f.Jitter }},
		{"on_time", "on time (share of those that arrived)", func(f outcome.Flow) analysis.Number { return f.OnTime }},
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

func labelOf[T outcome.User | outcome.Flow | outcome.Band](metrics []metric[T], name string) string {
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
	for _, m := range flowMetrics {
		names = append(names, m.name)
	}
	for _, m := range bandMetrics {
		names = append(names, m.name)
	}
	return names
}

// IsOfFlows reports whether only flows have a metric.
func IsOfFlows(metric string) bool {
	return labelOf(flowMetrics, metric) != "" && !strings.HasPrefix(metric, delays)
}

// MetricNamed returns the metric that a name stands for: p99, delay_p99 and delay_p99_s all mean delay_s.p99.
func MetricNamed(name string) string {
	if full := delays + strings.TrimSuffix(strings.TrimPrefix(name, "delay_"), "_s"); labelOf(flowMetrics, full) != "" {
		return full
	}
	return name
}

// EachRow summarises the points one after another.
func (r *Results) EachRow(take func(Row) error) error {
	for point := range r.Points() {
		rows, err := r.summarise(point)
		for i := 0; i < len(rows) && err == nil; i++ {
			err = take(rows[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// summarise takes the seeds' results. With shadowing, their links may differ.
func (r *Results) summarise(point int) (rows []Row, _ error) {
	var samples [][]float64
	places := map[[3]string]int{}
	for seed := range r.Seeds {
		e, err := r.entry(point*r.Seeds + seed)
		if err != nil {
			return nil, err
		}
		result := e.Result
		add := func(row Row, v analysis.Number) {
			i, known := places[[3]string{row.Kind, row.Name, row.Metric}]
			if !known {
				i, places[[3]string{row.Kind, row.Name, row.Metric}] = len(rows), len(rows)
				rows, samples = append(rows, row), append(samples, nil)
			}
			if v.Exists() {
				samples[i] = append(samples[i], float64(v))
			}
		}
		for _, m := range userMetrics {
			for k, u := range append(result.Users, result.Total()) {
				row := Row{Kind: "user", Name: u.Name, Metric: m.name}
				if k == len(result.Users) {
					row.Kind = "total"
				}
				if m.name == predicted {
					row.Side = u.Side
				}
				add(row, m.of(u))
			}
			for _, f := range result.Flows {
				row := Row{Kind: "flow", Name: f.Name, Metric: m.name}
				if m.name == predicted {
					row.Side = f.Side
				}
				add(row, m.of(result.AsUser(&f)))
			}
		}
		for _, m := range bandMetrics {
			for _, b := range result.Bands {
				add(Row{Kind: "band", Name: b.Name, Metric: m.name}, m.of(b))
			}
		}
		if len(result.Flows) > 0 || labelOf(flowMetrics, r.Metric) != "" {
			addDelays(result, add)
		}
	}
	for i := range rows {
		mean, row := figure.Mean(0, samples[i]), &rows[i]
		row.Values, row.Mean, row.Margin, row.Runs = r.Values(point), analysis.Number(mean.Y), analysis.Number(mean.Error), len(samples[i])
	}
	return rows, nil
}

// addDelays adds the flows' own metrics, and the users' delays. A result of an earlier release lacks those.
func addDelays(result *outcome.Result, add func(Row, analysis.Number)) {
	for _, m := range flowMetrics {
		for _, u := range result.Users {
			if row := (Row{Kind: "user", Name: u.Name, Metric: m.name}); IsOfFlows(m.name) {
				break
			} else if u.Delay == nil {
				add(row, analysis.NoNumber)
			} else {
				add(row, m.of(outcome.Flow{Delay: *u.Delay}))
			}
		}
		for _, f := range result.Flows {
			add(Row{Kind: "flow", Name: f.Name, Metric: m.name}, m.of(f))
		}
	}
}

// WriteCSV writes all rows in long form.
func (r *Results) WriteCSV(w io.Writer) error {
	var head []string
	for _, a := range r.Axes {
		head = append(head, figure.Text(a.Key))
	}
	table := csv.NewWriter(w)
	_ = table.Write(append(head, "kind", "name", "metric", "mean", "ci95_low", "ci95_high", "runs")) // Error tells
	err := r.EachRow(func(row Row) error {
		var cells []string
		for _, text := range append(row.Values, row.Kind, row.Name, row.Metric) {
			cells = append(cells, figure.Text(text))
		}
		mean, margin := float64(row.Mean), float64(row.Margin)
		return table.Write(append(cells, figure.Cell(mean), figure.Cell(mean-margin), figure.Cell(mean+margin), strconv.Itoa(row.Runs)))
	})
	table.Flush()
	return cmp.Or(err, table.Error())
}
