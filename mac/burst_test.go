package mac_test

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"crnode/mac"
	"crnode/radio"
	"crnode/test/testenv"
)

// lossyLink is a radio that loses each frame of a burst by its own chance, and all of a burst that is too large.
type lossyLink struct {
	fake
	rng   *rand.Rand
	loss  float64
	room  func() int
	burst []radio.Frame
}

func (l *lossyLink) TransmitBurst(_ radio.Span, frames []radio.Frame) (int, error) {
	l.burst = slices.Clone(frames)
	return len(frames), nil
}

func (l *lossyLink) Receive(radio.Span, int) (radio.Frame, bool, error) { panic("bursts are on") }

func (l *lossyLink) ReceiveBurst(radio.Span, int) (radio.Burst, bool, error) {
	sent, room := l.burst, l.room()
	l.burst = nil
	if len(sent) == 0 {
		return radio.Burst{}, false, nil
	}
	first, tooLarge := sent[0].Sequence, len(sent) > room
	return radio.Burst{First: first, Room: room, Frames: slices.DeleteFunc(sent, func(radio.Frame) bool { return tooLarge || l.rng.Float64() < l.loss })}, true, nil
}

// burstRig is a saturated link whose packets hold their numbers.
type burstRig struct {
	*lossyLink
	queue     *mac.Queue
	sender    *mac.Secondary
	receiver  *mac.Receiver
	slot      radio.Slot
	offered   uint64
	delivered []uint64
}

func burstTiming() mac.Timing {
	t := timing
	t.MaxPackets = 16
	return t
}

func newBurstRig(loss float64, room func() int) *burstRig {
	r := &burstRig{lossyLink: &lossyLink{rng: rand.New(rand.NewPCG(1, 2)), loss: loss, room: room}}
	r.startSender(1<<32 - 100)
	r.startReceiver()
	return r
}

func (r *burstRig) startSender(first uint32) {
	r.queue = mac.NewQueue(0, 200)
	r.queue.NumberFrom(first)
	r.sender = mac.NewSecondary(burstTiming(), r.queue, r.lossyLink, r.lossyLink)
}

func (r *burstRig) startReceiver() {
	r.receiver = mac.NewReceiver(burstTiming(), 0, r.lossyLink, func(f radio.Frame) {
		r.delivered = append(r.delivered, binary.BigEndian.Uint64(f.Payload))
	})
}

// step takes both ends through a slot, and returns the answer for the caller to carry.
func (r *burstRig) step() mac.Feedback {
	for r.queue.Len() < 200 {
		r.queue.Offer(r.slot, binary.BigEndian.AppendUint64(nil, r.offered))
		r.offered++
	}
	r.slot++
	testenv.Must(r.sender.Step(r.slot, mac.Grant{Slot: r.slot}))
	return testenv.Must(r.receiver.Step(mac.Grant{Slot: r.slot}))
}

// throughput is over so many slots with perfect feedback.
func (r *burstRig) throughput(slots int) float64 {
	before := len(r.delivered)
	for range slots {
		r.queue.Handle(r.step())
	}
	return float64(len(r.delivered)-before) / float64(slots)
}

func (r *burstRig) wantEachOnceInOrder(t *testing.T, first uint64) {
	t.Helper()
	for i, number := range r.delivered {
		if number != first+uint64(i) {
			t.Fatalf("delivery %d is packet %d", i, number)
		}
	}
}

func always(room int) func() int { return func() int { return room } }

func TestOnlyLostPacketsAreRepeated(t *testing.T) {
	r := newBurstRig(0.2, always(10))
	testenv.Near(t, "the throughput", r.throughput(5000), 10*0.8, 0.1)
	r.wantEachOnceInOrder(t, 0)
	stats := r.queue.Stats()
	testenv.Near(t, "the share of NACKs", float64(stats.Nacks)/float64(stats.Sent), 0.2, 0.01)
}

func TestBurstsSurviveLostLateAndRepeatedFeedback(t *testing.T) {
	r := newBurstRig(0.3, always(16))
	var underWay []mac.Feedback
	for range 20000 {
		answer := r.step()
		for range r.rng.IntN(3) {
			underWay = append(underWay, answer)
		}
		r.rng.Shuffle(len(underWay), func(a, b int) { underWay[a], underWay[b] = underWay[b], underWay[a] })
		for len(underWay) > 0 && r.rng.Float64() < 0.6 {
			r.queue.Handle(underWay[0])
			underWay = underWay[1:]
		}
		if acknowledged := r.queue.Stats().Delivered; acknowledged > int64(len(r.delivered)) {
			t.Fatalf("%d packets are acknowledged, and %d delivered", acknowledged, len(r.delivered))
		}
	}
	r.wantEachOnceInOrder(t, 0)
	if len(r.delivered) < 3*20000 {
		t.Errorf("only %d packets came", len(r.delivered))
	}
}

func TestARestartLosesNoPacketThatWasOnlyHeld(t *testing.T) {
	r := newBurstRig(0.4, always(16))
	for range 200 {
		r.throughput(7)
		r.startReceiver()
	}
	r.wantEachOnceInOrder(t, 0)

	// A new sender's packets are not mixed with those that the receiver holds of the old one.
	r.throughput(5)
	r.startSender(12345)
	first := r.offered
	r.delivered = nil
	if r.throughput(100) < 5 {
		t.Error("the new sender gets little through")
	}
	r.wantEachOnceInOrder(t, first)
}

// With room for 0 to 15 packets, all as likely, n packets get through with the probability (16−n)/16.
func TestTheRateDeliversMostAndFollowsTheLink(t *testing.T) {
	r := newBurstRig(0, nil)
	r.room = func() int { return r.rng.IntN(16) }
	testenv.Near(t, "in fading", r.throughput(20000), 8*0.5, 0.12)
	r.room = always(2)
	r.throughput(20)
	testenv.Near(t, "soon after a fall", r.throughput(50), 2.0, 0)
	r.room = always(12)
	r.throughput(100)
	testenv.Near(t, "after a rise", r.throughput(50), 12.0, 0)
}
