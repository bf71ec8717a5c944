// Package model is the paper's channel as a radio. A frame survives if it is alone on its band in
// its slot and Rayleigh fading leaves the link the capacity for its rate. With capture it may survive beside others.
package model

import (
	"math"
	"math/rand/v2"
	"time"

	"crnode/internal/channel"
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
	medium *channel.Medium
	paths  *paths
}

// paths are those of a [Config].
type paths struct {
	Config
	rng  *rand.Rand
	last sensing.Decision
}

// New returns a channel that draws its fading and noise from rng.
func New(c Config, rng *rand.Rand) *Channel {
	p, capture := &paths{Config: c, rng: rng}, c.Capture && c.Survival != nil
	return &Channel{channel.NewMedium(channel.Config{Paths: p, Bands: c.Bands, MaxPackets: c.MaxPackets, Capture: capture}, rng), p}
}

func (p *paths) Senses(_ int, span radio.Span, senders []int) bool {
	p.last = sensing.Decision{}
	if p.Sensors == nil || p.Sensors[span.Band] == nil {
		return len(senders) > 0
	}
	p.last = p.Sensors[span.Band].decide(len(senders) > 0, p.rng)
	return p.last.Busy()
}

func (p *paths) Survives(link int, span radio.Span, packets int, senders []int) float64 {
	if p.Survival != nil {
		return p.Survival(link, span, packets, len(senders))
	}
	rate := unit.BitRate(float64(p.PacketBits) * float64(time.Second) / float64(span.Length))
	return p.Quality(link, span.Band, unit.BitRate(packets)*rate)
}

// Sense hears what began before the span's end, which is the primary and the secondaries of earlier rounds.
func (c *Channel) Sense(span radio.Span) (bool, error) { return c.medium.Sense(0, span) }

// Decision is that of the latest Sense, in units of the noise's power. It is zero for perfect sensing.
func (c *Channel) Decision() sensing.Decision { return c.paths.last }

// Transmit puts a frame on the band at PacketBits per the span's length.
func (c *Channel) Transmit(span radio.Span, frame radio.Frame) error {
	return c.medium.Transmit(span, frame)
}

// TransmitBurst puts n frames on the band at n times that rate.
func (c *Channel) TransmitBurst(span radio.Span, frames []radio.Frame) (sent int, err error) {
	return c.medium.TransmitBurst(span, frames)
}

// Receive returns the link's frame unless it collided or faded.
func (c *Channel) Receive(span radio.Span, link int) (radio.Frame, bool, error) {
	return c.medium.Receive(span, link)
}

// ReceiveBurst returns the link's burst unless it collided. The fading lets all its frames through, or none.
func (c *Channel) ReceiveBurst(span radio.Span, link int) (radio.Burst, bool, error) {
	return c.medium.ReceiveBurst(span, link)
}
