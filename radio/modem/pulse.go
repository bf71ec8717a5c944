package modem

import (
	"fmt"
	"math"

	"crnode/internal/dsp"
	"crnode/unit"
)

const (
	// rolloff is how much wider a band is than its symbol rate.
	rolloff = 0.25
	// maxSamplesPerSymbol bounds the filters' memory.
	maxSamplesPerSymbol = 4096

	// Level is the root mean square of a burst's samples. Its peaks stay below full scale.
	Level = 0.35
	// MaxFrequencyError is the carrier offset that a [Demodulator] takes in, as a share of the symbol rate.
	MaxFrequencyError = 0.3
)

// SymbolRate is the fastest at which a burst stays inside a band.
func SymbolRate(width unit.Hertz) unit.Hertz { return width / (1 + rolloff) }

// Config places a modem in a stream of samples.
type Config struct {
	// SamplesPerSymbol need not be whole.
	SamplesPerSymbol float64
	// Offset is the carrier's distance from the stream's centre, in cycles a sample.
	Offset float64
	// Format is the frame that is sent or looked for. Without one, a [Modulator] sends [Frame1] and a
	// [Demodulator] finds both.
	Format Format
}

func (c Config) validate() error {
	switch least := 1 + rolloff; {
	case !(c.SamplesPerSymbol >= least && c.SamplesPerSymbol <= maxSamplesPerSymbol):
		return fmt.Errorf("samples per symbol (%g) must be between %g and %d", c.SamplesPerSymbol, least, maxSamplesPerSymbol)
	case !(math.Abs(c.Offset)+least/2/c.SamplesPerSymbol <= 0.5+1e-9):
		return fmt.Errorf("at an offset of %g of the sample rate the signal is outside the stream", c.Offset)
	case c.Format > Frame2:
		return fmt.Errorf("there is no %v: choose 1 or 2", c.Format)
	}
	return nil
}

// pulse is a root-raised cosine with unit energy.
type pulse struct {
	rolloff float64
	// It is cut off at reach symbols from its centre. Fading out over the last taper symbols lowers its
	// sidelobes in the neighbouring bands.
	reach, taper float64
	// ramp is the symbols at each end of a burst that let the pulses rise and fall.
	ramp int
}

// at is its value t symbols from its centre.
func (p pulse) at(t float64) float64 {
	const nudge = 1e-6 // off the formula's removable poles
	t = math.Abs(t)
	if t < nudge || math.Abs(4*p.rolloff*t-1) < nudge {
		t += 2 * nudge
	}
	x := 4 * p.rolloff * t
	value := (math.Sin(math.Pi*t*(1-p.rolloff)) + x*math.Cos(math.Pi*t*(1+p.rolloff))) / (math.Pi * t * (1 - x*x))
	return value * fade((p.reach-t)/p.taper)
}

// fade rises smoothly from 0 to 1 as x does.
func fade(x float64) float64 { return (1 - math.Cos(math.Pi*max(0, min(1, x)))) / 2 }

func (p pulse) bank(samplesPerSymbol, gain float64) *dsp.Bank {
	const stepsPerSymbol = 256
	return dsp.NewBank(int(math.Ceil(p.reach*samplesPerSymbol)), int(math.Ceil(stepsPerSymbol/samplesPerSymbol)),
		func(t float64) float64 { return gain * p.at(t/samplesPerSymbol) })
}
