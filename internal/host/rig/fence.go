package rig

import (
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"time"

	"crnode/internal/wire/control"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/sdr"
	"crnode/unit"
)

// Range is a stretch of spectrum.
type Range struct{ Low, High unit.Hertz }

var rangeText = regexp.MustCompile(`^(.*[^eE])(?:-|–|:|\.\.)(.+)$`)

// ParseRange reads 868MHz-868.6MHz.
func ParseRange(text string) (r Range, err error) {
	// No radio of ours goes lower, so a smaller number has lost its unit, and would allow far too much.
	const lowest = 100 * unit.KHz
	if ends := rangeText.FindStringSubmatch(text); ends != nil {
		r.Low, _ = unit.ParseHertz(ends[1])
		r.High, _ = unit.ParseHertz(ends[2])
	}
	if r.Low < lowest || r.High <= r.Low {
		return Range{}, fmt.Errorf("%q is not a range from low to high with a unit at both ends, like 868MHz-868.6MHz", text)
	}
	return r, nil
}

// fence lets through only bursts that lie in an allowed range, whatever the scheduler says. The centre must
// lie in one too, since a transmitter leaks its oscillator there.
type fence struct {
	allowed  []Range
	sink     sdr.Sink
	toSteady func(time.Duration) time.Duration
}

func (f *fence) holds(low, high unit.Hertz) bool {
	return slices.ContainsFunc(f.allowed, func(r Range) bool { return r.Low <= low && high <= r.High })
}

func (f *fence) Send(b iq.Burst) error {
	if !f.holds(b.Low, b.High) || !f.holds(b.Center, b.Center) {
		return radio.ErrForbidden
	}
	b.At, b.Latest = f.toSteady(b.At), f.toSteady(b.Latest)
	return f.sink.Send(b)
}

// review warns of each band that is not allowed, and returns one that is.
func (f *fence) review(bands []control.Band, log *slog.Logger) (first control.Band, err error) {
	err = fmt.Errorf("%w: --allow covers none of its bands", ErrUnfit)
	for _, b := range bands {
		if low, high := b.Frequency-b.Width/2, b.Frequency+b.Width/2; !f.holds(low, high) || !f.holds(b.Center, b.Center) {
			log.Warn("will not send on a band, since --allow does not cover it and the oscillator", "band", b.Name, "from", low, "to", high, "oscillator", b.Center)
		} else if err != nil {
			first, err = b, nil
		}
	}
	return first, err
}
