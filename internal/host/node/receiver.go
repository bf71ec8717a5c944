package node

import (
	"time"

	"crnode/internal/wire/control"
	"crnode/internal/wire/datagram"
	"crnode/mac"
	"crnode/radio"
)

// receiver listens in each granted slot, and answers when it is over.
type receiver struct {
	*Node
	mac       *mac.Receiver
	slot      radio.Slot
	delivered int64
	// inbox holds the packets that came over UDP for the slots at hand.
	inbox [4]letter
}

// letter is a packet and the era in which it came.
type letter struct {
	datagram.Datagram
	era int
}

func newReceiver(n *Node) *receiver {
	r := &receiver{Node: n}
	var rx radio.Receiver = r
	if n.radios.Receiver != nil {
		rx = n.radios.Receiver
	}
	r.mac = mac.NewReceiver(n.timing, n.setup.Link, rx, func(f radio.Frame) {
		r.delivered++
		if n.Deliver != nil {
			n.Deliver(f)
		}
	})
	return r
}

func (r *receiver) held(slot radio.Slot) *letter {
	if d := &r.inbox[slot%radio.Slot(len(r.inbox))]; d.Kind == datagram.Data && d.Slot == slot && d.era == r.era {
		return d
	}
	return nil
}

// due is the end of the airtime, or at once for a packet that is here already.
func (r *receiver) due() time.Duration {
	if r.held(r.slot) != nil {
		return r.at(r.slot, 0)
	}
	return r.at(r.slot+1, -Slack(r.timing))
}

func (r *receiver) wake() error {
	slot := r.slot
	r.slot++
	grant, timing := r.grant(slot)
	// What is older than a few slots has been sent again since, if it is still wanted.
	if grant.Band != mac.NoBand && r.channel != nil && r.now() < r.at(slot+radio.Slot(len(r.inbox)), 0) {
		r.mac.Retime(timing)
		f, err := r.mac.Step(mac.Grant{Slot: slot, Band: grant.Band})
		if err != nil {
			return err
		}
		r.sendDatagram(datagram.Answer(f))
	}
	return r.prepare(r.slot)
}

// Receive implements [radio.Receiver] for packets over UDP.
func (r *receiver) Receive(span radio.Span, link int) (radio.Frame, bool, error) {
	if d := r.held(span.Slot); d != nil && d.Band == span.Band {
		return radio.Frame{Link: link, Sequence: d.Sequence, Payload: d.Payload}, true, nil
	}
	return radio.Frame{}, false, nil
}

func (r *receiver) datagram(d datagram.Datagram) {
	if d.Slot >= r.slot && d.Slot < r.slot+control.MaxHorizon && r.radios.Receiver == nil {
		place := &r.inbox[d.Slot%radio.Slot(len(r.inbox))]
		d.Payload = append(place.Payload[:0], d.Payload...)
		*place = letter{d, r.era}
	}
}

func (r *receiver) status(s *Status) { s.Delivered = r.delivered }
