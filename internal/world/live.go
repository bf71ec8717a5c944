package world

import (
	"crnode/internal/network/outcome"
	"crnode/radio"
	"crnode/radio/sdr"
	"crnode/sensing"
)

// detector is what the sensors of both media are.
type detector interface {
	radio.Sensor
	Decision() sensing.Decision
}

// liveRadios are a link's radios for nodes that each go by their own clock. They take turns at the world,
// and refuse a slot that is not open. The sender's goroutine owns the decision, and the receiver's the rest.
type liveRadios struct {
	world    *World
	inner    Radios
	decision sensing.Decision
	payload  []byte
	frames   []radio.Frame
}

func (r *liveRadios) Sense(span radio.Span) (bool, error) {
	r.world.mu.Lock()
	defer r.world.mu.Unlock()
	if r.world.slot(span.Slot) == nil {
		return true, radio.ErrLate
	}
	busy, err := r.inner.Sensor.Sense(span)
	r.decision = r.inner.Sensor.(detector).Decision()
	return busy, err
}

func (r *liveRadios) Decision() sensing.Decision { return r.decision }

func (r *liveRadios) Transmit(span radio.Span, f radio.Frame) error {
	r.world.mu.Lock()
	defer r.world.mu.Unlock()
	if r.world.slot(span.Slot) == nil {
		return radio.ErrLate
	}
	return r.inner.Transmitter.Transmit(span, f)
}

func (r *liveRadios) Receive(span radio.Span, link int) (radio.Frame, bool, error) {
	r.world.mu.Lock()
	defer r.world.mu.Unlock()
	if r.world.slot(span.Slot) == nil {
		return radio.Frame{}, false, radio.ErrStale
	}
	f, ok, err := r.inner.Receiver.Receive(span, link)
	r.payload = append(r.payload[:0], f.Payload...)
	f.Payload = r.payload
	return f, ok, err
}

func (r *liveRadios) TransmitBurst(span radio.Span, frames []radio.Frame) (int, error) {
	r.world.mu.Lock()
	defer r.world.mu.Unlock()
	if r.world.slot(span.Slot) == nil {
		return 0, radio.ErrLate
	}
	return radio.TransmitBurst(r.inner.Transmitter, span, frames)
}

func (r *liveRadios) ReceiveBurst(span radio.Span, link int) (radio.Burst, bool, error) {
	r.world.mu.Lock()
	defer r.world.mu.Unlock()
	if r.world.slot(span.Slot) == nil {
		return radio.Burst{}, false, radio.ErrStale
	}
	b, heard, err := radio.ReceiveBurst(r.inner.Receiver, span, link)
	r.frames, r.payload = r.frames[:0], r.payload[:0]
	for _, f := range b.Frames {
		r.payload = append(r.payload, f.Payload...)
		f.Payload = r.payload[len(r.payload)-len(f.Payload):]
		r.frames = append(r.frames, f)
	}
	b.Frames = r.frames
	return b, heard, err
}

// Reception implements [outcome.Listener].
func (r *liveRadios) Reception(link int) (_ sdr.Reception, heard bool) {
	if listener, ok := r.inner.Receiver.(outcome.Listener); ok {
		return listener.Reception(link)
	}
	return sdr.Reception{}, false
}
