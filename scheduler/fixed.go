package scheduler

import (
	"fmt"
	"math"
	"slices"
	"sort"
)

// solveFixed finds the one assignment that reaches furthest, by bisection on the values that a pair
// of band and user can allow; among those that do, it takes the one with the most service.
func solveFixed(p Problem, g goal) (*Plan, error) {
	bands, users := len(p.Delivery), len(p.Load)
	if bands < users {
		return nil, fmt.Errorf("%s gives each user a band of its own, so it needs at least as many bands (%d) as users (%d)",
			Fixed, bands, users)
	}
	alone := p.alone()
	g, err := servable(alone, g)
	if err != nil {
		return nil, err
	}
	allows := newMatrix(bands, users)
	var levels []float64
	for j := range bands {
		for k := range users {
			allows[j][k] = g.allows(k, alone[j][k])
			if p.Pinned != nil && p.Pinned[k] != NoBand && p.Pinned[k] != j {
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
		return nil, ErrInfeasible
	}
	share := newMatrix(bands, users)
	for k, j := range chosen {
		share[j][k] = p.limit(j)
	}
	return exclusivePlan(p, share), nil
}
