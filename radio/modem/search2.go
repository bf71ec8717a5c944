package modem

import (
	"math"
	"math/cmplx"
	"slices"

	"crnode/internal/dsp"
)

const (
	// combThreshold is the lines' summed prominence. Noise has combPeriod on average, and passes the threshold in
	// about one window of 200. A preamble at an Es/N0 of 0 dB has about 35.
	combThreshold = 19.5
	// The preamble begins within combLags symbols of the start of its best window.
	combLags = 48
)

// combFinder finds the preambles of frame 2. The comb's lines stand out of an FFT at any carrier offset. Each is
// measured against the bins around it, so neither a strong neighbour, nor a tone, nor a faded line hides the
// rest. The comb gives the carrier only up to the lines' spacing; the word settles that, and the timing.
type combFinder struct {
	step    float64 // samples a symbol
	matched *dsp.Bank
	window  dsp.Taps
	fft     *dsp.FFT

	spacing float64 // of the lines, in bins
	lines   [combPeriod]int
	// Carriers up to reach bins from zero are tried, and that takes the bins up to edge.
	reach, edge         int
	bins                []complex64
	sums                []float64 // of the bins' powers, up to each
	prominence, scores  []float32
	mixed, symbols      []complex64
	conjugate           [preamble2Symbols]complex64
	combFit, wordFit    [2][2 * combLags]complex64 // by half symbol and lag
	sighting, following []candidate
}

// candidate is a carrier, in cycles a sample, at which a window shows a comb.
type candidate struct {
	frequency float64
	score     float32
}

func newCombFinder(step float64) *combFinder {
	length := int(combSymbols * step)
	f := &combFinder{step: step, matched: pulse2.bank(step, 1/step), fft: dsp.NewFFT(3 * length / 2)}
	f.window = dsp.NewTaps(length, func(i int) float64 { return math.Pow(math.Sin(math.Pi*(float64(i)+0.5)/float64(length)), 2) })
	f.spacing = float64(len(f.fft.Input)) / step / combPeriod
	for i := range f.lines {
		f.lines[i] = int(math.Round((float64(i) - (combPeriod-1)/2.0) * f.spacing))
	}
	f.reach = int(MaxFrequencyError*combPeriod*f.spacing) + 3
	f.edge = f.reach + f.lines[combPeriod-1] + int(f.spacing/2)
	f.bins, f.sums, f.prominence = make([]complex64, 2*f.edge+1), make([]float64, 2*f.edge+2), make([]float32, 2*f.edge+1)
	f.scores, f.symbols = make([]float32, 2*f.reach+1), make([]complex64, 2*combLags+preamble2Symbols)
	for i, s := range preamble2 {
		f.conjugate[i] = dsp.Conj(s)
	}
	return f
}

// look appends the carriers at which the window from a position shows a comb, the likeliest first.
func (f *combFinder) look(dst []candidate, x []complex64, at int) []candidate {
	f.window.Weigh(f.fft.Input, x[at:])
	clear(f.fft.Input[f.window.Len():])
	f.fft.Transform()
	f.fft.Bins(f.bins, -f.edge)
	var sum float64
	for i, bin := range f.bins {
		sum += norm(complex128(bin))
		f.sums[i+1] = sum
	}
	half := int(f.spacing / 2)
	width, floor := float32(2*half+1), float32(1e-12*sum+1e-30)
	lower := f.sums[:len(f.bins)-2*half]
	upper, bins, prominence := f.sums[2*half+1:][:len(lower)], f.bins[half:][:len(lower)], f.prominence[half:][:len(lower)]
	for i := range lower {
		prominence[i] = width * dsp.Norm(bins[i]) / (float32(upper[i]-lower[i]) + floor)
	}
	scores := f.scores
	clear(scores)
	for k := 0; k < combPeriod; k += 2 {
		a, b := f.prominence[f.edge-f.reach+f.lines[k]:][:len(scores)], f.prominence[f.edge-f.reach+f.lines[k+1]:][:len(scores)]
		for i := range scores {
			scores[i] += a[i] + b[i]
		}
	}
	for i := 1; i < len(f.scores)-1; i++ {
		if before, score, after := f.scores[i-1], f.scores[i], f.scores[i+1]; score > combThreshold && score > before && score >= after {
			bin := float64(i-f.reach) + vertex(float64(before), float64(score), float64(after))
			dst = append(dst, candidate{bin / float64(len(f.fft.Input)), score})
		}
	}
	slices.SortFunc(dst, func(a, b candidate) int { return int(math.Copysign(1, float64(b.score-a.score))) })
	return dst
}

// vertex is how far from the middle one of three values their parabola has its top.
func vertex(before, middle, after float64) float64 {
	if bend := 2*middle - before - after; bend > 0 {
		return max(-0.5, min(0.5, (after-before)/(2*bend)))
	}
	return 0
}

// sight looks at a window, and goes on to the next two while they show the comb better: the first may have only
// its beginning. The candidates are valid until the next call.
func (f *combFinder) sight(x []complex64, at int) (window int, candidates []candidate) {
	hop := int(hopSymbols * f.step)
	f.sighting = f.look(f.sighting[:0], x, at)
	for i := 0; i < 2 && len(f.sighting) > 0; i++ {
		f.following = f.look(f.following[:0], x, at+hop)
		if len(f.following) == 0 || f.following[0].score <= f.sighting[0].score {
			break
		}
		f.sighting, f.following = f.following, f.sighting
		at += hop
	}
	return at, f.sighting
}

// confirm looks for the whole preamble around a window, and returns where its first symbol lies on the strongest
// path, and the carrier more exactly.
func (f *combFinder) confirm(x []complex64, window int, frequency float64) (start, carrier float64, ok bool) {
	// Places count from where the mixed samples begin, so that no rounding depends on how much of the stream is kept.
	lead := int(math.Ceil(combLags*f.step)) + f.matched.Margin()
	first, from := float64(lead)-combLags*f.step, window-lead
	f.mixed = dsp.Resize(f.mixed, int(float64(len(f.symbols)+1)*f.step)+2*f.matched.Margin())
	dsp.Mix(f.mixed, x[from:from+len(f.mixed)], 1, -frequency)
	for half := range 2 {
		f.matched.Sample(f.symbols, f.mixed, first+float64(half)*f.step/2, f.step)
		dsp.Convolve(f.combFit[half][:], f.symbols, f.conjugate[:combSymbols], false)
		dsp.Convolve(f.wordFit[half][:], f.symbols[combSymbols:], f.conjugate[combSymbols:], false)
	}
	// The two parts add up by their sizes, since the carrier is not yet known well enough for their phases.
	sizes := func(lag int) (comb, word float64) {
		return math.Sqrt(float64(dsp.Norm(f.combFit[lag%2][lag/2]))), math.Sqrt(float64(dsp.Norm(f.wordFit[lag%2][lag/2])))
	}
	fit := func(lag int) float64 {
		comb, word := sizes(lag)
		return comb + word
	}
	best, bestFit := 1, 0.0
	for lag := 1; lag < 4*combLags-1; lag++ {
		if value := fit(lag); value > bestFit {
			best, bestFit = lag, value
		}
	}
	comb, word := sizes(best)
	if !(word/wordSymbols > wordShare*comb/combSymbols) {
		return 0, 0, false
	}
	start = first + (float64(best)+vertex(fit(best-1), bestFit, fit(best+1)))*f.step/2

	// Noise must not cost a header's decoding: the preamble has to be a fair share of what is there.
	const middle, leastShare = preamble2Symbols / 2, 0.1
	known := f.symbols[:preamble2Symbols]
	f.matched.Sample(known, f.mixed, start, f.step)
	early, late := complex128(dsp.Correlate(known, preamble2[:middle])), complex128(dsp.Correlate(known[middle:], preamble2[middle:]))
	_, energy := dsp.Moments(known)
	share := math.Pow(cmplx.Abs(early)+cmplx.Abs(late), 2) / (preamble2Symbols * energy)
	residual := cycles(late*cmplx.Conj(early)) / middle
	dsp.Mix(known, known, complex(middle, 0)/early*dsp.Turn(residual*middle/2), -residual)
	// The parabola's top is a little off, and an equaliser is not to be spent on that.
	const mostOff = 0.1
	if off := timingScore(known, preamble2[:]) / (2 * pulseSlope2 * preamble2Symbols); math.Abs(off) < mostOff {
		start += off * f.step
	}
	// On this grid, adding a place in the stream is exact.
	const grid = 1 << 20
	return float64(from) + math.Round(start*grid)/grid, frequency + residual/f.step, share > leastShare
}
