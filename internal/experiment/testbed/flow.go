package testbed

import (
	"bytes"
	"fmt"
	"math/rand/v2"

	"crnode/internal/network/traffic"
	"crnode/mac"
	"crnode/radio"
)

// flow feeds a link its arrivals, and checks at the far end that each payload comes out as it went in:
// unchanged, in order, once.
type flow struct {
	link, limit int
	queue       *mac.Queue
	receiver    *mac.Receiver
	generator   *traffic.Generator
	payloads    traffic.Payloads

	accepted, received uint64
	fault              error
}

func newFlow(link int, t mac.Timing, limit int, rng *rand.Rand) *flow {
	return &flow{link: link, limit: limit, queue: mac.NewQueue(link, limit), generator: traffic.NewGenerator(rng), payloads: traffic.NewPayloads(link, t.PacketBytes())}
}

func (f *flow) arrive(slot radio.Slot, p *traffic.Pattern, rate float64) int {
	arrivals := f.generator.Arrivals(p, rate, slot, f.queue.Len(), f.limit)
	for range arrivals {
		if f.queue.Offer(slot, f.payloads.Packet(f.accepted)) {
			f.accepted++
		}
	}
	return arrivals
}

func (f *flow) receive(grant mac.Grant) (mac.Feedback, error) {
	answer, err := f.receiver.Step(grant)
	if err != nil {
		return answer, err
	}
	return answer, f.fault
}

func (f *flow) check(frame radio.Frame) {
	if frame.Sequence != uint32(f.received) || !bytes.Equal(frame.Payload, f.payloads.Packet(f.received)) {
		f.fault = fmt.Errorf("link %d delivered frame %d, which is not packet %d as it was sent", f.link, frame.Sequence, f.received)
	}
	f.received++
}
