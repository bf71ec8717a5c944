package scheduler

import "slices"

// linkSearch looks for heavy links that need no radio twice, for a mesh whose search must keep up with the slots. It
// leaves the bands to the matcher. Queues change slowly, so it starts from the last slot's links, and goes on improving
// them from slot to slot.
type linkSearch struct {
	*meshMatcher
	// seated and trial are by radio: the user who has it, or −1.
	seated, trial []int
}

func newLinkSearch(p Problem) *linkSearch {
	m := newMeshMatcher(p)
	return &linkSearch{m, slices.Repeat([]int{-1}, m.radios.count), make([]int, m.radios.count)}
}

// match gives the best bands to the links that it finds. The branching then has so many steps to find better.
func (s *linkSearch) match(dst Assignment, steps int) {
	s.begin()
	for improved := true; improved; {
		improved = false
		for k := range s.heaviest {
			improved = s.swapIn(k) || improved
		}
	}
	for k, ends := range s.radios.of {
		if s.seated[ends[0]] != k {
			s.bans[k] = 1
		}
	}
	s.relax()
	s.repair()
	clear(s.bans)
	s.finish(dst, steps)
	Assignment(s.seated).Clear()
	for k, band := range dst {
		if band != NoBand {
			s.seat(s.seated, k, k)
		}
	}
}

func (s *linkSearch) seat(seats []int, link, user int) {
	seats[s.radios.of[link][0]], seats[s.radios.of[link][1]] = user, user
}

// swapIn seats a user in the place of its rivals if that gains, once their other radios have gone to the heaviest users
// that then fit.
func (s *linkSearch) swapIn(user int) (swapped bool) {
	ends := s.radios.of[user]
	if s.seated[ends[0]] == user {
		return false
	}
	copy(s.trial, s.seated)
	gain, evicted := s.heaviest[user], [2]int{-1, -1}
	for i, radio := range ends {
		if evicted[i] = s.trial[radio]; evicted[i] >= 0 {
			gain -= s.heaviest[evicted[i]]
			s.seat(s.trial, evicted[i], -1)
		}
	}
	s.seat(s.trial, user, user)
	for _, k := range evicted {
		if k >= 0 {
			gain += s.refill(k)
		}
	}
	if swapped = gain > 1e-12*s.heaviest[user]; swapped {
		s.seated, s.trial = s.trial, s.seated
	}
	return swapped
}

// refill seats the heaviest rival of an evicted user that has both its radios free, and returns its weight.
func (s *linkSearch) refill(evicted int) (weight float64) {
	best := -1
	for _, k := range s.rivals[evicted] {
		if ends := s.radios.of[k]; s.heaviest[k] > weight && s.trial[ends[0]] < 0 && s.trial[ends[1]] < 0 {
			best, weight = k, s.heaviest[k]
		}
	}
	if best >= 0 {
		s.seat(s.trial, best, best)
	}
	return weight
}
