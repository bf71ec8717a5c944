package simplex

import (
	"math"

	"crnode/scheduler/internal/vector"
)

// candidate is a column of the working set: +1 in two rows and −delivery in a third. A slack has
// one row; its others point at the spare zero that ends dual and rho.
type candidate struct {
	variable            int32
	band, time, service int32
	delivery            float64
	reduced             float64 // the objective's gain per unit
	weight              float64 // Devex estimate of the squared length of its edge
}

func (s *solver) candidate(variable int32) candidate {
	none := int32(s.rows)
	c := candidate{variable: variable, band: variable, time: none, service: none, weight: 1}
	if variable >= s.firstShare {
		j, k := s.cell(variable)
		c.band, c.time, c.service = int32(j), int32(s.bands+k), s.serviceRow(k)
		c.delivery = s.delivery[variable-s.firstShare]
	}
	return c
}

func (c *candidate) dot(byRow []float64) float64 {
	return byRow[c.band] + byRow[c.time] - c.delivery*byRow[c.service]
}

// price keeps the working set's improving columns and adds the improving slacks and each user's
// best other column. It reports whether the set then has any.
func (s *solver) price() bool {
	kept := s.set[:0]
	for _, c := range s.set {
		c.reduced = s.cost(c.variable) - c.dot(s.dual)
		if c.reduced <= improving {
			s.status[c.variable] = resting
			continue
		}
		c.weight = 1
		kept = append(kept, c)
	}
	s.set = kept
	add := func(variable int32, reduced float64) {
		c := s.candidate(variable)
		c.reduced = reduced
		s.set, s.status[variable] = append(s.set, c), working
	}
	for i := range int32(s.rows) {
		if s.status[i] == resting && -s.dual[i] > improving {
			add(i, -s.dual[i])
		}
	}
	for k := range s.users {
		first := int(s.firstShare) + k*s.bands
		price, status := s.dual[:s.bands], s.status[first:][:s.bands]
		worth, time := s.worth[k]+s.dual[s.serviceRow(k)], s.dual[s.bands+k]
		best, most := -1, time+improving
		if most >= 0 && vector.MostGain(worth, s.delivery[k*s.bands:][:s.bands], price) <= most {
			continue
		}
		for j, p := range s.delivery[k*s.bands:][:s.bands] {
			if gain := worth*p - price[j]; gain > most && status[j] == resting {
				best, most = j, gain
			}
		}
		if best >= 0 {
			add(int32(first+best), most-time)
		}
	}
	return len(s.set) > 0
}

// steepest returns the candidate that gains most for the length of its edge, or −1.
func (s *solver) steepest() int {
	best, score := -1, 0.0
	for i := range s.set {
		c := &s.set[i]
		if c.reduced*math.Abs(c.reduced) > score*c.weight && c.reduced > improving {
			best, score = i, c.reduced*c.reduced/c.weight
		}
	}
	return best
}

// pivot swaps a candidate with the variable that blocks it, and updates the other candidates.
func (s *solver) pivot(i int) bool {
	in := s.set[i]
	position, left := s.enter(in.variable)
	if position < 0 {
		return false
	}
	clear(s.byPosition)
	s.byPosition[position] = 1
	s.lu.solveTransposed(s.rho, s.byPosition)
	for i := range s.set {
		c := &s.set[i]
		ratio := c.dot(s.rho)
		c.reduced -= ratio * in.reduced
		c.weight = max(c.weight, ratio*ratio*in.weight)
	}
	pivot := s.alpha[position]
	out := s.candidate(left)
	out.reduced, out.weight = -in.reduced/pivot, max(1, in.weight/(pivot*pivot))
	s.set[i], s.status[left] = out, working
	return true
}

// bar keeps at zero, from now on, every variable that would lower the present objective.
func (s *solver) bar() {
	for i := range s.rows {
		if s.status[i] == resting && -s.dual[i] < offFace {
			s.status[i] = barred
		}
	}
	for k := range s.users {
		status := s.status[int(s.firstShare)+k*s.bands:][:s.bands]
		worth, time := s.worth[k]+s.dual[s.serviceRow(k)], s.dual[s.bands+k]
		for j, p := range s.delivery[k*s.bands:][:s.bands] {
			if status[j] == resting && worth*p-s.dual[j]-time < offFace {
				status[j] = barred
			}
		}
	}
}
