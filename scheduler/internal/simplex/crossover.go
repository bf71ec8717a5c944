package simplex

import (
	"cmp"
	"math"
	"slices"
)

const (
	// dust is the value below which a variable of an interior point is on its way to zero.
	dust = 1e-6
	// soundPivot is the least pivot for a basis that is chosen freely.
	soundPivot = 1e-4
	// closeEnough is the relative distance from the dual bound at which a vertex is optimal.
	closeEnough = 2e-8
)

// crossOver moves from a nearly optimal interior point to an optimal vertex, and leaves the duals
// that prove it. It reports false when it could not, and the solver is then of no use.
func (s *solver) crossOver(m *interior, slope []Entry, p Program) bool {
	s.goal = s.addScalar(slope)
	bound, duals := m.bound(), m.bindingDuals()
	served := p.forSpeed() && p.Weight != nil && m.chooseOptimum(p)
	point, t, ok := m.feasiblePoint()
	if !ok {
		return false
	}
	loose, ok := s.adopt(point, t)
	if !ok {
		return false
	}
	for k, w := range p.Weight {
		s.worth[k] = w * s.best[k]
	}
	for i, e := range loose {
		if e.Value < dust && (i == 0 || loose[i-1].Value >= dust) && s.settled() {
			break
		}
		if !s.push(e) {
			return false
		}
	}
	clear(s.worth)
	// Small pivots on the way may have spoilt the factors.
	if p.forSpeed() && !s.lu.factor(s.basis, s.column, singular) {
		return false
	}

	if s.settled() && s.byPosition[slices.Index(s.basis, s.goal)] >= (1-closeEnough)*bound {
		copy(s.dual, duals)
		return true
	}
	return s.finishByPivots() && (!served || s.serveByPivots(p.Weight))
}

// finishByPivots takes a vertex that is nearly optimal in t the rest of the way.
func (s *solver) finishByPivots() bool {
	// Perturb along the basis, which lifts its zeros instead of scattering them about zero.
	lift := slices.Clone(s.noise)
	for position, v := range s.byPosition {
		if v < -dust {
			return false
		}
		lift[position] += math.Max(0, -v)
	}
	clear(s.noise)
	for position, variable := range s.basis {
		s.scratch = s.column(variable, s.scratch[:0])
		scatter(s.noise, -lift[position], s.scratch)
	}
	return s.optimise() == nil
}

// serveByPivots meets the last objective from a vertex that is optimal in t, and keeps the duals of t.
func (s *solver) serveByPivots(weight []float64) bool {
	duals := slices.Clone(s.dual)
	s.bar()
	err := s.maximiseService(weight)
	copy(s.dual, duals)
	return err == nil
}

// shortfall is how far below zero the basis lies on its own, without the perturbation. It leaves its values in byPosition.
func (s *solver) shortfall() float64 {
	copy(s.byRow, s.rhs)
	s.lu.solve(s.byPosition, s.byRow)
	return -slices.Min(s.byPosition)
}

func (s *solver) settled() bool { return s.shortfall() < perturbation }

// adopt makes a basis of t, the point's largest independent variables, and slacks for the rest.
// It returns the point's other variables, largest first.
func (s *solver) adopt(point []Entry, t float64) (loose []Entry, ok bool) {
	slices.SortFunc(point, func(a, b Entry) int {
		return cmp.Or(cmp.Compare(b.Value, a.Value), cmp.Compare(a.Index, b.Index))
	})
	for i := range s.basis {
		// A repeated column is dependent, so factor puts a slack in its place.
		s.status[i], s.basis[i] = resting, int32(s.rows-1)
		if i > 0 && i <= len(point) && point[i-1].Value >= dust {
			s.basis[i] = point[i-1].Index
		}
	}
	if !s.lu.factor(s.basis, s.column, soundPivot) && !s.lu.factor(s.basis, s.column, singular) {
		return nil, false
	}
	at := make(map[int32]int, s.rows)
	for position, variable := range s.basis {
		at[variable], s.status[variable] = position, basic
	}
	clear(s.value)
	for _, e := range point {
		if position, ok := at[e.Index]; ok {
			s.value[position] = e.Value
		} else {
			loose = append(loose, e)
		}
	}
	position, _ := s.enter(s.goal)
	if position < 0 {
		return nil, false
	}
	s.value[position] += t
	return loose, true
}

// push moves a loose variable up if that gains t, or gains service at no cost in t, and otherwise
// down, until it is zero or has taken a basic variable's place.
func (s *solver) push(e Entry) bool {
	if len(s.lu.etas) > roundLength {
		// The values follow the variables, which factor may move.
		values := make(map[int32]float64, s.rows)
		for position, variable := range s.basis {
			values[variable] = s.value[position]
		}
		if !s.lu.factor(s.basis, s.column, singular) {
			return false
		}
		for position, variable := range s.basis {
			s.value[position] = values[variable]
		}
	}
	s.solveColumn(e.Index)
	gain := -s.alpha[slices.Index(s.basis, s.goal)] * s.scalarCost
	if math.Abs(gain) < improving {
		gain = s.cost(e.Index)
		for position, a := range s.alpha {
			if a != 0 {
				gain -= a * s.cost(s.basis[position])
			}
		}
	}
	sign := 1.0
	if gain < improving {
		sign = -1
		s.negateColumn()
	}
	position, step := s.blocking()
	if sign < 0 && step >= e.Value {
		s.move(e.Value)
		return true
	}
	if position < 0 {
		return false
	}
	s.move(step)
	if sign < 0 {
		s.negateColumn()
	}
	s.exchange(position, e.Index, e.Value+sign*step)
	return true
}

func (s *solver) negateColumn() {
	for i, a := range s.alpha {
		s.alpha[i] = -a
	}
}
