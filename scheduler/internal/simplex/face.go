package simplex

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// bonus is the worth of service beside t. It is small enough that service is seldom bought with t. If it is, the simplex
// method mends that.
const bonus = 0.03

// chooseOptimum moves an iterate that is optimal in t to the most service, and then toward a vertex. That saves a pivot
// for each share on the way. It reports whether it has sought the most service.
func (m *interior) chooseOptimum(p Program) (served bool) {
	cost := m.scalarCost
	served = !p.ValueOnly && m.leavesChoice() && (m.floors || m.spread())
	if served {
		m.serve(p.Weight)
	}
	if m.spread() {
		m.breakTies(p.Weight)
	}
	m.scalarCost = cost
	return served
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

// leavesChoice reports whether some user does not bind, so that the optima of t may differ in its service.
func (m *interior) leavesChoice() bool {
	for row := m.serviceRow(0); int(row) < len(m.y); row++ {
		if m.slack[row] > m.y[row] {
			return true
		}
	}
	return false
}

// serve runs the method again, with the bonus for service in the objective.
func (m *interior) serve(weight []float64) {
	// The objective is magnified, or the small differences in service would drown in the tolerances.
	const magnify, restart = 1000, 0.1
	m.scalarCost *= magnify
	floats.Scale(magnify, m.y)
	for k, links := range m.links {
		m.worth[k] = magnify * bonus * weight[k] * m.best[k]
		for i := range links {
			links[i].z *= magnify
		}
	}
	m.runAgain(restart)
}

// breakTies runs the method again on the shares in use, with an uneven bonus for each.
func (m *interior) breakTies(weight []float64) {
	const restart = 1e-3
	rng := rand.New(rand.NewPCG(3, 3))
	for k := range m.links {
		m.links[k] = slices.DeleteFunc(m.links[k], link.dying)
		for i := range m.links[k] {
			m.links[k][i].bonus = bonus * weight[k] * m.best[k] * m.links[k][i].delivery * (0.5 + rng.Float64())
		}
	}
	m.closed = true
	m.runAgain(restart)
}

// runAgain lifts the iterate off the boundary, until each variable and each x·z is at least restart, and goes on from there.
func (m *interior) runAgain(restart float64) {
	for _, links := range m.links {
		for i := range links {
			l := &links[i]
			l.x = max(l.x, restart)
			l.z = max(l.z, restart/l.x)
		}
	}
	for i := range m.y {
		m.slack[i] = max(m.slack[i], restart)
		m.y[i] = max(m.y[i], restart/m.slack[i])
	}
	m.again = true
	m.run()
}
