// Package station is the slot's steps for a secondary link, and the only place that has them. In order:
//
//  1. [Sender.Begin] takes the slot's order of tries.
//  2. [Sender.Sense] listens to the next try's band for τ, and [Sender.Decide] takes the verdict. That goes on until a
//     band is free, or no try is left.
//  3. [Sender.Send] sends the head packet, or a burst, if the band was free; [Sender.Skip] misses the slot instead.
//  4. [Receiver.Listen] takes the packet off the band, and gives the answer.
//  5. [Sender.Hear] takes that answer. An ACK removes the packet.
//  6. [Sender.Finish] lets the slot's packets arrive, and gives the slot's report.
//
// A station has no clock and no sockets. A node calls these steps when they are due and carries their
// messages; `sim` calls them one after the other. An answer takes time, so a node may sense the next slot
// before it finishes the last.
package station

import (
	"cmp"
	"time"

	"crnode/internal/host/relay"
	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/internal/schedule"
	"crnode/mac"
	"crnode/radio"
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
	// Outlet, if set, takes the place of both. Its slots are begun by the caller.
	Outlet *relay.Outlet
	// Delivered, if set, is told each delivered packet's delay.
	Delivered func(delay radio.Slot)
	// FirstSequence numbers the first packet.
	FirstSequence uint32
	// The sensor may be a [Detector] too.
	Sensor      radio.Sensor
	Transmitter radio.Transmitter
	// Report, if set, is where each slot's is written. That spares a simulation the copy.
	Report *outcome.UserSlot
}

// Sender is a link's sending end: its traffic, its queue and its MAC.
type Sender struct {
	config    Config
	detector  Detector // or nil
	queue     *mac.Queue
	secondary *mac.Secondary

	// The slot's order is sensed as far as tried. Until that is over, the verdict says that none is fresh.
	order   schedule.Order
	tried   int
	verdict mac.Verdict
	// decision is the level behind the latest sensing.
	decision sensing.Decision

	slot     radio.Slot // the latest that was sent in or skipped
	report   *outcome.UserSlot
	finished radio.Slot // how many

	generator *traffic.Generator
	payloads  traffic.Payloads
	generated uint64                                               // of which the queue had room for
	packet    []byte                                               // for user traffic
	fill      func(dst []byte) (waited time.Duration, filled bool) // or nil
	relayed
}

// NewSender returns a sender with an empty queue.
func NewSender(c Config) *Sender {
	size := c.Timing.PacketBytes()
	s := &Sender{
		config:    c,
		report:    cmp.Or(c.Report, new(outcome.UserSlot)),
		queue:     mac.NewQueue(c.Link, c.QueueLimit),
		generator: traffic.NewGenerator(traffic.Stream(c.Seed, traffic.FirstLinkStream+c.Link), c.Timing.Packets()),
		payloads:  traffic.NewPayloads(c.Link, size),
		packet:    make([]byte, size),
	}
	s.detector, _ = c.Sensor.(Detector)
	s.queue.NumberFrom(c.FirstSequence)
	s.queue.OnDelivery(c.Delivered)
	if c.Outlet != nil {
		s.packet, s.fill = make([]byte, c.Outlet.PacketBytes()), c.Outlet.Fill
	} else if c.Packets != nil {
		s.fill = c.Packets.Fill
	}
	s.secondary = mac.NewSecondary(c.Timing, s.queue, c.Sensor, c.Transmitter)
	s.Forget()
	return s
}

// Retime changes the slot's layout, from the next Begin on.
func (s *Sender) Retime(t mac.Timing) {
	s.config.Timing = t
	s.secondary.Retime(t)
}

// Begin takes a slot's order, which must stay as it is until the slot is sent in or skipped.
func (s *Sender) Begin(slot radio.Slot, order schedule.Order) {
	s.order, s.tried = order, 0
	s.verdict.Slot, s.verdict.Err = slot, radio.ErrStale
}

// Tried is the place in the order of the try at hand.
func (s *Sender) Tried() int { return s.tried }

// Sense listens for the try at hand. A caller that hears from others may change the verdict before it goes to Decide.
func (s *Sender) Sense() (busy bool, err error) {
	try := s.order[s.tried]
	busy, err = s.config.Sensor.Sense(s.config.Timing.SensingSpan(mac.Grant{Slot: s.verdict.Slot, Band: try.Band}, try.Round))
	if s.detector != nil {
		s.decision = s.detector.Decision()
	}
	return busy, err
}

// Decide takes the verdict on the try at hand, and reports whether another try is to be sensed. A failure ends the slot.
func (s *Sender) Decide(busy bool, err error) (more bool) {
	if busy && err == nil && s.tried+1 < len(s.order) {
		s.tried++
		return true
	}
	s.verdict.Busy, s.verdict.Err = busy, err
	return false
}

// Step takes the steps of a round one after the other, for a caller that waits for nobody. If that ends the slot's
// sensing, it sends, and returns the turn and its band.
func (s *Sender) Step(round int) (_ mac.Turn, band int, _ error) {
	if (len(s.order) == 0 && round > 0) || (len(s.order) > 0 && (s.order[s.tried].Round != round || s.Decide(s.Sense()))) {
		return mac.Unassigned, mac.NoBand, nil
	}
	turn, err := s.Send(s.verdict.Slot, s.order.First())
	return turn, s.verdict.Band, err
}

// Forget voids the verdict in hand, when it may no longer be of the slot that it names.
func (s *Sender) Forget() { s.Begin(mac.NoGrant.Slot, nil) }

// Send sends the head packet, if the slot's sensing ended on a free band. first is the first band of the grant that is
// now in force, which must be the one that was sensed. An error is a radio's failure.
func (s *Sender) Send(slot radio.Slot, first int) (mac.Turn, error) {
	v := &s.verdict
	if first != mac.NoBand && v.Slot == slot && first == s.order.First() {
		v.Round, v.Band = s.order[s.tried].Round, s.order[s.tried].Band
	} else {
		v.Slot, v.Round, v.Band, v.Err = slot, 0, first, radio.ErrStale
	}
	var packed int
	if s.fill != nil && !v.Busy && v.Err == nil {
		packed = s.pack(v.Grant)
	}
	turn, err := s.secondary.Act(slot, v)
	r := s.report
	s.slot, *r = slot, outcome.UserSlot{}
	r.Band, r.Round, r.Turn, r.Arrivals = v.Band, v.Round, turn, packed
	if turn == mac.Missed {
		r.Miss = s.secondary.LastMiss()
	} else if turn != mac.Unassigned {
		r.Decision = s.decision
	}
	return turn, err
}

// Skip misses a slot, in place of Send.
func (s *Sender) Skip(slot radio.Slot, cause mac.Miss) {
	s.secondary.Skip(slot, cause)
	s.slot, *s.report = slot, outcome.UserSlot{Band: mac.NoBand, Turn: mac.Missed, Miss: cause}
}

// Retract misses the slot after all, if its burst turns out to have failed and its packet has not arrived.
func (s *Sender) Retract(cause mac.Miss) {
	if s.report.Turn == mac.Sent && s.report.Delivered == 0 {
		s.secondary.Retract(cause)
		s.report.Turn, s.report.Miss = mac.Missed, cause
	}
}

// Hear takes an answer, which may be late or repeated, and reports whether it delivered the head packet.
func (s *Sender) Hear(f mac.Feedback) (delivered bool) {
	before := s.queue.Len()
	delivered = s.queue.Handle(f)
	s.report.Delivered += before - s.queue.Len()
	if delivered && s.config.Outlet != nil {
		s.config.Outlet.Acknowledge(before - s.queue.Len())
	}
	return delivered
}

// Finish ends the slot of the latest Send or Skip: its packets arrive, at a mean load. The report is valid
// until the next Send or Skip.
func (s *Sender) Finish(load float64) *outcome.UserSlot {
	switch {
	case s.fill == nil:
		s.generate(load)
	case s.config.Outlet != nil:
		s.finishRelaying(load)
	default:
		s.report.Queued = s.config.Packets.Backlog(len(s.packet))
	}
	s.finished++
	s.report.Queued += s.queue.Len()
	return s.report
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
	s.forgetRecalled()
	for lacking := s.queue.Lacks(g.Band, s.config.Timing.MaxPackets); packed < lacking; packed++ {
		waited, filled := s.fill(s.packet)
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
	if s.config.Outlet != nil {
		s.countRelayed(&c)
	}
	for cause, count := range s.secondary.Misses() {
		c.MissedByCause[cause.String()] = count
	}
	return c
}
