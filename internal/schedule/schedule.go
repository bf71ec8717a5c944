// Package schedule says what a slot is: for each link, an order of tries. The paper's slot has one try for each link,
// in the first round. Every policy's answer becomes a [Schedule], and all that follows the policy knows nothing else.
package schedule

import (
	"fmt"
	"slices"

	"crnode/scheduler"
)

// NoBand stands for a band where a link has none.
const NoBand = scheduler.NoBand

// Try is a band that a link senses in a round. A policy of one's own can give tries too, so the type is public.
type Try = scheduler.Try

// Order is one link's tries, by rising round. The link sends after the first that finds its band free.
type Order = scheduler.Order

// Schedule has each link's order.
type Schedule []Order

// Assign has each link try its band, if it has one, in the first round.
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
		s[k] = append(s[k][:0], order...)
	}
}

// Validate reports the first thing that keeps so many links from playing it, with so many bands and rounds.
func (s Schedule) Validate(links, bands, rounds int) error {
	if len(s) > links {
		return fmt.Errorf("it has %d orders for %d users", len(s), links)
	}
	for k, order := range s {
		for i, try := range order {
			switch {
			case try.Band < 0 || try.Band >= bands:
				return fmt.Errorf("it gives user %d band %d, and there are %d bands", k, try.Band, bands)
			case try.Round < 0 || try.Round >= rounds:
				return fmt.Errorf("it gives user %d round %d, and the slot's rounds are 0 to %d", k, try.Round, rounds-1)
			case i > 0 && (try.Round <= order[i-1].Round || slices.ContainsFunc(order[:i], func(t Try) bool { return t.Band == try.Band })):
				return fmt.Errorf("user %d's order %v must have rising rounds, and no band twice", k, order)
			}
		}
	}
	return nil
}
