package sensing

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"crnode/unit"
)

// Team is energy detectors that listen to the same window, and whose findings are fused into one verdict. Their
// noise is independent. The zero value is one detector without fading.
type Team struct {
	// Sensors is their number. Zero means 1.
	Sensors int
	// Votes is how many of them must find the band busy. With zero, their powers are summed instead.
	Votes int
	// Fading gives each a Rayleigh fade of its own, which lasts for the window.
	Fading bool
	Signal Signal
}

// Size is Sensors, or 1.
func (t Team) Size() int { return max(1, t.Sensors) }

// Alone is one of the team's detectors by itself.
func (t Team) Alone() Team { return Team{Fading: t.Fading, Signal: t.Signal} }

func (t Team) sums() bool { return t.Votes == 0 || t.Size() == 1 }

// Fuse is the power that the team compares with its threshold: the mean of its detectors' powers, or the one that
// casts the deciding vote. It reorders the powers.
func (t Team) Fuse(powers []float64) float64 {
	var sum float64
	for _, power := range powers {
		sum += power
	}
	if t.sums() || math.IsNaN(sum) {
		return sum / float64(len(powers))
	}
	slices.Sort(powers)
	return powers[len(powers)-t.Votes]
}

// enough is the probability of enough votes, if each detector gives one with some probability.
func (t Team) enough(each float64) float64 {
	return mathext.RegIncBeta(float64(t.Votes), float64(t.Size()-t.Votes+1), max(0, min(1, each)))
}

// Each is the probability with which each detector must vote for "busy", for the team to say so with another.
// For a team that sums, it is that same probability.
func (t Team) Each(whole float64) float64 {
	if t.sums() {
		return whole
	}
	return mathext.InvRegIncBeta(float64(t.Votes), float64(t.Size()-t.Votes+1), whole)
}

// Threshold is the level that the fused power of noise alone exceeds with probability falseAlarm. As in [Threshold],
// each detector has so many samples, and noise has the power 1.
func (t Team) Threshold(samples, falseAlarm float64) float64 {
	if t.sums() {
		return Threshold(samples*float64(t.Size()), falseAlarm)
	}
	return Threshold(samples, t.Each(falseAlarm))
}

// FalseAlarm is the probability that the fused power of noise alone exceeds threshold.
func (t Team) FalseAlarm(samples, threshold float64) float64 {
	if t.sums() {
		return FalseAlarm(samples*float64(t.Size()), threshold)
	}
	return t.enough(FalseAlarm(samples, threshold))
}

// Detection is the probability that the fused power exceeds threshold, when each detector hears a signal at a mean snr.
func (t Team) Detection(samples, threshold float64, snr unit.Decibel) float64 {
	size := float64(t.Size())
	switch {
	case !t.sums():
		return t.enough(t.Alone().Detection(samples, threshold, snr))
	case !t.Fading:
		return Detection(samples*size, threshold, snr, t.Signal)
	case t.Signal == Gaussian && size > 1:
		return summedFadedDetection(t.Size(), samples, threshold, snr)
	}
	// Of a constant envelope only the total energy counts, and the mean of the fades is gamma distributed.
	return fadedDetection(samples*size, threshold, snr, t.Signal, size)
}

// DetectionThreshold is the level at which [Team.Detection] equals detection, which must be in (0, 1).
func (t Team) DetectionThreshold(samples, detection float64, snr unit.Decibel) float64 {
	switch {
	case !t.sums():
		return t.Alone().DetectionThreshold(samples, t.Each(detection), snr)
	case !t.Fading:
		return DetectionThreshold(samples*float64(t.Size()), detection, snr, t.Signal)
	}
	// A signal only adds power, so the threshold for noise alone is too low.
	low := t.Threshold(samples, detection)
	return falling(low, low*(1+snr.Ratio()), func(threshold float64) float64 { return t.Detection(samples, threshold, snr) - detection })
}

// falling finds the zero of a falling function above low, by the Illinois method. high is a first guess.
func falling(low, high float64, f func(float64) float64) float64 {
	const closeEnough, mostSteps = 1e-9, 100
	atLow, atHigh := f(low), f(high)
	for ; atHigh > 0; atHigh = f(high) {
		low, atLow = high, atHigh
		high *= 2
	}
	x, lastSide := low, 0.0
	for step := 0; step < mostSteps && atLow > 0; step++ {
		x = low + (high-low)*atLow/(atLow-atHigh)
		value := f(x)
		if math.Abs(value) < closeEnough {
			break
		}
		side := math.Copysign(1, value)
		if side == lastSide {
			atLow, atHigh = atLow/2, atHigh/2
		}
		lastSide = side
		if value > 0 {
			low, atLow = x, value
		} else {
			high, atHigh = x, value
		}
	}
	return x
}

// Vote is one real detector's finding. Real detectors differ in their noise, so each is measured against its own floor.
type Vote struct {
	// Busy is its verdict, at the false alarms that [Team.Each] gives it.
	Busy bool `json:"busy,omitempty"`
	// Level is the window's power over the floor's, and Samples the floor's [Floor.Samples].
	Level   float64 `json:"level"`
	Samples float64 `json:"samples"`
}

// loudest is the level of a window that could not be judged.
const loudest = 1e12

// NewVote describes a decision that was made against a floor.
func NewVote(d Decision, f Floor) Vote {
	v := Vote{Busy: d.Busy(), Level: d.Power / f.Power, Samples: f.Samples}
	if !(v.Level < loudest && v.Samples > 0 && v.Samples < loudest && d.Threshold > 0 && d.Threshold < math.Inf(1)) {
		return Vote{Busy: true, Level: loudest, Samples: 1}
	}
	return v
}

// Busy fuses real detectors' votes, at the whole team's falseAlarm. The first is the sender's own. A team that is short
// of detectors needs as many fewer votes, and is never less careful than the sender would be alone.
func (t Team) Busy(votes []Vote, falseAlarm float64) bool {
	absent := t.Size() - len(votes)
	if own := votes[0]; absent > 0 && FalseAlarm(own.Samples, own.Level) < falseAlarm {
		return true
	}
	var energy, samples float64
	var busy int
	for _, v := range votes {
		energy += v.Level * v.Samples
		samples += v.Samples
		if v.Busy {
			busy++
		}
	}
	if t.sums() {
		return FalseAlarm(samples, energy/samples) < falseAlarm
	}
	return busy >= max(1, t.Votes-absent)
}

// BusyWithout is [Team.Busy] when so many more votes were due and have not come. It is sure only of a verdict that
// those could not have changed.
func (t Team) BusyWithout(votes []Vote, missing int, falseAlarm float64) (busy, sure bool) {
	with := func(v Vote) bool {
		return t.Busy(slices.Concat(votes, slices.Repeat([]Vote{v}, missing)), falseAlarm)
	}
	busy = with(Vote{Busy: true, Level: loudest, Samples: 1})
	return busy, busy == with(Vote{Samples: votes[0].Samples})
}
