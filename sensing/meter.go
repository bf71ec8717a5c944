package sensing

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"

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
	fft         *fourier.CmplxFFT
	taper       []float64 // scaled so that the bins' powers add up to the mean power
	taperSum    float64
	bins        []complex128
	first, last int // the band's bins, negative below the centre
}

// NewMeter checks that the band lies in the capture and that the window resolves it.
func NewMeter(b Band) (*Meter, error) {
	if b.Width == 0 {
		b.Width = b.Rate
	}
	length := math.Round(b.Window.Seconds() * float64(b.Rate))
	switch edge := math.Abs(float64(b.Offset)) + float64(b.Width)/2; {
	case !(b.Rate > 0 && b.Width > 0):
		return nil, fmt.Errorf("the sample rate (%v) and the bandwidth (%v) must be positive", b.Rate, b.Width)
	case !(edge <= float64(b.Rate)/2*(1+1e-9)):
		return nil, fmt.Errorf("the band is outside the capture: it reaches %v from the centre, and the capture only %v", unit.Hertz(edge), b.Rate/2)
	case length > maxWindow:
		return nil, fmt.Errorf("a window of %v at %v has more than %d samples: sense for less time", b.Window, b.Rate, maxWindow)
	case length*float64(b.Width/b.Rate) < 2:
		least := time.Duration(math.Ceil(2 / float64(b.Width) * float64(time.Second)))
		return nil, fmt.Errorf("a window of %v is too short for a band %v wide: sense for at least %v", b.Window, b.Width, least)
	}
	m := &Meter{band: b, length: int(length), samples: length}
	if !m.whole() {
		m.prepareTransform()
		m.samples = m.taperedSamples()
	}
	if !b.KeepDC && math.Abs(float64(b.Offset)) < float64(b.Width)/2 {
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

// Power is the mean power in the band over a window of Len samples.
func (m *Meter) Power(samples []complex64) float64 {
	samples = samples[:m.length]
	var sum float64
	if m.whole() {
		mean := m.mean(samples)
		for _, s := range samples {
			sum += norm(complex128(s) - mean)
		}
		return sum / float64(m.length)
	}
	m.transform(samples)
	for bin := m.first; bin <= m.last; bin++ {
		sum += m.binPower(bin)
	}
	return sum
}

func (m *Meter) mean(samples []complex64) (sum complex128) {
	if m.band.KeepDC {
		return 0
	}
	for _, s := range samples {
		sum += complex128(s)
	}
	return complex(real(sum)/float64(len(samples)), imag(sum)/float64(len(samples)))
}

func (m *Meter) prepareTransform() {
	size := fastSize(m.length)
	m.fft, m.bins, m.taper = fourier.NewCmplxFFT(size), make([]complex128, size), make([]float64, m.length)
	// Two samples longer, so that the taper's zeros fall outside the window.
	copy(m.taper, window.NewValues(window.Tukey{Alpha: taperedPart}.Transform, m.length+2)[1:])
	var energy float64
	for _, w := range m.taper {
		energy += w * w
	}
	for i := range m.taper {
		m.taper[i] /= math.Sqrt(energy * float64(size))
		m.taperSum += m.taper[i]
	}
	perHertz := float64(size) / float64(m.band.Rate)
	count := min(size, int(math.Round(float64(m.band.Width)*perHertz)))
	m.first = int(math.Round(float64(m.band.Offset)*perHertz - float64(count-1)/2))
	m.last = m.first + count - 1
}

// fastSize is the first length from n up with no prime factor above 5.
func fastSize(n int) int {
	for ; ; n++ {
		rest := n
		for _, p := range [...]int{2, 3, 5} {
			for rest%p == 0 {
				rest /= p
			}
		}
		if rest == 1 {
			return n
		}
	}
}

// taperedSamples is mean²/variance of the band's power in white noise. Bins d apart are correlated by
// the transform of the squared taper at d.
func (m *Meter) taperedSamples() float64 {
	clear(m.bins)
	for i, w := range m.taper {
		m.bins[i] = complex(w*w, 0)
	}
	m.fft.Coefficients(m.bins, m.bins)
	count := m.last - m.first + 1
	variance := float64(count)
	for d := 1; d < count; d++ {
		variance += 2 * float64(count-d) * m.binPower(d) / m.binPower(0)
	}
	return float64(count) * float64(count) / variance
}

// transform fills bins. The mean that it removes is weighted by the taper, so that a strong signal
// elsewhere does not leak into it.
func (m *Meter) transform(samples []complex64) {
	if m.fft == nil {
		m.prepareTransform()
	}
	var sum complex128
	for i, w := range m.taper {
		m.bins[i] = complex(w*float64(real(samples[i])), w*float64(imag(samples[i])))
		sum += m.bins[i]
	}
	if !m.band.KeepDC {
		re, im := real(sum)/m.taperSum, imag(sum)/m.taperSum
		for i, w := range m.taper {
			m.bins[i] -= complex(w*re, w*im)
		}
	}
	clear(m.bins[m.length:])
	m.fft.Coefficients(m.bins, m.bins)
}

func (m *Meter) binPower(bin int) float64 {
	if bin < 0 {
		bin += len(m.bins)
	}
	return norm(m.bins[bin])
}

func norm(c complex128) float64 { return real(c)*real(c) + imag(c)*imag(c) }
