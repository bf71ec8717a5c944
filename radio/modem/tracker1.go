package modem

import (
	"math"
	"math/cmplx"

	"crnode/internal/dsp"
)

// steadiness is how far a carrier's phase, in rad², and its frequency wander in one symbol.
type steadiness struct{ phase, frequency float64 }

// tracker follows a burst's phase and timing from block to block, by its pilots and by soft guesses
// at the other symbols.
type tracker struct {
	lock
	matched *dsp.Bank
	step    float64
	// The filters are at the symbol numbered now. The phase is in radians and the timing in symbols.
	phase, timing ramp
	now           float64
	next          int // the first symbol not yet taken
	amplitude     float64
}

func (s *searcher) track(l lock) tracker {
	const n = preambleSymbols
	return tracker{
		lock: l, matched: s.matched, step: s.step, now: (n - 1) / 2.0, next: n, amplitude: cmplx.Abs(l.gain),
		phase:  ramp{value: cmplx.Phase(l.gain), vv: l.noise / (2 * n), ss: 8 * l.noise / (n * n * n)},
		timing: ramp{vv: l.noise/(2*math.Pi*math.Pi*windowSymbols) + 0.015*0.015, ss: clockError * clockError},
	}
}

// span is the samples that the symbols before the one numbered end can need.
func (t *tracker) span(end int) (from, to int) {
	margin := t.matched.Margin() + int(2*t.step)
	return int(t.start) - margin, int(t.start+float64(end)*(1+maxSlip)*t.step) + margin
}

// take fills dst with the next symbols. mixed is the burst without its carrier, from the span's start.
// If pilotSymbol is not zero, it is known to be the first.
func (t *tracker) take(dst, mixed []complex64, b *beliefs, pilotSymbol complex64, s steadiness) {
	n := float64(len(dst))
	half := (n - 1) / 2
	ahead := float64(t.next) + half - t.now
	t.phase.advance(ahead, s.phase, s.frequency)
	t.timing.advance(ahead, 1e-9, 0)
	t.now += ahead
	t.timing.bound(t.next)
	from, _ := t.span(0)
	t.matched.Sample(dst, mixed, t.start-float64(from)+(float64(t.next)+t.timing.value)*t.step, t.step)
	t.next += len(dst)
	const perRadian = -1 / (2 * math.Pi)
	dsp.Mix(dst, dst, dsp.Turn(perRadian*(t.phase.value-half*t.phase.slope))/complex(t.amplitude, 0), perRadian*t.phase.slope)

	var buffer [blockSymbols]complex64
	guesses, phaseInfo := buffer[:len(dst)], n*b.phaseInfo
	b.guess(guesses, dst)
	if pilotSymbol != 0 {
		guesses[0], phaseInfo = pilotSymbol, phaseInfo+2/b.noise-b.phaseInfo
	}
	// The timing's score is Mueller and Müller's.
	var turn, lag float32
	var lastY, lastGuess complex64
	for i, y := range dst {
		g := guesses[i]
		turn += imag(y)*real(g) - real(y)*imag(g)
		lag += real(y)*real(lastGuess) + imag(y)*imag(lastGuess) - real(lastY)*real(g) - imag(lastY)*imag(g)
		lastY, lastGuess = y, g
	}
	t.timing.correct(2/b.noise*pulseSlope*float64(lag), (n-1)*pulseSlope*pulseSlope*float64(b.axes)*b.pairInfo)
	// The change is small, so a first-order turn applies it to this very block.
	change := float32(t.phase.correct(2/b.noise*float64(turn), phaseInfo))
	for i, y := range dst {
		dst[i] = complex(real(y)+change*imag(y), imag(y)-change*real(y))
	}
}
