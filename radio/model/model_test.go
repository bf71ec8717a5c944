package model_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"crnode/radio"
	"crnode/radio/model"
	"crnode/unit"
)

// The formula against its definition: outage is a rate above the faded link's capacity.
func TestOutageFollowsTheActualRate(t *testing.T) {
	const width, snr, bits, trials = 100e3, 8.0, 1000, 100_000
	rng := rand.New(rand.NewPCG(1, 1))
	c := model.New(model.Config{Bands: 1, PacketBits: bits, Quality: func(_, _ int, rate unit.BitRate) float64 {
		return model.Success(rate, width, snr)
	}}, rng)
	for _, airtime := range []time.Duration{10 * time.Millisecond, 4 * time.Millisecond} {
		var received, capable float64
		for slot := range radio.Slot(trials) {
			span := radio.Span{Slot: slot + 1, Length: airtime}
			if err := c.Transmit(span, radio.Frame{}); err != nil {
				t.Fatal(err)
			}
			if _, ok, _ := c.Receive(span, 0); ok {
				received++
			}
			if width*math.Log2(1+math.Pow(10, snr/10)*rng.ExpFloat64()) >= bits/airtime.Seconds() {
				capable++
			}
		}
		if math.Abs(received-capable) > 0.008*trials {
			t.Errorf("%v: %g received, and %g had the capacity", airtime, received, capable)
		}
	}
}

func TestCollisionsAndCarrierSense(t *testing.T) {
	c := model.New(model.Config{Bands: 2, PacketBits: 8, Quality: func(int, int, unit.BitRate) float64 { return 1 }}, rand.New(rand.NewPCG(1, 1)))
	span := func(band int, start, length time.Duration) radio.Span {
		return radio.Span{Slot: 3, Band: band, Start: start, Length: length}
	}
	_ = c.Transmit(span(0, 0, 10), radio.Frame{Link: 7, Payload: []byte("p")})
	_ = c.Transmit(span(1, 1, 9), radio.Frame{Link: 0})
	for band, want := range []bool{true, false} {
		if busy, err := c.Sense(span(band, 0, 1)); busy != want || err != nil {
			t.Errorf("band %d: busy = %v, %v", band, busy, err)
		}
	}
	_ = c.Transmit(span(1, 1, 9), radio.Frame{Link: 1})
	for _, r := range []struct {
		band, link int
		want       bool
	}{{0, 7, true}, {0, 0, false}, {1, 0, false}, {1, 1, false}} {
		if frame, ok, _ := c.Receive(span(r.band, 0, 10), r.link); ok != r.want || (ok && string(frame.Payload) != "p") {
			t.Errorf("%+v: %v, %v", r, frame, ok)
		}
	}
}

func ExampleSuccess() {
	fmt.Printf("%.3f\n", model.Success(200e3, 200*unit.KHz, 10))
	// Output: 0.905
}
