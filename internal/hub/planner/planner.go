// Package planner is the scheduler at work: it takes the nodes' reports and gives each slot's
// assignment. It has no clock and no sockets.
package planner

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"crnode/internal/bucket"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/radio"
	"crnode/scheduler"
)

// remembered is the number of slots whose assignments are kept; it exceeds any horizon.
const remembered = 64

// Planner is not safe for concurrent use.
type Planner struct {
	stages  []Stage // for all users present; the first is that of the present phase
	current Stage
	learner *learner
	gate    *gate // or nil
	guard   guard
	counsel counsel
	rng     *rand.Rand
	absent  []bool

	// A new policy is wanted, or is being built and will come through built.
	stale, building, background bool
	built                       chan built

	held      scheduler.Assignment
	heldUntil radio.Slot
	// heldFromPolicy is set while the policy in force is the one that gave that assignment.
	heldFromPolicy bool
	// orders is nil without rounds, and view is a report as a learner is shown it.
	orders []scheduler.Order
	view   outcome.UserSlot
	// prepared is the latest slot that was. Its assignment is still to come from the policy if deciding is set.
	prepared radio.Slot
	deciding bool
	// silence is why the policy has not decided the latest slot, or nil.
	silence *Silence

	latest  []report // by user
	backlog []float64
	granted [remembered]grants
}

type grants struct {
	slot  radio.Slot
	bands scheduler.Assignment
	// waits marks the users who do not sense in the first round.
	waits []bool
}

// Config describes a planner.
type Config struct {
	Phases []analysis.Phase
	// Outside is the policy that the run brings along, if its scenario names one.
	Outside scheduler.Adaptive
	Rand    *rand.Rand
	// Background has later plans made on a goroutine of their own, which makes runs depend on timing. Call Close to
	// wait for that.
	Background bool
}

// New builds the policies of all phases.
func New(c Config) (p *Planner, err error) {
	first := c.Phases[0]
	users := len(first.Users)
	p = &Planner{
		gate:       newGate(first.Network),
		guard:      guard{credit: make([]bucket.Bucket, len(first.Bands))},
		counsel:    counsel{outside: c.Outside},
		rng:        c.Rand,
		absent:     make([]bool, users),
		background: c.Background,
		built:      make(chan built, 1),
		held:       make(scheduler.Assignment, users),
		prepared:   -1,
		latest:     slices.Repeat([]report{{slot: -1}}, users),
		backlog:    make([]float64, users),
	}
	for i := range p.granted {
		p.granted[i] = grants{-1, make(scheduler.Assignment, users), make([]bool, users)}
	}
	if first.HasRounds() {
		p.orders = make([]scheduler.Order, users)
	}
	if first.Mesh.Binds() {
		p.guard.mesh = first.Mesh
	}
	if p.stages, err = NewStages(c.Phases); err != nil {
		return nil, err
	}
	stage := p.stages[0]
	if first.Scheduler.Learn {
		p.learner = newLearner(first.Scheduler, first.Prior())
		if stage, err = stage.builtFor(p.learner.estimate(p.backlog, stage.adapts)); err != nil {
			return nil, err
		}
	}
	return p, p.enter(stage)
}

// grantsOf returns a slot's assignment, or nil if it is not remembered.
func (p *Planner) grantsOf(slot radio.Slot) scheduler.Assignment {
	if g := &p.granted[slot%remembered]; g.slot == slot {
		return g.bands
	}
	return nil
}

// Prepare begins to decide a slot. If it has put the question to a [Remote] policy, it returns the channel that tells
// of the answer. Assign follows, at once or after that.
func (p *Planner) Prepare(slot radio.Slot) (answered <-chan struct{}, err error) {
	p.prepared, p.deciding, p.silence = slot, false, nil
	if p.gate != nil {
		p.gate.begin(slot, p.airtime(slot))
	}
	if slot < p.heldUntil {
		return nil, nil
	}
	p.foresee(slot)
	if err := p.replan(slot); err != nil {
		return nil, err
	}
	p.held.Clear()
	p.deciding = p.learner == nil || !p.learner.explore(p.held, p.rng)
	if remote, ok := p.counsel.policy.(Remote); ok && p.deciding {
		p.counsel.tell(slot, p.backlog, func(s *scheduler.Situation) bool {
			answered = remote.Ask(s)
			return answered != nil
		})
	}
	return answered, nil
}

// Assign decides a slot. Slots must rise from call to call. The assignment is valid until the next call.
func (p *Planner) Assign(slot radio.Slot) (scheduler.Assignment, error) {
	if slot != p.prepared {
		if _, err := p.Prepare(slot); err != nil {
			return nil, err
		}
	}
	if slot >= p.heldUntil {
		if err := p.decide(slot); err != nil {
			return nil, err
		}
	}
	g := &p.granted[slot%remembered]
	g.slot = slot
	for k, band := range p.held {
		g.bands[k] = band
		if p.absent[k] {
			g.bands[k] = scheduler.NoBand
		}
	}
	if p.gate != nil && p.silence == nil {
		// A policy that adapts makes up for a grant that was held back by itself, if it wants to.
		p.gate.apply(g.bands, p.backlog, p.absent, p.barred() != nil || p.current.adapts)
	}
	if p.orders != nil {
		p.order(g)
	}
	return g.bands, nil
}

// barred is the policy in force, if it can be told which pairs to leave out.
func (p *Planner) barred() scheduler.Barred {
	if barred, ok := p.current.policy.(scheduler.Barred); ok {
		return barred
	}
	barred, _ := p.counsel.policy.(scheduler.Barred)
	return barred
}

// Silence is why the policy has not decided the latest slot, or nil.
func (p *Planner) Silence() *Silence { return p.silence }

// HeldBack reports whether a duty cycle kept a user with packets from a band in the latest assignment.
func (p *Planner) HeldBack(user int) bool { return p.gate != nil && p.gate.held[user] }

// airtime is that of a slot's bursts, even while the plan for its phase is still being made.
func (p *Planner) airtime(slot radio.Slot) (airtime time.Duration) {
	for i, s := range p.stages {
		if i == 0 || s.start <= slot {
			airtime = s.airtime
		}
	}
	return airtime
}

// decide sets the assignment to hold from a slot on.
func (p *Planner) decide(slot radio.Slot) error {
	if p.deciding {
		err := p.askPolicy(slot)
		if silence, ok := errors.AsType[Silence](err); ok {
			p.held.Clear()
			p.silence = new(silence)
			return nil
		}
		if err != nil {
			return err
		}
	}
	p.heldUntil, p.heldFromPolicy = slot+p.current.hold, p.deciding
	p.guard.apply(p.held, p.current.limits, p.absent, p.rng)
	return nil
}

func (p *Planner) askPolicy(slot radio.Slot) (err error) {
	if p.gate != nil && p.barred() != nil {
		p.barred().Bar(p.gate.avoid)
	}
	switch policy := p.counsel.policy.(type) {
	case nil:
		p.current.policy.Assign(p.held, p.backlog, p.rng)
	case Remote:
		err = policy.Decide(p.held, &p.counsel.situation, p.rng)
	default:
		p.counsel.tell(slot, p.backlog, func(s *scheduler.Situation) bool {
			err = policy.Decide(p.held, s, p.rng)
			return true
		})
	}
	if err != nil {
		return err
	}
	for k, band := range p.held {
		if bands := len(p.current.problem.Delivery); band < scheduler.NoBand || band >= bands {
			return fmt.Errorf("policy %s gave user %d band %d, and there are %d bands", p.current.name, k, band, bands)
		}
	}
	return nil
}
