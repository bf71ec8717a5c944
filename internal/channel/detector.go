package channel

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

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

// Hear draws a window in which signals arrive at these mean SNRs. It draws the window's power from its distribution, and
// not the samples, so that its time does not grow with the bandwidth.
func (d *Detector) Hear(snrs []float64, rng *rand.Rand) sensing.Decision {
	var snr float64
	for _, mean := range snrs {
		if d.kind.Fading {
			mean *= rng.ExpFloat64()
		}
		snr += mean
	}
	samples := d.detector.Meter.Samples()
	decision := sensing.Decision{Threshold: d.detector.Threshold}
	if d.kind.Signal == sensing.Gaussian {
		decision.Power = (1 + snr) * distuv.Gamma{Alpha: samples, Beta: samples, Src: rng}.Rand()
		return decision
	}
	// Of the window's 2·samples real dimensions, the signal lies along one.
	along := math.Sqrt(samples*snr) + rng.NormFloat64()/math.Sqrt2
	decision.Power = along*along/samples + distuv.Gamma{Alpha: samples - 0.5, Beta: samples, Src: rng}.Rand()
	return decision
}
