package scheduler

import (
	"cmp"
	"math"
	"slices"
)

// solvePair writes the best picking probabilities for two users, exactly.
//
// With one user's probabilities held, the other's solve a linear program with two constraints, so
// each needs only two choices, a choice being a band or none. The other user then touches two bands
// at most, so neither gains from a band outside its best three. That leaves 36 ways to take two
// choices each, and in each way a unit square of mixtures on which both rates are bilinear.
func solvePair(pick, alone [][]float64, g goal, users [2]int) {
	best := math.Inf(-1)
	for _, a := range choicePairs(alone, users[0]) {
		for _, b := range choicePairs(alone, users[1]) {
			s := square{choices: [2][2]int{a, b}}
			for side, k := range users {
				s.surplus[side] = s.rate(alone, k, side)
				s.surplus[side].constant -= g.floor[k]
				s.slope[side] = g.slope[k]
			}
			for _, mix := range s.candidates() {
				t := math.Inf(1)
				for side, k := range users {
					t = math.Min(t, g.allows(k, s.surplus[side].at(mix)+g.floor[k]))
				}
				if t > best {
					best = t
					s.write(pick, users, mix)
				}
			}
		}
	}
}

// choicePairs lists the pairs out of a user's best three bands and none.
func choicePairs(alone [][]float64, user int) (pairs [][2]int) {
	choices := make([]int, len(alone))
	for j := range choices {
		choices[j] = j
	}
	slices.SortStableFunc(choices, func(a, b int) int { return cmp.Compare(alone[b][user], alone[a][user]) })
	choices = append(choices[:min(3, len(choices))], NoBand)
	for i, first := range choices {
		for _, second := range choices[i+1:] {
			pairs = append(pairs, [2]int{first, second})
		}
	}
	return pairs
}

// mixture holds each of the two users' probability of its second choice.
type mixture [2]float64

// bilinear is constant + p·m[0] + q·m[1] + pq·m[0]·m[1].
type bilinear struct{ constant, p, q, pq float64 }

func (f bilinear) at(m mixture) float64 { return f.constant + f.p*m[0] + f.q*m[1] + f.pq*m[0]*m[1] }

// along is f on the line from + s·(to − from), as a·s² + b·s + c.
func (f bilinear) along(from, to mixture) (a, b, c float64) {
	a, c = f.pq*(to[0]-from[0])*(to[1]-from[1]), f.at(from)
	return a, f.at(to) - a - c, c
}

type square struct {
	choices [2][2]int
	surplus [2]bilinear // each user's rate less its floor
	slope   [2]float64
}

func (s *square) rate(alone [][]float64, user, side int) bilinear {
	corner := func(p, q int) float64 {
		bands := [2]int{s.choices[0][p], s.choices[1][q]}
		if bands[side] == NoBand || bands[0] == bands[1] {
			return 0
		}
		return alone[bands[side]][user]
	}
	c := corner(0, 0)
	return bilinear{c, corner(1, 0) - c, corner(0, 1) - c, corner(1, 1) - corner(1, 0) - corner(0, 1) + c}
}

// candidates are the mixtures at which the optimum can lie. It is on an edge of the square or where
// the two gradients are parallel, which is a line because the cross terms cancel; and along such a
// segment it is at an end, at the top of one rate, or where both users bind.
func (s *square) candidates() (points []mixture) {
	f, h := s.surplus[0], s.surplus[1]
	parallel := bilinear{f.p*h.q - f.q*h.p, f.p*h.pq - f.pq*h.p, f.pq*h.q - f.q*h.pq, 0}
	corners := [5]mixture{{0, 0}, {1, 0}, {1, 1}, {0, 1}, {0, 0}}
	var segments [][2]mixture
	var crossings []mixture
	for i := range 4 {
		from, to := corners[i], corners[i+1]
		segments = append(segments, [2]mixture{from, to})
		if u := parallel.at(from) / (parallel.at(from) - parallel.at(to)); u >= 0 && u <= 1 {
			crossing := between(from, to, u)
			for _, other := range crossings {
				segments = append(segments, [2]mixture{other, crossing})
			}
			crossings = append(crossings, crossing)
		}
	}
	for _, segment := range segments {
		a0, b0, c0 := f.along(segment[0], segment[1])
		a1, b1, c1 := h.along(segment[0], segment[1])
		balance := roots(s.slope[1]*a0-s.slope[0]*a1, s.slope[1]*b0-s.slope[0]*b1, s.slope[1]*c0-s.slope[0]*c1)
		for _, u := range []float64{0, 1, -b0 / (2 * a0), -b1 / (2 * a1), balance[0], balance[1]} {
			if u >= 0 && u <= 1 {
				points = append(points, between(segment[0], segment[1], u))
			}
		}
	}
	return points
}

func (s *square) write(pick [][]float64, users [2]int, mix mixture) {
	for side, k := range users {
		for _, row := range pick {
			row[k] = 0
		}
		for i, share := range [2]float64{1 - mix[side], mix[side]} {
			if band := s.choices[side][i]; band != NoBand {
				pick[band][k] = share
			}
		}
	}
}

func between(from, to mixture, u float64) mixture {
	return mixture{from[0] + u*(to[0]-from[0]), from[1] + u*(to[1]-from[1])}
}

// roots solves a·s² + b·s + c = 0; a root that does not exist is NaN or infinite.
func roots(a, b, c float64) [2]float64 {
	q := -(b + math.Copysign(math.Sqrt(b*b-4*a*c), b)) / 2
	return [2]float64{q / a, c / q}
}
