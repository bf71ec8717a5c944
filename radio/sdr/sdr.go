// Package sdr is the MAC's radio made of a sample source, a sample sink, the energy detector and the
// modem. It does not know whether the samples are simulated. Bands that fit one capture are selected
// digitally; only a band in another capture costs a retune.
package sdr

import (
	"fmt"
	"time"

	"crnode/internal/dsp"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/unit"
)

// Source is a receiver whose samples are known by their time, which counts from the start of slot 0.
type Source interface {
	// Tune moves the capture's centre, and returns the time from which the samples are surely of it.
	Tune(center unit.Hertz) (settled time.Duration, err error)
	// Capture fills dst with the samples from a time on, once they have come. It returns
	// [radio.ErrStale] if any of them is lost.
	Capture(dst []complex64, at time.Duration) error
}

// Sink is a transmitter.
type Sink interface {
	// Send sends a burst at its time, or returns [radio.ErrLate] and sends nothing. It does not keep the samples.
	Send(iq.Burst) error
}

// Config is what all parts of a radio share.
type Config struct {
	// Slot is the length of a slot.
	Slot time.Duration
	// Slack is how far a burst may reach beyond its span, for a transmitter or a clock that is late.
	Slack time.Duration
	Layout
	// Format is the frame that is sent and looked for. Zero means [modem.Frame1].
	Format modem.Format
}

func (c Config) start(span radio.Span) time.Duration {
	return time.Duration(span.Slot)*c.Slot + span.Start
}

func (c Config) band(span radio.Span) (Band, error) {
	if span.Band < 0 || span.Band >= len(c.Bands) {
		return Band{}, fmt.Errorf("there is no band %d", span.Band)
	}
	return c.Bands[span.Band], nil
}

func (c Config) modem(b Band) modem.Config {
	return modem.Config{
		SamplesPerSymbol: float64(c.Rate / modem.SymbolRate(b.Width)),
		Offset:           float64((b.Frequency - b.Center) / c.Rate),
		Format:           max(c.Format, modem.Frame1),
	}
}

// tuner keeps a source on the capture that holds the band in use.
type tuner struct {
	Config
	source  Source
	center  unit.Hertz // zero if unknown
	settled time.Duration
	samples []complex64
}

// Prepare tunes for a band now, so that the source has settled when the band's slot comes.
func (t *tuner) Prepare(band int) error {
	b, err := t.band(radio.Span{Band: band})
	if err != nil || b.Center == t.center {
		return err
	}
	t.center = 0
	if t.settled, err = t.source.Tune(b.Center); err == nil {
		t.center = b.Center
	}
	return err
}

// capture returns samples that are surely of the band, valid until the next call.
func (t *tuner) capture(band int, at time.Duration, count int) ([]complex64, error) {
	if err := t.Prepare(band); err != nil {
		return nil, err
	}
	if at < t.settled {
		return nil, radio.ErrStale
	}
	t.samples = dsp.Resize(t.samples, count)
	return t.samples, t.source.Capture(t.samples, at)
}
