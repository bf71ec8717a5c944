package sensing

import "time"

const (
	// remembered is the number of windows that a floor is estimated from.
	remembered = 2048
	// A window stands for the time since the one before it, up to longestStep.
	longestStep = 250 * time.Millisecond
	// Windows at one level belong to separate visits if they lie visitGap apart.
	visitGap = 100 * time.Millisecond
)

// entry is a window in the history.
type entry struct {
	Reading
	step time.Duration
	// low marks one far under the floor. It stays out of the estimate until its level has proved to last.
	low bool
	// comparable is its power as it would have been without a shield, by the level of its time.
	comparable float64
	// Only some windows have their spectrum taken.
	profile *profile
}

// history is the latest usable windows, oldest first.
type history struct {
	ring        *[remembered]entry
	first, size int
	// spare are the profiles of windows that have been forgotten.
	spare []*profile
}

func (h *history) at(i int) *entry { return &h.ring[uint(h.first+i)%remembered] }

func (h *history) add(r Reading, step time.Duration) *entry {
	if h.ring == nil {
		h.ring = new([remembered]entry)
	}
	if h.size == remembered {
		h.drop(1)
	}
	h.size++
	e := h.at(h.size - 1)
	if e.profile != nil {
		h.spare = append(h.spare, e.profile)
	}
	*e = entry{Reading: r, step: step}
	return e
}

func (h *history) newProfile() *profile {
	if len(h.spare) == 0 {
		return new(profile)
	}
	p := h.spare[len(h.spare)-1]
	h.spare, *p = h.spare[:len(h.spare)-1], profile{}
	return p
}

// drop forgets the oldest windows.
func (h *history) drop(count int) { h.first, h.size = (h.first+count)%remembered, h.size-count }

// spanStart is the index from which the windows cover a time and a number, or 0.
func (h *history) spanStart(span time.Duration, least int) int {
	i := h.size
	for ; i > 0 && (span > 0 || h.size-i < least); i-- {
		span -= h.at(i - 1).step
	}
	return i
}

// stay says how long a level has been heard.
type stay struct {
	windows, visits int
	time            time.Duration
	last            time.Duration
}

func (s *stay) add(e *entry) {
	if s.windows == 0 || e.at-s.last >= visitGap+e.step {
		s.visits++
	}
	s.windows++
	s.time += e.step
	s.last = e.at
}

// under is the stay of the windows under a power.
func (h *history) under(power float64) (s stay) {
	for i := range h.size {
		if e := h.at(i); e.power < power {
			s.add(e)
		}
	}
	// Noise at a higher level strays there now and then, which makes no visit.
	s.visits = 0
	return s
}
