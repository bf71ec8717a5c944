package sensing

import (
	"math"
	"math/bits"
	"slices"

	"crnode/internal/dsp"
)

const (
	// A level is examined on its first firstExamined samples, and again whenever they have doubled, up to examined.
	// That many show DVB-T's shortest prefix, of 1/32, at 3 dB over the noise.
	firstExamined, examined = 1 << 14, 1 << 17
	// A level that has moved by newLevel (1 dB) is examined anew. What was found does not hold for one that lies
	// otherLevel (3 dB) away.
	newLevel, otherLevel = 1.26, 2
	// Clicks are cut down to clickLimit times the mean power.
	clickLimit = 6
	// A window is left out if the lowest level is as strong with a probability under quietChance.
	quietChance = 0.01
)

// exam has the samples in which the lowest level is searched for a cyclic prefix. A bank's detectors share one.
type exam struct {
	meter   *Meter
	samples []complex64
	// loud counts the samples since the last window at any candidate's level.
	loud int
	// candidates counts the detectors that wait for more samples.
	candidates int
	// spectrum is that of the first transformed samples, from the lowest frequency up. parts has what has been found in it.
	transformed int
	spectrum    []complex64
	parts       map[span]part
	// symbols are the latest that have been found in each span, also in earlier samples.
	symbols map[span]symbol
}

func newExam(m *Meter) *exam { return &exam{meter: m, symbols: map[span]symbol{}} }

// span is a range of frequencies, as shares of the sample rate.
type span struct{ low, high float64 }

// part is what a span of the spectrum shows in the windows at its lowest level.
type part struct {
	prefix
	// rate is that of the samples that the prefix's lags count, as a share of the capture's.
	rate  float64
	power float64
}

// candidacy is a detector's standing in the exam.
type candidacy struct {
	waiting bool
	// seen is the number of samples that it was last judged by, and power its level then.
	seen  int
	power float64
	// signal is the power of a level that has shown a prefix, or 0. earlier is that of the exam before.
	signal, earlier float64
}

// holdsSignal reports whether a level is the one that has shown a prefix, or lies over it.
func (c *candidacy) holdsSignal(power float64) bool {
	return c.signal > 0 && power*otherLevel > c.signal
}

func (e *exam) full() bool { return len(e.samples) == examined }

// enter has a detector wait for samples. Those of a full exam are too old for it.
func (e *exam) enter(c *candidacy) {
	if e.full() {
		e.forget()
	}
	c.waiting, c.seen, c.earlier = true, 0, c.signal
	e.candidates++
}

func (e *exam) leave(c *candidacy) {
	c.waiting = false
	if e.candidates--; e.candidates == 0 {
		e.forget()
	}
}

func (e *exam) forget() { *e = exam{meter: e.meter, candidates: e.candidates, symbols: e.symbols} }

// offer takes a window. One that is not quiet is kept too, since symbols are easier to count without
// a gap, unless its burst would take up much of the room.
func (e *exam) offer(s *samples, r *Reading, quiet bool) {
	if e.loud += e.meter.length; quiet {
		e.loud = 0
	}
	// Samples that come twice would be a prefix themselves.
	if e.candidates == 0 || e.full() || e.loud > firstExamined || r.holed || r.blind || r.overlaps {
		return
	}
	if e.samples == nil {
		e.samples = make([]complex64, 0, examined)
	}
	e.samples = append(e.samples, s.all()[:min(e.meter.length, examined-len(e.samples))]...)
}

// awaits reports whether a reading is of the level that the detector wants examined.
func (a *Adaptive) awaits(r *Reading) bool {
	return a.candidacy.waiting && (a.level.Power == 0 || r.power < max(otherLevel*a.level.Power, a.threshold))
}

// examine searches the level in hand for a cyclic prefix, if there are enough new samples. At the end any are enough.
func (a *Adaptive) examine(final bool) {
	c, e, level := &a.candidacy, a.exam, a.level.Power
	if !c.waiting && (level > c.power*newLevel || level < c.power/newLevel) {
		e.enter(c)
	}
	count := len(e.samples)
	if !final {
		count = 1 << bits.Len(uint(count)) >> 1
	}
	if !c.waiting || count <= c.seen || (count < firstExamined && !final) {
		return
	}
	found, power := e.judge(a, count)
	c.seen, c.power = count, level
	switch {
	case found == inside:
		c.signal = power
	case found == beside, count == examined:
		c.signal = 0
	default:
		c.signal = c.earlier
	}
	if count == examined {
		e.leave(c)
	}
}

// finding is where a prefix has shown.
type finding int

const (
	nowhere finding = iota
	beside
	inside
)

// judge searches a band's lowest level in so many samples, and gives that level. A narrow band has too few samples,
// and too coarse a time, to show a prefix. So one in the plateau around it counts too, until the band's own samples
// speak against it.
func (e *exam) judge(a *Adaptive, count int) (_ finding, power float64) {
	e.transform(count)
	b := a.meter.band
	own := e.search(span{float64((b.Offset - b.Width/2) / b.Rate), float64((b.Offset + b.Width/2) / b.Rate)}, a.threshold)
	if own.lag > 0 {
		return inside, own.power
	}
	plateau := a.follower.held.spectrum.plateau(a.meter)
	if a.meter.whole() || plateau.low >= plateau.high {
		return nowhere, own.power
	}
	wide, known := e.parts[plateau]
	if !known {
		wide = e.search(plateau, 0)
		e.parts[plateau] = wide
	}
	if wide.lag == 0 {
		return nowhere, own.power
	}
	if lag := int(float64(wide.lag) * own.rate / wide.rate); lag >= shortestLag && lag+1 < len(own.correlation) {
		most := math.Sqrt(max(own.correlation[lag], own.correlation[lag+1])) + 2*math.Sqrt(own.chance)
		if most < math.Sqrt(wide.correlation[wide.lag])*2/3 {
			return beside, own.power
		}
	}
	return inside, own.power
}

func (e *exam) transform(count int) {
	if e.transformed == count {
		return
	}
	fft := borrowFFT(count)
	defer returnFFT(fft)
	offset, _ := dsp.Moments(e.samples[:count])
	dsp.Shift(fft.Input[:count], e.samples[:count], complex64(-offset/complex(float64(count), 0)))
	clear(fft.Input[count:])
	fft.Transform()
	e.transformed, e.spectrum, e.parts = count, dsp.Resize(e.spectrum, len(fft.Input)), map[span]part{}
	fft.Bins(e.spectrum, -len(e.spectrum)/2)
}

// search looks in a span's quiet windows, which include all that lie under a threshold.
func (e *exam) search(s span, threshold float64) (p part) {
	x, length := e.filter(s), float64(e.meter.length)
	p.rate = float64(len(x)) / float64(len(e.spectrum))
	w := windows{x, p.rate * length}
	powers := w.powers(e.transformed / e.meter.length)
	sorted := slices.Sorted(slices.Values(powers))
	level := new(ladder).set(sorted, max(2, (s.high-s.low)*length)).lowest().floor()
	p.power, threshold = min(level.Power, sorted[len(sorted)/10]), max(threshold, level.Threshold(quietChance))
	limit(x, clickLimit*level.Power)
	var all []complex64
	if sorted[len(sorted)*9/10] > threshold {
		all = slices.Clone(x)
	}
	for i, power := range powers {
		if power > threshold {
			clear(w.at(i))
		}
	}
	if p.prefix = findPrefix(x, all, e.symbols[s]); p.lag > 0 {
		e.symbols[s] = p.symbol
	}
	return p
}

// filter returns the samples of a span, or their complex conjugates, at the lowest rate that halving gives.
func (e *exam) filter(s span) []complex64 {
	size := float64(len(e.spectrum))
	first := max(0, min(len(e.spectrum)-1, int((s.low+0.5)*size)))
	bins := e.spectrum[first:max(first+1, min(len(e.spectrum), int((s.high+0.5)*size)))]
	fft := borrowFFT(len(bins))
	defer returnFFT(fft)
	clear(fft.Input)
	scale := float32(1 / size)
	for i, bin := range bins {
		fft.Input[i] = complex(real(bin)*scale, -imag(bin)*scale)
	}
	fft.Transform()
	x := make([]complex64, len(fft.Input))
	fft.Bins(x, 0)
	return x
}

// windows divides samples into some of a length, which need not be whole.
type windows struct {
	samples []complex64
	length  float64
}

func (w windows) at(i int) []complex64 {
	return w.samples[min(len(w.samples)-1, int(float64(i)*w.length)):min(len(w.samples), int(float64(i+1)*w.length)+1)]
}

func (w windows) powers(count int) []float64 {
	powers := make([]float64, max(1, count))
	for i := range powers {
		_, energy := dsp.Moments(w.at(i))
		powers[i] = max(silence, energy/float64(len(w.at(i))))
	}
	return powers
}
