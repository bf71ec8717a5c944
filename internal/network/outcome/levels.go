package outcome

import (
	"math"

	"crnode/internal/dsp"
	"crnode/unit"
)

// Levels is a capture's spectrum from its lowest frequency up. Each is the number of decibels below full
// scale that the capture would have if all of it were like that part.
type Levels [128]byte

// LevelSamples is as many samples as a [Spectrometer] uses.
const LevelSamples = 8 * len(Levels{})

// Spectrometer averages Hann-tapered periodograms. It is not safe for concurrent use.
type Spectrometer struct {
	fft   *dsp.FFT
	taper [len(Levels{})]complex64
}

// NewSpectrometer returns one.
func NewSpectrometer() *Spectrometer {
	s := &Spectrometer{fft: dsp.NewFFT(len(Levels{}))}
	for i := range s.taper {
		size := float64(len(s.taper))
		s.taper[i] = complex(float32((1-real(dsp.Turn(float64(i)/size)))/math.Sqrt(1.5*size)), 0)
	}
	return s
}

// Measure reads 255 throughout if there are fewer samples than levels.
func (s *Spectrometer) Measure(samples []complex64) (levels Levels) {
	var bins [len(levels)]complex64
	var powers [len(levels)]float64
	segments := min(len(samples), LevelSamples) / len(levels)
	for segment := range segments {
		for i, w := range s.taper {
			s.fft.Input[i] = dsp.Mul(w, samples[segment*len(levels)+i])
		}
		s.fft.Transform()
		s.fft.Bins(bins[:], -len(bins)/2)
		for i, bin := range bins {
			powers[i] += float64(dsp.Norm(bin)) / float64(segments)
		}
	}
	for i, power := range powers {
		levels[i] = byte(max(0, min(255, 0.5-unit.Decibels(power))))
	}
	return levels
}
