package main

import (
	"cmp"
	"context"
	"fmt"

	"gonum.org/v1/gonum/stat/distuv"

	"crnode/internal/experiment/testbed"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/view/figure"
	"crnode/sensing"
	"crnode/unit"
)

// experiment plans an example, after settings like those of --set.
func experiment(example string, settings ...string) (e testbed.Experiment, err error) {
	e.Phases, err = analysis.Load(example, settings, analysis.ModelRadio{}, func(string) {})
	return e, err
}

func detectorErrors() (picture, error) {
	const samples, falseAlarm, snr = 100, 0.1, unit.Decibel(-5)
	threshold := sensing.Threshold(samples, falseAlarm)
	density := func(name string, power, from, to float64) figure.Series {
		s := figure.Series{Name: name}
		for i := range 101 {
			x := from + (to-from)*float64(i)/100
			s.Points = append(s.Points, figure.Point{X: x, Y: distuv.Gamma{Alpha: samples, Beta: samples / power}.Prob(x)})
		}
		return s
	}
	miss := 1 - sensing.Detection(samples, threshold, snr, sensing.Gaussian)
	alarms := density(fmt.Sprintf("false alarms: %.0f%%", 100*falseAlarm), 1, threshold, 1.8)
	misses := density(fmt.Sprintf("misses: %.0f%%", 100*miss), 1+snr.Ratio(), 0.6, threshold)
	alarms.Area, misses.Area = true, true
	return figure.Chart{
		X: figure.Axis{Label: "a window's power, over the noise's mean"},
		Y: figure.Axis{Label: "probability density"},
		Series: []figure.Series{
			density("noise alone", 1, 0.6, 1.8), density("the primary is on", 1+snr.Ratio(), 0.6, 1.8),
			{Name: "the threshold", Points: []figure.Point{{X: threshold}, {X: threshold, Y: 4.2}}},
			alarms, misses,
		},
		Note: fmt.Sprintf("Windows of %d samples, and a primary at %v.", samples, snr),
	}, nil
}

func queues() (picture, error) {
	chart := figure.Chart{X: figure.Axis{Label: "time (slots)"}, Y: figure.Axis{Label: "queue (packets)"}}
	for _, load := range []float64{0.3, 0.42, 0.47} {
		e, err := experiment("three-rounds", "slot.rounds=1", asReference, fmt.Sprint("user.s1.arrival_rate=", load))
		if err != nil {
			return nil, err
		}
		series := figure.Series{Name: fmt.Sprint("λ = ", load)}
		e.Seed, e.Slots = 1, 10_000
		e.OnSlot = func(s *outcome.Slot) error {
			if s.Number%100 == 0 {
				series.Points = append(series.Points, figure.Point{X: float64(s.Number), Y: float64(s.Users[0].Queued)})
			}
			return nil
		}
		if _, err := testbed.Simulate(context.Background(), e); err != nil {
			return nil, err
		}
		chart.Series = append(chart.Series, series)
		chart.Note = fmt.Sprintf("One run at each load λ. The service rate μ is %.3f packets per slot.",
			e.Phases[0].Plan.ServiceRate[0])
	}
	return chart, nil
}

const (
	// asReference gives the examples a packet of b = TW.
	asReference = "slot.packet_bits=1000"
	saturated   = "user.*.arrival_rate=1"
	seeds       = 5
	slots       = 20_000
)

// comparison is a chart of systems side by side, each as planned and as simulated.
type comparison struct {
	figure.Chart
	planned  func(analysis.Phase) float64
	measured func(*outcome.Result) analysis.Number
	err      error
}

func newComparison(title, label string) *comparison {
	return &comparison{Chart: figure.Chart{Title: title, Y: figure.Axis{Label: label}, Series: []figure.Series{
		{Name: "the paper's system, by sim", Loose: true}, {Name: "with the extension, by sim", Loose: true},
		{Name: "by plan", Loose: true},
	}}}
}

// add draws a system at the latest category, in one of the first two series.
func (c *comparison) add(series int, example string, settings ...string) {
	e, err := experiment(example, append(settings, asReference)...)
	var samples []float64
	for e.Seed, e.Slots = 1, slots; e.Seed <= seeds && err == nil; e.Seed++ {
		var r *outcome.Result
		if r, err = testbed.Simulate(context.Background(), e); err == nil {
			samples = append(samples, float64(c.measured(r)))
		}
	}
	if err != nil {
		c.err = err
		return
	}
	x := float64(len(c.Categories)-1) + 0.4*float64(series) - 0.28
	c.Series[series].Points = append(c.Series[series].Points, figure.Mean(x, samples))
	c.Series[2].Points = append(c.Series[2].Points, figure.Point{X: x + 0.15, Y: c.planned(e.Phases[0])})
}

func extensions() (picture, error) {
	rates := newComparison("What all users deliver", "packets per slot")
	rates.measured = func(r *outcome.Result) analysis.Number { return r.Total().Throughput }
	rates.planned = func(p analysis.Phase) (sum float64) {
		for k := range p.Users {
			sum += p.Throughput(k).Value
		}
		return sum
	}
	for _, c := range []struct{ name, example, with, without string }{
		{"3 rounds", "three-rounds", saturated, "slot.rounds=1"},
		{"priority", "priority", "user.low.arrival_rate=1", "user.low.arrival_rate=0"},
		{"4 start times", "staggered", saturated, "slot.rounds=1"},
		{"capture", "capture", saturated, "channel.capture=false"},
	} {
		rates.Categories = append(rates.Categories, c.name)
		rates.add(0, c.example, c.with, c.without)
		rates.add(1, c.example, c.with)
	}
	hits := newComparison("How often a faded primary is hit", "share of its packets")
	hits.measured = func(r *outcome.Result) analysis.Number { return r.Bands[0].Hit }
	hits.planned = func(p analysis.Phase) float64 { return p.Plan.Hit[0] }
	for _, fusion := range []string{"majority", "or", "sum"} {
		hits.Categories = append(hits.Categories, fusion)
		hits.add(0, "cooperative", saturated, "detector.sensors=1")
		hits.add(1, "cooperative", saturated, "detector.fusion="+fusion)
	}
	hits.X.Label = "how five sensors are fused"
	hits.Note = fmt.Sprintf("The 95%% confidence intervals, over %d runs of %d slots, are about as small as the marks.", seeds, slots)
	return figure.Panels{rates.Chart, hits.Chart}, cmp.Or(rates.err, hits.err)
}
