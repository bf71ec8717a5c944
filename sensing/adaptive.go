package sensing

import "math"

const (
	// An adaptive detector has its first floor after firstWindows, and a new one each time their number
	// doubles. After stretchWindows it starts again.
	firstWindows, stretchWindows = 32, 1024
	// deafness is how far below the floor a window must lie to show a receiver that hears nothing, such as
	// a tuner that has not locked: 10 dB.
	deafness = 0.1
)

// Adaptive is a detector that learns its floor from the windows that it judges. Until it has one, and for
// a window far below it, the threshold is NaN, so that the band counts as busy.
type Adaptive struct {
	meter      *Meter
	falseAlarm float64
	learner    *Learner
	tracker    Tracker
	seen       int

	floor     Floor
	doubt     Doubt
	threshold float64
}

// NewAdaptive returns a detector with no floor yet.
func NewAdaptive(m *Meter, falseAlarm float64) *Adaptive {
	return &Adaptive{meter: m, falseAlarm: falseAlarm, learner: NewLearner(m), doubt: Silent, threshold: math.NaN()}
}

// Calibrate sets a floor that is known, and ends the learning.
func (a *Adaptive) Calibrate(f Floor) {
	a.learner, a.floor, a.doubt, a.threshold = nil, f, NoDoubt, f.Threshold(a.falseAlarm)
}

// Floor is the one in use.
func (a *Adaptive) Floor() (Floor, Doubt) { return a.floor, a.doubt }

// Decide judges one window of Meter.Len samples.
func (a *Adaptive) Decide(window []complex64) Decision {
	power := a.meter.Power(window)
	// In a short window, noise alone can dip that far.
	if power < a.floor.Power*deafness && 1-FalseAlarm(a.floor.Samples, power/a.floor.Power) < 1e-6 {
		return Decision{power, math.NaN()}
	}
	if a.learner != nil {
		a.learn(window)
	}
	return Decision{power, a.threshold}
}

func (a *Adaptive) learn(window []complex64) {
	a.learner.Observe(window)
	a.seen++
	if a.seen%stretchWindows == 0 || (a.seen >= firstWindows && a.seen&(a.seen-1) == 0) {
		a.floor, a.doubt = a.tracker.Update(a.learner.Floor())
		a.threshold = a.floor.Threshold(a.falseAlarm)
	}
	if a.seen%stretchWindows == 0 {
		a.learner = NewLearner(a.meter)
	}
}
