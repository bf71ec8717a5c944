package model

import (
	"math"
	"math/rand/v2"

	"crnode/sensing"
	"crnode/unit"
)

// Sensor feeds an energy detector synthesised samples: white noise of power 1, and the primary's
// signal when it is on.
type Sensor struct {
	detector sensing.Detector
	snr      float64
	signal   sensing.Signal
	window   []complex64
}

// NewSensor returns a sensor that hears the primary at snr, without fading.
func NewSensor(d sensing.Detector, snr unit.Decibel, signal sensing.Signal) *Sensor {
	return &Sensor{d, snr.Ratio(), signal, make([]complex64, d.Meter.Len())}
}

func (s *Sensor) decide(occupied bool, rng *rand.Rand) sensing.Decision {
	gaussian, envelope := 1.0, 0.0
	if occupied && s.signal == sensing.Gaussian {
		gaussian += s.snr
	} else if occupied {
		envelope = s.snr
	}
	deviation, level := math.Sqrt(gaussian/2), math.Sqrt(envelope/2)
	var symbols uint64 // QPSK, two bits a sample
	for i := range s.window {
		if i%32 == 0 {
			symbols = rng.Uint64()
		}
		re, im := level*(float64(symbols&1)*2-1), level*(float64(symbols&2)-1)
		s.window[i] = complex(float32(re+deviation*rng.NormFloat64()), float32(im+deviation*rng.NormFloat64()))
		symbols >>= 2
	}
	return s.detector.Decide(s.window)
}
