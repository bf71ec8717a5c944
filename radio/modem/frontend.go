package modem

import (
	"math"

	"crnode/internal/dsp"
)

// frontEnd takes the receiver's DC spur out of a stream, moves the carrier to zero, and thins the
// stream to fewer than six samples a symbol.
type frontEnd struct {
	config Config
	// dc is a Kalman filter's estimate, so quiet blocks count for more than those with a burst.
	dc         complex128
	dcVariance float64
	surprises  int         // the latest blocks in a row whose means were far from it
	block      []complex64 // being filled, up to its capacity

	cycle    float64 // of the mixer
	thinning int
	lowpass  dsp.Taps // nil if nothing is thinned
	waiting  []complex64
}

func newFrontEnd(c Config) *frontEnd {
	const leastSamples = 3
	f := &frontEnd{
		config: c, dcVariance: math.Inf(1), thinning: max(1, int(c.SamplesPerSymbol/leastSamples)),
		block: make([]complex64, 0, int(blockSymbols*c.SamplesPerSymbol)),
	}
	if f.thinning > 1 {
		// All that would fold onto the signal, wherever its carrier is, must go.
		pass, rate := ((1+rolloff)/2+MaxFrequencyError)/c.SamplesPerSymbol, 1/float64(f.thinning)
		reach, response := dsp.Lowpass(rate/2, rate-2*pass)
		f.lowpass = dsp.NewTaps(2*reach-1, func(i int) float64 { return response(float64(i - reach + 1)) })
		f.waiting = make([]complex64, reach-1)
	}
	return f
}

// process appends to dst what the samples complete.
func (f *frontEnd) process(dst, samples []complex64) []complex64 {
	for len(samples) > 0 {
		n := min(len(samples), cap(f.block)-len(f.block))
		f.block, samples = append(f.block, samples[:n]...), samples[n:]
		if len(f.block) == cap(f.block) {
			f.learnDC()
			dst = f.emit(dst)
		}
	}
	return dst
}

func (f *frontEnd) learnDC() {
	// Beside a burst the estimate remembers about 5,000 symbols, and so takes 0.01% of its power.
	const drift, jump = 1e-6, 16
	// A line of frame 2's comb can look like a jump, but not for this many blocks.
	const lasting = combSymbols/blockSymbols + 2
	sum, energy := dsp.Moments(f.block)
	mean := sum / complex(float64(len(f.block)), 0)
	spread := math.Max(0, energy/float64(len(f.block))-norm(mean)) + 1e-6*norm(mean) + 1e-30
	if !(spread < math.MaxFloat32) {
		return
	}
	variance, surprise := spread/blockSymbols, mean-f.dc
	f.dcVariance += drift * spread
	first, far := math.IsInf(f.dcVariance, 1), norm(surprise) > jump*(variance+f.dcVariance)
	if far && f.surprises+1 < lasting {
		f.surprises++
		return
	}
	f.surprises = 0
	if first || far {
		f.dc, f.dcVariance = mean, variance
		return
	}
	gain := f.dcVariance / (f.dcVariance + variance)
	f.dc, f.dcVariance = f.dc+complex(gain, 0)*surprise, (1-gain)*f.dcVariance
}

func norm(c complex128) float64 { return real(c)*real(c) + imag(c)*imag(c) }

// emit passes on the block, full or not.
func (f *frontEnd) emit(dst []complex64) []complex64 {
	block := f.block
	f.block = block[:0]
	dsp.Shift(block, block, -complex64(f.dc))
	if offset := f.config.Offset; offset != 0 {
		dsp.Mix(block, block, dsp.Turn(f.cycle), -offset)
		_, f.cycle = math.Modf(f.cycle - offset*float64(len(block)))
	}
	if f.lowpass == nil {
		return append(dst, block...)
	}
	f.waiting = append(f.waiting, block...)
	at := 0
	for ; at+f.lowpass.Len() <= len(f.waiting); at += f.thinning {
		dst = append(dst, f.lowpass.Dot(f.waiting[at:]))
	}
	f.waiting = append(f.waiting[:0], f.waiting[at:]...)
	return dst
}

// flush appends what is held back, and readies the front end for another stream from the same receiver.
func (f *frontEnd) flush(dst []complex64) []complex64 {
	dst = f.emit(dst)
	if f.lowpass != nil {
		f.waiting = append(f.waiting, make([]complex64, f.lowpass.Len()/2)...)
		dst = f.emit(dst)
		f.waiting = dsp.Resize(f.waiting, f.lowpass.Len()/2)
		clear(f.waiting)
	}
	return dst
}
