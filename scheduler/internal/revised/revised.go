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
	// CostTolerance is the least reduced cost that counts, and pivotTolerance the least entry that can be a pivot.
	CostTolerance, pivotTolerance = 1e-10, 1e-9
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

// Solver finds x ≥ 0 with A·x ≤ b, for b ≥ 0, that maximises one objective after another. Columns can be added
// between the objectives, and each solution starts from the last.
type Solver struct {
	// Work counts the multiplications so far, roughly.
	Work int

	columns []column // a slack for each row, then A's
	inverse [][]float64
	basis   []int
	// values are the basis's above their least, and exact the same without the perturbation.
	values, exact []float64
}

type column struct {
	entries     []Entry
	cost, least float64
	basic       bool
}

// New returns a solver without columns.
func New(bounds []float64) *Solver {
	s, rng := new(Solver), rand.New(rand.NewPCG(1, 1))
	for i, bound := range bounds {
		s.basis = append(s.basis, i)
		s.columns = append(s.columns, column{entries: []Entry{{i, 1}}, basic: true})
		s.values = append(s.values, bound+perturbation*(0.1+rng.Float64()))
		s.exact = append(s.exact, bound)
		s.inverse = append(s.inverse, make([]float64, len(bounds)))
		s.inverse[i][i] = 1
	}
	return s
}

// Add appends a column to A. They are numbered from 0.
func (s *Solver) Add(entries []Entry) { s.columns = append(s.columns, column{entries: entries}) }

// Keep makes a column's present value its least, so that later objectives do not undo an earlier one.
func (s *Solver) Keep(number int) {
	for i, c := range s.basis {
		if c == len(s.basis)+number {
			s.columns[c].least += s.exact[i]
			s.values[i], s.exact[i] = perturbation/10, 0
		}
	}
}

// Maximize goes to the best vertex for a worth of each column. It returns each row's price.
func (s *Solver) Maximize(worth func(column int) float64) (prices []float64, err error) {
	rows := len(s.basis)
	for number := range s.columns[rows:] {
		s.columns[rows+number].cost = worth(number)
	}
	prices, direction := make([]float64, rows), make([]float64, rows)
	for range 200*rows + 1000 {
		clear(prices)
		for i, c := range s.basis {
			if cost := s.columns[c].cost; cost != 0 {
				floats.AddScaled(prices, cost, s.inverse[i])
			}
		}
		entering := s.mostGainful(prices)
		if entering < 0 {
			return prices, nil
		}
		for i := range direction {
			direction[i] = Dot(s.inverse[i], s.columns[entering].entries)
		}
		if !s.pivot(entering, direction) {
			break
		}
	}
	return nil, ErrStuck
}

// mostGainful returns the column to bring into the basis, or −1.
func (s *Solver) mostGainful(prices []float64) int {
	entering, best := -1, CostTolerance
	for i := range s.columns {
		c := &s.columns[i]
		s.Work += len(c.entries)
		if gain := c.cost - Dot(prices, c.entries); gain > best && !c.basic {
			entering, best = i, gain
		}
	}
	return entering
}

// Dot multiplies a row with a column.
func Dot(row []float64, entries []Entry) (sum float64) {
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
	exactStep := s.exact[leaving] / direction[leaving]
	floats.Scale(1/direction[leaving], s.inverse[leaving])
	for i, d := range direction {
		if i != leaving && d != 0 {
			floats.AddScaled(s.inverse[i], -d, s.inverse[leaving])
			s.values[i] -= d * step
			s.exact[i] -= d * exactStep
			s.Work += len(direction) / 2
		}
	}
	s.columns[s.basis[leaving]].basic, s.columns[entering].basic = false, true
	s.basis[leaving], s.values[leaving], s.exact[leaving] = entering, step, exactStep
	return true
}

// Values returns x.
func (s *Solver) Values() []float64 {
	x := make([]float64, len(s.columns))
	for i, c := range s.columns {
		x[i] = c.least
	}
	for i, c := range s.basis {
		x[c] += max(0, s.exact[i])
	}
	return x[len(s.basis):]
}
