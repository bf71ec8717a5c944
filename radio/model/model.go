// Package model is the paper's channel as a radio. A frame survives if it is alone on its band in
// its slot and Rayleigh fading leaves the link the capacity for its rate.
package model

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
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
	// MaxPackets is the most in a burst. Zero means 1.
	MaxPackets int
}

// Channel is the medium, and the radio of every node on it: it implements [radio.Sensor],
// [radio.Transmitter], [radio.Receiver] and their forms for bursts.
// Within a slot, calls must come in the order of their spans.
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
	bursts int
	// These are of the first burst.
	start, length time.Duration
	frames        []radio.Frame
	// The fading is drawn when somebody first listens. It leaves room for so many frames.
	drawn bool
	room  int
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
		b.slot, b.bursts = span.Slot, 0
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
	occupied := b.bursts > 0 && b.start < span.Start+span.Length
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
	_, err := c.TransmitBurst(span, []radio.Frame{frame})
	return err
}

// TransmitBurst puts n frames on the band at n times that rate.
func (c *Channel) TransmitBurst(span radio.Span, frames []radio.Frame) (sent int, err error) {
	b := c.band(&span)
	if b == nil {
		return 0, errNoBand(span)
	}
	frames = frames[:min(len(frames), max(1, c.config.MaxPackets))]
	b.bursts++
	if b.bursts == 1 {
		b.start, b.length, b.drawn = span.Start, span.Length, false
		b.frames = slices.Grow(b.frames[:0], len(frames))[:len(frames)]
		for i := range frames {
			kept, f := &b.frames[i], &frames[i]
			kept.Link, kept.Sequence, kept.Payload = f.Link, f.Sequence, append(kept.Payload[:0], f.Payload...)
		}
	}
	return len(frames), nil
}

// Receive returns the link's frame unless it collided or faded.
func (c *Channel) Receive(span radio.Span, link int) (radio.Frame, bool, error) {
	b, err := c.alone(&span, link)
	if b == nil || len(b.frames) > b.room {
		return radio.Frame{}, false, err
	}
	return b.frames[0], true, nil
}

// ReceiveBurst returns the link's burst unless it collided. The fading lets all its frames through, or none.
func (c *Channel) ReceiveBurst(span radio.Span, link int) (radio.Burst, bool, error) {
	b, err := c.alone(&span, link)
	if b == nil {
		return radio.Burst{}, false, err
	}
	burst := radio.Burst{First: b.frames[0].Sequence, Room: b.room}
	if len(b.frames) <= b.room {
		burst.Frames = b.frames
	}
	return burst, true, nil
}

// alone returns the band with its fading drawn, if the link's burst is the only one on it.
func (c *Channel) alone(span *radio.Span, link int) (*band, error) {
	b := c.band(span)
	if b == nil {
		return nil, errNoBand(*span)
	}
	if b.bursts != 1 || b.frames[0].Link != link {
		return nil, nil
	}
	if !b.drawn {
		luck, rate := c.rng.Float64(), unit.BitRate(float64(c.config.PacketBits)*float64(time.Second)/float64(b.length))
		b.drawn, b.room = true, 0
		for b.room < max(1, c.config.MaxPackets) && luck < c.config.Quality(link, span.Band, unit.BitRate(b.room+1)*rate) {
			b.room++
		}
	}
	return b, nil
}
