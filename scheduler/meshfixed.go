package scheduler

import (
	"errors"
	"math"
	"slices"
)

// fixedEffort bounds the search for fixed bands: it solves this many programs, divided by the cube of the users.
const fixedEffort = 200_000

// fixedSearch chooses one band for each user of a mesh. The users take turns where they share a host or a band, so
// each choice has a linear program of its own. That program with some bands left open bounds all ways to close them.
type fixedSearch struct {
	problem Problem
	goal    goal
	left    int // programs
	best    *Plan
	// value is best's t, and unsearched the most that a choice which was not tried may reach.
	value, unsearched float64
	err               error
}

func solveMeshFixed(p Problem, asked goal) (*Plan, error) {
	g, err := servable(p.alone(), asked)
	if err != nil {
		return nil, err
	}
	users := len(p.Load)
	s := &fixedSearch{problem: p, goal: g, left: max(2, fixedEffort/(users*users*users)), value: math.Inf(-1)}
	chosen := slices.Repeat(Assignment{NoBand}, users)
	copy(chosen, p.Pinned)
	s.search(chosen, math.Inf(1))
	switch {
	case s.err != nil:
		return nil, s.err
	case s.best == nil:
		return nil, ErrInfeasible
	}
	s.best.Proof = &Proof{Binding: s.best.Proof.Binding}
	if s.unsearched > s.value {
		s.best.Proof.Gap = s.unsearched - s.value
	}
	return s.best, nil
}

// solve returns the plan in which the users that have a band keep to it, or nil if there is none.
func (s *fixedSearch) solve(chosen Assignment) (plan *Plan, value float64) {
	s.left--
	p := s.problem
	p.Delivery = newMatrix(len(p.Delivery), len(p.Load))
	for j, row := range p.Delivery {
		for k, band := range chosen {
			if band == NoBand || band == j {
				row[k] = s.problem.Delivery[j][k]
			}
		}
	}
	plan, err := solveMeshLP(p, s.goal)
	if err != nil {
		if !errors.Is(err, ErrInfeasible) {
			s.err = err
		}
		return nil, 0
	}
	return plan, headroomGoal(s.goal.slope).reach(plan.ServiceRate)
}

func (s *fixedSearch) search(chosen Assignment, bound float64) {
	if s.left <= 0 {
		s.unsearched = max(s.unsearched, bound)
		return
	}
	open, value := s.solve(chosen)
	if open == nil || value+open.Proof.Gap <= s.value*(1+1e-9) {
		return
	}
	// The first guess gives each user the band that serves it most. The user who loses most by that is decided next.
	rounded, user, mostLost := slices.Clone(chosen), -1, 0.0
	served := newMatrix(len(open.Share), len(chosen))
	for j, row := range served {
		for k := range row {
			row[k] = open.Share[j][k] * s.problem.Delivery[j][k]
		}
	}
	for k := range chosen {
		band, rate := bestBand(served, k)
		if rate == 0 {
			band, _ = bestBand(s.problem.alone(), k)
		}
		if chosen[k] == NoBand {
			rounded[k] = band
		}
		if lost := open.ServiceRate[k] - rate; lost > mostLost && chosen[k] == NoBand {
			user, mostLost = k, lost
		}
	}
	if closed, reached := s.solve(rounded); closed != nil && reached > s.value {
		s.best, s.value = closed, reached
	}
	for i := 0; i < len(served) && user >= 0 && value+open.Proof.Gap > s.value*(1+1e-9); i++ {
		next := slices.Clone(chosen)
		next[user] = (rounded[user] + i) % len(served)
		s.search(next, value+open.Proof.Gap)
	}
}
