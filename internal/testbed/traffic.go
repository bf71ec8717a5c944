package testbed

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math/rand/v2"

	"crnode/mac"
	"crnode/radio"
)

// traffic feeds a link Bernoulli arrivals, and checks at the far end that each payload comes out as
// it went in: unchanged, in order, once.
type traffic struct {
	link     int
	queue    *mac.Queue
	receiver *mac.Receiver
	rng      *rand.Rand

	accepted, received uint64
	scratch            []byte // whole words
	size               int
	fault              error
}

func newTraffic(link int, t mac.Timing, limit int, rng *rand.Rand) *traffic {
	size := t.PacketBytes()
	return &traffic{link: link, queue: mac.NewQueue(link, limit), rng: rng, scratch: make([]byte, (size+7)&^7), size: size}
}

// payload is the link's n-th packet, valid until the next call.
func (t *traffic) payload(n uint64) []byte {
	const odd = 0x9e3779b97f4a7c15
	word := (n + uint64(t.link)<<48) * odd
	for rest := t.scratch; len(rest) >= 8; rest = rest[8:] {
		word += odd
		binary.LittleEndian.PutUint64(rest, word)
	}
	return t.scratch[:t.size]
}

func (t *traffic) arrive(slot radio.Slot, rate float64) (arrivals int) {
	if t.rng.Float64() >= rate {
		return 0
	}
	if t.queue.Offer(slot, t.payload(t.accepted)) {
		t.accepted++
	}
	return 1
}

func (t *traffic) receive(grant mac.Grant) (mac.Feedback, error) {
	f, err := t.receiver.Step(grant)
	return f, cmp.Or(err, t.fault)
}

func (t *traffic) check(frame radio.Frame) {
	if frame.Sequence != uint32(t.received) || !bytes.Equal(frame.Payload, t.payload(t.received)) {
		t.fault = fmt.Errorf("link %d delivered frame %d, which is not packet %d as it was sent", t.link, frame.Sequence, t.received)
	}
	t.received++
}
