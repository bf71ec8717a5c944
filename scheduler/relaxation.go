package scheduler

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"crnode/scheduler/internal/revised"
	"crnode/scheduler/internal/simplex"
)

// shareProgram has a column for each share, by band and then user, and asks only that no radio is busy for more than
// all of the time. Without a mesh that is exact. With one it is a relaxation: it would let each link of a triangle
// have half of the slots.
type shareProgram struct {
	*program
	// prices are those of t, and best the bound on t that they give.
	prices []float64
	best   float64
}

// solveShares meets the floors, and then maximises t.
func solveShares(p Problem, asked goal) (s shareProgram, err error) {
	if s.program, err = newProgram(p, asked, p.radios().count); err != nil {
		return s, err
	}
	for j := range s.bands {
		for k := range s.users {
			column := s.appendVisit(nil, visit(k, 0, j))
			for _, radio := range s.radios.used(k) {
				column = append(column, revised.Entry{Row: s.time(radio), Value: 1})
			}
			s.Add(column)
		}
	}
	if s.prices, err = s.maximize(only(floorsColumn)); err != nil {
		return s, err
	}
	if err := s.keepFloors(); err != nil {
		return s, err
	}
	if s.sloped() {
		if s.prices, err = s.maximize(only(slopesColumn)); err != nil {
			return s, err
		}
	}
	s.Keep(slopesColumn)
	s.best = s.bound(s.goal, s.prices, s.mostGain())
	return s, nil
}

// mostGain bounds what a slot can gain at the prices: each radio's price, and what any user gains beyond its radios'.
func (s shareProgram) mostGain() float64 {
	sum := floats.Sum(s.prices[s.time(0):])
	for k := range s.users {
		var most float64
		for j := range s.bands {
			if s.limit(j) > 0 {
				most = max(most, s.gain(s.prices, visit(k, 0, j)))
			}
		}
		for _, radio := range s.radios.used(k) {
			most -= s.prices[s.time(radio)]
		}
		sum += max(0, most)
	}
	return sum
}

// plan hands out what is left, and returns the shares.
func (s shareProgram) plan() (*Plan, error) {
	_, err := s.maximize(func(column int) float64 {
		if column < firstColumn {
			return 0
		}
		return s.worth(visit((column-firstColumn)%s.users, 0, (column-firstColumn)/s.users))
	})
	if err != nil {
		return nil, err
	}
	share := newMatrix(s.bands, s.users)
	for i, v := range s.Values()[firstColumn:] {
		// Rounding leaves crumbs.
		if v > spare {
			share[i/s.users][i%s.users] = v
		}
	}
	if excess := max(fit(share, s.limits()), LP.keepDuties(s.Problem, &Plan{Share: share})); excess > shareTolerance {
		return nil, fmt.Errorf("%w: its shares exceed a limit by %.2g", simplex.ErrNumerical, excess)
	}
	plan := exclusivePlan(s.Problem, share)
	s.prove(plan, certificate{s.best, s.prices})
	return plan, nil
}
