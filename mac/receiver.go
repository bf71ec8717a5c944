package mac

import (
	"errors"

	"crnode/radio"
)

// Receiver is the far end of a link. It hands on each packet once, in order, however often a lost
// ACK makes the sender repeat it.
type Receiver struct {
	link    int
	layout  func(Timing, Grant) radio.Span
	span    radio.Span // of any grant
	rx      radio.Receiver
	deliver func(radio.Frame)

	started bool
	last    uint32
}

// NewReceiver returns the receiver of a secondary link. deliver must not keep the payload.
func NewReceiver(t Timing, link int, rx radio.Receiver, deliver func(radio.Frame)) *Receiver {
	return &Receiver{link: link, layout: Timing.SendingSpan, span: t.SendingSpan(NoGrant), rx: rx, deliver: deliver}
}

// NewPrimaryReceiver returns the receiver of a primary link, which listens to whole slots.
func NewPrimaryReceiver(t Timing, link int, rx radio.Receiver, deliver func(radio.Frame)) *Receiver {
	return &Receiver{link: link, layout: Timing.primarySpan, span: t.primarySpan(NoGrant), rx: rx, deliver: deliver}
}

// Step listens on a granted band; call it when the airtime is over. A deep fade cannot be told from
// silence, so every slot without a frame gets a NACK, and a sender that did not send ignores it.
func (r *Receiver) Step(grant Grant) (Feedback, error) {
	feedback := Feedback{Link: r.link, Slot: grant.Slot}
	frame, ok, err := r.rx.Receive(radio.Span{Slot: grant.Slot, Band: grant.Band, Start: r.span.Start, Length: r.span.Length}, r.link)
	if err != nil && !errors.Is(err, radio.ErrStale) {
		return feedback, err
	}
	if err != nil || !ok {
		return feedback, nil
	}
	if !r.started || frame.Sequence != r.last {
		r.started, r.last = true, frame.Sequence
		r.deliver(frame)
	}
	feedback.Ack, feedback.Sequence = true, frame.Sequence
	return feedback, nil
}

// Retime changes the slot's layout, from the next Step on.
func (r *Receiver) Retime(t Timing) { r.span = r.layout(t, NoGrant) }
