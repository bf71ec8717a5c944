package simplex

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

const (
	// perturbation is added, at random, to the right-hand side so that ties cannot stall the method.
	perturbation = 1e-9
	// infeasibility is how far below zero the ratio test may push a variable to get a larger pivot.
	infeasibility = 1e-12
	// smallestPivot is the least entry of a column that may block it.
	smallestPivot = 1e-9
	// improving is the least reduced cost that is worth a pivot.
	improving = 1e-9
	// offFace is the reduced cost below which a variable would spoil an objective already met.
	offFace = -1e-9
	// roundLength is the number of pivots between two factorisations.
	roundLength = 40
	// maxScalars counts the floors' scale and t.
	maxScalars = 2
)

type status uint8

const (
	resting status = iota // at zero, outside the working set
	working               // at zero, in the working set
	basic
	barred // at zero for good
)

// solver numbers its rows: bands, users' time, users' service, and the cap on the floors' scale;
// and its variables: each row's slack, the scalars, and the shares user by user.
type solver struct {
	bands, users, rows int
	firstShare         int32
	delivery           []float64 // user by user, each divided by its best
	best               []float64 // by user: the largest usable delivery
	rhs, noise         []float64
	scalars            [][]Entry

	goal       int32     // the scalar being maximised, or −1
	scalarCost float64   // its cost, which brings the duals near 1
	worth      []float64 // by user: the cost of a unit of scaled service

	status []status
	basis  []int32   // the variable at each position
	value  []float64 // by position
	dual   []float64 // by row, and a last zero for the rows that a slack lacks
	lu     *factors
	set    []candidate
	pivots int

	alpha, byRow, byPosition, rho []float64
	scratch                       []Entry
}

func newSolver(p Program) *solver {
	bands, users := len(p.Delivery), len(p.Delivery[0])
	rows := bands + 2*users + 1
	vector := func() []float64 { return make([]float64, rows) }
	s := &solver{
		bands: bands, users: users, rows: rows, firstShare: int32(rows + maxScalars),
		delivery: make([]float64, bands*users), best: make([]float64, users), worth: make([]float64, users),
		rhs: vector(), noise: vector(), value: vector(), alpha: vector(), byRow: vector(), byPosition: vector(),
		dual: make([]float64, rows+1), rho: make([]float64, rows+1),
		status: make([]status, rows+maxScalars+bands*users), basis: make([]int32, rows),
		scalarCost: float64(users), lu: newFactors(rows),
	}
	for j, row := range p.Delivery {
		s.rhs[j] = p.Limit[j]
		if p.Limit[j] > 0 {
			for k, v := range row {
				s.delivery[k*bands+j] = v
				s.best[k] = math.Max(s.best[k], v)
			}
		}
	}
	for k := range users {
		s.rhs[bands+k] = 1
		for i := k * bands; i < (k+1)*bands; i++ {
			if s.delivery[i] == 0 {
				s.status[int(s.firstShare)+i] = barred
			} else {
				s.delivery[i] /= s.best[k]
			}
		}
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range rows {
		s.basis[i], s.status[i] = int32(i), basic
		s.noise[i] = perturbation * (1 + rng.Float64())
	}
	return s
}

func (s *solver) serviceRow(user int) int32 { return int32(s.bands + s.users + user) }

func (s *solver) cell(variable int32) (band, user int) {
	i := int(variable - s.firstShare)
	return i % s.bands, i / s.bands
}

// free variables have no sign constraint, so they never leave the basis.
func (s *solver) free(variable int32) bool {
	return variable >= int32(s.rows) && variable < s.firstShare
}

func (s *solver) column(variable int32, dst []Entry) []Entry {
	switch {
	case variable >= s.firstShare:
		j, k := s.cell(variable)
		return append(dst, Entry{int32(j), 1}, Entry{int32(s.bands + k), 1},
			Entry{s.serviceRow(k), -s.delivery[variable-s.firstShare]})
	case variable >= int32(s.rows):
		return append(dst, s.scalars[int(variable)-s.rows]...)
	default:
		return append(dst, Entry{variable, 1})
	}
}

func (s *solver) cost(variable int32) float64 {
	if variable >= s.firstShare {
		_, k := s.cell(variable)
		return s.worth[k] * s.delivery[variable-s.firstShare]
	}
	if variable == s.goal {
		return s.scalarCost
	}
	return 0
}

// optimise pivots in rounds until no column improves the objective.
func (s *solver) optimise() error {
	for limit := s.pivots + 2000*s.rows; s.pivots < limit; {
		if !s.refresh() {
			break
		}
		if !s.price() {
			return nil
		}
		for range roundLength {
			i := s.steepest()
			if i < 0 {
				break
			}
			if !s.pivot(i) {
				return ErrNumerical
			}
		}
	}
	return ErrNumerical
}

// refresh factors the basis anew and recomputes the values and duals from it.
func (s *solver) refresh() bool {
	if !s.lu.factor(s.basis, s.column, singular) {
		return false
	}
	for i := range s.rows {
		s.byRow[i] = s.rhs[i] + s.noise[i]
		s.byPosition[i] = s.cost(s.basis[i])
	}
	s.lu.solve(s.value, s.byRow)
	s.lu.solveTransposed(s.dual, s.byPosition)
	return true
}

// enter brings a variable into the basis, and returns the position that it takes, or −1 if nothing
// blocks it, and the variable that was there.
func (s *solver) enter(variable int32) (position, out int32) {
	s.solveColumn(variable)
	position, step := s.blocking()
	if position < 0 {
		return -1, -1
	}
	out = s.basis[position]
	s.move(step)
	s.exchange(position, variable, step)
	return position, out
}

// solveColumn sets alpha to the basic variables' rate of fall as a variable rises.
func (s *solver) solveColumn(variable int32) {
	clear(s.byRow)
	s.scratch = s.column(variable, s.scratch[:0])
	for _, e := range s.scratch {
		s.byRow[e.Index] = e.Value
	}
	s.lu.solve(s.alpha, s.byRow)
}

// blocking returns the position that reaches zero first along alpha and the step to there, or −1 and
// infinity. Among near ties it takes the largest pivot (Harris's test).
func (s *solver) blocking() (position int32, step float64) {
	step = math.Inf(1)
	for i, a := range s.alpha {
		if room := s.value[i] + infeasibility; room < step*a && a > smallestPivot && !s.free(s.basis[i]) {
			step = math.Max(room, infeasibility) / a
		}
	}
	position, largest := -1, smallestPivot
	for i, a := range s.alpha {
		if s.value[i] <= step*a && a > largest && !s.free(s.basis[i]) {
			position, largest = int32(i), a
		}
	}
	if position >= 0 {
		step = math.Max(0, s.value[position]) / largest
	}
	return position, step
}

func (s *solver) move(step float64) { floats.AddScaled(s.value, -step, s.alpha) }

// exchange puts the variable whose column is in alpha at a position.
func (s *solver) exchange(position, variable int32, value float64) {
	s.status[s.basis[position]] = resting
	s.basis[position], s.status[variable], s.value[position] = variable, basic, value
	s.lu.replace(position, s.alpha)
	s.pivots++
}
