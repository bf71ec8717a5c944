package simplex

import (
	"cmp"
	"math"
	"slices"
)

// gatherings is how often the users gather their shares on fewer bands.
const gatherings = 3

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
	t = math.Inf(1)
	for i, slope := range m.slope {
		if slope > 0 {
			t = math.Min(t, -used[i]/slope)
		}
	}
	m.gather(t, used)
	m.usage(used)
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

// gather thins out the shares of the users who have service to spare, which the method has spread over all that they
// carry. Each in turn takes just what it needs from its best bands, and so makes room for the next. In the last turn it
// takes all that it can. A share that goes here need not be pushed out of the point by a pivot.
func (m *interior) gather(t float64, used []float64) {
	var easy []int
	for k, links := range m.links {
		if service := m.serviceRow(k); m.slack[service] > 1e3*dust && m.y[service] < m.slack[service] {
			easy = append(easy, k)
			slices.SortFunc(links, func(a, b link) int { return cmp.Compare(b.delivery, a.delivery) })
		}
	}
	for turn := range gatherings {
		for _, k := range easy {
			need := t*m.slope[m.serviceRow(k)] - m.rhs[m.serviceRow(k)]
			if turn == gatherings-1 {
				need = math.Inf(1)
			}
			time := 1.0
			for i := range m.links[k] {
				l := &m.links[k][i]
				used[l.band] -= l.x
				l.x = min(time, need/l.delivery, m.rhs[l.band]-used[l.band])
				if l.x < dust/10 {
					l.x = 0
				}
				used[l.band] += l.x
				time -= l.x
				need -= l.x * l.delivery
			}
		}
	}
}
