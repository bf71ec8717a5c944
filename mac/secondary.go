package mac

import (
	"maps"
	"time"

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
	sending  radio.Span // of any grant, after the first round
	queue    *Queue
	sensor   radio.Sensor
	tx       radio.Transmitter
	next     radio.Slot // the first slot not yet stepped
	misses   map[Miss]int64
	lastMiss Miss
}

// NewSecondary returns a sender for a queue's packets.
func NewSecondary(t Timing, q *Queue, sensor radio.Sensor, tx radio.Transmitter) *Secondary {
	return &Secondary{timing: t, sending: t.SendingSpan(NoGrant), queue: q, sensor: sensor, tx: tx, misses: map[Miss]int64{}}
}

// Step takes the secondary through a slot: grant, sense, send. Call it when the sensing time is over.
// It senses even with an empty queue, which is how a scheduler learns the band. An error is the
// radio's; the slot is then counted as missed, and the packet stays queued.
func (s *Secondary) Step(slot radio.Slot, grant Grant) (Turn, error) {
	v := Verdict{Grant: grant}
	if slot >= s.next && grant.Slot == slot && grant.Band != NoBand {
		v.Busy, v.Err = s.sensor.Sense(s.timing.SensingSpan(grant, 0))
	}
	return s.Act(slot, &v)
}

// Verdict is what sensing found on a granted band, in a round.
type Verdict struct {
	Grant
	Round int
	// After an error the band counts as busy.
	Busy bool
	Err  error
}

// Act is Step for a caller that has sensed by itself: in several rounds, or with other sensors. It takes the slot's last
// verdict, and sends if that found the band free in this very slot.
func (s *Secondary) Act(slot radio.Slot, v *Verdict) (Turn, error) {
	switch {
	case slot < s.next:
		return s.Skip(slot, MissLate), nil
	case v.Slot != slot:
		return s.Skip(slot, MissNoGrant), nil
	}
	s.next = slot + 1
	switch {
	case v.Band == NoBand:
		return Unassigned, nil
	case v.Err != nil:
		return s.fail(slot, v.Err)
	case v.Busy:
		return Deferred, nil
	}
	late := time.Duration(v.Round) * s.timing.Sensing
	span := radio.Span{Slot: slot, Band: v.Band, Start: s.sending.Start + late, Length: s.sending.Length - late}
	sent, err := s.queue.send(s.tx, span, s.timing.MaxPackets)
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
func (s *Secondary) Retime(t Timing) { s.timing, s.sending = t, t.SendingSpan(NoGrant) }
