package airwire

import (
	"errors"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"crnode/radio"
	"crnode/radio/iq"
	"crnode/unit"
)

// block is how much a stream gets at a time.
const block = 4 * time.Millisecond

// Stream is a client as an [iq.Device], which gives all samples as they come.
type Stream struct {
	*Client
	center atomic.Pointer[unit.Hertz]
	// So many samples have been read since origin.
	origin time.Duration
	count  int
}

// NewStream takes over a client.
func NewStream(c *Client, center unit.Hertz) *Stream {
	s := &Stream{Client: c, origin: c.Time()}
	s.center.Store(&center)
	return s
}

// Read implements [iq.Reader].
func (s *Stream) Read(dst []complex64) (int, error) {
	if whole := int(s.rate); s.count > whole {
		s.origin, s.count = s.origin+iq.Span(whole, s.rate), s.count-whole
	}
	dst = dst[:min(len(dst), int(block.Seconds()*float64(s.rate)))]
	switch err := s.Capture(dst, *s.center.Load(), s.origin+iq.Span(s.count, s.rate)); {
	case errors.Is(err, radio.ErrStale):
		s.origin, s.count = s.Time(), 0
		return 0, iq.ErrGap
	case err != nil:
		return 0, err
	}
	s.count += len(dst)
	return len(dst), nil
}

// Tune implements [iq.Device].
func (s *Stream) Tune(center unit.Hertz) error {
	s.center.Store(&center)
	return nil
}

// Habits are a transmitter's timing.
type Habits struct {
	Punctuality iq.Punctuality
	Delay       iq.Delay
	Warnings    []string
}

// Sink is a transmitter with some habits. Its methods are those of a device's.
type Sink struct {
	Habits Habits
	// Now is the clock of the bursts' times, and Ahead is how far the air's is ahead of that.
	Now   func() time.Duration
	Ahead time.Duration
	// Client may be changed between bursts.
	Client *Client
	// free is when the latest burst has aired, with its padding.
	free time.Duration
}

// Send airs a burst as a device with those habits might, if it would be sure to begin in time.
func (s *Sink) Send(b iq.Burst) error {
	p, doubt := s.Habits.Punctuality, s.Habits.Delay.Most-s.Habits.Delay.Least
	begun := max(b.At+doubt, s.Now()+p.Lead, s.free+doubt)
	if begun > b.Latest {
		return radio.ErrLate
	}
	b.At = begun - rand.N(doubt+1)
	s.free = b.End() + p.Padding
	b.At += s.Ahead
	return s.Client.Send(b, b.End())
}

// Fault is never one.
func (*Sink) Fault() error { return nil }

// Prepare does nothing, since each burst has its centre.
func (*Sink) Prepare(unit.Hertz) {}

// Punctuality is the habits'.
func (s *Sink) Punctuality() iq.Punctuality { return s.Habits.Punctuality }

// Delay is the habits'.
func (s *Sink) Delay() iq.Delay { return s.Habits.Delay }

// Warnings are the habits'.
func (s *Sink) Warnings() []string { return s.Habits.Warnings }

// Close closes the client, if it has one.
func (s *Sink) Close() error {
	if s.Client == nil {
		return nil
	}
	return s.Client.Close()
}
