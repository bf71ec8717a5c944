package planner

import (
	"errors"
	"math"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
	"crnode/sensing"
	"crnode/unit"
)

// mostObservations wait for a policy that is not answering. Beyond that the older half is dropped.
const mostObservations = 1 << 16

// Remote is an adaptive policy that thinks while the scheduler goes on. Its Decide does not wait: it takes the answer
// to the latest Ask, or returns a [Silence].
type Remote interface {
	scheduler.Adaptive
	// Ask puts a question, and returns a channel that tells of the answer. That is nil if it cannot be asked now.
	Ask(*scheduler.Situation) <-chan struct{}
}

// Silence is a remote policy's failure to decide a slot, which then has no grants.
type Silence struct{ Cause mac.Miss }

func (s Silence) Error() string { return s.Cause.String() }

// adaptive is the adaptive policy in force, and what it is still to be told.
type adaptive struct {
	outside scheduler.Adaptive // or nil
	// policy is nil while the one in force is not adaptive.
	policy scheduler.Adaptive
	name   string
	// Until they are handed over, the situation's observations have their slots in place of their ages.
	situation scheduler.Situation
}

// follow takes the stage that has come into force. A policy lasts for as long as stages have its name.
func (a *adaptive) follow(s stage) (err error) {
	a.situation.Problem, a.situation.Changed = s.problem, true
	name, outside := s.Scheduler.Policy, s.Scheduler.IsOutside()
	if name == a.name {
		return nil
	}
	a.name, a.policy, a.situation.Observations = name, nil, nil
	switch {
	case outside && a.outside == nil:
		return errors.New("the run has not brought its policy along")
	case outside:
		a.policy = a.outside
	case s.Adapts():
		a.policy, err = scheduler.NewAdaptive(name)
	}
	return err
}

// observe takes a report, with the band that the user tried in the first round and what it found there.
func (a *adaptive) observe(n *analysis.Network, user int, slot radio.Slot, u *outcome.UserSlot, first firstRound) {
	o := scheduler.Observation{User: user, Age: int(slot), Band: first.band, Verdict: first.verdict}
	o.Sent, o.Acked, o.Backlog = first.sent, u.Delivered, u.Queued
	switch {
	case first.verdict == scheduler.NotSensed:
		o.Power = unit.Decibel(math.Inf(-1))
	case u.Round > 0:
		// The report has only the later round's level.
		o.Power = n.Level(first.band, sensing.Decision{}, true)
	default:
		o.Power = n.Level(first.band, u.Decision, first.verdict == scheduler.Busy)
	}
	waiting := &a.situation.Observations
	if len(*waiting) == mostObservations {
		*waiting = append((*waiting)[:0], (*waiting)[mostObservations/2:]...)
	}
	*waiting = append(*waiting, o)
}

// tell hands the situation at a slot to a function, which reports whether it has taken it.
func (a *adaptive) tell(slot radio.Slot, backlog []float64, take func(*scheduler.Situation) bool) {
	s := &a.situation
	s.Slot, s.Backlog = int64(slot), backlog
	// The same subtraction turns a slot into an age, and back.
	turn := func() {
		for i := range s.Observations {
			s.Observations[i].Age = int(slot) - s.Observations[i].Age
		}
	}
	turn()
	if take(s) {
		s.Observations, s.Changed = s.Observations[:0], false
	}
	turn()
}
