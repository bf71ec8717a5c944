package control

import (
	"crnode/mac"
	"crnode/radio"
)

// Grants holds the latest grants by their slots. The zero value has none.
type Grants struct {
	ring [4 * MaxHorizon]struct {
		Grant
		held bool
	}
}

// Put keeps a grant.
func (g *Grants) Put(grant Grant) {
	if grant.Slot >= 0 {
		place := &g.ring[grant.Slot%radio.Slot(len(g.ring))]
		place.Grant, place.held = grant, true
	}
}

// Get returns a slot's grant. Without one, the band is none.
func (g *Grants) Get(slot radio.Slot) (Grant, bool) {
	if slot >= 0 {
		if place := g.ring[slot%radio.Slot(len(g.ring))]; place.held && place.Slot == slot {
			return place.Grant, true
		}
	}
	return Grant{Slot: mac.NoGrant.Slot, Band: mac.NoBand}, false
}
