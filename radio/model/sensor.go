package model

import (
	"math/rand/v2"

	"crnode/internal/channel"
	"crnode/sensing"
	"crnode/unit"
)

// Sensor feeds an energy detector synthesised samples: white noise of power 1, and the primary's
// signal when it is on.
type Sensor struct {
	detector *channel.Detector
	team     sensing.Team
	powers   []float64 // by member of the team
}

// NewSensor returns a sensor that hears the primary at snr, without fading.
func NewSensor(d sensing.Detector, snr unit.Decibel, signal sensing.Signal) *Sensor {
	return NewTeam(d, snr, sensing.Team{Signal: signal})
}

// NewTeam returns a sensor that is a team of such detectors, each of which hears the primary at a mean snr.
func NewTeam(d sensing.Detector, snr unit.Decibel, team sensing.Team) *Sensor {
	return &Sensor{channel.NewDetector(d, snr, team), team, make([]float64, team.Size())}
}

func (s *Sensor) decide(occupied bool, rng *rand.Rand) (d sensing.Decision) {
	for i := range s.powers {
		d = s.detector.Decide(occupied, rng)
		s.powers[i] = d.Power
	}
	d.Power = s.team.Fuse(s.powers)
	return d
}
