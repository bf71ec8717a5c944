// Package station is the slot's steps for a secondary link, and the only place that has them. In order:
//
//  1. [Sender.Sense] listens to the granted band for τ. With rounds it is called again, until a band is free.
//  2. [Sender.Send] sends the head packet, or a burst, if the band was free; [Sender.Skip] misses the slot instead.
//  3. [Receiver.Listen] takes the packet off the band, and gives the answer.
//  4. [Sender.Hear] takes that answer. An ACK removes the packet.
//  5. [Sender.Finish] lets the slot's packets arrive, and gives the slot's report.
//
// A station has no clock and no sockets. A node calls these steps when they are due and carries their
// messages; `sim` calls them one after the other. An answer takes time, so a node may sense the next slot
// before it finishes the last.
package station

import (
	"time"

	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
	"crnode/sensing"
)

// Detector is a sensor that tells the level behind its latest verdict.
type Detector interface {
	Decision() sensing.Decision
}

// Packets is user traffic, in place of the scenario's generator.
type Packets interface {
	// Fill writes the next packet into dst, and reports whether there was anything to send, and how long it waited.
	Fill(dst []byte) (waited time.Duration, filled bool)
	// Backlog is the number of packets of a size that would carry all that waits.
	Backlog(size int) int
}

// Config describes a link's sender.
type Config struct {
	Link, QueueLimit int
	Timing           mac.Timing
	// Traffic and the run's Seed give the arrivals, unless there are Packets.
	Traffic traffic.Pattern
	Seed    uint64
	Packets Packets
	// FirstSequence numbers the first packet.
	FirstSequence uint32
	// The sensor may be a [Detector] too.
	Sensor      radio.Sensor
	Transmitter radio.Transmitter
}

// Sender is a link's sending end: its traffic, its queue and its MAC.
type Sender struct {
	config    Config
	detector  Detector // or nil
	queue     *mac.Queue
	secondary *mac.Secondary
	verdict   verdict
	round     int // that the secondary is timed for

	slot     radio.Slot // the latest that was sent in or skipped
	report   outcome.UserSlot
	finished radio.Slot // how many

	generator *traffic.Generator
	payloads  traffic.Payloads
	generated uint64 // of which the queue had room for
	packet    []byte // for user traffic
}

// verdict is what sensing found under a grant. It is the MAC's sensor, and answers for that grant alone.
type verdict struct {
	grant    mac.Grant
	round    int
	busy     bool
	err      error
	decision sensing.Decision
}

func (v *verdict) Sense(span radio.Span) (bool, error) {
	if span.Slot != v.grant.Slot || span.Band != v.grant.Band {
		return true, radio.ErrStale
	}
	return v.busy, v.err
}

// NewSender returns a sender with an empty queue.
func NewSender(c Config) *Sender {
	size := c.Timing.PacketBytes()
	s := &Sender{
		config:    c,
		queue:     mac.NewQueue(c.Link, c.QueueLimit),
		verdict:   verdict{grant: mac.NoGrant},
		generator: traffic.NewGenerator(traffic.Stream(c.Seed, traffic.FirstLinkStream+c.Link), c.Timing.Packets()),
		payloads:  traffic.NewPayloads(c.Link, size),
		packet:    make([]byte, size),
	}
	s.detector, _ = c.Sensor.(Detector)
	s.queue.NumberFrom(c.FirstSequence)
	s.secondary = mac.NewSecondary(c.Timing, s.queue, &s.verdict, c.Transmitter)
	return s
}

// Retime changes the slot's layout, from the next Sense on.
func (s *Sender) Retime(t mac.Timing) {
	s.config.Timing, s.round = t, 0
	s.secondary.Retime(t)
}

// Sense listens under a grant in a round, and keeps the verdict for Send. It reports whether the band was found busy,
// so that the next round may try another. A failure ends the slot.
func (s *Sender) Sense(g mac.Grant, round int) (busy bool) {
	if g.Band == mac.NoBand {
		return false
	}
	v := &s.verdict
	v.grant, v.round = g, round
	v.busy, v.err = s.config.Sensor.Sense(s.config.Timing.SensingSpan(g, round))
	if s.detector != nil {
		v.decision = s.detector.Decision()
	}
	if round != s.round {
		s.round = round
		s.secondary.Retime(s.config.Timing.InRound(round))
	}
	return v.busy && v.err == nil
}

// Verdict is the one in hand.
func (s *Sender) Verdict() (busy bool, err error) { return s.verdict.busy, s.verdict.err }

// Overrule replaces the verdict in hand, by what others have heard.
func (s *Sender) Overrule(busy bool, err error) { s.verdict.busy, s.verdict.err = busy, err }

// Forget voids the verdict in hand, when it may no longer be of the slot that it names.
func (s *Sender) Forget() { s.verdict.grant = mac.NoGrant }

// Send sends the head packet, if the grant is for this slot and Sense found its band free. An error is a
// radio's failure.
func (s *Sender) Send(slot radio.Slot, g mac.Grant) (mac.Turn, error) {
	var packed int
	if v := &s.verdict; s.config.Packets != nil && g.Band != mac.NoBand && v.grant == g && !v.busy && v.err == nil {
		packed = s.pack(g)
	}
	turn, err := s.secondary.Step(slot, g)
	s.slot, s.report = slot, outcome.UserSlot{Band: g.Band, Turn: turn, Arrivals: packed}
	if s.round > 0 && s.verdict.grant == g {
		s.report.Round = s.round
	}
	if turn == mac.Missed {
		s.report.Miss = s.secondary.LastMiss()
	} else if turn != mac.Unassigned {
		s.report.Decision = s.verdict.decision
	}
	return turn, err
}

// Skip misses a slot, in place of Send.
func (s *Sender) Skip(slot radio.Slot, cause mac.Miss) {
	s.secondary.Skip(slot, cause)
	s.slot, s.report = slot, outcome.UserSlot{Band: mac.NoBand, Turn: mac.Missed, Miss: cause}
}

// Retract misses the slot after all, if its burst turns out to have failed and its packet has not arrived.
func (s *Sender) Retract(cause mac.Miss) {
	if s.report.Turn == mac.Sent && s.report.Delivered == 0 {
		s.secondary.Retract(cause)
		s.report.Turn, s.report.Miss = mac.Missed, cause
	}
}

// Receiver is a link's far end.
type Receiver struct{ *mac.Receiver }

// NewReceiver returns a receiver that hands each packet to deliver, once and in order.
func NewReceiver(t mac.Timing, link int, rx radio.Receiver, deliver func(radio.Frame)) Receiver {
	return Receiver{mac.NewReceiver(t, link, rx, deliver)}
}

// Listen receives under a grant. It has an answer whenever the grant has a band.
func (r Receiver) Listen(g mac.Grant) (answer mac.Feedback, answered bool, err error) {
	if g.Band == mac.NoBand {
		return answer, false, nil
	}
	answer, err = r.Step(g)
	return answer, err == nil, err
}

// ListenIn receives wherever an order may have had the sender send, until it hears it.
func (r Receiver) ListenIn(slot radio.Slot, t mac.Timing, order scheduler.Order) (answer mac.Feedback, answered bool, err error) {
	for _, try := range order {
		r.Retime(t.InRound(try.Round))
		answer, answered, err = r.Listen(mac.Grant{Slot: slot, Band: try.Band})
		if err != nil || answer.Ack {
			break
		}
	}
	return answer, answered, err
}

// Hear takes an answer, which may be late or repeated, and reports whether it delivered the head packet.
func (s *Sender) Hear(f mac.Feedback) (delivered bool) {
	before := s.queue.Len()
	delivered = s.queue.Handle(f)
	s.report.Delivered += before - s.queue.Len()
	return delivered
}

// Finish ends the slot of the latest Send or Skip: its packets arrive, at a mean load. The report is valid
// until the next Send or Skip.
func (s *Sender) Finish(load float64) *outcome.UserSlot {
	if s.config.Packets == nil {
		s.generate(load)
	} else {
		s.report.Queued = s.config.Packets.Backlog(len(s.packet))
	}
	s.finished++
	s.report.Queued += s.queue.Len()
	return &s.report
}

func (s *Sender) generate(load float64) {
	s.report.Arrivals = s.generator.Arrivals(&s.config.Traffic, load, s.finished, s.queue.Len(), s.config.QueueLimit)
	for range s.report.Arrivals {
		if s.queue.Offer(s.slot, s.payloads.Packet(s.generated)) {
			s.generated++
		}
	}
}

// pack makes packets only for the burst that is about to go, so that each is as full as it can be, and nothing
// stands in the way of an urgent datagram but what must be sent again. It returns how many.
func (s *Sender) pack(g mac.Grant) (packed int) {
	for lacking := s.queue.Lacks(g.Band, s.config.Timing.MaxPackets); packed < lacking; packed++ {
		waited, filled := s.config.Packets.Fill(s.packet)
		if !filled {
			break
		}
		s.queue.Offer(g.Slot-1-radio.Slot(waited/s.config.Timing.Duration), s.packet)
	}
	return packed
}

// Counts returns them so far.
func (s *Sender) Counts() outcome.Counts {
	q := s.queue.Stats()
	c := outcome.Counts{
		Arrived: q.Arrived, Delivered: q.Delivered, Queued: q.Queued, Dropped: q.Dropped, Sent: q.Sent,
		Nacks: outcome.Count(q.Nacks), DelaySlots: outcome.Count(q.Delay), MissedByCause: map[string]int64{},
	}
	for cause, count := range s.secondary.Misses() {
		c.MissedByCause[cause.String()] = count
	}
	return c
}
