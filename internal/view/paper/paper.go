// Package paper computes the three figures of the paper from the built-in examples.
package paper

import (
	"errors"
	"fmt"
	"maps"
	"slices"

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
		name   string
		system scheduler.System
		pinned scheduler.Assignment
	}{
		{"lp", scheduler.LP, nil}, {"random", scheduler.Random, nil},
		{"fixed, d(1,2)", scheduler.Fixed, scheduler.Assignment{0, 1}}, {"fixed, d(2,1)", scheduler.Fixed, scheduler.Assignment{1, 0}},
	} {
		p.Pinned = curve.pinned
		boundary, err := curve.system.Region(p, 0, 1)
		if err != nil {
			return chart, err
		}
		chart.Series = append(chart.Series, figure.Boundary(curve.name, boundary))
	}
	return chart, nil
}

// neighbours is Fig. 2: the region of s1 and s2 as s3 and s4 get busier. The paper does not give their loads.
func neighbours(p scheduler.Problem) (figure.Chart, error) {
	chart := figure.Regions("s1", "s2")
	for _, load := range []float64{0, 0.25, 0.3, 0.35} {
		p.Load[2], p.Load[3] = load, load
		boundary, err := scheduler.LP.Region(p, 0, 1)
		if err != nil {
			return chart, err
		}
		chart.Series = append(chart.Series, figure.Boundary(fmt.Sprint("s3 = s4 = ", load), boundary))
	}
	return chart, nil
}

// assignments is Fig. 3: the probability of each assignment when s1 is maximised, against s2's load.
func assignments(p scheduler.Problem) (figure.Chart, error) {
	const loadStep = 0.0025
	chart := figure.Chart{XLabel: figure.LoadLabel("s2"), YLabel: "probability of the assignment"}
	var loads []float64
	used := map[string]map[float64]float64{} // by assignment and load
	for step := 0.0; ; step++ {
		p.Load[1] = step * loadStep
		plan, err := scheduler.LP.Maximize(p, 0)
		if errors.Is(err, scheduler.ErrInfeasible) {
			break
		} else if err != nil {
			return chart, err
		}
		loads = append(loads, p.Load[1])
		for _, a := range plan.Assignments {
			name := fmt.Sprintf("q(%d,%d,%d)", a.Bands[0]+1, a.Bands[1]+1, a.Bands[2]+1)
			if used[name] == nil {
				used[name] = map[float64]float64{}
			}
			used[name][p.Load[1]] += a.Probability
		}
	}
	for _, name := range slices.Sorted(maps.Keys(used)) {
		series := figure.Series{Name: name}
		for _, load := range loads {
			series.Points = append(series.Points, figure.Point{X: load, Y: used[name][load]})
		}
		chart.Series = append(chart.Series, series)
	}
	return chart, nil
}
