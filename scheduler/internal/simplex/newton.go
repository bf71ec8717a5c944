package simplex

import "gonum.org/v1/gonum/floats"

// userBlock is the 2×2 block of a user's two rows in the normal equations, in a basis where it is
// diagonal and free of cancellation: the service row is taken about the weighted mean delivery.
type userBlock struct{ invTime, mean, invSpread float64 }

// factor computes the residuals, eliminates the users' blocks from the normal equations
// A·diag(x/z)·Aᵀ, and factors the bands × bands Schur complement that is left.
func (m *interior) factor() {
	clear(m.schur.data)
	for i := range m.infeasible {
		m.infeasible[i] = m.rhs[i] - m.slack[i] - m.slope[i]*m.t
	}
	for j := range m.bands {
		m.schur.row(j)[j] = m.slack[j] / m.y[j]
	}
	for k, links := range m.links {
		time, service := m.bands+k, m.serviceRow(k)
		idle := m.slack[time] / m.y[time]
		total, mean := idle, 0.0
		for i := range links {
			l := &links[i]
			l.ratio = l.x / (l.z + proximal*l.x)
			l.residual = m.y[l.band] + m.y[time] - l.delivery*(m.worth[k]+m.y[service]) - l.bonus - l.z
			m.infeasible[l.band] -= l.x
			m.infeasible[time] -= l.x
			m.infeasible[service] += l.x * l.delivery
			total += l.ratio
			mean += l.ratio * l.delivery
		}
		mean /= total
		spread := idle*mean*mean + m.slack[service]/m.y[service]
		for i := range links {
			l := &links[i]
			m.u[i], m.v[i] = l.ratio, l.ratio*(l.delivery-mean)
			spread += m.v[i] * (l.delivery - mean)
		}
		block := userBlock{1 / total, mean, 1 / spread}
		m.blocks[k] = block
		for i := range links {
			row := m.schur.row(int(links[i].band))
			u, v := m.u[i]*block.invTime, m.v[i]*block.invSpread
			row[links[i].band] += m.u[i]
			for n := range links[:i+1] {
				row[links[n].band] -= u*m.u[n] + v*m.v[n]
			}
		}
	}
	m.schur.factor()
	copy(m.alongSlope, m.slope)
	m.solve(m.alongSlope)
}

// solve overwrites h with the solution of the normal equations.
func (m *interior) solve(h []float64) {
	for k, links := range m.links {
		b, time, service := m.blocks[k], m.bands+k, m.serviceRow(k)
		h[service] = (h[service] + b.mean*h[time]) * b.invSpread
		h[time] *= b.invTime
		for i := range links {
			l := &links[i]
			h[l.band] -= l.ratio * (h[time] - (l.delivery-b.mean)*h[service])
		}
	}
	m.schur.solve(h[:m.bands])
	for k, links := range m.links {
		b, time, service := m.blocks[k], m.bands+k, m.serviceRow(k)
		var u, v float64
		for i := range links {
			l := &links[i]
			w := l.ratio * h[l.band]
			u += w
			v += w * (l.delivery - b.mean)
		}
		h[service] += v * b.invSpread
		h[time] += b.mean*h[service] - u*b.invTime
	}
}

// direction finds the Newton step toward x·z = target. With second = 1 it corrects for the
// second-order term of the step found before it.
func (m *interior) direction(target, second float64) {
	for i, s := range m.slack {
		m.dSlack[i] = (target-second*m.dSlack[i]*m.dy[i])/m.y[i] - s
		m.dy[i] = m.dSlack[i] - m.infeasible[i]
	}
	for k, links := range m.links {
		var time, service float64
		for i := range links {
			l := &links[i]
			l.dx = (target - second*l.dx*l.dz - l.x*l.z) / (l.z + proximal*l.x)
			g := l.dx - l.ratio*l.residual
			m.dy[l.band] += g
			time += g
			service += g * l.delivery
		}
		m.dy[m.bands+k] += time
		m.dy[m.serviceRow(k)] -= service
	}
	m.solve(m.dy)
	m.dt = (m.scalarCost - floats.Dot(m.slope, m.y) - floats.Dot(m.slope, m.dy)) / floats.Dot(m.slope, m.alongSlope)
	floats.AddScaled(m.dy, m.dt, m.alongSlope)
	for i, s := range m.slack {
		m.dSlack[i] -= s / m.y[i] * m.dy[i]
	}
	for k, links := range m.links {
		time, service := m.dy[m.bands+k], m.dy[m.serviceRow(k)]
		for i := range links {
			l := &links[i]
			l.dz = m.dy[l.band] + time - l.delivery*service + l.residual
			l.dx -= l.ratio * l.dz
			l.dz += proximal * l.dx
		}
	}
}

// stepLengths are the longest steps, up to 1, that leave every variable positive.
func (m *interior) stepLengths() (primal, dual float64) {
	primal, dual = 1, 1
	shorten := func(step, value, change float64) float64 {
		if value+step*change < 0 {
			return -value / change
		}
		return step
	}
	for _, links := range m.links {
		for i := range links {
			l := &links[i]
			primal, dual = shorten(primal, l.x, l.dx), shorten(dual, l.z, l.dz)
		}
	}
	for i, s := range m.slack {
		primal, dual = shorten(primal, s, m.dSlack[i]), shorten(dual, m.y[i], m.dy[i])
	}
	return primal, dual
}

func (m *interior) advance(primal, dual float64) {
	for _, links := range m.links {
		for i := range links {
			l := &links[i]
			l.x += primal * l.dx
			l.z += dual * l.dz
		}
	}
	m.t += primal * m.dt
	floats.AddScaled(m.slack, primal, m.dSlack)
	floats.AddScaled(m.y, dual, m.dy)
}
