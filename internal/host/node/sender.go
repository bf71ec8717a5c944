package node

import (
	"fmt"
	"time"

	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/internal/wire/control"
	"crnode/internal/wire/datagram"
	"crnode/mac"
	"crnode/radio"
)

// sender takes a secondary through each slot in two steps. When the sensing time is over, it senses.
// When the last slot's feedback has come, or can be waited for no longer, it steps the MAC on that verdict.
type sender struct {
	*Node
	queue     *mac.Queue
	secondary *mac.Secondary
	generator *traffic.Generator
	payloads  traffic.Payloads
	packet    []byte // for user traffic
	load      float64

	slot    radio.Slot
	verdict *verdict // nil until the slot is sensed
	store   verdict
	last    outcome.UserSlot // the slot before, whose report is still to go
	waiting bool             // for its feedback

	// These go into that report too.
	sequence     uint32
	levels       []byte
	spectrometer *outcome.Spectrometer
}

// verdict is the outcome of sensing under a grant.
type verdict struct {
	grant  control.Grant
	timing mac.Timing
	era    int
	busy   bool
	err    error
	outcome.UserSlot
}

func newSender(n *Node) (*sender, error) {
	size := n.timing.PacketBytes()
	if n.radios.Transmitter == nil && size > datagram.MaxPayload {
		return nil, fmt.Errorf("packets of %d bytes do not fit UDP, which carries %d", size, datagram.MaxPayload)
	}
	s := &sender{
		Node: n, queue: mac.NewQueue(n.setup.Link, n.setup.QueueLimit), load: n.setup.ArrivalRate, packet: make([]byte, size),
		generator: traffic.NewGenerator(traffic.Stream(n.setup.Seed, traffic.FirstLinkStream+n.setup.Link)), payloads: traffic.NewPayloads(n.setup.Link, size),
	}
	s.queue.NumberFrom(n.Life)
	s.spectrometer = outcome.NewSpectrometer()
	s.secondary = mac.NewSecondary(n.timing, s.queue, s, s)
	return s, nil
}

func (s *sender) due() time.Duration {
	switch v := s.verdict; {
	case v == nil:
		_, timing := s.grant(s.slot)
		return s.at(s.slot, timing.Sensing)
	case !s.waiting:
		// A datagram leaves at once, so the slot must have begun whatever the clock's error.
		return s.at(s.slot, s.tolerance())
	case s.radios.Transmitter != nil:
		return s.at(s.slot, v.timing.Sensing+v.timing.Turnaround()/2)
	default:
		return s.at(s.slot, v.timing.Sensing+v.timing.Turnaround()+v.timing.Airtime()/4)
	}
}

func (s *sender) wake() error {
	if s.verdict == nil {
		return s.sense()
	}
	return s.send()
}

func (s *sender) inTime(t mac.Timing) bool {
	return s.now() < s.at(s.slot, t.Sensing+t.Turnaround()+t.Airtime()*3/4)
}

func (s *sender) sense() error {
	v := &s.store
	*v, s.verdict = verdict{busy: true, err: radio.ErrStale}, v
	v.grant, v.timing = s.grant(s.slot)
	if v.grant.Band == mac.NoBand || !s.inTime(v.timing) || !s.synchronised() {
		return s.prepare(s.slot + 1)
	}
	v.era = s.era
	if s.radios.Sensor == nil {
		v.busy, v.err = v.grant.Busy, nil
		return nil
	}
	v.busy, v.err = s.radios.Sensor.Sense(radio.Span{Slot: s.slot, Band: v.grant.Band, Length: v.timing.Sensing})
	if v.err == nil && s.radios.Detector != nil {
		v.Decision = s.radios.Detector.Decision()
	}
	return nil
}

// Sense implements [radio.Sensor] for the MAC, with the verdict that is in hand.
func (s *sender) Sense(span radio.Span) (bool, error) {
	if v := s.verdict; span.Slot == v.grant.Slot && span.Band == v.grant.Band && v.era == s.era {
		return v.busy, v.err
	}
	return true, radio.ErrStale
}

// Transmit implements [radio.Transmitter] for the MAC, on the air or over UDP.
func (s *sender) Transmit(span radio.Span, f radio.Frame) error {
	s.sequence = f.Sequence
	if s.radios.Transmitter != nil {
		return s.radios.Transmitter.Transmit(span, f)
	}
	if !s.verdict.grant.Lost {
		s.sendDatagram(datagram.Datagram{Kind: datagram.Data, Band: span.Band, Slot: span.Slot, Sequence: f.Sequence, Payload: f.Payload})
	}
	return nil
}

func (s *sender) send() (err error) {
	if s.slot > 0 {
		s.finishLast()
	}
	// The grant is looked up again: it may have been dropped, or the clock set, since the sensing.
	v, inTime := s.verdict, s.inTime(s.verdict.timing)
	grant, _ := s.grant(s.slot)
	switch {
	case grant.Slot != s.slot:
		v.Turn = s.secondary.Skip(s.slot, mac.MissNoGrant)
	case grant.Band != mac.NoBand && s.channel == nil:
		v.Turn = s.secondary.Skip(s.slot, mac.MissNoPeer)
	case !s.synchronised():
		v.Turn = s.secondary.Skip(s.slot, mac.MissClock)
	case !inTime:
		v.Turn = s.secondary.Skip(s.slot, mac.MissLate)
	default:
		s.secondary.Retime(v.timing)
		v.Turn, err = s.secondary.Step(s.slot, mac.Grant{Slot: grant.Slot, Band: grant.Band})
	}
	if grant.Slot == s.slot {
		s.load, s.timing = grant.ArrivalRate, v.timing
	}
	if v.Turn == mac.Missed {
		v.Miss = s.secondary.LastMiss()
	}
	s.levels = nil
	if v.Decision.Threshold > 0 {
		levels := s.spectrometer.Measure(s.radios.Detector.Window())
		s.levels = levels[:]
	}
	s.last, s.waiting, s.verdict = v.UserSlot, v.Turn == mac.Sent, nil
	s.slot++
	if err != nil {
		return err
	}
	return s.prepare(s.slot)
}

// finishLast lets the last slot's packets arrive, and reports it.
func (s *sender) finishLast() {
	slot := s.slot - 1
	if s.Packets == nil {
		s.last.Arrivals = s.generator.Arrivals(&s.setup.Traffic, s.load, slot, s.queue.Len(), s.setup.QueueLimit)
		for range s.last.Arrivals {
			s.queue.Offer(slot, s.payloads.Packet(uint64(s.queue.Stats().Arrived)))
		}
	} else {
		// A packet is made only when the last has gone, so that it is as full as it can be.
		if s.queue.Len() == 0 && s.Packets.Fill(s.packet) {
			s.queue.Offer(slot, s.packet)
			s.last.Arrivals = 1
		}
		s.last.Queued = s.Packets.Backlog(len(s.packet))
	}
	s.last.Queued += s.queue.Len()
	// Slots that a pause left far behind are of no use to the scheduler; the counts cover them.
	if recent := s.now() < s.at(slot+control.MaxHorizon, 0); s.connected && s.synchronised() && slot >= s.bias && recent {
		report := control.NewReport(slot-s.bias, s.last)
		report.Sequence, report.Levels, report.Counts = s.sequence, s.levels, new(outcome.CountsOf(s.queue, s.secondary))
		s.host.Send(control.Message{Report: report})
	}
}

func (s *sender) datagram(d datagram.Datagram) {
	delivered := s.queue.Handle(d.Feedback(s.setup.Link))
	s.last.Acked = s.last.Acked || delivered
	s.waiting = s.waiting && !delivered && d.Slot != s.slot-1
}

func (s *sender) status(status *Status) { status.Counts = outcome.CountsOf(s.queue, s.secondary) }
