package sensing

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"crnode/internal/dsp"
)

// An OFDM symbol begins with a copy of its end, the cyclic prefix. So its samples correlate at one lag, the symbol's
// useful length, and that correlation comes and goes once a symbol. Noise may have the first, if its spectrum ripples,
// but is stationary and so never has the second.
//
// Both are sums of many products, and so complex Gaussian in noise. Their power passes x times its mean with
// the probability exp(−x), and that of any of n with at most n·exp(−x).
const (
	// Noise shows a lag worth a second look with the probability lagChance. Up to mostLags get one, and each passes it
	// with the probability prefixChance. A lag that has passed before is taken again with knownChance.
	lagChance, mostLags, prefixChance, knownChance = 0.1, 16, 1e-5, 1e-4
	// A lag is looked for from shortestLag samples on, where the samples hold at least leastSymbols of it.
	shortestLag, leastSymbols = 7, 8
	// A prefix is at most longestPrefix of the lag. The standards stop at a quarter.
	longestPrefix = 0.6
	// The symbols' line is looked for up to so many harmonics, since that of two transmitters can cancel at any one.
	harmonics = 3
	// A lag must have leastHeight times the power of those that lie from skirt to reach after it.
	leastHeight, skirt, reach = 4, 3, 19
	// OFDM counts from leastSignal of the level's power on. Less is what a distant station leaves in a true pause.
	leastSignal = 0.1
	// A spur correlates at every lag, so it is cut down to spurLimit times the mean power of a bin.
	spurLimit = 300
)

// symbol is an OFDM symbol's lengths in samples, without its prefix and with it.
type symbol struct {
	lag    int
	length float64
}

// prefix is the outcome of a search for one. Its lag is 0 if none was found.
type prefix struct {
	symbol
	// correlation has the power of the samples' correlation at each lag, where 1 is that at lag 0.
	correlation []float64
	// chance is the mean of that power in noise.
	chance float64
}

// findPrefix searches the quiet ones among some samples, whose number is a power of two. quiet has zeros for the others.
// All of them may help to show that a lag is a prefix's. They are nil if that would add nothing. A symbol that
// earlier samples have shown needs only its correlation.
func findPrefix(quiet, all []complex64, known symbol) prefix {
	p := prefix{correlation: correlate(quiet)}
	longest := len(quiet) / leastSymbols
	if longest <= reach || !(p.correlation[0] > 0) {
		return p
	}
	p.chance = typicalPower(p.correlation[:longest])
	if known.lag > 0 && known.lag < longest && p.correlation[known.lag] > -math.Log(knownChance)*p.chance && p.fills(known) {
		p.symbol = known
		return p
	}
	for _, lag := range p.peaks(longest) {
		s := symbol{lag, symbolLength(quiet, lag)}
		if s.length == 0 && all != nil {
			s.length = symbolLength(all, lag)
		}
		// The windows that were cleared can hide a repetition.
		if s.length > 0 && p.fills(s) && (all == nil || !repeats(correlate(all), lag)) {
			p.symbol = s
			break
		}
	}
	return p
}

// fills reports whether such symbols have enough of the power. Alone they would correlate as much as the prefix's share of them.
func (p prefix) fills(s symbol) bool {
	return math.Sqrt(p.correlation[s.lag]) >= leastSignal*(1-float64(s.lag)/s.length)
}

// correlate goes by way of the spectrum, so its lags wrap around. It gives the first half of them.
func correlate(x []complex64) []float64 {
	fft := borrowFFT(len(x))
	defer returnFFT(fft)
	copy(fft.Input, x)
	_, mean := dsp.Moments(x)
	for i, power := range powersOf(fft, len(x)) {
		fft.Input[i] = complex(float32(min(spurLimit, power/mean)), 0)
	}
	powers := powersOf(fft, len(x)/2)
	floats.Scale(1/powers[0], powers)
	return powers
}

// peaks returns the lags that stand out from those after them, the plainest first. Colour and spurs raise many lags together.
func (p prefix) peaks(longest int) []int {
	type peak struct {
		lag    int
		height float64
	}
	var peaks []peak
	c, least := p.correlation, math.Log(float64(longest)/lagChance)
	for lag := shortestLag; lag < longest; lag++ {
		if c[lag] < least*p.chance || c[lag] < c[lag-1] || c[lag] < c[lag+1] {
			continue
		}
		height := c[lag] / max(p.chance, floats.Sum(c[lag+skirt:lag+reach])/(reach-skirt))
		if height >= leastHeight && !repeats(c, lag) {
			peaks = append(peaks, peak{lag, height})
		}
	}
	slices.SortFunc(peaks, func(a, b peak) int { return int(math.Copysign(1, b.height-a.height)) })
	var lags []int
	for _, peak := range peaks[:min(len(peaks), mostLags)] {
		lags = append(lags, peak.lag)
	}
	return lags
}

// repeats reports whether a correlation comes again at twice its lag, as that of a power supply's clicks does.
func repeats(correlation []float64, lag int) bool {
	return 4*slices.Max(correlation[2*lag-1:2*lag+2]) > correlation[lag]
}

// symbolLength looks in the products at a lag for a spectral line that nothing else explains, at a rate that symbols
// with that useful length could have. It returns their length, or 0.
func symbolLength(x []complex64, lag int) float64 {
	// The line must be plainly times as strong as the other causes could make it. Its noise is judged by leastBins or more.
	const plainly, leastBins = 3, 256
	// The products are summed in blocks of up to an eighth of the lag. Twice as many bins as sums lose no line between two.
	block := 1 << max(0, bits.Len(uint(lag))-4)
	fft := borrowFFT(min(2*len(x)/block, len(x)))
	defer returnFFT(fft)
	spectrumAt := func(lag, bins int) []float64 {
		sumProducts(fft.Input, x, lag, block)
		return powersOf(fft, bins)
	}
	binOf := func(period float64) int { return int(float64(len(fft.Input)*block) / period) }
	first, last := binOf((1+longestPrefix)*float64(lag)), binOf(float64(lag)/harmonics)
	powers := spectrumAt(lag, first/2+max(last, leastBins))
	bounds := noiseBounds(powers, first/2, max(leastBins, first/4), float64(last-first+1))
	passes := false
	for i := first; i <= last; i++ {
		passes = passes || powers[i] >= bounds[i]
	}
	if !passes {
		return 0
	}
	// Clicks and hum have their lines in the envelope too, and spurs beat with each other at every lag. So does a load
	// that comes and goes, whose lines can be stronger than the symbols' own.
	others := spectrumAt(0, last+2)
	for beside := lag + skirt; beside < lag+reach; beside += skirt {
		for i, power := range spectrumAt(beside, last+2) {
			others[i] = max(others[i], power)
		}
	}
	var strongest, length float64
	for i := first; i <= last; i++ {
		// The line is taken for the harmonic that makes the prefix shortest.
		period := float64(len(fft.Input)*block) / (float64(i) + 0.5)
		harmonic := math.Ceil(float64(lag) / period * (1 - 1/float64(i)))
		fits := harmonic*period <= float64(lag)*(1+longestPrefix/harmonic)
		// Regular clicks are rich in harmonics, so a higher one must be plainer.
		if fits && powers[i] >= max(bounds[i], strongest, harmonic*plainly*slices.Max(others[i-1:i+2])) {
			strongest, length = powers[i], harmonic*period
		}
	}
	return length
}

// noiseBounds gives, for each bin from one on, what the noise in any of so many passes with prefixChance. Coloured noise
// makes coloured products, so each stretch of a width goes by the highest level of itself and the two beside it.
func noiseBounds(powers []float64, from, width int, tried float64) []float64 {
	// The bound allows for the error of that level: with k independent bins behind it, a bin passes x times it with the
	// probability (1 + x/k)^−k.
	k := float64(width) / 4
	factor, bounds := k*(math.Pow(tried/prefixChance, 1/k)-1), make([]float64, len(powers))
	for start := from; start+width <= len(powers); start += width {
		bound := factor * typicalPower(powers[start:start+width])
		for i := max(0, start-width); i < min(len(powers), start+2*width); i++ {
			bounds[i] = max(bounds[i], bound)
		}
	}
	return bounds
}

// sumProducts sums the products at a lag in blocks, less their mean. Samples that have been cleared do not count, so
// that the pattern of the clearing makes no line.
func sumProducts(sums, x []complex64, lag, block int) {
	clear(sums)
	counts := make([]float32, len(sums))
	var total complex64
	var count float32
	for b := 0; b*block < len(x)-lag; b++ {
		var sum complex64
		var kept float32
		earlier := x[b*block:]
		for i, s := range x[b*block+lag : min(len(x), (b+1)*block+lag)] {
			if product := dsp.Mul(s, complex(real(earlier[i]), -imag(earlier[i]))); product != 0 {
				sum, kept = sum+product, kept+1
			}
		}
		sums[b], counts[b], total, count = sum, kept, total+sum, count+kept
	}
	for i := range sums {
		sums[i] -= dsp.Mul(total, complex(counts[i]/max(1, count), 0))
	}
}

// powersOf runs a transform, and returns the powers of its first bins.
func powersOf(fft *dsp.FFT, count int) []float64 {
	fft.Transform()
	bins, powers := make([]complex64, count), make([]float64, count)
	fft.Bins(bins, 0)
	for i, bin := range bins {
		powers[i] = norm(complex128(bin))
	}
	return powers
}

// typicalPower is the mean of exponential variables, from their median, so that a few lines do not count.
func typicalPower(powers []float64) float64 {
	const most = 1024
	var some []float64
	for i := 0; i < len(powers); i += 1 + len(powers)/most {
		some = append(some, powers[i])
	}
	return middleOf(some) / math.Ln2
}

// limit cuts each sample down to a power, and keeps its phase.
func limit(x []complex64, power float64) {
	for i, s := range x {
		if p := dsp.Norm(s); p > float32(power) {
			x[i] = complex64(complex128(s) * complex(math.Sqrt(power)/cmplx.Abs(complex128(s)), 0))
		}
	}
}

// transforms are by the logarithm of their size. A long one takes more time to set up than to run.
var transforms [bits.UintSize]sync.Pool

// borrowFFT returns a transform of the least power of two that has so many points.
func borrowFFT(points int) *dsp.FFT {
	order := max(2, bits.Len(uint(points-1)))
	if fft, ok := transforms[order].Get().(*dsp.FFT); ok {
		return fft
	}
	return dsp.NewFFT(1 << order)
}

func returnFFT(fft *dsp.FFT) { transforms[bits.Len(uint(len(fft.Input)-1))].Put(fft) }
