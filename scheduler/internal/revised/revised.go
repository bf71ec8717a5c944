// Package revised is the textbook revised simplex method, for programs whose rows the faster solver beside it
// does not know. It keeps the basis's inverse whole, so it suits up to some hundreds of rows.
package revised

import (
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

const (
	// A reduced cost under costTolerance counts as none, and an entry under pivotTolerance is no pivot.
	costTolerance, pivotTolerance = 1e-10, 1e-9
	// Each bound is raised by up to perturbation at random, so that no two vertices coincide and the method cannot cycle.
	perturbation = 1e-11
)

// ErrStuck means that the program is unbounded, or that rounding defeated the method.
var ErrStuck = errors.New("the simplex method does not end")

// Entry is a column's coefficient in a row.
type Entry struct {
	Row   int
	Value float64
}

// Solver finds x ≥ 0 with A·x ≤ b, for b ≥ 0, that maximises one objective after another.
type Solver struct {
	columns [][]Entry // A's, then one slack for each row
	inverse [][]float64
	basis   []int
	values  []float64 // of the basis
	// barred columns would worsen an earlier objective.
	barred, basic []bool
}

// New returns a solver at x = 0.
func New(columns [][]Entry, bounds []float64) *Solver {
	s, rng := &Solver{columns: columns}, rand.New(rand.NewPCG(1, 1))
	for i, bound := range bounds {
		s.basis, s.columns = append(s.basis, len(s.columns)), append(s.columns, []Entry{{i, 1}})
		s.values = append(s.values, bound+perturbation*(0.1+rng.Float64()))
		s.inverse = append(s.inverse, make([]float64, len(bounds)))
		s.inverse[i][i] = 1
	}
	s.barred, s.basic = make([]bool, len(s.columns)), make([]bool, len(s.columns))
	for _, column := range s.basis {
		s.basic[column] = true
	}
	return s
}

// Maximize goes to the best vertex for a worth of each column, among those that are best for all earlier
// ones. It returns each row's price.
func (s *Solver) Maximize(worth func(column int) float64) (prices []float64, err error) {
	rows := len(s.basis)
	cost := make([]float64, len(s.columns))
	for column := range len(cost) - rows {
		cost[column] = worth(column)
	}
	prices, direction := make([]float64, rows), make([]float64, rows)
	for range 200*rows + 1000 {
		clear(prices)
		for i, column := range s.basis {
			if cost[column] != 0 {
				floats.AddScaled(prices, cost[column], s.inverse[i])
			}
		}
		entering, best := -1, costTolerance
		for column, entries := range s.columns {
			if gain := cost[column] - dot(prices, entries); gain > best && !s.barred[column] && !s.basic[column] {
				entering, best = column, gain
			}
		}
		if entering < 0 {
			for column, entries := range s.columns {
				s.barred[column] = s.barred[column] || (!s.basic[column] && cost[column]-dot(prices, entries) < -costTolerance)
			}
			return prices, nil
		}
		for i := range direction {
			direction[i] = dot(s.inverse[i], s.columns[entering])
		}
		if !s.pivot(entering, direction) {
			break
		}
	}
	return nil, ErrStuck
}

func dot(row []float64, entries []Entry) (sum float64) {
	for _, e := range entries {
		sum += row[e.Row] * e.Value
	}
	return sum
}

// pivot brings a column into the basis, and reports whether any row bounds it.
func (s *Solver) pivot(entering int, direction []float64) bool {
	leaving, step := -1, math.Inf(1)
	for i, d := range direction {
		if d > pivotTolerance && max(0, s.values[i])/d < step {
			leaving, step = i, max(0, s.values[i])/d
		}
	}
	if leaving < 0 {
		return false
	}
	floats.Scale(1/direction[leaving], s.inverse[leaving])
	for i, d := range direction {
		if i != leaving && d != 0 {
			floats.AddScaled(s.inverse[i], -d, s.inverse[leaving])
			s.values[i] -= d * step
		}
	}
	s.basic[s.basis[leaving]], s.basic[entering] = false, true
	s.basis[leaving], s.values[leaving] = entering, step
	return true
}

// Values returns x.
func (s *Solver) Values() []float64 {
	x := make([]float64, len(s.columns))
	for i, column := range s.basis {
		x[column] = max(0, s.values[i])
	}
	return x[:len(x)-len(s.basis)]
}
