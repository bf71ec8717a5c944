package channel

import (
	"math"
	"math/rand/v2"

	"crnode/sensing"
	"crnode/unit"
)

// Detector feeds an energy detector synthesised samples: white noise of power 1, and a signal if one is on.
type Detector struct {
	detector sensing.Detector
	snr      float64
	kind     sensing.Team
	window   []complex64
}

// NewDetector returns one of a team's, which hears signals at a mean snr.
func NewDetector(d sensing.Detector, snr unit.Decibel, team sensing.Team) *Detector {
	return &Detector{d, snr.Ratio(), team, make([]complex64, d.Meter.Len())}
}

// Decide draws one window.
func (d *Detector) Decide(occupied bool, rng *rand.Rand) sensing.Decision {
	var snr float64
	if occupied {
		snr = d.snr
	}
	if occupied && d.kind.Fading {
		snr *= rng.ExpFloat64()
	}
	gaussian, envelope := 1.0, snr
	if d.kind.Signal == sensing.Gaussian {
		gaussian, envelope = 1+snr, 0
	}
	deviation, level := math.Sqrt(gaussian/2), math.Sqrt(envelope/2)
	var symbols uint64 // QPSK, two bits a sample
	for i := range d.window {
		if i%32 == 0 {
			symbols = rng.Uint64()
		}
		re, im := level*(float64(symbols&1)*2-1), level*(float64(symbols&2)-1)
		d.window[i] = complex(float32(re+deviation*rng.NormFloat64()), float32(im+deviation*rng.NormFloat64()))
		symbols >>= 2
	}
	return sensing.Decision{Power: d.detector.Meter.Power(d.window), Threshold: d.detector.Threshold}
}
