package node

import (
	"time"

	"crnode/internal/host/relay"
	"crnode/internal/host/station"
	"crnode/internal/network/outcome"
	"crnode/internal/schedule"
	"crnode/internal/wire/control"
	"crnode/internal/wire/datagram"
	"crnode/mac"
	"crnode/radio"
)

// receiver listens in each granted slot, and answers when it is over.
type receiver struct {
	*Node
	station   *station.Receiver
	inlet     *relay.Inlet // or nil
	slot      radio.Slot
	order     schedule.Order // of the latest slot
	delivered int64
	// undelivered is how many datagrams the scheduler knows the tunnel to have dropped here.
	undelivered int64
	// inbox holds the packets that came over UDP for the slots at hand.
	inbox  [4]inbound
	frames []radio.Frame // of the latest burst among them
	// nextNews is the slot from which the scheduler is due to be told how the link is heard, or 0 until it has been.
	nextNews radio.Slot
}

// inbound is a datagram with a packet, and the era in which it came.
type inbound struct {
	datagram.Datagram
	era int
}

func newReceiver(n *Node) *receiver {
	r := &receiver{Node: n}
	if n.relay != nil {
		r.inlet = n.relay.Inlet()
	}
	r.station = station.NewReceiver(n.timing, n.setup.Link, r, func(f radio.Frame) {
		r.delivered++
		if r.inlet != nil {
			r.inlet.Take(f)
		} else if n.Deliver != nil {
			n.Deliver(f)
		}
	})
	return r
}

func (r *receiver) held(slot radio.Slot) *inbound {
	if d := &r.inbox[slot%radio.Slot(len(r.inbox))]; d.Kind == datagram.Data && d.Slot == slot && d.era == r.era {
		return d
	}
	return nil
}

// due is the end of the airtime, or at once for a packet that is here already and can meet no other.
func (r *receiver) due() time.Duration {
	if d := r.held(r.slot); d != nil && !r.tryOn(r.slot, d.Band).Contested {
		return r.at(r.slot, 0)
	}
	return r.at(r.slot+1, -control.Slack(r.timing))
}

func (r *receiver) wake() error {
	slot := r.slot
	r.slot++
	current := r.now() < r.at(slot+radio.Slot(len(r.inbox)), 0)
	if r.inlet != nil && r.run.timed && current {
		r.inlet.Begin(r.endOf(slot))
		defer r.tellNews()
	}
	// What is older than a few slots has been sent again since, if it is still wanted.
	if r.path.paired() && current {
		grant, timing := r.grant(slot)
		r.order = grant.AppendOrder(r.order[:0])
		r.station.Retime(timing)
		var answer mac.Feedback
		answered, err := r.station.Listen(slot, r.order, &answer)
		if err != nil {
			return err
		}
		if answered {
			r.sendDatagram(datagram.Answer(answer))
			r.tellDrops()
			r.tellReception(answer)
		}
	}
	return r.prepare(r.slot)
}

func (r *receiver) tellDrops() {
	if tunnel := r.Node.counts().Tunnel; tunnel != nil && tunnel.Undelivered != r.undelivered {
		r.undelivered = tunnel.Undelivered
		r.tell(control.Message{Tally: &control.Tally{Counts: r.Node.counts()}})
	}
}

// tellReception logs where the link was first heard, and tells the scheduler then and about once a second.
func (r *receiver) tellReception(answer mac.Feedback) {
	if !answer.Ack || answer.Slot < r.nextNews {
		return
	}
	heard := outcome.ReceptionOf(r.radios.Receiver, r.setup.Link)
	if heard == nil {
		return
	}
	if r.nextNews == 0 {
		r.Log.Info("heard the link", "carrier_offset_hz", float64(heard.Offset), "ppm", heard.PPM, "snr", heard.SNR)
	}
	r.nextNews = answer.Slot + 1 + radio.Slot(time.Second/r.timing.Duration)
	r.tell(control.Message{Tally: &control.Tally{Counts: r.Node.counts()}})
}

// Receive implements [radio.Receiver] for the station, with the node's radio or from UDP.
func (r *receiver) Receive(span radio.Span, link int) (radio.Frame, bool, error) {
	if r.radios.Receiver != nil {
		return r.radios.Receiver.Receive(r.onRadio(span), link)
	}
	if d := r.arrived(span); d != nil {
		return radio.Frame{Link: link, Sequence: d.Sequence, Payload: d.Payload}, true, nil
	}
	return radio.Frame{}, false, nil
}

// ReceiveBurst implements [radio.BurstReceiver] in the same way.
func (r *receiver) ReceiveBurst(span radio.Span, link int) (radio.Burst, bool, error) {
	if r.radios.Receiver != nil {
		return radio.ReceiveBurst(r.radios.Receiver, r.onRadio(span), link)
	}
	d := r.arrived(span)
	if d == nil {
		return radio.Burst{}, false, nil
	}
	room := r.tryOn(span.Slot, span.Band).Room
	r.frames = d.AppendFrames(r.frames[:0], link, r.setup.PacketBytes())
	if len(r.frames) > room {
		r.frames = r.frames[:0]
	}
	return radio.Burst{First: d.Sequence, Frames: r.frames, Room: room}, true, nil
}

func (r *receiver) tryOn(slot radio.Slot, band int) control.Try {
	grant, _ := r.grant(slot)
	try, _ := grant.TryOf(func(t control.Try) bool { return t.Band == band })
	return try
}

// arrived returns what came over UDP for a span, unless the scheduler says that it is lost.
func (r *receiver) arrived(span radio.Span) *inbound {
	if d := r.held(span.Slot); d != nil && d.Band == span.Band && !r.tryOn(span.Slot, span.Band).Lost {
		return d
	}
	return nil
}

func (r *receiver) datagram(d datagram.Datagram) {
	if d.Slot >= r.slot && d.Slot < r.slot+control.MaxHorizon && r.radios.Receiver == nil {
		place := &r.inbox[d.Slot%radio.Slot(len(r.inbox))]
		d.Payload = append(place.Payload[:0], d.Payload...)
		*place = inbound{d, r.era}
	}
}

func (r *receiver) counts() outcome.Counts {
	c := outcome.Counts{
		Delivered:     r.delivered,
		MissedByCause: map[string]int64{},
		Reception:     outcome.ReceptionOf(r.radios.Receiver, r.setup.Link),
	}
	if r.inlet != nil {
		c.Tunnel = r.inlet.Datagrams()
	}
	return c
}

func (r *receiver) next() radio.Slot { return r.slot }

func (r *receiver) stop() {}
