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
	// A power's cube root behind the shield is as likely as one without it, times stretch and plus shift.
	stretch, shift float64
	// widened is the last threshold that was mapped, which seldom changes.
	widened struct{ power, mean, to float64 }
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
		if m.powerIn(from, from+reach-1) > power*max(leakyFlank, leakyDensity*float64(reach)/float64(bins)) {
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
	fft := m.fft
	if shared := m.shared; shared != nil {
		if shared.shielded.fft == nil {
			shared.shielded.fft = dsp.NewFFT(m.length)
		}
		fft, shared.shielded.ready = shared.shielded.fft, false
	}
	s.samples = taperedSamples(fft, s.taper, last-first+1)
	s.stretch = math.Sqrt(m.samples / s.samples)
	s.shift = 1 - 1/(9*s.samples) - s.stretch*(1-1/(9*m.samples))
	return s
}

func (s *shield) power(samples []complex64, mean complex128) float64 {
	m := s.meter
	if m.shared != nil {
		m.current = &m.shared.shielded
	}
	if fft := m.latest(); m.shared == nil || !m.current.ready {
		clear(fft.Input[len(samples):])
		dsp.Shift(fft.Input, samples, complex64(-mean))
		s.taper.Weigh(fft.Input, fft.Input)
		fft.Transform()
	}
	if m.shared != nil {
		m.current.ready = true
	}
	return s.scale * m.powerIn(s.first, s.last)
}

// widen maps a power in noise of a mean to the one that is as likely behind the shield, and narrow maps it back. Both go
// by the cube roots of Wilson and Hilferty, which are normal.
func (s *shield) widen(power, mean float64) float64 {
	if power != s.widened.power || mean != s.widened.mean {
		s.widened.power, s.widened.mean = power, mean
		s.widened.to = mean * cube(max(0, s.shift+s.stretch*math.Cbrt(power/mean)))
	}
	return s.widened.to
}

func (s *shield) narrow(power, mean float64) float64 {
	return mean * cube(max(0, (math.Cbrt(power/mean)-s.shift)/s.stretch))
}

func cube(x float64) float64 { return x * x * x }
