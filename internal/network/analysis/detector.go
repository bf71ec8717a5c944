package analysis

import (
	"math"

	"crnode/internal/network/scenario"
	"crnode/sensing"
	"crnode/unit"
)

// Errors are a band's detector's, or its team's, on white noise.
type Errors struct {
	// FalseAlarm and Miss are the probabilities of its two errors.
	FalseAlarm, Miss float64
	// MissAlone is what Miss would be without the cooperating sensors, at the same false alarms.
	MissAlone float64
	// Unheard is the probability that it misses a secondary of an earlier round.
	Unheard float64
	// With so many samples in a window, this is its threshold over the noise.
	samples, threshold float64
	// audible is the SNR from which it is sure to hear a secondary of an earlier round, as a ratio. It is set only with places.
	audible float64
}

// thresholdAlone gives one detector the team's false alarms.
func (e Errors) thresholdAlone() float64 {
	return sensing.Threshold(e.samples, max(1e-300, min(e.FalseAlarm, 1-1e-12)))
}

// hearing is all that a band's errors depend on, within one scenario.
type hearing struct {
	samples float64
	snr     unit.Decibel
}

// fillErrors keeps what it has worked out in known, since bands are often alike and a team's theory is slow.
func (n *Network) fillErrors(band int, known map[hearing]Errors) error {
	b := n.Bands[band]
	// A recording's verdicts have the detector's errors in them already.
	if n.Detector == nil || b.Recording != nil {
		n.Owners[band].audible = math.Inf(1)
		return nil
	}
	meter, err := n.Radio.Meter(n.Scenario, band)
	if err != nil {
		return err
	}
	h := hearing{meter.Samples(), b.SensedSNR}
	if _, found := known[h]; !found {
		known[h] = n.errors(h, threshold(n.Scenario, b, sensing.WhiteFloor(meter, 1)))
	}
	n.Owners[band].Errors = known[h]
	return nil
}

func (n *Network) errors(h hearing, threshold float64) Errors {
	team := n.Team()
	miss := func(t sensing.Team, threshold float64, snr unit.Decibel) float64 {
		return max(0, 1-t.Detection(h.samples, threshold, snr))
	}
	e := Errors{
		FalseAlarm: team.FalseAlarm(h.samples, threshold),
		Miss:       miss(team, threshold, h.snr),
		samples:    h.samples,
		threshold:  threshold,
	}
	e.MissAlone, e.Unheard = e.Miss, e.Miss
	if team.Size() > 1 {
		e.MissAlone = miss(team.Alone(), e.thresholdAlone(), h.snr)
	}
	// A burst that begins inside the window brings only a part of its energy.
	part := min(1, float64(n.Slot.Lag())-n.Slot.Turnaround().Seconds()/n.Slot.Sensing.Seconds())
	if part < 1 && n.AllRounds() > 1 {
		e.Unheard = miss(team, threshold, h.snr+unit.Decibels(part))
	}
	if n.HasPlaces() && n.AllRounds() > 1 {
		e.audible = n.audibleFrom(e, part)
	}
	return e
}

// TeamOn is the detectors that judge a band. A recording is what one receiver heard, so it has only one.
func (n *Network) TeamOn(band int) sensing.Team { return teamOn(n.Scenario, n.Bands[band]) }

func teamOn(s *scenario.Scenario, b scenario.Band) sensing.Team {
	if b.Recording != nil {
		return sensing.Team{Signal: s.Team().Signal}
	}
	return s.Team()
}

// Threshold is the fused power above which a band's detectors call it busy.
func (n *Network) Threshold(band int, floor sensing.Floor) float64 {
	if e := n.Owners[band].Errors; e.samples == floor.Samples && floor.Windows == 0 && floor.Power > 0 {
		return floor.Power * e.threshold
	}
	return threshold(n.Scenario, n.Bands[band], floor)
}

func threshold(s *scenario.Scenario, b scenario.Band, floor sensing.Floor) float64 {
	switch d, team := s.Detector, teamOn(s, b); {
	case d == nil:
		return floor.Threshold(scenario.DefaultFalseAlarm)
	case d.Detection > 0 && team.Size() > 1 && team.Votes == 0:
		// Summed votes are judged by the false alarms that their level stands for, so those must not round to zero.
		const rarest = 1e-100
		return floor.Power * min(team.DetectionThreshold(floor.Samples, d.Detection, b.SensedSNR), team.Threshold(floor.Samples, rarest))
	case d.Detection > 0:
		return floor.Power * team.DetectionThreshold(floor.Samples, d.Detection, b.SensedSNR)
	case team.Size() > 1:
		return floor.Power * team.Threshold(floor.Samples, d.FalseAlarm)
	default:
		return floor.Threshold(d.FalseAlarm)
	}
}

// NeedsTeam reports whether a band's primary would be hit more than it may be, if a sender judged the band alone.
func (n *Network) NeedsTeam(band int) bool {
	alone, tolerated := n.primary(band, 0), n.Bands[band].MaxCollision
	alone.Miss = n.Owners[band].MissAlone
	return n.Team().Size() > 1 && tolerated < 1 && alone.Exposure()*float64(n.mostListeners(band)) > tolerated
}

// Vote is a simulated detector's on a band, whose floor is known by its threshold.
func (n *Network) Vote(band int, d sensing.Decision) sensing.Vote {
	e := &n.Owners[band].Errors
	return sensing.NewVote(d, sensing.Floor{Power: d.Threshold / e.threshold, Samples: e.samples})
}

// Level is the power over the noise behind a verdict. Without a decision it is the mean, for the band's sensed SNR.
func (n *Network) Level(band int, d sensing.Decision, busy bool) unit.Decibel {
	switch {
	case d.Threshold > 0:
		return unit.Decibels(d.Power / d.Threshold * max(1, n.Owners[band].threshold))
	case busy:
		return unit.Decibels(1 + n.Bands[band].SensedSNR.Ratio())
	}
	return 0
}
