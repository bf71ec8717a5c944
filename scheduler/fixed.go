package scheduler

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
)

// fixedEffort bounds the search for fixed bands in a mesh: it solves this many programs, divided by the cube of the users.
const fixedEffort = 200_000

// solveFixed chooses each user's band by the first round alone. With rounds, the master then plans the later tries.
func solveFixed(p Problem, g goal) (*Plan, error) {
	if p.Stacked() {
		return solveStacked(p, g)
	}
	choose := matchFixed
	if p.takesTurns() {
		choose = searchFixed
	}
	plan, bands, err := choose(p.firstRound(nil), g)
	if p.tries() == 1 {
		return plan, err
	}
	if errors.Is(err, ErrInfeasible) {
		_, bands, err = choose(p.firstRound(nil), headroomGoal(g.nominal()))
	}
	if err != nil {
		return nil, err
	}
	return solveMaster(p, g, bands)
}

// matchFixed finds the one assignment that reaches furthest, by bisection on the values that a pair
// of band and user can allow; among those that do, it takes the one with the most service.
func matchFixed(p Problem, g goal) (*Plan, Assignment, error) {
	p.Limit = p.fixedLimits()
	bands, users := len(p.Delivery), len(p.Load)
	if bands < users {
		return nil, nil, fmt.Errorf("%s gives each user a band of its own, so it needs at least as many bands (%d) as users (%d)",
			Fixed, bands, users)
	}
	alone := p.alone()
	g, err := servable(alone, g)
	if err != nil {
		return nil, nil, err
	}
	allows := newMatrix(bands, users)
	var levels []float64
	for j := range bands {
		for k := range users {
			allows[j][k] = g.allows(k, alone[j][k])
			if !p.Pinned.allows(j, k) {
				allows[j][k] = math.Inf(-1)
			}
			if !math.IsInf(allows[j][k], -1) {
				levels = append(levels, allows[j][k])
			}
		}
	}
	slices.Sort(levels)
	levels = slices.Compact(levels)

	m, chosen := newMatcher(bands, users), make(Assignment, users)
	reaches := func(level, worth float64) bool {
		for j := range bands {
			for k := range users {
				if allows[j][k] >= level {
					m.set(j, k, worth*alone[j][k])
				} else {
					m.set(j, k, math.Inf(-1))
				}
			}
		}
		return m.match(chosen)
	}
	beyond := sort.Search(len(levels), func(i int) bool { return !reaches(levels[i], 0) })
	if beyond == 0 || !reaches(levels[beyond-1], 1) {
		return nil, nil, ErrInfeasible
	}
	share := newMatrix(bands, users)
	for k, j := range chosen {
		share[j][k] = p.limit(j)
	}
	return exclusivePlan(p, share), chosen, nil
}

// fixedSearch chooses one band for each user of a mesh. The users take turns where they share a host or a band, so
// each choice has a linear program of its own. That program with some bands left open bounds all ways to close them.
type fixedSearch struct {
	problem Problem
	goal    goal
	left    int // programs
	best    *Plan
	bands   Assignment // of best
	// value is best's t, and unsearched the most that a choice which was not tried may reach.
	value, unsearched float64
	err               error
}

func searchFixed(p Problem, asked goal) (*Plan, Assignment, error) {
	g, err := servable(p.alone(), asked)
	if err != nil {
		return nil, nil, err
	}
	users := len(p.Load)
	s := &fixedSearch{problem: p, goal: g, left: max(2, fixedEffort/(users*users*users)), value: math.Inf(-1)}
	chosen := slices.Repeat(Assignment{NoBand}, users)
	copy(chosen, p.Pinned)
	s.search(chosen, math.Inf(1))
	switch {
	case s.err != nil:
		return nil, nil, s.err
	case s.best == nil:
		return nil, nil, ErrInfeasible
	}
	s.best.Proof = &Proof{Binding: s.best.Proof.Binding}
	if s.unsearched > s.value {
		s.best.Proof.Gap = s.unsearched - s.value
	}
	s.best.Bound = boundOf(s.best.Proof.Gap, s.value)
	return s.best, s.bands, nil
}

// solve returns the plan in which the users that have a band keep to it, or nil if there is none.
func (s *fixedSearch) solve(chosen Assignment) (plan *Plan, value float64) {
	s.left--
	plan, err := solveMaster(s.problem, s.goal, chosen)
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
		s.best, s.bands, s.value = closed, rounded, reached
	}
	for i := 0; i < len(served) && user >= 0 && value+open.Proof.Gap > s.value*(1+1e-9); i++ {
		next := slices.Clone(chosen)
		next[user] = (rounded[user] + i) % len(served)
		s.search(next, value+open.Proof.Gap)
	}
}
