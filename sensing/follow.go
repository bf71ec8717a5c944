package sensing

import (
	"math"
	"time"
)

const (
	// A level is no brief dip once it has been heard for lasting, or in lastingVisits separate stretches, and in
	// lastingWindows at least. If it lies deep (9 dB) under the next, lastingIfDeep is enough.
	lasting, lastingIfDeep        = 250 * time.Millisecond, 120 * time.Millisecond
	lastingVisits, lastingWindows = 4, 3
	deep                          = 8
	// A higher level is considered once nothing lower has been heard for riseSpan, in riseWindows or more.
	riseSpan, riseWindows = 600 * time.Millisecond, 16
	// The floor may lie wander (0.5 dB) over its anchor without question, and up to smallRise (3.5 dB) if the
	// whole spectrum has risen alike. A weak first buffer may lie up to weakStart (15 dB) under the floor.
	wander, smallRise, weakStart = 1.12, 2.24, 32
	// A floor from soundWindows is not given up for one from fewer, unless that is lower.
	soundWindows = 32
	// Noise is white if whiteWindows of it have whiteShare of their samples as effective ones. A level that later varies
	// like under mixedShare of them, and still reaches down as far, is that noise with weak signals in it.
	whiteWindows, whiteShare, mixedShare = 200, 0.8, 0.7
	// A dip is looked for in as many windows together as hold dipSamples, and at most dipWindows.
	dipSamples, dipWindows = 64, 16
)

// follower is what decides how the floor may move.
type follower struct {
	clock time.Duration
	// anchor is the lowest level that has lasted, or has no power yet.
	anchor anchor
	// held is the estimate that the floor comes from.
	held struct {
		spectrum profile
		stay     stay
		pass     passband
	}
	// A window is low under lowest, and so are several together whose mean is under lowestMean.
	lowest, lowestMean float64
	together           int
	// low is the stay of the windows far under the floor, and lowPower their sum.
	low      stay
	lowPower float64
	// After a deep dip, what lies far over it is busy from waryFrom until waryUntil, in case the dip was the noise.
	waryFrom, waryUntil time.Duration
	waryOver            float64
	// stuck is set while the lowest level has risen too far to be followed, and alike if the whole spectrum has.
	stuck, alike bool
	displaced    bool
	// shutOut is set while the band lies outside the receiver's filter.
	shutOut bool
	// white is set once the noise has been seen to vary no more than theory has it.
	white bool
}

type anchor struct {
	power    float64
	spectrum profile
}

// cap is the highest threshold that a window at a time may have.
func (f *follower) cap(at time.Duration) float64 {
	if at >= f.waryFrom && at < f.waryUntil {
		return f.waryOver
	}
	return math.Inf(1)
}

// lasts reports whether a level has stayed, given how many times stronger the one over it is.
func (s stay) lasts(depth float64) bool {
	needed := lasting
	if depth >= deep {
		needed = lastingIfDeep
	}
	return s.windows >= lastingWindows && (s.time >= needed || s.visits >= lastingVisits)
}

// findLow marks the latest windows if they lie far under the floor.
func (a *Adaptive) findLow() {
	f, h := &a.follower, &a.history
	from, sum := max(0, h.size-f.together), 0.0
	for i := from; i < h.size; i++ {
		sum += h.at(i).comparable
	}
	if h.size < f.together || sum >= f.lowestMean*float64(f.together) {
		from = h.size - 1
		if h.at(from).comparable >= f.lowest {
			return
		}
	}
	for i := from; i < h.size; i++ {
		if e := h.at(i); !e.low {
			e.low = true
			f.noteLow(e, h.at(0).at, a.level.Power)
		}
	}
	if f.low.windows > 0 && f.low.lasts(a.level.Power*float64(f.low.windows)/f.lowPower) {
		a.fall()
	}
}

// noteLow takes a window far under a level, given the time of the oldest that is remembered.
func (f *follower) noteLow(e *entry, oldest time.Duration, level float64) {
	// Dips that lie further apart than the history reaches do not add up.
	if f.low.last < oldest {
		f.low, f.lowPower = stay{}, 0
	}
	f.low.add(e)
	f.lowPower += e.power
	if low := f.lowPower / float64(f.low.windows); level >= deep*low && f.low.windows >= 2 {
		if e.at >= f.waryUntil {
			f.waryFrom = e.at
		}
		f.waryUntil, f.waryOver = e.at+riseSpan, math.Sqrt(low*level)
	}
}

// fall takes the low windows, which have lasted, for the better floor.
func (a *Adaptive) fall() {
	f, h := &a.follower, &a.history
	for h.size > 1 && !h.at(0).low {
		h.drop(1)
	}
	for i := range h.size {
		h.at(i).low = false
	}
	f.low, f.lowPower, f.waryUntil = stay{}, 0, 0
	a.estimate(&a.whole, 0)
	a.hold(&a.whole)
	f.anchor = anchor{a.whole.level.Power, a.whole.spectrum}
	a.nextRefit = a.seen + 1
}

// refit estimates the floor anew, and warns of what is wrong with it. It is final at the end of a recording.
func (a *Adaptive) refit(final bool) {
	if a.seen > a.fitted && a.follow() {
		a.fitted = a.seen
	}
	if a.fitted > 0 && a.calibrated == nil {
		a.examine(final)
	}
	a.review(final)
}

// follow estimates the floor from the whole history or, if the level has risen, from its latest part. It reports
// whether there were any windows.
func (a *Adaptive) follow() bool {
	f, h := &a.follower, &a.history
	a.nextRefit, a.refitAt = a.seen+min(refitWindows, 1+h.size/4), f.clock+a.paced(refitEvery)
	if !a.estimate(&a.whole, 0) {
		return false
	}
	latest, start := &a.whole, h.spanStart(riseSpan, riseWindows)
	if start > 0 && a.estimate(&a.recent, start) {
		latest = &a.recent
	}
	if f.anchor.power > 0 {
		f.note(&a.whole)
	}
	f.stuck = false
	if latest != &a.whole && risen(a.whole.level, latest.level) && a.mayRiseTo(latest) && !a.mixed(latest) {
		h.drop(start)
		a.hold(latest)
	} else if stuck := f.stuck; a.mayRiseTo(&a.whole) && !a.mixed(&a.whole) && a.improves(&a.whole) {
		a.hold(&a.whole)
		f.stuck = stuck
	}
	if a.meter.holdsCentre() && (!f.stuck || !a.offset.settled) {
		floor := latest.floor.Power
		f.displaced = a.offset.update(latest.means, floor, floor/a.meter.Samples())
		a.offset.settled = a.offset.settled || latest.stay.time >= lastingIfDeep
	}
	return true
}

// risen reports whether a level lies over another by more than the errors of their estimates.
func risen(before, now Floor) bool {
	variance := 1/(before.Samples*float64(before.Windows)) + 1/(now.Samples*float64(now.Windows))
	return now.Windows >= riseWindows/2 && now.Power > before.Power*(1+max(0.02, 4*math.Sqrt(variance)))
}

// mayRiseTo reports whether an estimate can be the floor, after what has been heard before.
func (a *Adaptive) mayRiseTo(e *estimate) bool {
	f := &a.follower
	before, limit := &f.anchor.spectrum, f.anchor.power*smallRise
	base := f.anchor.power
	if base == 0 {
		// Nothing has lasted yet, so the floor in hand may be a weak first buffer's.
		before, base, limit = &f.held.spectrum, a.level.Power, a.level.Power*smallRise
		if depth := e.level.Power / base; !f.held.stay.lasts(depth) && !a.history.under(e.level.Power/smallRise/wander).lasts(1) {
			limit = base * weakStart
		}
	}
	// A floor from few windows has an error of its own.
	if base == 0 || e.level.Power <= base*(wander+2/math.Sqrt(e.level.Samples*float64(min(e.level.Windows, max(1, a.level.Windows))))) {
		return true
	}
	f.alike = e.spectrum.alike(before, a.meter)
	f.stuck = !f.alike || e.level.Power > limit
	return !f.stuck
}

// mixed reports whether an estimate is of the floor in hand and weak signals together.
func (a *Adaptive) mixed(e *estimate) bool {
	wider := e.level.Samples < mixedShare*a.meter.Samples() && e.level.Power > a.level.Power
	return a.follower.white && wider && e.level.Threshold(0.95) < a.level.Threshold(0.75)
}

// improves reports whether an estimate should replace the floor in hand.
func (a *Adaptive) improves(e *estimate) bool {
	sound := func(f Floor, d Doubt) bool { return f.Windows >= soundWindows && d < Overlap }
	return sound(e.level, e.doubt) || !sound(a.level, a.doubt) || risen(e.level, a.level)
}

// note reports whether an estimate's level has lasted, and makes it the anchor if it is the lowest that has.
func (f *follower) note(e *estimate) (lasts bool) {
	lasts = e.stay.lasts(f.anchor.power/e.level.Power) && e.level.Windows >= soundWindows/2
	if lasts && (f.anchor.power == 0 || e.level.Power < f.anchor.power) {
		f.anchor = anchor{e.level.Power, e.spectrum}
	}
	return lasts
}

// hold puts an estimate in force.
func (a *Adaptive) hold(e *estimate) {
	f := &a.follower
	a.floor, a.level, a.doubt = e.floor, e.level, e.doubt
	f.held.spectrum, f.held.stay, f.held.pass = e.spectrum, e.stay, e.pass
	f.shutOut = e.pass.shutsOut(&e.spectrum, a.meter)
	sure := f.note(e)
	// Until a level has lasted, anything lower is taken at once.
	f.lowest, f.lowestMean = 0, 0
	if sure && e.doubt != NeverQuiet {
		f.together = min(dipWindows, int(math.Ceil(dipSamples/a.meter.Samples())))
		f.lowest = e.level.Power * min(lowShare, Threshold(e.level.Samples, 1-lowChance))
		f.lowestMean = e.level.Power * min(lowShare, Threshold(float64(f.together)*e.level.Samples, 1-lowChance))
	}
	f.white = f.white || (e.level.Windows >= whiteWindows && e.level.Samples >= whiteShare*a.meter.Samples())
	switch {
	case a.calibrated != nil:
	case a.rule != nil:
		a.threshold = a.rule(a.floor)
	default:
		a.threshold = e.threshold
	}
}
