package outcome

import (
	"crnode/mac"
	"crnode/radio"
	"crnode/sensing"
)

// Presence is what is known of a band's primary in a slot.
type Presence int8

// The presences. A scheduler without the primary's node knows only what its secondaries sensed.
const (
	Unknown Presence = iota
	Off
	On
)

// PresenceOf is On or Off.
func PresenceOf(on bool) Presence {
	if on {
		return On
	}
	return Off
}

// Slot is all that happened in one.
type Slot struct {
	Number radio.Slot
	Users  []UserSlot
	Bands  []BandSlot
}

// UserSlot is a link's slot.
type UserSlot struct {
	// Band is the granted one, or [mac.NoBand].
	Band int
	Turn mac.Turn
	// Miss is the cause if the turn is [mac.Missed].
	Miss mac.Miss
	// Acked tells that a packet was acknowledged during the slot.
	Acked bool
	// Arrivals came during the slot, and Queued packets are left at its end.
	Arrivals, Queued int
	// Decision is zero unless a detector judged samples.
	Decision sensing.Decision
}

// BandSlot is a band's slot.
type BandSlot struct {
	Primary Presence
	// Senders is the number of secondaries that sent.
	Senders int
}

// NewSlot returns a slot for so many users and bands.
func NewSlot(users, bands int) *Slot {
	return &Slot{Users: make([]UserSlot, users), Bands: make([]BandSlot, bands)}
}

// CopyFrom makes s equal to another slot of its size.
func (s *Slot) CopyFrom(other *Slot) {
	s.Number = other.Number
	copy(s.Users, other.Users)
	copy(s.Bands, other.Bands)
}
