package world

import (
	"errors"
	"math/rand/v2"
	"time"

	"crnode/internal/channel"
	"crnode/internal/network/analysis"
	"crnode/internal/network/traffic"
	"crnode/radio"
)

// longestQueue bounds a primary's backlog, so that one which was overloaded can recover.
const longestQueue = 1 << 14

// primary is a band's owner. It asks nobody and does not listen, and its feedback needs no wire.
type primary struct {
	Radios
	link, band int
	rng        *rand.Rand
	filler     []byte
	silent     bool
	// medium is set if it sends straight into one, so that nobody looks at its filler.
	medium *channel.Medium
	// sampled is set in a world with samples.
	sampled bool
	// busy is its latest state, once it has begun.
	busy, begun bool

	// With a queue: so many packets wait, and so many are taken to have been delivered.
	waiting, delivered uint64
	payloads           traffic.Payloads
}

// primaryPacket is what a primary did in one slot.
type primaryPacket struct {
	// on is its state when the band is sensed. If that is off, it may have returned in time to meet a burst.
	on, returned bool
	// queued is set while the packet is one from the queue, and not known to be lost.
	queued bool
}

func newPrimary(link int, radios Radios, c Config) primary {
	n := c.First
	medium, _ := radios.Transmitter.(*channel.Medium)
	return primary{
		sampled:  c.Sampled,
		Radios:   radios,
		link:     link,
		band:     link - len(n.Users),
		rng:      traffic.Stream(c.Seed, traffic.FirstLinkStream+link),
		medium:   medium,
		filler:   make([]byte, n.Slot.PacketBytes()),
		payloads: traffic.NewPayloads(link, n.Slot.PacketBytes()),
	}
}

func (p *primary) span(slot radio.Slot, n *analysis.Network) radio.Span {
	return radio.Span{Slot: slot, Band: p.band, Length: n.Slot.Duration}
}

// send decides whether the primary is on, in whichever way its band has, and if so fills the slot. visited tells that
// one which roams is on this band.
func (p *primary) send(slot radio.Slot, n *analysis.Network, visited bool, packet *primaryPacket) error {
	b := &n.Bands[p.band]
	*packet = primaryPacket{}
	if !p.begun && (b.Markov != nil || b.OnOff != nil) {
		p.busy = p.rng.Float64() < n.Owners[p.band].Load
	}
	p.begun = true
	switch {
	case p.silent:
		return nil
	case b.OnOff != nil:
		return p.sendUnslotted(slot, n, b.OnOff, packet, p.fill(slot))
	case b.Primary != nil:
		return p.sendQueued(slot, n, packet)
	case b.Markov != nil && p.busy:
		p.busy = p.rng.Float64() >= b.Markov.BecomeFree
	case b.Markov != nil:
		p.busy = p.rng.Float64() >= b.Markov.StayFree
	case b.Roaming != nil:
		p.busy = visited
	case b.Occupancy != nil:
		p.busy = b.Occupancy.Busy[slot%radio.Slot(len(b.Occupancy.Busy))]
	case b.Recording != nil:
		recorded := n.Owners[p.band].Recorded
		place := slot % radio.Slot(len(recorded.Busy))
		if p.busy, packet.returned = recorded.Busy[place], recorded.Returned[place]; packet.returned {
			return p.returnAt(n.Slot.Sensing+n.Slot.Turnaround()+n.Slot.Airtime()/2, slot, n)
		}
	default:
		p.busy = p.rng.Float64() >= b.Availability
	}
	if packet.on = p.busy; p.busy && p.medium != nil {
		p.medium.Occupy(p.link, p.span(slot, n))
	} else if p.busy {
		return p.Transmitter.Transmit(p.span(slot, n), p.fill(slot))
	}
	return nil
}

// returnAt sends from a time in the slot to its end.
func (p *primary) returnAt(start time.Duration, slot radio.Slot, n *analysis.Network) error {
	return p.Transmitter.Transmit(radio.Span{Slot: slot, Band: p.band, Start: start, Length: n.Slot.Duration - start}, p.fill(slot))
}

func (p *primary) fill(slot radio.Slot) radio.Frame {
	return radio.Frame{Link: p.link, Sequence: uint32(slot), Payload: p.filler}
}

// sendQueued sends a packet that waits. One that arrives in the slot can leave from the next one on.
func (p *primary) sendQueued(slot radio.Slot, n *analysis.Network, packet *primaryPacket) (err error) {
	if p.busy = p.waiting > 0; p.busy {
		packet.on, packet.queued = true, true
		frame := radio.Frame{Link: p.link, Sequence: uint32(p.delivered), Payload: p.payloads.Packet(p.delivered)}
		err = p.Transmitter.Transmit(p.span(slot, n), frame)
		p.waiting--
		p.delivered++
	}
	if p.rng.Float64() < n.Bands[p.band].Primary.ArrivalRate && p.waiting < longestQueue {
		p.waiting++
	}
	return err
}

// judge has the primary's receiver listen to all that is on the band so far, and puts a packet that does
// not get through back into the queue.
func (p *primary) judge(slot radio.Slot, n *analysis.Network, packet *primaryPacket) error {
	if !packet.queued {
		return nil
	}
	_, ok, err := p.Receiver.Receive(p.span(slot, n), p.link)
	if err != nil && !errors.Is(err, radio.ErrStale) {
		return err
	}
	if !ok {
		packet.queued = false
		p.waiting++
		p.delivered--
	}
	return nil
}
