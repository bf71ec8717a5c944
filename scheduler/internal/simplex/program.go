// Package simplex solves the band-allocation linear program, and no other:
//
//	maximise t, then Σk weight[k]·μ[k], over shares Ω ≥ 0, subject to
//	Σk Ω[j][k] ≤ limit[j]                            for each band j
//	Σj Ω[j][k] ≤ 1                                   for each user k
//	μ[k] = Σj Ω[j][k]·P[j][k] ≥ floor[k] + t·slope[k]  for each user k
//
// There are bands × users columns of three non-zeros each, but only bands + 2·users rows. The core
// is a primal simplex method on a sparse LU of the basis, which pivots within a small working set of
// columns and prices the rest between rounds. It meets the objectives in turn, each within the
// optimal face of the last; the first of all is to reach the floors.
//
// A large program goes to an interior-point method with column generation instead, and the simplex
// method's basis carries its answer to a vertex. That is optimal in t, and greedy in the last
// objective. A program with floors goes this way only if it is very large. In a very large one that
// leaves a real choice, the interior-point method runs again for the last objective. Should any of
// this fail, the simplex method begins from the slacks.
package simplex

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

var (
	// ErrInfeasible means that no shares meet the floors.
	ErrInfeasible = errors.New("the floors cannot be met")
	// ErrNumerical means that rounding defeated the method.
	ErrNumerical = errors.New("the linear program is too ill-conditioned to solve")
)

const (
	// floorTolerance is the relative shortfall at which the floors still count as met.
	floorTolerance = 1e-9
	// The interior-point start pays from this many users, unless there are so many bands for each
	// that its bands × bands system costs more than the pivots that it saves.
	interiorUsers, interiorAspect = 32, 6
	// From manyUsers on, the interior-point method also takes the floors and the last objective.
	manyUsers = 128
	// sound is the most by which the interior-point method's shares may pass a limit, in all.
	sound = 1e-7
	// gentler scales the perturbation for a second try.
	gentler = 1e-3
)

// Program is one instance. Its values are finite and not negative, and a user with a floor or a
// slope has some band with a positive limit and delivery.
type Program struct {
	Delivery [][]float64 // P, bands × users
	Limit    []float64   // by band
	Floor    []float64   // by user
	Slope    []float64   // by user; all zero skips the objective t
	Weight   []float64   // by user; nil skips the last objective
	// ValueOnly allows shortcuts that keep t, and lose some of the last objective.
	ValueOnly bool
}

// forSpeed reports whether the program gets the fastest methods. They round differently from the plain ones, and among
// optima that tie the rounding decides. So smaller plans do without them, and a seed keeps its run.
func (p Program) forSpeed() bool {
	positive := func(v float64) bool { return v > 0 }
	return p.ValueOnly || floats.Count(positive, p.Floor)+floats.Count(positive, p.Slope) >= manyUsers
}

// Prices are the dual variables of the objective t.
type Prices struct {
	Band []float64 // dt/d(limit[j])
	User []float64 // −dt/d(floor[k])
}

// Solution is a vertex of the optimal face.
type Solution struct {
	Share  [][]float64 // bands × users
	Prices Prices
}

// Solve returns the optimum.
func Solve(p Program) (*Solution, error) {
	s := newSolver(p)
	slope, scale := s.serviceColumn(p.Slope)
	floor, floorScale := s.serviceColumn(p.Floor)
	large := len(slope)+len(floor) >= interiorUsers && s.bands <= interiorAspect*s.users
	if large && len(slope) > 0 && (len(floor) == 0 || p.forSpeed()) {
		for _, e := range floor {
			s.rhs[e.Index], s.scalarCost = -e.Value*floorScale, float64(len(slope))
		}
		if solution, err := s.solveLarge(p, slope, scale); solution != nil || err != nil {
			return solution, err
		}
		s = newSolver(p)
	}
	solution, err := s.solveByPivots(p)
	// A basis that is nearly singular magnifies the perturbation. That happens beside a corner of the region.
	if err == nil && excess(solution.Share, p.Limit) > dust {
		s = newSolver(p)
		floats.Scale(gentler, s.noise)
		return s.solveByPivots(p)
	}
	return solution, err
}

// solveByPivots is the simplex method alone, from the slacks.
func (s *solver) solveByPivots(p Program) (*Solution, error) {
	slope, scale := s.serviceColumn(p.Slope)
	if floor, floorScale := s.serviceColumn(p.Floor); len(floor) > 0 {
		if err := s.reachFloors(floor, floorScale); err != nil {
			return nil, err
		}
	}
	prices := Prices{make([]float64, s.bands), make([]float64, s.users)}
	if len(slope) > 0 {
		if err := s.maximise(slope); err != nil {
			return nil, err
		}
		prices = s.prices(scale)
	}
	if p.Weight != nil {
		if err := s.maximiseService(p.Weight); err != nil {
			return nil, err
		}
	}
	return s.solution(prices), nil
}

// solveLarge returns neither a solution nor an error if it has failed, and the solver is then of no use.
func (s *solver) solveLarge(p Program, slope []Entry, scale float64) (*Solution, error) {
	m := newInterior(s, slope)
	m.schur.vectorised = p.forSpeed()
	m.run()
	if m.floors && m.provesInfeasible() {
		return nil, ErrInfeasible
	}
	if s.crossOver(m, slope, p) && s.shortfall() < sound {
		if solution := s.solution(s.prices(scale)); excess(solution.Share, p.Limit) < sound {
			return solution, nil
		}
	}
	return nil, nil
}

// excess is the most by which a band's or a user's shares pass their limit.
func excess(share [][]float64, limit []float64) (most float64) {
	byUser := make([]float64, len(share[0]))
	for j, row := range share {
		most = max(most, floats.Sum(row)-limit[j])
		floats.Add(byUser, row)
	}
	return max(most, floats.Max(byUser)-1)
}

// serviceColumn is the column of a scalar that asks each user for rate[k] per unit, divided by the
// returned scale so that its largest entry is 1.
func (s *solver) serviceColumn(rate []float64) (column []Entry, scale float64) {
	for k, r := range rate {
		if r > 0 {
			column = append(column, Entry{s.serviceRow(k), r / s.best[k]})
			scale = math.Max(scale, r/s.best[k])
		}
	}
	for i := range column {
		column[i].Value /= scale
	}
	return column, scale
}

// reachFloors scales the floors up from zero until they stand in full.
func (s *solver) reachFloors(column []Entry, scale float64) error {
	last := int32(s.rows - 1)
	s.rhs[last] = scale
	if err := s.maximise(append(column, Entry{last, 1})); err != nil {
		return err
	}
	var reached float64 // the dual objective, which the perturbation does not touch
	for i, b := range s.rhs {
		reached += b * s.dual[i] / s.scalarCost
	}
	if reached < scale*(1-floorTolerance) {
		return ErrInfeasible
	}
	return nil
}

// maximise adds a scalar variable, makes it as large as it can be, and keeps it so from then on.
func (s *solver) maximise(column []Entry) error {
	s.goal = s.addScalar(column)
	if !s.refresh() {
		return ErrNumerical
	}
	if position, _ := s.enter(s.goal); position < 0 {
		return ErrNumerical
	}
	if err := s.optimise(); err != nil {
		return err
	}
	s.bar()
	return nil
}

func (s *solver) addScalar(column []Entry) (variable int32) {
	s.scalars = append(s.scalars, column)
	return int32(s.rows + len(s.scalars) - 1)
}

func (s *solver) maximiseService(weight []float64) error {
	s.goal = -1
	for k, w := range weight {
		s.worth[k] = w * s.best[k]
	}
	return s.optimise()
}

// prices undoes the scaling of the duals; scale is that of t's column.
func (s *solver) prices(scale float64) Prices {
	prices := Prices{make([]float64, s.bands), make([]float64, s.users)}
	scale *= s.scalarCost
	for j := range s.bands {
		if s.dual[j] > negligible {
			prices.Band[j] = s.dual[j] / scale
		}
	}
	for k := range s.users {
		if y := s.dual[s.serviceRow(k)]; y > negligible && s.best[k] > 0 {
			prices.User[k] = y / scale / s.best[k]
		}
	}
	return prices
}

// solution reads the basis out against the true right-hand side, without the perturbation.
func (s *solver) solution(prices Prices) *Solution {
	share := make([][]float64, s.bands)
	for j := range share {
		share[j] = make([]float64, s.users)
	}
	copy(s.byRow, s.rhs)
	s.lu.solve(s.alpha, s.byRow)
	for position, variable := range s.basis {
		if variable >= s.firstShare && s.alpha[position] > negligible {
			j, k := s.cell(variable)
			share[j][k] = s.alpha[position]
		}
	}
	return &Solution{share, prices}
}
