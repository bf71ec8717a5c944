package sensing

import (
	"math"
	"slices"

	"crnode/internal/baseline"
	"crnode/unit"
)

const (
	// A band is filled when it lies filledRatio (4 dB) above the floor under the capture's spectrum, which is known only
	// roughly. That floor slopes and ripples by at most steepest (12 dB).
	filledRatio, steepest = 2.5, 16
	// The spectrum right beside a band tells more. Over both its sides it is filled from raisedRatio (2.5 dB), and suspect from flankRatio (1.1 dB).
	raisedRatio, flankRatio = 1.8, 1.29
	// Noise has E|x|⁴/E²|x|² = 2, and a constant envelope 1. Under steadyEnvelope a signal has more than half of the
	// power. Over n samples of noise the ratio has the variance 4/n, so it falls envelopeScore deviations once in a million.
	steadyEnvelope, envelopeScore = 1.7, 4.75
)

// noiseShare is the part of the windows' power that is noise: 1 unless a signal that never pauses shows in their
// profile. It also reports whether the band is suspiciously raised.
func (p *profile) noiseShare(m *Meter, power float64, pass passband) (share float64, raised bool) {
	if p.windows == 0 {
		return 1, false
	}
	if float64(p.gaps) >= max(3, gapShare*float64(p.blocks)) {
		return p.gapPower / float64(p.gaps) / power, false
	}
	mean := p.density(m)
	typical := mean
	if cells := p.noiseCells(m, pass); cells != nil {
		typical = middleOf(cells)
	}
	if under := p.floorUnder(m, pass); under > 0 && typical > filledRatio*under {
		return under / max(mean, typical), false
	}
	if flank := max(p.flanks[0], p.flanks[1]); flank > 0 && !(pass.narrow() && mean > passEdge*flank) {
		scatter := math.Sqrt(2 / float64(p.windows*flankWidth(m)))
		if mean > flank*raisedRatio*(1+3*scatter) {
			return flank / mean, false
		}
		raised = mean > flank*max(flankRatio, 1+4*scatter)
	}
	if p.lines(m, pass) > linePart {
		return min(typical/mean, 1/(1+linePart)), false
	}
	// The window's own mean and power make the ratio low by about 2/length.
	k := p.kurtosis/float64(p.fine) + 2/float64(m.length)
	if k < min(steadyEnvelope, 2-envelopeScore*2/math.Sqrt(float64(p.fine*m.length))) {
		return 1 - math.Sqrt(2-math.Max(1, k)), false // the M2M4 estimate
	}
	return 1, raised
}

// floorUnder is the noise's power per bin at the band, going by the spectrum beside it, or 0 if that is too noisy to tell.
func (p *profile) floorUnder(m *Meter, pass passband) float64 {
	cells := p.captureInUse(m)
	if cells == nil || p.windows*(m.last-m.first+1) < leastAveraged {
		return 0
	}
	scatter := 1 / math.Sqrt(float64(p.windows*(2*flatReach(m)+1))/float64(len(cells)))
	from, to := cellsOfBand(m, len(cells))
	kept := passband{to: len(cells)}
	if pass.narrow() {
		kept = passband{from: pass.from + 1, to: pass.to - 1}
	}
	kept = kept.withoutSkirts(cells)
	cells = cells[kept.from:kept.to]
	from, to = max(0, min(len(cells)-1, from-kept.from)), max(1, min(len(cells), to-kept.from))
	levels := make([]unit.Decibel, len(cells))
	for i, cell := range cells {
		levels[i] = unit.Decibels(max(silence, cell))
	}
	// Taking out the DC offset leaves a notch at the centre.
	if left, right := (len(levels)-1)/2, len(levels)/2; left > 0 {
		rim := min(levels[left-1], levels[right+1])
		levels[left], levels[right] = max(levels[left], rim), max(levels[right], rim)
	}
	// A low quantile lies below the mean by about the cells' own scatter.
	quiet := slices.Sorted(slices.Values(levels))[len(levels)/6] + unit.Decibels(1+scatter)
	floor := baseline.Under(levels, unit.Decibels(1+scatter), 0)[from:to]
	slices.Sort(floor)
	return min(floor[len(floor)/2].Ratio(), steepest*quiet.Ratio())
}
