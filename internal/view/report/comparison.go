package report

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/view/figure"
	"crnode/internal/view/record"
)

// Run is a record under the name that it has beside others.
type Run struct {
	Name string
	*record.Record
}

// measure is one figure of each user, flow or band, in each run.
type measure struct {
	Title, Subject, Method string
	decimals               int
	// values are by subject and then by run. Those that a run lacks are NaN.
	subjects []string
	values   [][]figure.Point
	runs     []Run
}

func (m *measure) set(subject string, run int, value figure.Point) {
	i := slices.Index(m.subjects, subject)
	if i < 0 {
		i, m.subjects = len(m.subjects), append(m.subjects, subject)
		m.values = append(m.values, slices.Repeat([]figure.Point{{Y: math.NaN()}}, len(m.runs)))
	}
	value.X = float64(i)
	m.values[i][run] = value
}

// Rows are the table's.
func (m *measure) Rows() (rows [][]string) {
	for i, subject := range m.subjects {
		row := []string{subject}
		for _, p := range m.values[i] {
			cell := analysis.Number(p.Y).Text(m.decimals)
			if low, high := p.Interval(); high > low {
				cell += fmt.Sprintf(" (%.*f to %.*f)", m.decimals, low, m.decimals, high)
			}
			row = append(row, cell)
		}
		rows = append(rows, row)
	}
	return rows
}

// WriteSVG draws the runs side by side at each subject.
func (m *measure) WriteSVG(w io.Writer) error {
	chart := figure.Chart{X: figure.Axis{Label: m.Subject}, Y: figure.Axis{Label: m.Title}, Categories: m.subjects, Spread: true}
	for run, r := range m.runs {
		series := figure.Series{Name: r.Name, Loose: true}
		for _, values := range m.values {
			series.Points = append(series.Points, values[run])
		}
		chart.Series = append(chart.Series, series)
	}
	return chart.WriteSVG(w)
}

// WriteCSV writes a row for each subject and run.
func (m *measure) WriteCSV(w io.Writer) error {
	rows := [][]string{{m.Subject, "run", m.Title, "ci95_low", "ci95_high"}}
	for i, subject := range m.subjects {
		for run, p := range m.values[i] {
			low, high := p.Interval()
			if low == high {
				low, high = math.NaN(), math.NaN()
			}
			rows = append(rows, []string{figure.Text(subject), figure.Text(m.runs[run].Name), figure.Cell(p.Y), figure.Cell(low), figure.Cell(high)})
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// hitShare has Clopper and Pearson's interval, which takes the primary's packets as independent trials.
func hitShare(b outcome.Band) figure.Point {
	hits, packets := int64(b.PrimaryCollisions), math.Round(float64(1-b.IdleFraction)*float64(b.ObservedSlots))
	if hits > 0 {
		packets = math.Round(float64(hits) / float64(b.Hit))
	}
	if !b.Hit.Exists() || hits < 0 || !(packets >= max(1, float64(hits))) {
		return figure.Point{Y: math.NaN()}
	}
	return figure.Share(0, hits, int64(packets))
}

func measures(runs []Run) ([]*measure, error) {
	const batchMeans = "In brackets are 95% confidence intervals, from the means of up to 16 parts of each run."
	var all []*measure
	add := func(title, subject string, decimals int, method string) *measure {
		all = append(all, &measure{Title: title, Subject: subject, Method: method, decimals: decimals, runs: runs})
		return all[len(all)-1]
	}
	var (
		carried = add("throughput from end to end (datagrams per slot)", "flow", 4, "A record has no flow's slots, so flows have no intervals. A sweep gives those.")
		tail    = add("99th percentile of the delay (ms)", "flow", 1, "")
		onTime  = add("on time (share of those that arrived)", "flow", 4, "")
		rate    = add("throughput (packets per slot)", "user", 4, batchMeans)
		delay   = add("mean delay (slots)", "user", 2, batchMeans)
		hit     = add("share of the primary's packets that are hit", "band", 4, "In brackets are Clopper and Pearson's 95% confidence intervals.")
	)
	for i, r := range runs {
		h := newHistory(len(r.Users))
		if _, err := r.Rows(h.add); err != nil {
			return nil, err
		}
		for _, f := range r.Summary.Flows {
			carried.set(f.Name, i, figure.Point{Y: float64(f.Throughput)})
			tail.set(f.Name, i, figure.Point{Y: 1000 * float64(f.Delay.P99)})
			if f.OnTime.Exists() {
				onTime.set(f.Name, i, figure.Point{Y: float64(f.OnTime)})
			}
		}
		for k, u := range r.Summary.Users {
			rate.set(u.Name, i, figure.Point{Y: float64(u.Throughput), Error: h.throughputMargin(k)})
			delay.set(u.Name, i, figure.Point{Y: float64(u.MeanDelay), Error: h.delayMargin(k)})
		}
		for _, b := range r.Summary.Bands {
			hit.set(b.Name, i, hitShare(b))
		}
	}
	return slices.DeleteFunc(all, func(m *measure) bool { return m.subjects == nil }), nil
}

// Compare writes a page with several runs side by side. Their users, flows and bands are matched by name.
func Compare(w io.Writer, runs []Run) error {
	const mostSubjects = 12
	tables, err := measures(runs)
	if err != nil {
		return err
	}
	var figures []captioned
	for _, m := range tables {
		if len(m.subjects) <= mostSubjects {
			figures = append(figures, captioned{m, fmt.Sprintf("By %s: %s. Any bars are the table's intervals.", m.Subject, m.Title)})
		}
	}
	delays, err := DelayChart(runs)
	if err != nil {
		return err
	}
	drawn, err := pictures(append(figures, withCaption(delays)...))
	if err != nil {
		return err
	}
	return pages.ExecuteTemplate(w, "comparison.html", struct {
		Runs     []Run
		Tables   []*measure
		Pictures []picture
	}{runs, tables, drawn})
}
