package sensing

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"crnode/internal/dsp"
)

const (
	// A profile divides the band into up to bandCells, and the middle of the capture, where a
	// receiver's filter is still flat, into up to captureCells.
	bandCells, captureCells, flatPart = 32, 48, 0.8
	// leastAveraged is the number of bins, over all windows, that makes a cell steady enough to judge.
	leastAveraged = 12
	// A cell is a line when it is lineRatio above the noise; lines matter from linePart of the noise.
	lineRatio, linePart = 4, 0.7
	// Lines from spurPart of the noise are worth a warning.
	spurPart = 0.1
	// Windows are cut into blocks of gapSamples. One under gapRatio (13 dB) of its window's power is a gap
	// between frames, and they show a signal if they make up gapShare of the blocks.
	gapSamples, gapRatio, gapShare = 32, 0.05, 0.004
)

// profile sums the spectra of windows. A signal that never pauses leaves no quiet window, but it
// still shows here: as a line, as a band above its surroundings, as gaps shorter than a window, or as an
// envelope too steady for noise.
type profile struct {
	windows int
	band    [bandCells]float64 // power per bin
	capture [captureCells]float64
	// kurtosis sums E|x|⁴/E²|x|² over the fine windows: those whose samples take more than a few values.
	kurtosis float64
	fine     int
	// flanks are the power per bin on each side of the band.
	flanks       [2]float64
	blocks, gaps int
	gapPower     float64
}

func (p *profile) merge(other *profile) {
	p.windows += other.windows
	p.kurtosis, p.fine = p.kurtosis+other.kurtosis, p.fine+other.fine
	p.flanks = [2]float64{p.flanks[0] + other.flanks[0], p.flanks[1] + other.flanks[1]}
	p.blocks, p.gaps, p.gapPower = p.blocks+other.blocks, p.gaps+other.gaps, p.gapPower+other.gapPower
	floats.Add(p.band[:], other.band[:])
	floats.Add(p.capture[:], other.capture[:])
}

// add takes in the window that the meter last measured.
func (p *profile) add(m *Meter, window []complex64, power float64) {
	p.windows++
	if m.whole() {
		m.transform(window)
		centred, _ := m.centre(window)
		p.addGaps(centred, power)
		if s := (samples{meter: m, complex: window}); !s.faint() {
			p.addKurtosis(centred, power)
		}
	} else if width := flankWidth(m); width > 0 {
		for side, from := range [2]int{m.first - shieldMargin - width, m.last + shieldMargin + 1} {
			p.flanks[side] += m.powerIn(from, from+width-1) / float64(width)
		}
	}
	addCells(p.band[:], m.binsOf(m.latest(), m.first, m.last))
	s := m.current
	if s == nil {
		s = new(spectrum)
	}
	if !s.hasCells {
		s.cells, s.hasCells = [captureCells]float64{}, true
		addCells(s.cells[:], m.binsOf(m.latest(), -flatReach(m), flatReach(m)))
	}
	floats.Add(p.capture[:], s.cells[:])
}

func addCells(cells []float64, bins []complex64) {
	cells = cells[:min(len(cells), len(bins))]
	for i := range cells {
		part := bins[i*len(bins)/len(cells) : (i+1)*len(bins)/len(cells)]
		_, power := dsp.Moments(part)
		cells[i] += power / float64(len(part))
	}
}

func (p *profile) addKurtosis(centred []complex64, power float64) {
	var sum float64
	for _, s := range centred {
		v := norm(complex128(s))
		sum += v * v
	}
	p.kurtosis += sum / float64(len(centred)) / (power * power)
	p.fine++
}

func (p *profile) addGaps(centred []complex64, power float64) {
	for ; len(centred) >= gapSamples; centred = centred[gapSamples:] {
		p.blocks++
		// A block of one value is lost samples, or noise too weak for the converter.
		sum, energy := dsp.Moments(centred[:gapSamples])
		varies := energy-norm(sum)/gapSamples > energy/2
		if block := energy / gapSamples; varies && block < power*gapRatio {
			p.gaps++
			p.gapPower += block
		}
	}
}

// flankWidth is the number of bins on each side of a band that lie in the capture's flat part, up to the band's own.
func flankWidth(m *Meter) int {
	return min(m.last-m.first+1, flatReach(m)-shieldMargin-max(m.last, -m.first))
}

func flatReach(m *Meter) int { return int(flatPart / 2 * float64(len(m.fft.Input))) }

// inUse returns those of some cells that so many bins fill, or nil if they are too few or too noisy to compare.
func (p *profile) inUse(cells []float64, bins int) []float64 {
	cells = cells[:min(len(cells), bins)]
	if len(cells) < 8 || p.windows*bins/len(cells) < leastAveraged {
		return nil
	}
	return cells
}

func (p *profile) captureInUse(m *Meter) []float64 { return p.inUse(p.capture[:], 2*flatReach(m)+1) }

// cellsOfBand returns the range of the capture's cells, of which there are so many, that the band reaches into or lies nearest to.
func cellsOfBand(m *Meter, cells int) (from, to int) {
	cellOf := func(bin int) int { return max(0, min(cells-1, (bin+flatReach(m))*cells/(2*flatReach(m)+1))) }
	return cellOf(m.first), cellOf(m.last) + 1
}

// plateau is the span around the band in which the spectrum lies at no higher level than the band. A signal that
// fills the capture fills the plateau too, while a neighbour lies beyond it.
func (p *profile) plateau(m *Meter) span {
	cells := p.captureInUse(m)
	if cells == nil {
		return span{}
	}
	most := otherLevel * p.density(m)
	from, to := cellsOfBand(m, len(cells))
	if slices.Max(cells[from:to]) > most {
		return span{}
	}
	for from > 0 && cells[from-1] <= most {
		from--
	}
	for to < len(cells) && cells[to] <= most {
		to++
	}
	return span{flatPart * (float64(from)/float64(len(cells)) - 0.5), flatPart * (float64(to)/float64(len(cells)) - 0.5)}
}

// density is the band's power per bin, summed over the windows.
func (p *profile) density(m *Meter) (mean float64) {
	for _, v := range p.band {
		mean += v / float64(min(m.last-m.first+1, bandCells))
	}
	return mean
}

// lines is the power of the band's lines over that of its noise.
func (p *profile) lines(m *Meter, pass passband) (part float64) {
	cells := p.noiseCells(m, pass)
	if cells == nil {
		return 0
	}
	typical := middleOf(cells)
	for _, v := range cells {
		if v > lineRatio*typical {
			part += (v/typical - 1) / float64(len(cells))
		}
	}
	return part
}

// noiseCells are the band's, or those that it has in the passband if it reaches beyond that. They may be nil.
func (p *profile) noiseCells(m *Meter, pass passband) []float64 {
	if pass.narrow() {
		from, to := cellsOfBand(m, len(p.captureInUse(m)))
		if (from < pass.from || to > pass.to) && max(from, pass.from) < min(to, pass.to) {
			return p.capture[max(from, pass.from):min(to, pass.to)]
		}
	}
	return p.inUse(p.band[:], m.last-m.first+1)
}

// alike reports whether a spectrum has risen over an earlier one everywhere by about as much, as after a change
// of gain, and not in the band alone or a part of it. Without spectra nothing speaks against that.
func (p *profile) alike(before *profile, m *Meter) bool {
	if p.windows == 0 || before.windows == 0 {
		return true
	}
	rises := func(now, then []float64, bins int) (sorted []float64, scatter float64) {
		for i := range min(len(now), bins) {
			sorted = append(sorted, now[i]/then[i])
		}
		slices.Sort(sorted)
		return sorted, math.Sqrt((1/float64(p.windows) + 1/float64(before.windows)) * float64(len(sorted)) / float64(bins))
	}
	band, bandScatter := rises(p.band[:], before.band[:], m.last-m.first+1)
	capture, captureScatter := rises(p.capture[:], before.capture[:], 2*flatReach(m)+1)
	usual := capture[len(capture)/2]
	scatter := math.Hypot(bandScatter/math.Sqrt(float64(len(band))), captureScatter/math.Sqrt(float64(len(capture))))
	return p.density(m)/before.density(m) <= usual*(wander+4*scatter) && band[len(band)-1] <= usual*(2+6*bandScatter)
}
