package planner

import (
	"errors"

	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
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

// counsel is the adaptive policy in force, and what it is still to be told.
type counsel struct {
	outside scheduler.Adaptive // or nil
	// policy is nil while the one in force is not adaptive.
	policy scheduler.Adaptive
	name   string
	// Until they are handed over, the situation's observations have their slots in place of their ages.
	situation scheduler.Situation
}

// follow takes the stage that has come into force. A policy lasts for as long as stages have its name.
func (c *counsel) follow(s Stage) (err error) {
	c.situation.Problem, c.situation.Changed = s.problem, true
	c.situation.Problem.Limit = s.limits
	if s.name == c.name {
		return nil
	}
	c.name, c.policy, c.situation.Observations = s.name, nil, nil
	switch {
	case s.outside && c.outside == nil:
		return errors.New("the run has not brought its policy along")
	case s.outside:
		c.policy = c.outside
	case s.adapts:
		c.policy, err = scheduler.NewAdaptive(s.name)
	}
	return err
}

// observe takes a report with its slot's assignment, which may be nil.
func (c *counsel) observe(user int, slot radio.Slot, u *outcome.UserSlot, bands scheduler.Assignment) {
	o := scheduler.Observation{
		User:    user,
		Age:     int(slot),
		Band:    scheduler.NoBand,
		Sent:    u.Turn == mac.Sent,
		Acked:   u.Delivered,
		Backlog: u.Queued,
	}
	if bands != nil {
		o.Band = bands[user]
	}
	switch {
	case o.Band == scheduler.NoBand:
	case u.Turn == mac.Deferred:
		o.Verdict = scheduler.Busy
	case u.Turn == mac.Sent || u.Turn == mac.Empty:
		o.Verdict = scheduler.Free
	}
	waiting := &c.situation.Observations
	if len(*waiting) == mostObservations {
		*waiting = append((*waiting)[:0], (*waiting)[mostObservations/2:]...)
	}
	*waiting = append(*waiting, o)
}

// tell hands the situation at a slot to a function, which reports whether it has taken it.
func (c *counsel) tell(slot radio.Slot, backlog []float64, take func(*scheduler.Situation) bool) {
	s := &c.situation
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
