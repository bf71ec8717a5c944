package sensing

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A receiver whose filter is narrower than its capture shows a hump of noise at the centre, and so does a signal that
// never pauses. The hump is taken for the filter if it is symmetric, and either very deep, or bursts come in it and
// not beside it.
const (
	// The passband's edges lie passEdge (6 dB) under its middle. It has at least narrowestPass of the capture's cells.
	passEdge, narrowestPass = 4, 1.0 / 6
	// What lies beside it is at least leastDepth (13 dB) down. From filterDepth (40 dB) on no bursts are needed.
	leastDepth, filterDepth = 20, 1e4
)

// passband is the capture's cells in [from, to), which lie depth times over the rest. The zero value is all of them.
type passband struct {
	from, to int
	depth    float64
}

func (b passband) narrow() bool { return b.to > 0 }

// passband returns the hump at the centre, if there is one that could be a filter's.
func (p *profile) passband(m *Meter) passband {
	cells := p.captureInUse(m)
	if cells == nil {
		return passband{}
	}
	middle, reach := len(cells)/2, max(1, int(narrowestPass*float64(len(cells))/2))
	top := middleOf(cells[middle-reach : middle+reach])
	b := passband{from: middle - reach, to: middle + reach}
	if slices.Min(cells[b.from:b.to]) < top/passEdge {
		return passband{}
	}
	for b.from > 0 && cells[b.from-1] > top/passEdge {
		b.from--
	}
	for b.to < len(cells) && cells[b.to] > top/passEdge {
		b.to++
	}
	if lopsided := b.from - (len(cells) - b.to); b.from == 0 || b.to == len(cells) || max(lopsided, -lopsided) > 1 {
		return passband{}
	}
	if b.depth = top / middleOf(slices.Concat(cells[:b.from], cells[b.to:])); b.depth < leastDepth {
		return passband{}
	}
	return b
}

// holds reports whether some loud windows have nine tenths of what they add to the quiet ones inside the passband.
func (b passband) holds(loud, quiet *profile) bool {
	if !b.narrow() || loud.windows == 0 {
		return false
	}
	added := func(from, to int) float64 {
		return floats.Sum(loud.capture[from:to])/float64(loud.windows) - floats.Sum(quiet.capture[from:to])/float64(quiet.windows)
	}
	return added(b.from, b.to) > 0.9*added(0, captureCells)
}

// withoutSkirts leaves out the outer cells for as long as both ends fall away, by a step that noise and ripple do not make.
func (b passband) withoutSkirts(cells []float64) passband {
	const step = 1.15
	for most := (b.to - b.from) / 4; most > 0 && cells[b.from]*step < cells[b.from+1] && cells[b.to-1]*step < cells[b.to-2]; most-- {
		b.from, b.to = b.from+1, b.to-1
	}
	return b
}

// shutsOut reports whether the band lies so far down the filter that nothing in it could be heard.
func (b passband) shutsOut(p *profile, m *Meter) bool {
	if b.depth < filterDepth {
		return false
	}
	from, to := cellsOfBand(m, len(p.captureInUse(m)))
	return to < b.from || from > b.to
}

func middleOf(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
