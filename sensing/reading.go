package sensing

import (
	"math"
	"slices"
	"time"

	"crnode/internal/dsp"
)

const (
	// A window is searched for runs of one value, and for clipping, at so many evenly spaced probes.
	probes = 24
	// A run of one value is a hole, left by lost samples or padding, from shortestHole on, unless the
	// window's other samples repeat so often that chance could have made it.
	shortestHole, holeChance = 6, 1e-9
	// A converter whose last bit alone toggles spends at least togglingShare of its time on either value.
	// That is judged in windows of togglingSamples or more.
	togglingShare, togglingSamples = 0.1, 48
	// fullScale is where clipping begins.
	fullScale = 0.99
)

// Reading is what an [Adaptive] has measured of one window. It can be judged again when more is known.
type Reading struct {
	at time.Duration
	// power is the band's, without the window's mean.
	power float64
	mean  complex128
	// shield is set if a strong neighbour made it necessary.
	shield *shield
	// blind is set if the samples say nothing of the band, and holed if some of them were lost.
	blind, holed bool
	// toggling is set if only the converter's last bit moves. That is blind too, until the receiver has proved to hear.
	toggling bool
	// overlaps is set if it has samples of the window before.
	overlaps bool
}

// samples is a window as complex numbers or as a dongle's bytes, which are decoded only if they must be.
type samples struct {
	meter   *Meter
	complex []complex64
	bytes   []byte
	// The rest is the same for every band, and is worked out by the first that needs it.
	searched, probed bool
	inHoles, clipped int
	toggling, beyond bool
}

func (s *samples) at(i int) complex64 {
	if s.bytes == nil {
		return s.complex[i]
	}
	return complex(float32(s.bytes[2*i])/dsp.ByteScale-1, float32(s.bytes[2*i+1])/dsp.ByteScale-1)
}

func (s *samples) all() []complex64 {
	if s.complex == nil {
		s.complex = s.meter.decode(s.bytes)
	}
	return s.complex
}

func (s *samples) stride() int { return max(shortestHole/2, s.meter.length/probes) }

// read measures a window.
func (s *samples) read(at time.Duration) Reading {
	m, r := s.meter, Reading{at: at}
	if s.bytes != nil && m.whole() && !m.band.KeepDC {
		r.mean, r.power = dsp.ByteMoments(s.bytes)
	} else {
		r.power, r.mean = m.powerAndMean(s.all())
	}
	if math.IsNaN(r.power) || math.IsInf(r.power, 0) {
		return Reading{at: at, power: math.NaN(), blind: true}
	}
	if !m.whole() {
		r.shield = m.shieldNeeded(r.power)
	}
	if r.shield != nil {
		r.power = r.shield.power(s.all(), r.mean)
	}
	if !s.searched {
		s.searched, s.inHoles, s.toggling = true, s.lost(), s.toggles()
	}
	r.holed = s.inHoles > 0
	r.blind = r.power <= silence || 2*s.inHoles > m.length
	r.toggling = s.toggling && !r.blind
	if r.holed && !r.blind {
		r.power *= float64(m.length) / float64(m.length-s.inHoles)
	}
	return r
}

// lost is the number of samples in holes.
func (s *samples) lost() int {
	length, inRuns, runs, longest := s.meter.length, 0, 0, 0
	for i := 0; i+1 < length; i += s.stride() {
		value := s.at(i)
		if s.at(i+1) != value {
			continue
		}
		from, to := i, i+2
		for from > 0 && s.at(from-1) == value {
			from--
		}
		for to < length && s.at(to) == value {
			to++
		}
		if to-from >= shortestHole {
			inRuns, runs, longest = inRuns+to-from, runs+1, max(longest, to-from)
		}
		i = max(i, to-s.stride())
	}
	if inRuns == 0 || longest == length {
		return inRuns
	}
	repeats := 1 - (inRuns - runs)
	for i := 1; i < length; i++ {
		if s.at(i) == s.at(i-1) {
			repeats++
		}
	}
	// Noise that hardly moves the converter is nearly all runs, and comes in spurts.
	chance := float64(repeats) / float64(length-inRuns+2)
	if chance > 0.5 || runs > 4 || math.Pow(chance, float64(longest-1)) > holeChance {
		return 0
	}
	return inRuns
}

// values counts the different values of I or of Q, up to one more than most, and gives the rarest's share.
func (s *samples) values(part func(complex64) float32, most int) (count int, rarest float64) {
	var seen [8]float32
	var times [8]int
	for i := 0; i < s.meter.length && count <= most; i++ {
		v := part(s.at(i))
		place := slices.Index(seen[:count], v)
		if place < 0 {
			place, seen[count] = count, v
			count++
		}
		times[place]++
	}
	return count, float64(slices.Min(times[:count])) / float64(s.meter.length)
}

func inPhase(c complex64) float32    { return real(c) }
func quadrature(c complex64) float32 { return imag(c) }

// toggles reports whether only the converter's last bit moves, as behind a tuner that has not locked.
func (s *samples) toggles() bool {
	for _, part := range []func(complex64) float32{inPhase, quadrature} {
		if count, rarest := s.values(part, 2); count != 2 || rarest < togglingShare {
			return false
		}
	}
	return s.meter.length >= togglingSamples
}

// faint reports whether the samples take so few values that they may be the converter's own noise.
func (s *samples) faint() bool {
	const few = 4
	i, _ := s.values(inPhase, few)
	q, _ := s.values(quadrature, few)
	return max(i, q) <= few
}

// peaks counts the probes at full scale, and reports whether any is beyond it, so that the format has no limit there.
func (s *samples) peaks() (clipped int, beyond bool) {
	if s.probed {
		return s.clipped, s.beyond
	}
	for i := 0; i < s.meter.length; i += s.stride() {
		c := s.at(i)
		peak := max(real(c), -real(c), imag(c), -imag(c))
		if peak >= fullScale {
			clipped++
		}
		beyond = beyond || peak > 1.001
	}
	s.probed, s.clipped, s.beyond = true, clipped, beyond
	return clipped, beyond
}
