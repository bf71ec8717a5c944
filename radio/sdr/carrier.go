package sdr

import (
	"math"

	"crnode/radio/modem"
)

const (
	// searchPlaces bounds a slot's work: it is the most places that are tried beside the usual one.
	searchPlaces = 12
	// Silence cannot be told from a carrier that is elsewhere. A link that was never heard is searched for in each
	// of its first eagerSlots. After those, and for a link that was heard, a search takes searchEvery silent slots.
	eagerSlots, searchEvery = 64, 13
)

// carrier decides where to listen for a link.
type carrier struct {
	known  bool
	silent int // slots in a row
	next   int // the place at which the search goes on
	list   []int
}

// tries lists the places to try in this slot, valid until the next call. The first is the nearest to where the
// link is expected.
func (c *carrier) tries(places []modem.Config, expected float64) []int {
	usual := 0
	for i, p := range places {
		if math.Abs(p.Offset-expected) < math.Abs(places[usual].Offset-expected) {
			usual = i
		}
	}
	c.list = append(c.list[:0], usual)
	if eager := !c.known && c.silent < eagerSlots; !eager && c.silent%searchEvery != searchEvery-1 {
		return c.list
	}
	for range min(searchPlaces, len(places)) {
		c.next = (c.next + 1) % len(places)
		if c.next != usual {
			c.list = append(c.list, c.next)
		}
	}
	return c.list
}

// note takes the slot's outcome.
func (c *carrier) note(heard bool) {
	c.silent++
	if heard {
		c.known, c.silent = true, 0
	}
}
