package mac_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"crnode/mac"
	"crnode/radio"
	"crnode/radio/model"
	"crnode/unit"
)

var timing = mac.Timing{Duration: 10 * time.Millisecond, Sensing: time.Millisecond, Guard: time.Millisecond, PacketBits: 1024}

func channel(success float64) *model.Channel {
	quality := func(int, int, unit.BitRate) float64 { return success }
	return model.New(model.Config{Bands: 1, PacketBits: timing.PacketBits, Quality: quality}, rand.New(rand.NewPCG(1, 1)))
}

// fake is a radio that does as it is told.
type fake struct {
	busy            bool
	senseErr, txErr error
	spans           []radio.Span
}

func (f *fake) Sense(radio.Span) (bool, error) { return f.busy, f.senseErr }

func (f *fake) Transmit(span radio.Span, _ radio.Frame) error {
	if f.txErr == nil {
		f.spans = append(f.spans, span)
	}
	return f.txErr
}

func TestSilenceIsTheSafeState(t *testing.T) {
	broken, good := errors.New("unplugged"), mac.Grant{Slot: 5, Band: 2}
	for name, c := range map[string]struct {
		radio   fake
		grant   mac.Grant
		arrival radio.Slot
		turn    mac.Turn
		misses  map[mac.Miss]int64
		err     error
	}{
		"all is well":      {grant: good, turn: mac.Sent},
		"busy":             {radio: fake{busy: true}, grant: good, turn: mac.Deferred},
		"late arrival":     {grant: good, arrival: 5, turn: mac.Empty},
		"no band":          {grant: mac.Grant{Slot: 5, Band: mac.NoBand}, turn: mac.Unassigned},
		"no grant":         {grant: mac.NoGrant, misses: map[mac.Miss]int64{mac.MissNoGrant: 1}},
		"old grant":        {grant: mac.Grant{Slot: 4}, misses: map[mac.Miss]int64{mac.MissNoGrant: 1}},
		"stale samples":    {radio: fake{senseErr: radio.ErrStale}, grant: good, misses: map[mac.Miss]int64{mac.MissStale: 1}},
		"late transmitter": {radio: fake{txErr: radio.ErrLate}, grant: good, misses: map[mac.Miss]int64{mac.MissLate: 1}},
		"broken sensor":    {radio: fake{senseErr: broken}, grant: good, misses: map[mac.Miss]int64{mac.MissRadio: 1}, err: broken},
	} {
		q := mac.NewQueue(0, 4)
		q.Offer(c.arrival, []byte("x"))
		s := mac.NewSecondary(timing, q, &c.radio, &c.radio)
		turn, err := s.Step(5, c.grant)
		if turn != c.turn || !errors.Is(err, c.err) || !maps.Equal(s.Misses(), c.misses) || q.Len() != 1 {
			t.Errorf("%s: %v, %v, %v", name, turn, err, s.Misses())
		}
		if turn, _ := s.Step(5, good); turn != mac.Missed {
			t.Errorf("%s: the slot could be taken twice", name)
		}
		var want []radio.Span
		if c.turn == mac.Sent {
			want = append(want, radio.Span{Slot: 5, Band: 2, Start: 1750 * time.Microsecond, Length: 8 * time.Millisecond})
		}
		if fmt.Sprint(c.radio.spans) != fmt.Sprint(want) {
			t.Errorf("%s: sent in %v", name, c.radio.spans)
		}
	}
}

func TestEveryPacketOnceAndInOrderWhateverHappensToFeedback(t *testing.T) {
	air, rng, q := channel(0.7), rand.New(rand.NewPCG(2, 2)), mac.NewQueue(3, 20)
	sender := mac.NewSecondary(timing, q, air, air)
	var accepted, received []string
	receiver := mac.NewReceiver(timing, 3, air, func(f radio.Frame) { received = append(received, string(f.Payload)) })
	var inFlight []mac.Feedback
	for slot := range radio.Slot(20_000) {
		grant := mac.Grant{Slot: slot}
		if _, err := sender.Step(slot, grant); err != nil {
			t.Fatal(err)
		}
		feedback, _ := receiver.Step(grant)
		for range rng.IntN(3) { // lost, kept or doubled
			inFlight = append(inFlight, feedback)
		}
		rng.Shuffle(len(inFlight), func(i, j int) { inFlight[i], inFlight[j] = inFlight[j], inFlight[i] })
		for len(inFlight) > rng.IntN(4) {
			q.Handle(inFlight[0])
			inFlight = inFlight[1:]
		}
		if payload := strconv.Itoa(int(slot)); slot < 19_000 && rng.IntN(2) == 0 && q.Offer(slot, []byte(payload)) {
			accepted = append(accepted, payload)
		}
	}
	s := q.Stats()
	if fmt.Sprint(received) != fmt.Sprint(accepted) || s.Delivered != int64(len(accepted)) {
		t.Errorf("%d accepted, %d received, %+v", len(accepted), len(received), s)
	}
	if s.Dropped == 0 || s.Nacks == 0 || s.Queued != 0 || s.Arrived != s.Delivered+s.Dropped {
		t.Errorf("%+v", s)
	}
}

func TestAnAckForAPacketNeverSentIsIgnored(t *testing.T) {
	q := mac.NewQueue(0, 1)
	q.Offer(0, nil)
	if q.Handle(mac.Feedback{Slot: 1, Ack: true}) || q.Len() != 1 {
		t.Fatal("the packet was lost")
	}
}

func Example() {
	air, queue := channel(1), mac.NewQueue(0, 16)
	sender := mac.NewSecondary(timing, queue, air, air)
	receiver := mac.NewReceiver(timing, 0, air, func(f radio.Frame) { fmt.Printf("received %q\n", f.Payload) })

	queue.Offer(0, []byte("hello"))
	grant := mac.Grant{Slot: 1, Band: 0}
	_, _ = sender.Step(1, grant)
	feedback, _ := receiver.Step(grant)
	queue.Handle(feedback)
	fmt.Println(queue.Len(), "queued at", timing.Rate())
	// Output:
	// received "hello"
	// 0 queued at 128kbit/s
}
