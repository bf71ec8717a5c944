package simplex

import (
	"math"
	"math/rand/v2"
)

// usage sets each row's left-hand side, without t.
func (m *interior) usage(used []float64) {
	clear(used)
	for k, links := range m.links {
		for _, l := range links {
			used[l.band] += l.x
			used[m.bands+k] += l.x
			used[m.serviceRow(k)] -= l.x * l.delivery
		}
	}
}

// reach is the largest t that a usage serves.
func (m *interior) reach(used []float64) float64 {
	t := math.Inf(1)
	for i, slope := range m.slope {
		if slope > 0 {
			t = math.Min(t, -used[i]/slope)
		}
	}
	return t
}

// feasiblePoint returns the positive variables and t of a point near the iterate that meets every constraint, the floors
// up to dust. It reports false if there is none.
func (m *interior) feasiblePoint() (point []Entry, t float64, ok bool) {
	used := make([]float64, len(m.slack))
	m.usage(used)
	for k, links := range m.links {
		for i := range links {
			l := &links[i]
			if l.x < dust && l.x < l.z {
				l.x = 0
			} else {
				l.x *= min(1, m.rhs[l.band]/used[l.band], 1/used[m.bands+k])
			}
		}
	}
	m.usage(used)
	t = m.reach(used)
	for k, links := range m.links {
		for _, l := range links {
			if l.x > 0 {
				point = append(point, Entry{m.firstShare + int32(k*m.bands) + l.band, l.x})
			}
		}
	}
	for i, u := range used {
		slack := m.rhs[i] - u - t*m.slope[i]
		if !(slack > -10*dust) {
			return nil, 0, false
		}
		if slack > negligible {
			point = append(point, Entry{int32(i), slack})
		}
	}
	return point, t, true
}

// spread reports whether the iterate has far more shares than a vertex. It is then in the middle of a large optimal
// face, as when one user binds and the others have service to spare.
func (m *interior) spread() bool {
	shares := 0
	for _, links := range m.links {
		for i := range links {
			if links[i].x > max(dust, links[i].z) {
				shares++
			}
		}
	}
	return shares > 2*m.rows
}

// corner goes from the middle of the optimal face to one of its corners, which saves a pivot for each share on the way.
// It runs the method again on the shares in hand, with a small bonus for service. That is uneven, so that nothing ties.
func (m *interior) corner(weight []float64) {
	// The bonus is small enough that service is seldom bought with t. If it is, the simplex method mends that.
	const bonus, restart = 0.03, 1e-3
	rng := rand.New(rand.NewPCG(3, 3))
	for k, links := range m.links {
		for i := range links {
			l := &links[i]
			l.bonus = bonus * weight[k] * m.best[k] * l.delivery * (0.5 + rng.Float64())
			l.x = max(l.x, restart)
			l.z = max(l.z, restart/l.x)
		}
	}
	for i := range m.y {
		m.slack[i] = max(m.slack[i], restart)
		m.y[i] = max(m.y[i], restart/m.slack[i])
	}
	m.closed = true
	m.run()
}
