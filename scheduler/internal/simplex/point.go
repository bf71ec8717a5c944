package simplex

import "math"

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
			if l.dying() {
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
