package sensing

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/floats"

	"crnode/internal/dsp"
	"crnode/unit"
)

const (
	// maxWindow bounds a meter's memory.
	maxWindow = 1 << 24
	// taperedPart of a window, half at each end, fades in and out, which keeps a strong neighbour's
	// sidelobes out of the band and costs a tenth of the independent samples.
	taperedPart = 0.2
)

// Band says what a [Meter] measures.
type Band struct {
	// Rate is the capture's sample rate.
	Rate unit.Hertz
	// Offset is the band's centre less the capture's.
	Offset unit.Hertz
	// Width is the bandwidth; zero means the whole capture.
	Width unit.Hertz
	// Window is the sensing time τ.
	Window time.Duration
	// KeepDC counts the window's mean as signal. Leave it off for a real receiver, which has a spur there.
	KeepDC bool
}

// Meter measures a band's power, one window at a time. It is not safe for concurrent use.
type Meter struct {
	band    Band
	length  int
	samples float64

	// The transform is set up when first needed: the whole capture's power does without it.
	fft         *dsp.FFT
	taper       dsp.Taps
	taperSum    float64
	first, last int // the band's bins, negative below the centre

	// blackman is the shields' taper, once one has been needed.
	blackman dsp.Taps
	// shields are by the sides that they guard, as bits. leaks counts the windows that needed one and could have none.
	shields [4]*shield
	leaks   int

	// shared is set in a bank. current is then the spectrum that it has last used.
	shared  *spectra
	current *spectrum

	bins, centred, decoded []complex64
}

// NewMeter checks that the band lies in the capture and that the window resolves it.
func NewMeter(b Band) (*Meter, error) { return newMeter(b, nil) }

func newMeter(b Band, shared *spectra) (*Meter, error) {
	if b.Width == 0 {
		b.Width = b.Rate
	}
	length := math.Round(b.Window.Seconds() * float64(b.Rate))
	switch edge := math.Abs(float64(b.Offset)) + float64(b.Width)/2; {
	case !(b.Rate > 0 && b.Width > 0):
		return nil, fmt.Errorf("the sample rate (%v) and the bandwidth (%v) must be positive", b.Rate, b.Width)
	case !(edge <= float64(b.Rate)/2*(1+1e-9)):
		return nil, fmt.Errorf("the band is outside the capture: it reaches %v from the centre, and the capture only %v",
			unit.Hertz(edge), b.Rate/2)
	case length > maxWindow:
		return nil, fmt.Errorf("a window of %v at %v has more than %d samples: sense for less time", b.Window, b.Rate, maxWindow)
	case length*float64(b.Width/b.Rate) < 2:
		least := time.Duration(math.Ceil(2 / float64(b.Width) * float64(time.Second)))
		return nil, fmt.Errorf("a window of %v is too short for a band %v wide: sense for at least %v", b.Window, b.Width, least)
	}
	m := &Meter{band: b, length: int(length), samples: length, shared: shared}
	if !m.whole() || shared != nil {
		m.prepareTransform()
	}
	if !m.whole() {
		m.samples = taperedSamples(m.fft, m.taper, m.last-m.first+1)
	}
	if m.holdsCentre() {
		m.samples = math.Max(1, m.samples-1)
	}
	return m, nil
}

// Band is what the meter measures, with its width filled in.
func (m *Meter) Band() Band { return m.band }

// Len is the number of samples in a window.
func (m *Meter) Len() int { return m.length }

// Samples is the number of independent samples that a window's power averages over in white noise.
func (m *Meter) Samples() float64 { return m.samples }

func (m *Meter) whole() bool { return m.band.Width >= m.band.Rate }

// holdsCentre reports whether the mean that the meter leaves out lies in its band.
func (m *Meter) holdsCentre() bool {
	return !m.band.KeepDC && math.Abs(float64(m.band.Offset)) < float64(m.band.Width)/2
}

// Power is the mean power in the band over a window of Len samples.
func (m *Meter) Power(samples []complex64) float64 {
	power, _ := m.powerAndMean(samples)
	return power
}

// powerAndMean is Power, and the window's mean that it leaves out.
func (m *Meter) powerAndMean(samples []complex64) (power float64, mean complex128) {
	samples, count := samples[:m.length], float64(m.length)
	if !m.whole() {
		mean = m.transform(samples)
		return m.powerIn(m.first, m.last), mean
	}
	centred, mean := m.centre(samples)
	sum, energy := dsp.Moments(centred)
	if !m.band.KeepDC {
		// What rounding has left of the mean.
		energy = math.Max(0, energy-norm(sum)/count)
	}
	return energy / count, mean
}

// PowerOfBytes is Power for a window of 2·Len unsigned bytes, as a dongle gives them.
func (m *Meter) PowerOfBytes(window []byte) float64 {
	if !m.whole() {
		return m.Power(m.decode(window))
	}
	mean, power := dsp.ByteMoments(window[:2*m.length])
	if m.band.KeepDC {
		return power + norm(mean)
	}
	return power
}

func (m *Meter) decode(window []byte) []complex64 {
	m.decoded = dsp.Resize(m.decoded, m.length)
	dsp.FromBytes(m.decoded, window)
	return m.decoded
}

// centre returns a window without its mean, and that mean, unless it is to be kept.
func (m *Meter) centre(samples []complex64) (centred []complex64, mean complex128) {
	if m.band.KeepDC {
		return samples, 0
	}
	sum, _ := dsp.Moments(samples)
	mean = sum / complex(float64(m.length), 0)
	m.centred = dsp.Resize(m.centred, m.length)
	dsp.Shift(m.centred, samples, complex64(-mean))
	return m.centred, mean
}

// newTaper returns one that is scaled so that the bins' powers add up to the mean power, and its sum.
func (m *Meter) newTaper(shape func([]float64) []float64) (dsp.Taps, float64) {
	// Two samples longer, so that the taper's zeros fall outside the window.
	taper := window.NewValues(shape, m.length+2)[1 : m.length+1]
	floats.Scale(1/math.Sqrt(floats.Dot(taper, taper)*float64(len(m.fft.Input))), taper)
	return dsp.NewTaps(m.length, func(i int) float64 { return taper[i] }), floats.Sum(taper)
}

func (m *Meter) prepareTransform() {
	if s := m.shared; s != nil && s.first != nil {
		m.fft, m.taper, m.taperSum = s.first.fft, s.first.taper, s.first.taperSum
	} else {
		m.fft = dsp.NewFFT(m.length)
		m.taper, m.taperSum = m.newTaper(window.Tukey{Alpha: taperedPart}.Transform)
		if s != nil {
			s.first, s.plain.fft = m, m.fft
		}
	}
	size := len(m.fft.Input)
	perHertz := float64(size) / float64(m.band.Rate)
	count := min(size, int(math.Round(float64(m.band.Width)*perHertz)))
	m.first = int(math.Round(float64(m.band.Offset)*perHertz - float64(count-1)/2))
	m.last = m.first + count - 1
	if s := m.shared; s != nil {
		s.low, s.high = min(s.low, m.first-flankBins), max(s.high, m.last+flankBins)
	}
}

// taperedSamples is mean²/variance of the power in so many bins, in white noise. Bins d apart are correlated by
// the transform of the squared taper at d.
func taperedSamples(fft *dsp.FFT, taper dsp.Taps, width int) float64 {
	clear(fft.Input)
	taper.AddTo(fft.Input, 1)
	taper.Weigh(fft.Input, fft.Input)
	fft.Transform()
	bins := make([]complex64, width)
	fft.Bins(bins, 0)
	count := float64(len(bins))
	variance := count
	for d := 1; d < len(bins); d++ {
		variance += 2 * (count - float64(d)) * norm(complex128(bins[d])) / norm(complex128(bins[0]))
	}
	return count * count / variance
}

// transform readies the bins. The mean that it removes, and returns, is weighted by the taper, so that a strong signal
// elsewhere does not leak into it.
func (m *Meter) transform(samples []complex64) (mean complex128) {
	if m.fft == nil {
		m.prepareTransform()
	}
	s := m.shared
	if s == nil {
		return m.transformAnew(samples)
	}
	if m.current = &s.plain; !s.plain.ready {
		s.mean, s.plain.ready = m.transformAnew(samples), true
		s.sum()
	}
	return s.mean
}

func (m *Meter) transformAnew(samples []complex64) (mean complex128) {
	in := m.fft.Input
	clear(in[m.length:])
	if m.band.KeepDC {
		copy(in, samples)
		m.taper.Weigh(in, in)
	} else {
		// Without the first sample, a window that is all spur is exact zeros.
		dsp.Shift(in, samples, -samples[0])
		m.taper.Weigh(in, in)
		sum, _ := dsp.Moments(in)
		mean = sum / complex(m.taperSum, 0)
		m.taper.AddTo(in, complex64(-mean))
		mean += complex128(samples[0])
	}
	m.fft.Transform()
	return mean
}

// latest is the transform that the meter has last used.
func (m *Meter) latest() *dsp.FFT {
	if m.current != nil {
		return m.current.fft
	}
	return m.fft
}

// powerIn sums some of its bins.
func (m *Meter) powerIn(first, last int) float64 {
	if s := m.shared; s != nil && m.current == &s.plain && first >= s.low && last <= s.high {
		return s.below[last+1-s.low] - s.below[first-s.low]
	}
	_, power := dsp.Moments(m.binsOf(m.latest(), first, last))
	return power
}

// binsOf is valid until the next call.
func (m *Meter) binsOf(fft *dsp.FFT, first, last int) []complex64 {
	m.bins = dsp.Resize(m.bins, last-first+1)
	fft.Bins(m.bins, first)
	return m.bins
}

func norm(c complex128) float64 { return real(c)*real(c) + imag(c)*imag(c) }
