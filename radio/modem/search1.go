package modem

import (
	"math"
	"math/bits"
	"math/cmplx"

	"crnode/internal/dsp"
)

const (
	// The search looks at windowSymbols at a time, every hopSymbols.
	windowSymbols = 64
	// toneThreshold is the two tones' power over that of an average bin. Noise passes it in one window
	// of a hundred, and a preamble at an Es/N0 of 0 dB has about 30.
	toneThreshold = 11
	// The weaker tone must have this share of the stronger one's power: a lone carrier is no preamble.
	toneBalance = 0.15
	// The preamble begins between earliest and latest symbols from the start of its best window.
	earliest, latest = -56, 40
	// wordShare is how much of the tones' amplitude the word must show.
	wordShare = 0.5
)

// searcher finds preambles. Their tones, one symbol rate apart, stand out of an FFT at any carrier
// offset; the tones' phases give the symbol timing, and the word then tells which symbol is which.
type searcher struct {
	step        float64 // samples a symbol
	window, hop int
	matched     *dsp.Bank
	tones, word dsp.Taps

	fft               *dsp.FFT
	first, separation int // the lowest bin of the lower tone, and the distance to the upper
	bins              []complex64
	powers            []float32
	mixed, symbols    []complex64
}

func newSearcher(step float64) *searcher {
	s := &searcher{step: step, window: 2 * int(windowSymbols/2*step), hop: int(hopSymbols * step), matched: pulse1.bank(step, 1/step)}
	s.fft = dsp.NewFFT(1 << bits.Len(uint(2*s.window-1)))
	perSymbolRate := float64(len(s.fft.Input)) / step
	reach := int(math.Ceil(MaxFrequencyError * perSymbolRate))
	s.separation = int(math.Round(perSymbolRate))
	s.first = -s.separation/2 - reach
	s.bins, s.powers = make([]complex64, s.separation+2*reach+1), make([]float32, s.separation+2*reach+1)
	s.symbols = make([]complex64, latest-earliest+preambleSymbols)
	s.tones = dsp.NewTaps(toneSymbols, func(i int) float64 { return float64(real(preamble[i])) })
	s.word = dsp.NewTaps(wordSymbols, func(i int) float64 { return float64(real(preamble[toneSymbols+i])) })
	return s
}

// sighting is a pair of tones in the window that begins at a sample.
type sighting struct {
	at        int
	power     float32 // zero if there is none
	frequency float64 // of the carrier, in cycles a sample
}

func (s *searcher) look(x []complex64, at int) sighting {
	clear(s.fft.Input[copy(s.fft.Input, x[at:at+s.window]):])
	s.fft.Transform()
	s.fft.Bins(s.bins, s.first)
	_, total := dsp.Moments(s.bins)
	best, bin := float32(toneThreshold*total/float64(len(s.bins))), -1
	for i, upper := range s.bins[s.separation:] {
		if a, b := dsp.Norm(s.bins[i]), dsp.Norm(upper); a+b > best && min(a, b) > toneBalance*max(a, b) {
			best, bin = a+b, i
		}
	}
	if bin < 0 {
		return sighting{}
	}
	return sighting{at, best, (float64(s.first+bin) + float64(s.separation)/2) / float64(len(s.fft.Input))}
}

// lock is what a preamble tells of its burst.
type lock struct {
	start     float64 // the sample at which the first symbol has its centre
	frequency float64 // in cycles a sample
	// gain is that of the matched filter's output in the middle of the preamble, when the carrier is
	// taken out with a phase of zero at start. noise is the power beside symbols of power 1.
	gain  complex128
	noise float64
}

// sum adds up samples, from one on, after a tone is turned to zero frequency.
func (s *searcher) sum(x []complex64, from, count int, frequency float64) complex128 {
	s.mixed = dsp.Resize(s.mixed, count)
	dsp.Mix(s.mixed, x[from:from+count], dsp.Turn(-frequency*float64(from)), -frequency)
	sum, _ := dsp.Moments(s.mixed)
	return sum
}

// filter fills dst with the matched filter's output from a position on, one symbol apart, with the
// carrier taken out so that its phase is zero at that position.
func (s *searcher) filter(dst, x []complex64, position, frequency float64) {
	from := int(position) - s.matched.Margin()
	s.mixed = dsp.Resize(s.mixed, int(float64(len(dst))*s.step)+2*s.matched.Margin())
	dsp.Mix(s.mixed, x[from:from+len(s.mixed)], dsp.Turn(frequency*(position-float64(from))), -frequency)
	s.matched.Sample(dst, s.mixed, position-float64(from), s.step)
}

// confirm looks for the whole preamble around a sighting.
func (s *searcher) confirm(x []complex64, seen sighting) (l lock, ok bool) {
	window, half := x[seen.at:], s.window/2
	var tones [2]complex128
	var advance complex128
	for i, side := range [2]float64{-0.5, 0.5} {
		early, late := s.sum(window, 0, half, seen.frequency+side/s.step), s.sum(window, half, half, seen.frequency+side/s.step)
		tones[i], advance = early+late, advance+late*cmplx.Conj(early)
	}
	l.frequency = seen.frequency + cycles(advance)/float64(half)
	first := float64(seen.at) + (cycles(tones[0]*cmplx.Conj(tones[1]))+earliest)*s.step
	if math.IsNaN(first + l.frequency) {
		return l, false
	}

	s.filter(s.symbols, x, first, l.frequency)
	var best float32
	for lag := range latest - earliest {
		a, b := s.tones.Dot(s.symbols[lag:]), s.word.Dot(s.symbols[lag+toneSymbols:])
		if power := dsp.Norm(a + b); power > best {
			best, l.start = power, first+float64(lag)*s.step
			ok = (real(a)*real(b)+imag(a)*imag(b))/wordSymbols > wordShare*dsp.Norm(a)/toneSymbols
		}
	}
	if !ok {
		return l, false
	}

	// The preamble's halves give the frequency once more, and the whole of it the gain.
	known := s.symbols[:preambleSymbols]
	s.filter(known, x, l.start, l.frequency)
	const middle = preambleSymbols / 2
	early, _ := match(known[:middle], preamble[:middle])
	late, _ := match(known[middle:], preamble[middle:])
	residual := cycles(late*cmplx.Conj(early)) / middle
	dsp.Mix(known, known, 1, -residual)
	l.frequency += residual / s.step
	l.gain, l.noise = match(known, preamble[:])
	return l, l.noise < math.MaxFloat32
}

func cycles(c complex128) float64 { return cmplx.Phase(c) / (2 * math.Pi) }

// match fits symbols to those that were sent, which are ±1. The noise is relative to the gain.
func match(symbols, sent []complex64) (gain complex128, noise float64) {
	var energy float64
	for i, y := range symbols {
		gain += complex(float64(real(y)*real(sent[i])), float64(imag(y)*real(sent[i])))
		energy += norm(complex128(y))
	}
	n := float64(len(symbols))
	gain /= complex(n, 0)
	return gain, math.Max(1e-6, (energy/norm(gain)-n)/(n-1))
}
