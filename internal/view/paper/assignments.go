package paper

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"crnode/internal/view/figure"
	"crnode/scheduler"
)

// rounding is how far a solution may miss a constraint.
const rounding = 1e-9

// assignments is Fig. 3: the probability of each assignment when s1 is maximised, against s2's load.
func assignments(p scheduler.Problem) (figure.Chart, error) { return assignmentsEvery(0.0025, p) }

func assignmentsEvery(loadStep float64, p scheduler.Problem) (figure.Chart, error) {
	chart := figure.Chart{
		X: figure.LoadAxis("s2"),
		Y: figure.Axis{Label: "probability q of assignment", Column: "probability of the assignment"},
		Note: fmt.Sprintf("System S, with the rate of s1 maximised and λ3 = %g. Of the optima that tie, "+
			"this is the one with the least norm.",
			p.Load[2]),
	}
	all := combin.Permutations(len(p.Load), len(p.Load))
	slices.SortFunc(all, slices.Compare)
	for _, a := range all {
		name := fmt.Sprintf("q(%d,%d,%d)", a[0]+1, a[1]+1, a[2]+1)
		label := fmt.Sprintf("%s: s1 has band %d, s2 band %d, s3 band %d", name, a[0]+1, a[1]+1, a[2]+1)
		chart.Series = append(chart.Series, figure.Series{Name: name, Label: label})
	}
	for step := 0.0; ; step++ {
		p.Load[1] = step * loadStep
		plan, err := scheduler.LP.Maximize(p, 0)
		if errors.Is(err, scheduler.ErrInfeasible) {
			break
		} else if err != nil {
			return chart, err
		}
		q := leastNorm(p, all, append([]float64{plan.ServiceRate[0]}, p.Load[1:]...))
		if q == nil {
			return chart, fmt.Errorf("no mixture of assignments reaches the optimum at a load of %g", p.Load[1])
		}
		for i := range all {
			chart.Series[i].Points = append(chart.Series[i].Points, figure.Point{X: p.Load[1], Y: q[i]})
		}
	}
	chart.Series = slices.DeleteFunc(chart.Series, func(s figure.Series) bool {
		return !slices.ContainsFunc(s.Points, func(p figure.Point) bool { return p.Y > 0 })
	})
	return chart, nil
}

// leastNorm returns the probabilities of the assignments that serve each user at a rate or more, and have the least sum
// of squares. That point is unique, and moves continuously with the rates. The problem is so small that each choice of
// the constraints that bind can be tried.
func leastNorm(p scheduler.Problem, all [][]int, rates []float64) (best []float64) {
	// Each constraint is row·q ≥ bound: first the users' service, and then q ≥ 0.
	rows, bounds := make([][]float64, len(rates)), slices.Concat(rates, make([]float64, len(all)))
	for i, a := range all {
		for k, band := range a {
			rows[k] = append(rows[k], p.Delivery[band][k])
		}
		unit := make([]float64, len(all))
		unit[i] = 1
		rows = append(rows, unit)
	}
	for binding := range 1 << len(rows) {
		q := shortest(rows, bounds, binding)
		feasible := math.Abs(floats.Sum(q)-1) < rounding
		for i, row := range rows {
			feasible = feasible && floats.Dot(row, q) > bounds[i]-rounding
		}
		if feasible && (best == nil || floats.Norm(q, 2) < floats.Norm(best, 2)) {
			best = q
		}
	}
	for i, v := range best {
		if v < 10*rounding {
			best[i] = 0
		}
	}
	return best
}

// shortest is the vector of least norm that sums to 1, and meets the constraints in a bit mask as equations.
func shortest(rows [][]float64, bounds []float64, binding int) []float64 {
	size := len(rows[0])
	left, right := slices.Repeat([]float64{1}, size), []float64{1}
	for i, row := range rows {
		if binding>>i&1 == 1 {
			left, right = append(left, row...), append(right, bounds[i])
		}
	}
	var svd mat.SVD
	q := mat.NewVecDense(size, nil)
	if len(right) <= size && svd.Factorize(mat.NewDense(len(right), size, left), mat.SVDFull) {
		svd.SolveVecTo(q, mat.NewVecDense(len(right), right), svd.Rank(rounding))
	}
	return q.RawVector().Data
}
