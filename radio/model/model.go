// Package model is the paper's channel as a radio. A frame survives if it is alone on its band in
// its slot and Rayleigh fading leaves the link the capacity for its rate. With capture it may survive beside others.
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
	// Survival, if set, takes Quality's place. Only with Capture is it asked about a burst that has met others.
	Survival Survival
	Capture  bool
}

// Survival is the probability that a link's burst of so many packets gets through in a span, beside so many rivals.
type Survival func(link int, span radio.Span, packets, rivals int) float64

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
	bursts []burst
}

type burst struct {
	span   radio.Span
	frames []radio.Frame
	// The fading is drawn when its receiver first listens. Beside so many rivals it leaves room for so many frames.
	drawn        bool
	luck         float64
	rivals, room int
}

// New returns a channel that draws its fading and noise from rng.
func New(c Config, rng *rand.Rand) *Channel {
	if c.Survival == nil {
		c.Survival = func(link int, span radio.Span, packets, _ int) float64 {
			rate := unit.BitRate(float64(c.PacketBits) * float64(time.Second) / float64(span.Length))
			return c.Quality(link, span.Band, unit.BitRate(packets)*rate)
		}
		c.Capture = false
	}
	return &Channel{config: c, bands: make([]band, c.Bands), rng: rng}
}

// band returns nil if there is no such band.
func (c *Channel) band(span *radio.Span) *band {
	if uint(span.Band) >= uint(len(c.bands)) {
		return nil
	}
	b := &c.bands[span.Band]
	if span.Slot != b.slot {
		b.slot, b.bursts = span.Slot, b.bursts[:0]
	}
	return b
}

func errNoBand(span radio.Span) error { return fmt.Errorf("there is no band %d", span.Band) }

// Sense hears what began before the span's end, which is the primary and the secondaries of earlier rounds.
func (c *Channel) Sense(span radio.Span) (bool, error) {
	b := c.band(&span)
	if b == nil {
		return true, errNoBand(span)
	}
	occupied := false
	for i := range b.bursts {
		occupied = occupied || b.bursts[i].span.Start < span.Start+span.Length
	}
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
	// An old burst's buffers are used again.
	b.bursts = slices.Grow(b.bursts, 1)[:len(b.bursts)+1]
	kept := &b.bursts[len(b.bursts)-1]
	kept.span, kept.drawn = span, false
	kept.frames = slices.Grow(kept.frames[:0], len(frames))[:len(frames)]
	for i := range frames {
		to, from := &kept.frames[i], &frames[i]
		to.Link, to.Sequence, to.Payload = from.Link, from.Sequence, append(to.Payload[:0], from.Payload...)
	}
	return len(frames), nil
}

// Receive returns the link's frame unless it collided or faded.
func (c *Channel) Receive(span radio.Span, link int) (radio.Frame, bool, error) {
	b, err := c.hear(&span, link)
	if b == nil || len(b.frames) > b.room {
		return radio.Frame{}, false, err
	}
	return b.frames[0], true, nil
}

// ReceiveBurst returns the link's burst unless it collided. The fading lets all its frames through, or none.
func (c *Channel) ReceiveBurst(span radio.Span, link int) (radio.Burst, bool, error) {
	b, err := c.hear(&span, link)
	if b == nil {
		return radio.Burst{}, false, err
	}
	heard := radio.Burst{First: b.frames[0].Sequence, Room: b.room}
	if len(b.frames) <= b.room {
		heard.Frames = b.frames
	}
	return heard, true, nil
}

// hear returns the link's burst with its fading drawn, unless there is none or it is lost in a collision.
func (c *Channel) hear(span *radio.Span, link int) (*burst, error) {
	band := c.band(span)
	if band == nil {
		return nil, errNoBand(*span)
	}
	rivals := len(band.bursts) - 1
	for i := 0; i < len(band.bursts) && (rivals == 0 || c.config.Capture); i++ {
		if b := &band.bursts[i]; b.frames[0].Link == link {
			c.fade(b, link, rivals)
			return b, nil
		}
	}
	return nil, nil
}

func (c *Channel) fade(b *burst, link, rivals int) {
	if b.drawn && b.rivals == rivals {
		return
	}
	if !b.drawn {
		b.luck = c.rng.Float64()
	}
	b.drawn, b.rivals, b.room = true, rivals, 0
	for b.room < max(1, c.config.MaxPackets) && b.luck < c.config.Survival(link, b.span, b.room+1, rivals) {
		b.room++
	}
}
