package sensing

import (
	"math"
	"slices"

	"crnode/internal/dsp"
)

const (
	// A profile divides the band into up to bandCells, and the middle of the capture, where a
	// receiver's filter is still flat, into up to captureCells.
	bandCells, captureCells, flatPart = 32, 48, 0.8
	// leastAveraged is the number of bins, over all windows, that makes a cell steady enough to judge.
	leastAveraged = 12
	// A cell is a line when it is lineRatio above the noise; lines matter from linePart of the noise.
	lineRatio, linePart = 4, 0.25
	// A band is filled when it lies filledRatio (4 dB) above the quiet part of the capture, and
	// suspect from raisedRatio (2.5 dB), which a receiver's ripple can also reach.
	filledRatio, raisedRatio = 2.5, 1.8
	// Noise has E|x|⁴/E²|x|² = 2 and a constant envelope 1. So has noise that only toggles a
	// converter's last bit, hence the test needs loudPower (−30 dBFS) and envelopeSamples.
	steadyEnvelope, loudPower, envelopeSamples = 1.7, 1e-3, 32
)

// profile sums the spectra of windows. A signal that never pauses leaves no quiet window, but it
// still shows here: as a line, as a band above its surroundings, or as an envelope too steady for noise.
type profile struct {
	windows  int
	band     [bandCells]float64 // power per bin
	capture  [captureCells]float64
	kurtosis float64
}

func (p *profile) merge(other *profile) {
	p.windows += other.windows
	p.kurtosis += other.kurtosis
	for i, v := range other.band {
		p.band[i] += v
	}
	for i, v := range other.capture {
		p.capture[i] += v
	}
}

// add takes in the window that the meter last measured.
func (p *profile) add(m *Meter, window []complex64, power float64) {
	p.windows++
	if m.whole() {
		m.transform(window)
		var sum float64
		for _, s := range m.centre(window) {
			v := norm(complex128(s))
			sum += v * v
		}
		p.kurtosis += sum / float64(len(window)) / (power * power)
	}
	addCells(p.band[:], m.binsOf(m.first, m.last))
	addCells(p.capture[:], m.binsOf(-flatReach(m), flatReach(m)))
}

func flatReach(m *Meter) int { return int(flatPart / 2 * float64(len(m.fft.Input))) }

func addCells(cells []float64, bins []complex64) {
	cells = cells[:min(len(cells), len(bins))]
	for i := range cells {
		part := bins[i*len(bins)/len(cells) : (i+1)*len(bins)/len(cells)]
		_, power := dsp.Moments(part)
		cells[i] += power / float64(len(part))
	}
}

// sortedCells returns the cells in use, or nil if they are too few or too noisy to compare.
func (p *profile) sortedCells(cells []float64, bins int) []float64 {
	cells = cells[:min(len(cells), bins)]
	if len(cells) < 8 || p.windows*bins/len(cells) < leastAveraged {
		return nil
	}
	return slices.Sorted(slices.Values(cells))
}

// noiseShare is the part of the windows' power that is noise: 1 unless a steady signal shows. It also
// reports whether the band is suspiciously raised.
func (p *profile) noiseShare(m *Meter, power float64) (share float64, raised bool) {
	bins := m.last - m.first + 1
	var mean float64
	for _, v := range p.band {
		mean += v / float64(min(bins, bandCells))
	}
	band, typical := p.sortedCells(p.band[:], bins), mean
	if band != nil {
		typical = band[len(band)/2]
	}
	if capture := p.sortedCells(p.capture[:], 2*flatReach(m)+1); capture != nil && p.windows*bins >= leastAveraged {
		// A low quantile lies below the mean by about the cells' own scatter.
		scatter := 1 / math.Sqrt(float64(p.windows*(2*flatReach(m)+1))/float64(len(capture)))
		quiet := capture[len(capture)/6] * (1 + scatter)
		if typical > filledRatio*quiet {
			return quiet / mean, false
		}
		raised = typical > raisedRatio*quiet
	}
	var lines float64
	for _, v := range band {
		if v > lineRatio*typical {
			lines += (v - typical) / float64(len(band))
		}
	}
	if lines > linePart*typical {
		return typical / mean, false
	}
	if k := p.kurtosis / float64(p.windows); m.whole() && m.length >= envelopeSamples && power > loudPower && k < steadyEnvelope {
		return 1 - math.Sqrt(2-math.Max(1, k)), false // the M2M4 estimate
	}
	return 1, raised
}
