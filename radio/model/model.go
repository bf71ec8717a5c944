// Package model is the paper's channel as a radio. A frame survives if it is alone on its band in
// its slot and Rayleigh fading leaves the link the capacity for its rate.
package model

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"crnode/radio"
	"crnode/sensing"
	"crnode/unit"
)

// Success is the probability that a packet survives Rayleigh fading: exp(−(2^(r/W)−1)/snr).
func Success(rate unit.BitRate, width unit.Hertz, snr unit.Decibel) float64 {
	return math.Exp(-math.Expm1(math.Ln2*float64(rate)/float64(width)) / snr.Ratio())
}

// Quality is the probability that a frame which meets no other survives on a link and band at a rate.
type Quality func(link, band int, rate unit.BitRate) float64

// Config describes a channel.
type Config struct {
	Bands      int
	PacketBits int
	Quality    Quality
	// Sensors has an entry for each band, or is nil. A band without one is sensed perfectly.
	Sensors []*Sensor
}

// Channel is the medium, and the radio of every node on it: it implements [radio.Sensor],
// [radio.Transmitter] and [radio.Receiver]. Within a slot, calls must come in the order of their spans.
// It is not safe for concurrent use.
type Channel struct {
	config Config
	bands  []band
	rng    *rand.Rand
	last   sensing.Decision
}

// band holds what is on the air in the latest slot in which anything was.
type band struct {
	slot   radio.Slot
	frames int
	// These are of the first frame.
	start, length time.Duration
	link          int
	sequence      uint32
	payload       []byte
	// The fading is drawn when somebody first listens.
	drawn, intact bool
}

// New returns a channel that draws its fading and noise from rng.
func New(c Config, rng *rand.Rand) *Channel {
	return &Channel{config: c, bands: make([]band, c.Bands), rng: rng}
}

// band returns nil if there is no such band.
func (c *Channel) band(span *radio.Span) *band {
	if uint(span.Band) >= uint(len(c.bands)) {
		return nil
	}
	b := &c.bands[span.Band]
	if span.Slot != b.slot {
		b.slot, b.frames = span.Slot, 0
	}
	return b
}

func errNoBand(span radio.Span) error { return fmt.Errorf("there is no band %d", span.Band) }

// Sense hears what began before the span's end, which is the primary and not the other secondaries.
func (c *Channel) Sense(span radio.Span) (bool, error) {
	b := c.band(&span)
	if b == nil {
		return true, errNoBand(span)
	}
	occupied := b.frames > 0 && b.start < span.Start+span.Length
	c.last = (sensing.Decision{})
	if c.config.Sensors == nil || c.config.Sensors[span.Band] == nil {
		return occupied, nil
	}
	c.last = c.config.Sensors[span.Band].decide(occupied, c.rng)
	return c.last.Busy(), nil
}

// Decision is that of the latest Sense, in units of the noise's power. It is zero for perfect sensing.
func (c *Channel) Decision() sensing.Decision { return c.last }

// Transmit puts a frame on the band at PacketBits per the span's length.
func (c *Channel) Transmit(span radio.Span, frame radio.Frame) error {
	b := c.band(&span)
	if b == nil {
		return errNoBand(span)
	}
	b.frames++
	if b.frames == 1 {
		b.start, b.length, b.link, b.sequence, b.drawn = span.Start, span.Length, frame.Link, frame.Sequence, false
		b.payload = append(b.payload[:0], frame.Payload...)
	}
	return nil
}

// Receive returns the link's frame unless it collided or faded.
func (c *Channel) Receive(span radio.Span, link int) (radio.Frame, bool, error) {
	b := c.band(&span)
	if b == nil {
		return radio.Frame{}, false, errNoBand(span)
	}
	if b.frames != 1 || b.link != link {
		return radio.Frame{}, false, nil
	}
	if !b.drawn {
		rate := unit.BitRate(float64(c.config.PacketBits) * float64(time.Second) / float64(b.length))
		b.drawn, b.intact = true, c.rng.Float64() < c.config.Quality(link, span.Band, rate)
	}
	if !b.intact {
		return radio.Frame{}, false, nil
	}
	return radio.Frame{Link: link, Sequence: b.sequence, Payload: b.payload}, true, nil
}
