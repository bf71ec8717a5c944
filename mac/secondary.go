package mac

import (
	"maps"

	"crnode/radio"
)

// NoBand in a grant tells a user to sit the slot out.
const NoBand = -1

// Grant gives a link one band for one slot.
type Grant struct {
	Slot radio.Slot
	Band int
}

// NoGrant is what a node holds when the scheduler's word has not reached it.
var NoGrant = Grant{Slot: -1, Band: NoBand}

// Secondary is the sender of a cognitive link.
type Secondary struct {
	timing   Timing
	queue    *Queue
	sensor   radio.Sensor
	tx       radio.Transmitter
	next     radio.Slot // the first slot not yet stepped
	misses   map[Miss]int64
	lastMiss Miss
}

// NewSecondary returns a sender for a queue's packets.
func NewSecondary(t Timing, q *Queue, sensor radio.Sensor, tx radio.Transmitter) *Secondary {
	return &Secondary{timing: t, queue: q, sensor: sensor, tx: tx, misses: map[Miss]int64{}}
}

// Step takes the secondary through a slot: grant, sense, send. Call it when the sensing time is over.
// It senses even with an empty queue, which is how a scheduler learns the band. An error is the
// radio's; the slot is then counted as missed, and the packet stays queued.
func (s *Secondary) Step(slot radio.Slot, grant Grant) (Turn, error) {
	switch {
	case slot < s.next:
		return s.Skip(slot, MissLate), nil
	case grant.Slot != slot:
		return s.Skip(slot, MissNoGrant), nil
	}
	s.next = slot + 1
	if grant.Band == NoBand {
		return Unassigned, nil
	}
	busy, err := s.sensor.Sense(s.timing.SensingSpan(grant, 0))
	if err != nil {
		return s.fail(slot, err)
	}
	if busy {
		return Deferred, nil
	}
	sent, err := s.queue.send(s.tx, s.timing.SendingSpan(grant), s.timing.MaxPackets)
	if err != nil {
		return s.fail(slot, err)
	}
	if sent {
		return Sent, nil
	}
	return Empty, nil
}

func (s *Secondary) fail(slot radio.Slot, err error) (Turn, error) {
	s.Skip(slot, MissOf(err))
	if s.lastMiss == MissRadio {
		return Missed, err
	}
	return Missed, nil
}

// Skip counts a slot as missed, in place of Step.
func (s *Secondary) Skip(slot radio.Slot, cause Miss) Turn {
	s.next = max(s.next, slot+1)
	s.misses[cause]++
	s.lastMiss = cause
	return Missed
}

// Retract turns the latest slot in which a packet was sent into a missed one, for a transmitter that learns
// only afterwards that its burst failed. The packet must not have been acknowledged.
func (s *Secondary) Retract(cause Miss) {
	s.queue.retract()
	s.misses[cause]++
	s.lastMiss = cause
}

// Misses counts the missed slots by cause.
func (s *Secondary) Misses() map[Miss]int64 { return maps.Clone(s.misses) }

// LastMiss is the cause of the latest missed slot.
func (s *Secondary) LastMiss() Miss { return s.lastMiss }

// Retime changes the slot's layout, from the next Step on.
func (s *Secondary) Retime(t Timing) { s.timing = t }
