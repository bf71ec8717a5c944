package mac

import (
	"slices"

	"crnode/radio"
)

// QueueStats counts packets. Arrived is always Delivered + Queued + Dropped.
type QueueStats struct {
	Arrived, Delivered, Queued, Dropped int64
	// Sent counts each transmission of a packet, and Nacks those that the receiver did not get.
	Sent, Nacks int64
	// Delay sums, over the delivered packets, the slots from arrival to delivery.
	Delay int64
}

type packet struct {
	arrival radio.Slot
	payload []byte // its buffer stays in the ring, and is used again
}

// Queue holds a link's packets until they are acknowledged, and sends one at a time (stop and wait) or
// in bursts (selective repeat). When it is full it drops the newcomer.
type Queue struct {
	link, limit int
	ring        []packet
	head, size  int
	sequence    uint32 // of the head

	// So many packets from the head on have been on the air. The receiver may lose those that it holds by a
	// restart, so they stay here until it has handed them on.
	aired uint32
	held  Held

	// The latest burst had these packets. Until its feedback comes it is waiting; then so many were refused.
	lastSent radio.Slot
	last     []radio.Frame
	waiting  bool
	refused  int64

	rates rates
	stats QueueStats
	// delivered, if set, is told each packet's delay.
	delivered func(delay radio.Slot)
}

// NewQueue returns a queue for up to limit packets. Its memory grows with its longest backlog.
func NewQueue(link, limit int) *Queue { return &Queue{link: link, limit: limit} }

// NumberFrom sets the first packet's sequence number. A sender that may have run before picks one at
// random, so that its receiver takes no new packet for a repeat. Call it before anything is sent.
func (q *Queue) NumberFrom(sequence uint32) { q.sequence = sequence }

// OnDelivery has a function told each delivered packet's delay, as [QueueStats] sums it.
func (q *Queue) OnDelivery(tell func(delay radio.Slot)) { q.delivered = tell }

// Offer copies in a packet that arrives during a slot, and reports whether there was room. It can
// leave from the next slot on.
func (q *Queue) Offer(slot radio.Slot, payload []byte) bool {
	q.stats.Arrived++
	if q.size >= q.limit {
		q.stats.Dropped++
		return false
	}
	if q.size == len(q.ring) {
		ring := make([]packet, min(q.limit, max(8, 2*q.size)))
		copy(ring[copy(ring, q.ring[q.head:]):], q.ring[:q.head])
		q.ring, q.head = ring, 0
	}
	p := q.at(q.size)
	p.arrival, p.payload = slot, append(p.payload[:0], payload...)
	q.size++
	return true
}

// Lacks is how many more packets would fill the next burst on a band, if a burst can have so many.
func (q *Queue) Lacks(band, most int) int {
	wanted, limit := 1, min(q.limit, Window)
	if most > 1 {
		wanted = q.rates.band(band).best(most)
	}
	for place := 1; place < min(q.size, Window); place++ {
		if q.held.has(uint32(place)) {
			wanted++
		}
	}
	return max(0, min(wanted, limit)-q.size)
}

// at returns the packet so many places after the head.
func (q *Queue) at(place int) *packet {
	place += q.head
	if place >= len(q.ring) {
		place -= len(q.ring)
	}
	return &q.ring[place]
}

// send transmits up to so many of the packets that arrived before the span's slot, the oldest first.
func (q *Queue) send(tx radio.Transmitter, span radio.Span, most int) (sent bool, err error) {
	if q.size == 0 || q.ring[q.head].arrival >= span.Slot {
		return false, nil
	}
	q.waiting = false
	q.last = slices.Grow(q.last[:0], 1)[:1]
	head := &q.last[0]
	head.Link, head.Sequence, head.Payload = q.link, q.sequence, q.ring[q.head].payload
	if most > 1 {
		err = q.sendBurst(tx, span, most)
	} else {
		err = tx.Transmit(span, radio.Frame{Link: head.Link, Sequence: head.Sequence, Payload: head.Payload})
	}
	if err != nil {
		return false, err
	}
	q.aired = max(q.aired, q.last[len(q.last)-1].Sequence-q.sequence+1)
	q.waiting, q.refused, q.lastSent = true, 0, span.Slot
	q.stats.Sent += int64(len(q.last))
	return true, nil
}

// sendBurst adds to the head packet those that the receiver lacks, as far as the band's rate goes.
func (q *Queue) sendBurst(tx radio.Transmitter, span radio.Span, most int) error {
	for place := 1; place < min(q.size, Window) && len(q.last) < most && q.at(place).arrival < span.Slot; place++ {
		if !q.held.has(uint32(place)) {
			q.last = append(q.last, radio.Frame{Link: q.link, Sequence: q.sequence + uint32(place), Payload: q.at(place).payload})
		}
	}
	sent, err := radio.TransmitBurst(tx, span, q.last[:q.rates.band(span.Band).best(len(q.last))])
	if err != nil {
		return err
	}
	q.last = q.last[:sent]
	q.rates.note(Grant{span.Slot, span.Band}, sent)
	return nil
}

// retract takes the latest transmission out of the counts, with its NACK if that has come.
func (q *Queue) retract() {
	q.stats.Sent -= int64(len(q.last))
	q.stats.Nacks -= q.refused
	q.waiting = false
}

// Handle takes feedback, which may be late, repeated or about a slot in which nothing was sent.
// It reports whether that delivered the head packet.
func (q *Queue) Handle(f Feedback) (delivered bool) {
	acknowledged := f.Sequence + 1 - q.sequence
	if f.Link != q.link || (f.Ack && acknowledged > q.aired) {
		return false
	}
	if f.Ack {
		q.remove(acknowledged, f.Slot)
		q.held = f.Held
		q.rates.learn(&f)
	}
	if q.waiting && f.Slot == q.lastSent {
		for i := range q.last {
			if place := q.last[i].Sequence - q.sequence; place < q.aired && !q.held.has(place) {
				q.refused++
			}
		}
		q.stats.Nacks += q.refused
		q.waiting = false
	}
	return f.Ack && acknowledged > 0
}

// remove takes so many packets off the head, which the receiver handed on in a slot.
func (q *Queue) remove(packets uint32, slot radio.Slot) {
	for range packets {
		// A slot in which the packet cannot have been sent is from a receiver whose clock is off.
		delay := max(1, min(slot, q.lastSent)-q.ring[q.head].arrival)
		if q.stats.Delay += int64(delay); q.delivered != nil {
			q.delivered(delay)
		}
		q.head++
		if q.head == len(q.ring) {
			q.head = 0
		}
	}
	q.stats.Delivered += int64(packets)
	q.size -= int(packets)
	q.sequence += packets
	q.aired -= packets
}

// Withdraw empties the queue, as if its packets had never arrived, and returns how many those were. The sequence numbers
// jump, so the receiver takes the next packet for a restarted sender's, and late feedback does nothing.
func (q *Queue) Withdraw() (packets int) {
	packets = q.size
	q.stats.Arrived -= int64(packets)
	q.sequence += uint32(packets) + 2*Window
	q.size, q.aired, q.held, q.waiting = 0, 0, Held{}, false
	return packets
}

// Len is the number of packets that are not yet acknowledged.
func (q *Queue) Len() int { return q.size }

// Stats returns the counts so far.
func (q *Queue) Stats() QueueStats {
	stats := q.stats
	stats.Queued = int64(q.size)
	return stats
}
