// Package schedule says what a slot is: for each link, an order of tries. The paper's slot has one try for each link,
// in the first round. Every policy's answer becomes a [Schedule], and all that follows the policy knows nothing else.
package schedule

import (
	"fmt"
	"slices"
)

// NoBand stands for a band where a link has none.
const NoBand = -1

// Try is a band that a link senses in a round. Rounds are counted from 0.
type Try struct{ Round, Band int }

// Precedes reports whether a burst that follows the try is sure to be heard by a later one. That takes lag rounds.
func (t Try) Precedes(later Try, lag int) bool {
	return t.Band == later.Band && t.Round+lag <= later.Round
}

// Order is one link's tries in a slot, by rising round. No band stands in it twice. The link sends after the first try
// that finds its band free.
type Order []Try

// First is the band of its first try, or [NoBand].
func (o Order) First() int {
	if len(o) == 0 {
		return NoBand
	}
	return o[0].Band
}

// Has reports whether it tries a band.
func (o Order) Has(band int) bool {
	return slices.ContainsFunc(o, func(t Try) bool { return t.Band == band })
}

// Schedule has each link's order.
type Schedule []Order

// Of is the schedule in which each link tries its band, if it has one, in the first round.
func Of(bands []int) Schedule {
	s := make(Schedule, len(bands))
	s.Assign(bands)
	return s
}

// Assign is [Of] in place.
func (s Schedule) Assign(bands []int) {
	for k, band := range bands {
		s[k] = s[k][:0]
		if band != NoBand {
			s[k] = append(s[k], Try{Band: band})
		}
	}
}

// Copy gives each link its order in another schedule. The two share no memory afterwards.
func (s Schedule) Copy(other Schedule) {
	for k, order := range other {
		s[k] = s[k][:0]
		for _, try := range order {
			s[k] = append(s[k], try)
		}
	}
}

// Validate reports the first thing that keeps so many links from playing it, with so many bands and rounds.
func (s Schedule) Validate(links, bands, rounds int) error {
	if len(s) != links {
		return fmt.Errorf("it has %d orders for %d users", len(s), links)
	}
	for k, order := range s {
		for i, try := range order {
			switch {
			case try.Band < 0 || try.Band >= bands:
				return fmt.Errorf("it gives user %d band %d, and there are %d bands", k, try.Band, bands)
			case try.Round < 0 || try.Round >= rounds:
				return fmt.Errorf("it gives user %d round %d, and the slot's rounds are 0 to %d", k, try.Round, rounds-1)
			case i > 0 && (try.Round <= order[i-1].Round || order[:i].Has(try.Band)):
				return fmt.Errorf("user %d's order %v must have rising rounds, and no band twice", k, order)
			}
		}
	}
	return nil
}

// Rivals lists, for each link, the others that need one of its radios. It is nil if no link has any.
type Rivals [][]int

// NewRivals asks about each pair of so many links.
func NewRivals(links int, clash func(a, b int) bool) (r Rivals) {
	for a := range links {
		for b := range a {
			if !clash(a, b) {
				continue
			}
			if r == nil {
				r = make(Rivals, links)
			}
			r[a], r[b] = append(r[a], b), append(r[b], a)
		}
	}
	return r
}

// Of lists one link's.
func (r Rivals) Of(link int) []int {
	if r == nil {
		return nil
	}
	return r[link]
}

// Block reports whether any rival of a link has an order.
func (r Rivals) Block(s Schedule, link int) bool {
	return slices.ContainsFunc(r.Of(link), func(rival int) bool { return len(s[rival]) > 0 })
}

// Collide is the rule of slotted ALOHA, for links that choose without knowing of each other: those that want one radio
// all go without. scratch has a place for each link.
func (r Rivals) Collide(s Schedule, scratch []bool) {
	for k := range r {
		scratch[k] = r.Block(s, k)
	}
	for k := range r {
		if scratch[k] {
			s[k] = s[k][:0]
		}
	}
}
