package sensing

import (
	"math"
	"time"

	"gonum.org/v1/gonum/dsp/window"

	"crnode/internal/dsp"
)

const (
	// A neighbour is looked for in the flankBins on each side of the band. The usual taper lets in up to a
	// fiftieth of their power, which begins to matter at leakyFlank times the band's, and leakyDensity per bin.
	flankBins, leakyFlank, leakyDensity = 24, 2.0, 4.0
	// shieldMargin bins at the band's edge lie within the main lobe of the shield's taper, and are left out.
	shieldMargin = 3
	// A band needs shieldedBins to have any left.
	shieldedBins = 2*shieldMargin + 2
)

// shield measures a band beside a strong neighbour. Its Blackman taper has sidelobes 58 dB down, at the cost
// of half the independent samples, so it is used only for the windows that need it.
type shield struct {
	meter       *Meter
	taper       dsp.Taps
	first, last int
	samples     float64
	// scale makes up for the bins that are left out.
	scale float64
}

// shieldNeeded looks at the last transform, and returns the shield against its neighbours, or nil.
func (m *Meter) shieldNeeded(power float64) *shield {
	bins, size := m.last-m.first+1, len(m.fft.Input)
	reach := min(flankBins, (size-bins)/2)
	if reach == 0 {
		return nil
	}
	sides := 0
	for side, from := range [2]int{m.first - reach, m.last + 1} {
		_, flank := dsp.Moments(m.binsOf(from, from+reach-1))
		if flank > power*max(leakyFlank, leakyDensity*float64(reach)/float64(bins)) {
			sides |= 1 << side
		}
	}
	if sides == 0 {
		return nil
	}
	if bins < shieldedBins {
		m.leaks++
		return nil
	}
	if m.shields[sides] == nil {
		m.shields[sides] = newShield(m, m.first+shieldMargin*(sides&1), m.last-shieldMargin*(sides>>1))
	}
	return m.shields[sides]
}

// shieldingWindow is the shortest sensing time at which the band can be shielded.
func (m *Meter) shieldingWindow() time.Duration {
	const step = 10 * time.Microsecond
	return (time.Duration(shieldedBins/float64(m.band.Width)*float64(time.Second)) + step - 1).Truncate(step)
}

func newShield(m *Meter, first, last int) *shield {
	s := &shield{meter: m, first: first, last: last, scale: float64(m.last-m.first+1) / float64(last-first+1)}
	owner := m
	if m.shared != nil {
		owner = m.shared.first
	}
	if owner.blackman == nil {
		owner.blackman, _ = m.newTaper(window.Blackman)
	}
	s.taper = owner.blackman
	s.samples = m.taperedSamples(s.taper, last-first+1)
	return s
}

func (s *shield) power(samples []complex64, mean complex128) float64 {
	m := s.meter
	if m.shared == nil || len(m.shared.shielded) == 0 {
		in := m.fft.Input
		clear(in[len(samples):])
		dsp.Shift(in, samples, complex64(-mean))
		s.taper.Weigh(in, in)
		m.fft.Transform()
	}
	if shared := m.shared; shared != nil {
		if len(shared.shielded) == 0 {
			shared.shielded = allBins(shared.shielded, m.fft)
		}
		m.current = shared.shielded
	}
	_, power := dsp.Moments(m.binsOf(s.first, s.last))
	return s.scale * power
}

// respread maps a power in noise of a mean to the one that is as likely with another number of samples, by
// the cube roots of Wilson and Hilferty.
func respread(power, mean, from, to float64) float64 {
	score := (math.Cbrt(power/mean) - 1 + 1/(9*from)) * math.Sqrt(9*from)
	return mean * math.Pow(max(0, 1-1/(9*to)+score/math.Sqrt(9*to)), 3)
}
