package modem

import (
	"math"
	"math/cmplx"

	"crnode/internal/dsp"
)

const (
	// equaliserReach is the most symbols on either side that the equaliser looks at.
	equaliserReach = 20
	mostTaps       = 4*equaliserReach + 1
)

// halves is the matched filter's output at two samples a symbol: on each symbol, and half a symbol later. Symbol n
// is at index n + equaliserReach.
type halves [2][]complex64

// from returns the samples that lie so many half symbols from each symbol, from number n on.
func (h *halves) from(n, offset int) []complex64 { return h[offset&1][n+equaliserReach+offset>>1:] }

// tapOffset orders the taps from the middle outwards: 0, −1, 1, −2, 2 half symbols, and so on.
func tapOffset(tap int) int { return (tap + 1) / 2 * (1 - 2*(tap&1)) }

// equaliser is a linear filter with two taps a symbol, fitted by least squares. It undoes echoes, and rejects a
// tone or a neighbour's skirt. Each tap also adds noise, so it takes only as many as pay: in white noise one,
// which leaves the matched filter.
type equaliser struct {
	reach int // in half symbols
	// taps are by offset, those on the symbols apart from those between them.
	taps [2][2*equaliserReach + 1]complex64

	// products are those of the samples at two offsets. factor is their Cholesky factor, in the order of the taps.
	products, factor [mostTaps][mostTaps]complex128
	left             []complex64
}

// fit makes the output for the symbols from first on as near to the targets as it can be, with taps up to reach
// half symbols away. It returns the power of the error that is to be expected, and that of the targets.
func (e *equaliser) fit(h *halves, first int, targets []complex64, reach int) (noise, power float64) {
	// The work grows with the cube of the reach, and most channels show by this one that they need no more.
	const usual = 16
	if !e.promises(h, first, targets, min(reach, usual)) {
		return e.fitWithin(h, first, targets, 0)
	}
	noise, power = e.fitWithin(h, first, targets, min(reach, usual))
	if reach > usual && e.reach > usual*2/3 {
		return e.fitWithin(h, first, targets, reach)
	}
	return noise, power
}

// promises reports whether what the middle tap leaves is correlated with any other tap's samples, by more than chance.
func (e *equaliser) promises(h *halves, first int, targets []complex64, reach int) bool {
	const chance = 7 // which noise passes for one tap in a thousand
	middle := h.from(first, 0)[:len(targets)]
	_, energy := dsp.Moments(middle)
	gain := complex128(dsp.Correlate(targets, middle)) * complex(1/energy, 0)
	e.left = append(e.left[:0], targets...)
	dsp.MixAdd(e.left, middle, -gain, 0)
	_, left := dsp.Moments(e.left)
	// The taps half a symbol away mostly repeat the middle one. Only the rest of them can help.
	for offset := -reach; offset <= reach; offset++ {
		novel := 1.0
		if offset*offset == 1 {
			novel = 0.6
		}
		if float64(dsp.Norm(dsp.Correlate(h.from(first, offset), e.left))) > chance*novel*left*energy/float64(len(targets)) {
			return true
		}
	}
	return false
}

func (e *equaliser) fitWithin(h *halves, first int, targets []complex64, reach int) (noise, power float64) {
	n := float64(len(targets))
	e.multiply(h, first, len(targets), reach)
	_, energy := dsp.Moments(targets)
	// One factor solves for every number of taps, since each solution's first steps are those of the next.
	var projection [mostTaps]complex128
	count, residue, leastCost, left := 0, energy, math.Inf(1), energy
	for tap := 0; tap <= 2*reach && e.extend(tap, reach); tap++ {
		sum := complex128(dsp.Correlate(targets, h.from(first, tapOffset(tap))[:len(targets)]))
		for k, f := range e.factor[tap][:tap] {
			sum -= f * projection[k]
		}
		projection[tap] = sum * complex(1/real(e.factor[tap][tap]), 0)
		left -= norm(projection[tap])
		// This is Akaike's final prediction error, with a little more against taps that fit by chance.
		if taps := float64(tap + 1); tap%2 == 0 && left*(n+1.5*taps)/(n-taps) < leastCost {
			count, residue, leastCost = tap+1, left, left*(n+1.5*taps)/(n-taps)
		}
	}
	// Least squares shrinks the output. Scaling it back makes the symbols their true size.
	unbias := energy / (energy - residue)
	e.solve(projection[:count], unbias)
	return max(1e-6*energy, residue*unbias*(n+float64(count))/(n-float64(count))) / n, energy / n
}

// multiply fills the products. Moving both offsets by a symbol changes only one term at each end of the sum.
func (e *equaliser) multiply(h *halves, first, count, reach int) {
	for a := 0; a <= 2*reach; a++ {
		rows := h.from(first, a-reach)
		for b := a; b <= 2*reach; b++ {
			if a < 2 {
				e.products[a][b] = complex128(dsp.Correlate(h.from(first, b-reach), rows[:count]))
			} else {
				x, y := h.from(first-1, a-reach), h.from(first-1, b-reach)
				gained, lost := complex128(y[count])*cmplx.Conj(complex128(x[count])), complex128(y[0])*cmplx.Conj(complex128(x[0]))
				e.products[a][b] = e.products[a-2][b-2] + gained - lost
			}
			e.products[b][a] = cmplx.Conj(e.products[a][b])
		}
	}
}

// extend adds a tap's row to the factor, unless rounding has left nothing of it.
func (e *equaliser) extend(tap, reach int) bool {
	// The matched filter leaves nothing at some frequencies, where the taps would otherwise be free to grow.
	const loading = 2e-5
	products, row := &e.products[reach+tapOffset(tap)], e.factor[tap][:tap+1]
	pivot := (1 + loading) * real(products[reach+tapOffset(tap)])
	for k := range tap {
		sum := products[reach+tapOffset(k)]
		for i, f := range e.factor[k][:k] {
			sum -= row[i] * cmplx.Conj(f)
		}
		row[k] = sum * complex(1/real(e.factor[k][k]), 0)
		pivot -= norm(row[k])
	}
	row[tap] = complex(math.Sqrt(pivot), 0)
	return pivot > 0
}

// solve sets the taps by back substitution, which overwrites the projection.
func (e *equaliser) solve(projection []complex128, scale float64) {
	e.reach, e.taps = len(projection)/2, [2][2*equaliserReach + 1]complex64{}
	for tap := len(projection) - 1; tap >= 0; tap-- {
		weight := projection[tap] * complex(1/real(e.factor[tap][tap]), 0)
		for k, f := range e.factor[tap][:tap] {
			projection[k] -= cmplx.Conj(f) * weight
		}
		offset := tapOffset(tap)
		e.taps[offset&1][equaliserReach+offset>>1] = complex64(weight * complex(scale, 0))
	}
}

// apply fills dst with the output for the symbols from first on.
func (e *equaliser) apply(dst []complex64, h *halves, first int) {
	on, between := e.reach/2, (e.reach+1)/2
	dsp.Convolve(dst, h.from(first, -2*on), e.taps[0][equaliserReach-on:][:2*on+1], false)
	if between > 0 {
		dsp.Convolve(dst, h.from(first, 1-2*between), e.taps[1][equaliserReach-between:][:2*between], true)
	}
}
