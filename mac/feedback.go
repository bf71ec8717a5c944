package mac

import "crnode/radio"

const (
	// MaxPackets is the most that a burst can carry.
	MaxPackets = 64
	// Window is how far a sender of bursts may run ahead of its oldest packet that is not acknowledged.
	Window = 128
)

// Feedback is a receiver's answer for one slot.
type Feedback struct {
	Link int
	Slot radio.Slot
	// Ack tells that the receiver has handed on all frames up to the one numbered Sequence. Otherwise it has heard
	// nothing: this is a NACK, and the rest means nothing.
	Ack      bool
	Sequence uint32
	// Held are the later frames that wait at the receiver, counted from Sequence+1. Room is the burst's
	// [radio.Burst.Room]. Both are zero on a link that sends one packet at a time.
	Held Held
	Room int
}

// Held is a set of places in the [Window]. Place i is bit i mod 8 of byte i/8.
type Held [Window / 8]byte

func (h *Held) has(place uint32) bool { return h[place/8]>>(place%8)&1 == 1 }
func (h *Held) add(place uint32)      { h[place/8] |= 1 << (place % 8) }
