package simplex

import (
	"math"

	"crnode/scheduler/internal/vector"
)

// suits reports whether a solution is of a program of the solver's size. It may be nil.
func (old *Solution) suits(s *solver) bool {
	return old != nil && len(old.Prices.Band) == s.bands && len(old.Prices.User) == s.users
}

// tight reports whether many users bind. A small change then moves the optimum by hundreds of pivots.
func (old *Solution) tight() bool {
	binding := 0
	for _, price := range old.Prices.User {
		if price > 0 {
			binding++
		}
	}
	return 8*binding > len(old.Prices.User)
}

// resume takes an earlier solution's shares to a vertex, and pivots on from there. It reports false if that takes
// longer than a fresh start would.
func (s *solver) resume(m *interior, old *Solution, slope []Entry) bool {
	clear(m.carried)
	for k := range m.links {
		m.links[k] = m.links[k][:0]
		for j, row := range old.Share {
			if row[k] > 0 {
				m.carry(k, j, row[k], 0)
			}
		}
	}
	s.goal = s.addScalar(slope)
	point, t, ok := m.feasiblePoint()
	if !ok {
		return false
	}
	loose, ok := s.adopt(point, t)
	for _, e := range loose {
		ok = ok && s.push(e)
	}
	return ok && s.optimiseWithin(s.users) == nil
}

// startAt moves the iterate near an earlier solution, with the links that were in it or nearly so. scale is that of
// t's column.
func (m *interior) startAt(old *Solution, scale float64) {
	// Each pair of a variable and its dual slack gets the product mu, or more. A link is near if it lacked only a
	// small part of its user's price.
	const mu, near = 1e-2, 0.02
	lifted := func(x, z float64) (float64, float64) {
		x = max(x, mu/max(z, math.Sqrt(mu)))
		return x, max(z, mu/x)
	}
	clear(m.carried)
	scale *= m.scalarCost
	for j, price := range old.Prices.Band {
		m.y[j] = price * scale
	}
	for k := range m.links {
		worth, delivery := old.Prices.User[k]*scale*m.best[k], m.delivery[k*m.bands:][:m.bands]
		time := vector.MostGain(worth, delivery, m.y[:m.bands])
		m.y[m.serviceRow(k)], m.y[m.bands+k], m.links[k] = worth, time, m.links[k][:0]
		for j, p := range delivery {
			if x, z := old.Share[j][k], time+m.y[j]-worth*p; x > 0 || (z < near*worth && len(m.links[k]) < firstLinks) {
				x, z = lifted(x, z)
				m.carry(k, j, x, z)
			}
		}
	}
	used := make([]float64, len(m.slack))
	m.usage(used)
	m.t = m.reach(used)
	for i := range m.y {
		m.slack[i], m.y[i] = lifted(m.rhs[i]-used[i]-m.t*m.slope[i], m.y[i])
	}
}
