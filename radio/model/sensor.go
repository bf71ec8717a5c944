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
	team     sensing.Team
	window   []complex64
	powers   []float64 // by member of the team
}

// NewSensor returns a sensor that hears the primary at snr, without fading.
func NewSensor(d sensing.Detector, snr unit.Decibel, signal sensing.Signal) *Sensor {
	return NewTeam(d, snr, sensing.Team{Signal: signal})
}

// NewTeam returns a sensor that is a team of such detectors, each of which hears the primary at a mean snr.
func NewTeam(d sensing.Detector, snr unit.Decibel, team sensing.Team) *Sensor {
	return &Sensor{d, snr.Ratio(), team, make([]complex64, d.Meter.Len()), make([]float64, team.Size())}
}

func (s *Sensor) decide(occupied bool, rng *rand.Rand) sensing.Decision {
	for i := range s.powers {
		var snr float64
		if occupied {
			snr = s.snr
		}
		if occupied && s.team.Fading {
			snr *= rng.ExpFloat64()
		}
		s.powers[i] = s.measure(snr, rng)
	}
	return sensing.Decision{Power: s.team.Fuse(s.powers), Threshold: s.detector.Threshold}
}

func (s *Sensor) measure(snr float64, rng *rand.Rand) (power float64) {
	gaussian, envelope := 1.0, snr
	if s.team.Signal == sensing.Gaussian {
		gaussian, envelope = 1+snr, 0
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
	return s.detector.Meter.Power(s.window)
}
