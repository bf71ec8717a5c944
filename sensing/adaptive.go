package sensing

import (
	"math"
	"time"
)

const (
	// The first floor comes after firstWindows. A new one follows when their number has grown by a quarter,
	// and at the latest after refitWindows or refitEvery.
	firstWindows, refitWindows, refitEvery = 32, 384, 100 * time.Millisecond
	// Once the history is full, refits and spectra are so many times rarer.
	calm = 3
	// The spectrum is taken of the first profiledWindows, and then once in profileEvery for each kind of window.
	profiledWindows, profileEvery = 128, 8 * time.Millisecond
	// A window is low if noise at the floor is as weak with a probability under lowChance, and it lies under lowShare of it.
	lowChance, lowShare = 1e-6, 0.7
)

// Adaptive is the detector for real receivers, whose floor nobody knows and does not stand still. It learns the
// floor and the DC offset from the windows that it judges, and follows them as docs/sensing.md describes.
//
// Where it cannot know, the threshold is NaN, so that the band counts as busy: before it has a floor, for
// samples that are lost or not numbers, and for a window far below the floor. It is not safe for concurrent use.
type Adaptive struct{ *learned }

// learned is all of an Adaptive's state. It stands apart so that the exported type stays comparable.
type learned struct {
	rule       func(Floor) float64 // or nil
	meter      *Meter
	falseAlarm float64
	calibrated *Quiet // or nil

	exam      *exam
	candidacy candidacy
	hearing   hearing
	vigil     vigil
	// heardInPassband is set once bursts have come on top of what may be a narrow filter's passband.
	heardInPassband bool

	history  history
	offset   offset
	follower follower
	warnings warnings
	// floor gives the threshold. level is the spread of the lowest windows, which is more if they hold a signal.
	floor, level Floor
	doubt        Doubt
	threshold    float64
	// Of the windows seen, fitted had come at the last fit.
	seen, fitted, nextRefit int
	now, refitAt            time.Duration
	profiledAt              [3]time.Duration // by kind: low, free and busy
	whole, recent           estimate
	ladder                  ladder
	scratch                 []float64
}

// NewAdaptive returns a detector with no floor yet.
func NewAdaptive(m *Meter, falseAlarm float64) *Adaptive {
	return newAdaptive(m, falseAlarm, newExam(m))
}

func newAdaptive(m *Meter, falseAlarm float64, e *exam) *Adaptive {
	a := &Adaptive{&learned{meter: m, falseAlarm: falseAlarm, exam: e, doubt: Silent, threshold: math.NaN(), nextRefit: firstWindows}}
	e.enter(&a.candidacy)
	return a
}

// SetRule has a function give the threshold for a floor, in place of the false-alarm target. Call it before the
// first window.
func (a *Adaptive) SetRule(rule func(Floor) float64) { a.rule = rule }

// For returns a detector for the same band with another meter, such as one of another sensing time. It
// learns anew, but never takes for noise what this one has known to be more.
func (a *Adaptive) For(m *Meter) *Adaptive {
	other := NewAdaptive(m, a.falseAlarm)
	other.rule, other.offset, other.follower.anchor = a.rule, a.offset, a.follower.anchor
	other.hearing, other.candidacy.signal, other.candidacy.earlier = a.hearing, a.candidacy.signal, a.candidacy.signal
	if a.calibrated != nil {
		other.follower.anchor = anchor{power: a.calibrated.Power}
	}
	return other
}

// Calibrate sets a floor that is known, in place of the learned one.
func (a *Adaptive) Calibrate(f Floor) { a.CalibrateWith(Quiet{Floor: f}) }

// CalibrateWith is Calibrate with all that [Adaptive.Quiet] measures.
func (a *Adaptive) CalibrateWith(q Quiet) {
	a.calibrated = &q
	if a.candidacy.waiting {
		a.exam.leave(&a.candidacy)
	}
	a.threshold = q.Threshold(a.falseAlarm)
	if a.rule != nil {
		a.threshold = a.rule(q.Floor)
	}
	if q.Offset != nil {
		a.offset = offset{value: *q.Offset, scatter: q.Power / min(standsOut, a.meter.Samples()), known: true, settled: true}
	}
	if len(q.Tail) == 0 || a.rule != nil {
		return
	}
	if warning := a.TooShort(q.Tail[0].Windows, a.falseAlarm); warning != "" {
		a.warnings.give(shortCalibration, warning)
	}
}

// Floor is the one in use.
func (a *Adaptive) Floor() (Floor, Doubt) {
	if a.calibrated != nil {
		return a.calibrated.Floor, NoDoubt
	}
	if a.modulated() {
		return a.floor, NeverQuiet
	}
	return a.floor, a.doubt
}

// modulated reports whether the lowest level has shown a cyclic prefix. Nothing then tells how far under it the noise lies.
func (a *Adaptive) modulated() bool {
	return a.calibrated == nil && a.candidacy.holdsSignal(a.level.Power)
}

// Threshold is the one in use for an ordinary window, or NaN.
func (a *Adaptive) Threshold() float64 {
	if a.modulated() || (a.calibrated == nil && a.follower.shutOut) {
		return math.NaN()
	}
	return a.threshold
}

// Decide judges one window of Meter.Len samples, which follows the last without a gap.
func (a *Adaptive) Decide(window []complex64) Decision {
	return a.DecideAt(window, a.now+a.meter.band.Window)
}

// DecideAt judges a window that begins at a time, on any clock that does not run backwards.
func (a *Adaptive) DecideAt(window []complex64, at time.Duration) Decision {
	return a.Judge(a.Observe(window, at))
}

// Observe measures a window and learns from it.
func (a *Adaptive) Observe(window []complex64, at time.Duration) Reading {
	return a.observeAlone(samples{meter: a.meter, complex: window[:a.meter.length]}, at)
}

// ObserveBytes is Observe for a window like that of [Meter.PowerOfBytes].
func (a *Adaptive) ObserveBytes(window []byte, at time.Duration) Reading {
	return a.observeAlone(samples{meter: a.meter, bytes: window[:2*a.meter.length]}, at)
}

func (a *Adaptive) observeAlone(s samples, at time.Duration) Reading {
	r := a.observe(&s, at)
	a.exam.offer(&s, &r, a.awaits(&r))
	return r
}

func (a *Adaptive) observe(s *samples, at time.Duration) Reading {
	step, since := a.meter.band.Window, at-a.now
	if a.seen > 0 {
		step = max(step, min(since, longestStep))
	}
	// From here on times are the detector's own, in which no pause is longer than a step.
	a.now = at
	a.follower.clock += step
	r := s.read(a.follower.clock)
	r.overlaps = a.seen > 0 && since.Seconds()*float64(a.meter.band.Rate) < float64(a.meter.length-2)
	a.listen(s, &r)
	deaf := a.hearing.deaf(&r)
	a.warnings.inspect(s, &r, deaf, step)
	if deaf || r.holed {
		return r
	}
	e := a.history.add(r, step)
	e.comparable = a.comparable(&r)
	a.seen++
	a.takeSpectrum(e, s)
	a.findLow()
	if a.meter.shared != nil {
		if a.vigil.add(e.comparable); a.seen >= a.nextRefit {
			a.refitInBank()
		}
	} else if a.seen >= a.nextRefit || (a.seen >= firstWindows && r.at >= a.refitAt) {
		a.refit(false)
	}
	return r
}

func (a *Adaptive) paced(interval time.Duration) time.Duration {
	if a.history.size == remembered {
		return calm * interval
	}
	return interval
}

func (a *Adaptive) takeSpectrum(e *entry, s *samples) {
	kind := 1
	if e.power < a.level.Power/2 {
		kind = 0
	} else if e.power > a.level.Power*2 {
		kind = 2
	}
	due := e.at >= a.profiledAt[kind]+a.paced(min(profileEvery, 32*a.meter.band.Window))
	if shared := a.meter.shared; shared != nil {
		due = due && shared.windows%bankProfiles == 0
	}
	if a.seen > profiledWindows && !due {
		return
	}
	e.profile, a.profiledAt[kind] = a.history.newProfile(), e.at
	e.profile.add(a.meter, s.all(), e.power)
}

// Settle makes the best floor of the windows so far, however few, and warns of all that is still in doubt.
// It is for the end of a recording.
func (a *Adaptive) Settle() {
	a.refit(true)
}

// Judge decides on a window by all that is known now.
func (a *Adaptive) Judge(r Reading) Decision {
	d := Decision{Power: r.power, Threshold: a.threshold}
	if a.hearing.deaf(&r) || (a.calibrated == nil && (a.follower.shutOut || a.candidacy.holdsSignal(max(r.power, a.level.Power)))) {
		return Decision{r.power, math.NaN()}
	}
	if a.meter.holdsCentre() {
		d.Power += a.offset.excess(r.mean)
	}
	floor, _ := a.Floor()
	if r.shield != nil {
		floor.Samples = min(floor.Samples, r.shield.samples)
		d.Threshold = r.shield.widen(d.Threshold, floor.Power)
	}
	// In a short window, noise alone can dip that far.
	if d.Power < floor.Power*deafness && 1-FalseAlarm(floor.Samples, d.Power/floor.Power) < lowChance {
		d.Threshold = math.NaN()
	}
	if a.calibrated == nil {
		d.Threshold = min(d.Threshold, a.follower.cap(r.at))
	}
	return d
}
