package modem

import (
	"math/cmplx"
	"slices"

	"crnode/internal/dsp"
)

const (
	// hopeless is the noise, beside symbols of power 1, from which on a block says nothing.
	hopeless = 6
	// pulseSlope2 is that of frame 2's raised cosine, one symbol from its centre.
	pulseSlope2 = 0.963
)

// steering is what a block does for the timing.
type steering int

const (
	// hold leaves it on its line.
	hold steering = iota
	// survey measures it, in samples that were all taken at a timing of zero.
	survey
	// steer corrects it for the next block.
	steer
)

// tracker2 takes the symbols out of a burst of frame 2, block by block. Each block is sampled at the timing so far,
// equalised, and divided by the gain so far. Its known symbols, and soft guesses at the others, then correct both.
type tracker2 struct {
	matched *dsp.Bank
	step    float64
	// mixed is the burst without its carrier, and origin the position of the first symbol in it.
	mixed  []complex64
	origin float64

	halves    halves
	equaliser equaliser
	noise     float64 // at the equaliser's output
	gain      gainTracker
	timing    ramp    // in symbols
	now       float64 // the symbol at which the gain and the timing are
	next      int     // the first symbol not yet taken
	// expected is, for each symbol so far, what the equaliser should have given.
	expected []complex64
	// adaptive is set if the equaliser may yet be fitted to them. Otherwise only what it uses now is sampled.
	adaptive bool
	table    *beliefs // the latest
}

// margin is the samples that are needed before the first symbol, and after the last.
func (t *tracker2) margin() int { return t.matched.Margin() + int((equaliserReach+4)*t.step) }

// rewind goes back to the first symbol, at which the timing is as given.
func (t *tracker2) rewind(timing ramp) {
	t.timing, t.now, t.next, t.adaptive = timing, 0, 0, true
	t.timing.bound(0)
	t.halves[0], t.halves[1] = t.halves[0][:0], t.halves[1][:0]
}

// sample gives the equaliser all that it needs for the symbols before end.
func (t *tracker2) sample(end int) {
	have := len(t.halves[0])
	count := end + 2*equaliserReach - have
	if count <= 0 {
		return
	}
	first, slope := float64(have-equaliserReach), max(-maxSlip, min(maxSlip, t.timing.slope))
	position := t.origin + (first+t.timing.value+(first-t.now)*slope)*t.step
	for i := 0; i == 0 || (i == 1 && (t.adaptive || t.equaliser.reach > 0)); i++ {
		t.halves[i] = slices.Grow(t.halves[i], count)[:have+count]
		t.matched.Sample(t.halves[i][have:], t.mixed, position+float64(i)*t.step/2, t.step*(1+slope))
	}
}

// train fits the equaliser to what it should give for the first symbols, and starts taking them anew.
func (t *tracker2) train(targets []complex64, reach int) (power float64) {
	t.sample(len(targets))
	t.noise, power = t.equaliser.fit(&t.halves, 0, targets, reach)
	t.now, t.next = 0, 0
	t.gain.start(complex128(dsp.Mul(targets[0], dsp.Conj(preamble2[0]))), power)
	return power
}

// retrain fits the equaliser to the latest symbols, for echoes that change during the burst.
func (t *tracker2) retrain(symbols int) {
	first := max(0, t.next-symbols)
	noise, _ := t.equaliser.fit(&t.halves, first, t.expected[first:t.next], 2*equaliserReach)
	t.noise = max(t.noise, noise)
}

// take fills dst with the next symbols, of which the first are known and the rest from a constellation. It returns
// their table, or nil if they are lost in the noise.
func (t *tracker2) take(dst, known []complex64, points *constellation, how steering) *beliefs {
	middle := float64(len(dst)-1) / 2
	ahead := float64(t.next) + middle - t.now
	t.gain.advance(ahead)
	if how != hold {
		t.timing.advance(ahead, 1e-9, 0)
	} else {
		t.timing.value += ahead * t.timing.slope
	}
	t.timing.bound(t.next)
	t.now += ahead
	t.sample(t.next + len(dst))
	t.equaliser.apply(dst, &t.halves, t.next)

	foreseen := *t.gain.best
	inverse := cmplx.Conj(foreseen.gain) * complex(1/norm(foreseen.gain), 0)
	drift := -foreseen.slope * inverse * inverse
	dsp.Ramp(dst, dst, complex64(inverse-complex(middle, 0)*drift), complex64(drift))
	t.expected = slices.Grow(t.expected[:t.next], len(dst))[:t.next+len(dst)]
	guesses := t.expected[t.next:]
	t.next += len(dst)

	noise := t.noise * norm(inverse)
	e := weigh(guesses, dst, known, t.tableFor(points, noise), noise)
	t.gain.correct(foreseen.gain*complex(1+e.size.estimate(), e.phase.estimate()),
		norm(foreseen.gain)*(1/e.size.information+1/e.phase.information))
	switch how {
	case survey:
		t.timing.correct(e.timing.score-e.timing.information*t.timing.value, e.timing.information)
	case steer:
		t.timing.correct(e.timing.score, e.timing.information)
	}

	now := t.gain.best
	dsp.Ramp(dst, dst, complex64(foreseen.gain*cmplx.Conj(now.gain)*complex(1/norm(now.gain), 0)), 0)
	if t.adaptive {
		dsp.Ramp(guesses, guesses, complex64(now.gain-complex(middle, 0)*now.slope), complex64(now.slope))
	}
	return t.tableFor(points, t.noise/norm(now.gain))
}

// tableFor keeps the latest table while it is near enough. It returns nil for noise that is hopeless.
func (t *tracker2) tableFor(points *constellation, noise float64) *beliefs {
	const halfDecibel = 1.13
	if !(noise < hopeless) {
		return nil
	}
	last := t.table
	if last == nil || last.constellation != points || noise > last.noise*halfDecibel || (noise*halfDecibel < last.noise && !last.sharpest) {
		t.table = points.at(noise)
	}
	return t.table
}
