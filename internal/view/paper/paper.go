// Package paper computes the three figures of the paper from the built-in examples.
package paper

import (
	"fmt"

	"crnode/internal/network/analysis"
	"crnode/internal/network/scenario"
	"crnode/internal/view/figure"
	"crnode/scheduler"
)

// Figures returns Figs. 1 to 3.
func Figures() ([]figure.Chart, error) {
	var charts []figure.Chart
	for _, f := range []struct {
		example string
		draw    func(scheduler.Problem) (figure.Chart, error)
	}{{"two-users", systems}, {"four-users", neighbours}, {"three-users", assignments}} {
		problem, err := problemOf(f.example)
		if err != nil {
			return nil, err
		}
		chart, err := f.draw(problem)
		if err != nil {
			return nil, err
		}
		charts = append(charts, chart)
	}
	return charts, nil
}

func problemOf(example string) (scheduler.Problem, error) {
	source, err := scenario.Example(example)
	if err != nil {
		return scheduler.Problem{}, err
	}
	s, err := source.Parse()
	if err != nil {
		return scheduler.Problem{}, err
	}
	networks, err := analysis.Study(s, analysis.ModelRadio{}, func(string) {})
	if err != nil {
		return scheduler.Problem{}, err
	}
	return networks[0].Problem(), nil
}

// systems is Fig. 1: the regions of the LP, of random access, and of both fixed assignments.
func systems(p scheduler.Problem) (figure.Chart, error) {
	chart := figure.Regions("s1", "s2")
	for _, curve := range []struct {
		name, label string
		system      scheduler.System
		pinned      scheduler.Assignment
	}{
		{"lp", "system S (lp): a scheduler draws an assignment", scheduler.LP, nil},
		{"random", "system Ŝ (random): each user picks a band", scheduler.Random, nil},
		{"fixed, d(1,2)", "d(1,2) (fixed): s1 has band 1, s2 band 2", scheduler.Fixed, scheduler.Assignment{0, 1}},
		{"fixed, d(2,1)", "d(2,1) (fixed): s1 has band 2, s2 band 1", scheduler.Fixed, scheduler.Assignment{1, 0}},
	} {
		p.Pinned = curve.pinned
		boundary, err := curve.system.Region(p, 0, 1)
		if err != nil {
			return chart, err
		}
		chart.Series = append(chart.Series, figure.Boundary(curve.name, curve.label, boundary))
	}
	return chart, nil
}

// neighbours is Fig. 2: the region of s1 and s2 as s3 and s4 get busier. The paper does not give their loads.
func neighbours(p scheduler.Problem) (figure.Chart, error) {
	chart := figure.Regions("s1", "s2")
	chart.Note = "System S (lp). λ3 and λ4 are the loads of the other two users, s3 and s4, in packets per slot."
	for _, load := range []float64{0, 0.25, 0.3, 0.35} {
		p.Load[2], p.Load[3] = load, load
		boundary, err := scheduler.LP.Region(p, 0, 1)
		if err != nil {
			return chart, err
		}
		chart.Series = append(chart.Series, figure.Boundary(fmt.Sprint("s3 = s4 = ", load), fmt.Sprint("λ3 = λ4 = ", load), boundary))
	}
	return chart, nil
}
