package mac

import "crnode/radio"

// Feedback is a receiver's answer for one slot.
type Feedback struct {
	Link int
	Slot radio.Slot
	// Ack tells that the frame numbered Sequence arrived. Otherwise this is a NACK, and Sequence means nothing.
	Ack      bool
	Sequence uint32
}

// QueueStats counts packets. Arrived is always Delivered + Queued + Dropped.
type QueueStats struct {
	Arrived, Delivered, Queued, Dropped int64
	// Sent counts transmissions, and Nacks those that the receiver refused.
	Sent, Nacks int64
	// Delay sums, over the delivered packets, the slots from arrival to delivery.
	Delay int64
}

type packet struct {
	arrival radio.Slot
	payload []byte // its buffer stays in the ring, and is used again
}

// Queue holds a link's packets until they are acknowledged, and sends one at a time (stop and wait).
// When it is full it drops the newcomer.
type Queue struct {
	link, limit int
	ring        []packet
	head, size  int
	sequence    uint32 // of the head

	sent     bool // the head has been on the air
	waiting  bool // for feedback on lastSent
	lastSent radio.Slot
	stats    QueueStats
}

// NewQueue returns a queue for up to limit packets. Its memory grows with its longest backlog.
func NewQueue(link, limit int) *Queue { return &Queue{link: link, limit: limit} }

// NumberFrom sets the first packet's sequence number. A sender that may have run before picks one at
// random, so that its receiver takes no new packet for a repeat. Call it before anything is sent.
func (q *Queue) NumberFrom(sequence uint32) { q.sequence = sequence }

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
	tail := q.head + q.size
	if tail >= len(q.ring) {
		tail -= len(q.ring)
	}
	p := &q.ring[tail]
	p.arrival, p.payload = slot, append(p.payload[:0], payload...)
	q.size++
	return true
}

// send transmits the head packet, if it arrived before the span's slot.
func (q *Queue) send(tx radio.Transmitter, span radio.Span) (sent bool, err error) {
	if q.size == 0 || q.ring[q.head].arrival >= span.Slot {
		return false, nil
	}
	if err := tx.Transmit(span, radio.Frame{Link: q.link, Sequence: q.sequence, Payload: q.ring[q.head].payload}); err != nil {
		return false, err
	}
	q.sent, q.waiting, q.lastSent = true, true, span.Slot
	q.stats.Sent++
	return true, nil
}

// retract takes the latest transmission out of the counts, with its NACK if that has come.
func (q *Queue) retract() {
	q.stats.Sent--
	if !q.waiting {
		q.stats.Nacks--
	}
	q.waiting = false
}

// Handle takes feedback, which may be late, repeated or about a slot in which nothing was sent.
// It reports whether that delivered the head packet.
func (q *Queue) Handle(f Feedback) (delivered bool) {
	switch {
	case f.Link != q.link:
	case f.Ack && q.sent && f.Sequence == q.sequence:
		q.stats.Delivered++
		// A slot in which the packet cannot have been sent is from a receiver whose clock is off.
		q.stats.Delay += int64(max(1, min(f.Slot, q.lastSent)-q.ring[q.head].arrival))
		q.head++
		if q.head == len(q.ring) {
			q.head = 0
		}
		q.size--
		q.sequence++
		q.sent, q.waiting = false, false
		return true
	case !f.Ack && q.waiting && f.Slot == q.lastSent:
		q.stats.Nacks++
		q.waiting = false
	}
	return false
}

// Len is the number of packets that are not yet acknowledged.
func (q *Queue) Len() int { return q.size }

// Stats returns the counts so far.
func (q *Queue) Stats() QueueStats {
	stats := q.stats
	stats.Queued = int64(q.size)
	return stats
}
