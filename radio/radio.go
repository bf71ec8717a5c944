// Package radio is what the MAC needs from a radio: to sense, to send and to receive in a given part
// of a slot. The subpackages are the radios and their parts.
package radio

import (
	"errors"
	"time"
)

var (
	// ErrLate means that a span had begun before the radio could send in it. Nothing was sent.
	ErrLate = errors.New("too late for the slot")
	// ErrStale means that the radio has no samples that are surely of that span and band.
	ErrStale = errors.New("no fresh samples")
	// ErrNoReport means that a verdict needs the report of a cooperating sensor, which has not come.
	ErrNoReport = errors.New("a sensor's report is missing")
	// ErrForbidden means that the radio's operator does not allow it to send there. Nothing was sent.
	ErrForbidden = errors.New("not allowed to send on the band")
	// ErrDuty means that a duty cycle allows no burst now. Nothing was sent.
	ErrDuty = errors.New("the duty cycle is used up")
	// ErrBroken means that only a part of a burst was sent, or that it had a gap.
	ErrBroken = errors.New("the burst broke off")
)

// Slot numbers the slots from zero.
type Slot int64

// Span is a stretch of one slot on one band.
type Span struct {
	Slot Slot
	Band int
	// Start counts from the beginning of the slot.
	Start, Length time.Duration
}

// Frame is a packet on the air.
type Frame struct {
	// Link names the pair of sender and receiver.
	Link     int
	Sequence uint32
	Payload  []byte
}

// Sensor listens for a band's owner.
type Sensor interface {
	// Sense reports whether the band was in use during the span. After an error the band counts as busy.
	Sense(Span) (busy bool, err error)
}

// Transmitter sends frames.
type Transmitter interface {
	// Transmit sends a frame at a rate that fits it into the span. It does not keep the payload.
	Transmit(Span, Frame) error
}

// Receiver receives frames.
type Receiver interface {
	// Receive returns the link's frame if one arrived intact in the span. The payload is valid until
	// the next call.
	Receive(span Span, link int) (frame Frame, ok bool, err error)
}
