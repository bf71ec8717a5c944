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
	next    uint32 // the first sequence number that is not handed on
	// early has the packets that came before their turn, by their sequence numbers. It is nil without bursts.
	early *[Window]earlyPacket
}

type earlyPacket struct {
	held    bool
	payload []byte
}

// NewReceiver returns the receiver of a secondary link. deliver must not keep the payload.
func NewReceiver(t Timing, link int, rx radio.Receiver, deliver func(radio.Frame)) *Receiver {
	r := &Receiver{link: link, layout: Timing.SendingSpan, span: t.SendingSpan(NoGrant), rx: rx, deliver: deliver}
	if t.MaxPackets > 1 {
		r.early = new([Window]earlyPacket)
	}
	return r
}

// NewPrimaryReceiver returns the receiver of a primary link, which listens to whole slots.
func NewPrimaryReceiver(t Timing, link int, rx radio.Receiver, deliver func(radio.Frame)) *Receiver {
	return &Receiver{link: link, layout: Timing.primarySpan, span: t.primarySpan(NoGrant), rx: rx, deliver: deliver}
}

// Step listens on a granted band; call it when the airtime is over. A deep fade cannot be told from
// silence, so every slot without a frame gets a NACK, and a sender that did not send ignores it.
func (r *Receiver) Step(grant Grant) (feedback Feedback, err error) {
	feedback.Link, feedback.Slot = r.link, grant.Slot
	span := radio.Span{Slot: grant.Slot, Band: grant.Band, Start: r.span.Start, Length: r.span.Length}
	if r.early == nil {
		err = r.takeFrame(span, &feedback)
	} else {
		err = r.takeBurst(span, &feedback)
	}
	if err != nil && !errors.Is(err, radio.ErrStale) {
		return feedback, err
	}
	return feedback, nil
}

func (r *Receiver) takeFrame(span radio.Span, feedback *Feedback) error {
	frame, ok, err := r.rx.Receive(span, r.link)
	if err != nil || !ok {
		return err
	}
	if !r.started || frame.Sequence+1 != r.next {
		r.started, r.next = true, frame.Sequence+1
		r.deliver(frame)
	}
	feedback.Ack, feedback.Sequence = true, frame.Sequence
	return nil
}

func (r *Receiver) takeBurst(span radio.Span, feedback *Feedback) error {
	burst, heard, err := radio.ReceiveBurst(r.rx, span, r.link)
	if err != nil || !heard {
		return err
	}
	// A burst begins with its sender's oldest packet. If that is not one of the latest here, one of the two is new.
	if !r.started || r.next-burst.First > Window {
		r.started, r.next = true, burst.First
		for i := range r.early {
			r.early[i].held = false
		}
	}
	for _, f := range burst.Frames {
		if p := &r.early[f.Sequence%Window]; f.Sequence-r.next < Window {
			p.held, p.payload = true, append(p.payload[:0], f.Payload...)
		}
	}
	for p := &r.early[r.next%Window]; p.held; p = &r.early[r.next%Window] {
		r.deliver(radio.Frame{Link: r.link, Sequence: r.next, Payload: p.payload})
		p.held = false
		r.next++
	}
	feedback.Ack, feedback.Sequence, feedback.Room = true, r.next-1, min(burst.Room, MaxPackets)
	for place := range uint32(Window) {
		if r.early[(r.next+place)%Window].held {
			feedback.Held.add(place)
		}
	}
	return nil
}

// Retime changes the slot's layout, from the next Step on.
func (r *Receiver) Retime(t Timing) { r.span = r.layout(t, NoGrant) }
