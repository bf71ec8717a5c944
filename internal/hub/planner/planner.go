// Package planner is the scheduler at work: it takes the nodes' reports and gives each slot's schedule. It has no
// clock and no sockets. A schedule is made in these steps:
//
//  1. The policy answers, unless its last answer is still held.
//  2. If it plays a plan, grants that were held back earlier are made up for.
//  3. If it wants that, tries are added in the later rounds.
//  4. The gate takes out what would break a limit.
package planner

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"crnode/internal/hub/gate"
	"crnode/internal/network/analysis"
	"crnode/internal/schedule"
	"crnode/radio"
	"crnode/scheduler"
)

const (
	// remembered is the number of slots whose grants are kept; it exceeds any horizon.
	remembered = 64
	// One turn in slipEvery lasts a slot longer, under a plan that is played evenly. Otherwise its turns would repeat, and
	// could all fall on a periodic primary's busy slots.
	slipEvery = 32
)

// Planner is not safe for concurrent use.
type Planner struct {
	course   Course // for all users present; the first is that of the present phase
	end      radio.Slot
	current  stage
	learner  *learner
	adaptive adaptive
	traits   traits
	gate     *gate.Gate
	bars     func(band, user int) bool // the gate's, bound once
	arrears  *gate.Arrears
	rng      *rand.Rand
	absent   []bool
	down     []int
	// pressure is nil if the hosts route nothing, and doubts also if the plans know of every change.
	pressure *pressure
	doubts   *doubts
	ip       bool
	// decisions counts those that stray packets had a claim on.
	decisions int

	// A new policy is wanted, or is being built and will come through built.
	stale, building, background bool
	built                       chan built
	lookingAhead                sync.Mutex
	// overtaken is the latest phase that ended while its policy was being built, or nil. meanwhile is the latest that had to
	// begin without its plan.
	overtaken *pending
	meanwhile analysis.Phase

	// answer is the policy's, and held the same as a schedule. It stands until a slot.
	answer    scheduler.Assignment
	held      schedule.Schedule
	heldUntil radio.Slot
	// prepared is the latest slot that was. Its answer is still to come from the policy if deciding is set.
	prepared radio.Slot
	deciding bool
	// silence is why the policy has not decided the latest slot, or nil.
	silence  *Silence
	schedule schedule.Schedule

	latest []report // by user
	// backlog is by user too. weighed is what the policy is given for it.
	backlog, weighed []float64
	granted          [remembered]grants
}

// grants are each user's first try in a slot. Without one its band is none.
type grants struct {
	slot  radio.Slot
	first []schedule.Try
}

// traits are what the policy in force can do, and asks for.
type traits struct {
	barred   scheduler.Barred   // or nil
	ordering scheduler.Ordering // or nil
	// planned is set if it plays a plan. It is blind if that is ours, and nothing at all looks at the reports.
	planned, blind, wantsTries, decentralised bool
}

// Config describes a planner.
type Config struct {
	Phases []analysis.Phase
	// Slots is the run's length, or zero.
	Slots radio.Slot
	// Outside is the policy that the run brings along, if its scenario names one.
	Outside scheduler.Adaptive
	Rand    *rand.Rand
	// Background has later plans made on a goroutine of their own, which makes runs depend on timing. Call Close to
	// wait for that.
	Background bool
	// IP tells that the hosts with addresses carry real traffic.
	IP bool
}

// New builds the first phase's policy.
func New(c Config) (p *Planner, err error) {
	first := c.Phases[0]
	users := len(first.Users)
	p = &Planner{
		end:        c.Slots,
		adaptive:   adaptive{outside: c.Outside},
		gate:       gate.New(first.Network, c.Rand),
		rng:        c.Rand,
		absent:     make([]bool, users),
		background: c.Background,
		ip:         c.IP,
		built:      make(chan built, 1),
		answer:     make(scheduler.Assignment, users),
		held:       make(schedule.Schedule, users),
		prepared:   -1,
		schedule:   make(schedule.Schedule, users),
		latest:     slices.Repeat([]report{{slot: -1}}, users),
		backlog:    make([]float64, users),
	}
	p.bars, p.arrears = p.gate.Bars, gate.NewArrears(p.gate)
	for i := range p.granted {
		p.granted[i] = grants{-1, make([]schedule.Try, users)}
	}
	if p.course, err = NewCourse(c.Phases); err != nil {
		return nil, err
	}
	if p.findDown(); first.Relays() {
		if p.pressure = newPressure(first.FlowNetwork()); c.Background || first.Scheduler.Learn {
			p.doubts = newDoubts(users)
		}
	}
	for _, s := range p.within(0, soon) {
		if c.Background {
			_, _ = s.build()
		}
	}
	s, _ := p.course[0].build()
	if first.Scheduler.Learn {
		p.learner = newLearner(first.Network, s.problem)
		if s, err = s.rebuilt(p.learner.estimate(p.backlog, s.Adapts()), nil, c.IP); err != nil {
			return nil, err
		}
	}
	return p, p.enter(s)
}

// Prepare begins to decide a slot. If it has put the question to a [Remote] policy, it returns the channel that tells
// of the answer. Assign follows, at once or after that.
func (p *Planner) Prepare(slot radio.Slot) (answered <-chan struct{}, err error) {
	p.prepared, p.deciding, p.silence = slot, false, nil
	if len(p.course) > 1 || p.stale {
		p.followCourse(slot)
	}
	p.gate.Begin(slot)
	if !p.traits.blind || p.stale {
		p.foresee(slot)
	}
	if slot < p.heldUntil {
		return nil, nil
	}
	if err := p.replan(slot); err != nil {
		return nil, err
	}
	p.answer.Clear()
	p.deciding = p.learner == nil || !p.learner.explore(p.answer, p.rng)
	if remote, ok := p.adaptive.policy.(Remote); ok && p.deciding {
		p.adaptive.tell(slot, p.backlog, func(s *scheduler.Situation) bool {
			answered = remote.Ask(s)
			return answered != nil
		})
	}
	return answered, nil
}

// Assign decides a slot. Slots must rise from call to call. The schedule is valid until the next call.
func (p *Planner) Assign(slot radio.Slot) (schedule.Schedule, error) {
	if slot != p.prepared {
		if _, err := p.Prepare(slot); err != nil {
			return nil, err
		}
	}
	if p.weighed = p.backlog; p.WeighsBacklogs() {
		p.weighed = p.weights(slot)
	}
	if slot >= p.heldUntil {
		if err := p.decide(slot); err != nil {
			return nil, err
		}
	}
	if p.heldUntil > slot+1 {
		p.schedule.Copy(p.held)
	} else {
		p.schedule, p.held = p.held, p.schedule
	}
	s := p.schedule
	p.gate.Outdated(p.current.Network != p.course[0].Network)
	// A band that comes out of turn would cost a retune.
	agile := p.current.Lost == 0
	if p.traits.planned && p.gate.Limits() {
		p.arrears.Reorder(s, agile, p.traits.decentralised)
	}
	extend := p.traits.wantsTries && p.current.orderer != nil && agile && p.silence == nil
	if extend {
		p.current.orderer.Extend(s, p.backlog)
	}
	for k, absent := range p.absent {
		// A program's "no band" stands, even if it wants tries.
		if absent || (extend && p.answer[k] == schedule.NoBand && p.current.Scheduler.IsOutside()) {
			s[k] = s[k][:0]
		}
	}
	for _, k := range p.down {
		s[k] = s[k][:0]
	}
	p.gate.Pass(s, p.traits.decentralised)
	if !p.traits.blind {
		p.remember(slot, s)
	}
	return s, nil
}

// Silence is why the policy has not decided the latest slot, or nil.
func (p *Planner) Silence() *Silence { return p.silence }

// HeldBack reports whether a duty cycle kept a user with packets from a band in the latest schedule.
func (p *Planner) HeldBack(user int) bool {
	return p.gate.HeldBack(user) && len(p.schedule[user]) == 0 && p.backlog[user] > 0
}

// decide sets the schedule to hold from a slot on.
func (p *Planner) decide(slot radio.Slot) error {
	if p.deciding {
		if err := p.askPolicy(slot); err != nil {
			silence, silent := errors.AsType[Silence](err)
			if !silent {
				return err
			}
			clear(p.held)
			p.silence = &silence
			return nil
		}
	}
	n := p.current.Network
	if p.pressure != nil && n.PlaysPlan() && p.learner == nil {
		p.drain()
	}
	p.heldUntil = slot + radio.Slot(n.Hold)
	if n.Scheduler.Evenly && p.traits.planned && !n.DrawsEachSlot() && p.rng.IntN(slipEvery) == 0 {
		p.heldUntil++
	}
	if err := p.takeAnswer(); err != nil {
		return fmt.Errorf("policy %s: %w", n.Scheduler.Policy, err)
	}
	return nil
}

// takeAnswer makes a schedule of it, with the policy's own orders if it has any.
func (p *Planner) takeAnswer() error {
	n := p.current.Network
	if p.held.Assign(p.answer); p.traits.blind {
		return nil
	}
	if err := p.held.Validate(len(n.Users), len(n.Bands), len(n.ByRound)); err != nil || p.current.orderer == nil {
		return err
	}
	p.current.orderer.Begin(p.held, p.answer)
	if p.traits.ordering == nil || !p.deciding {
		return nil
	}
	orders := schedule.Schedule(p.traits.ordering.Orders())
	if err := orders.Validate(len(n.Users), len(n.Bands), len(n.ByRound)); err != nil {
		return err
	}
	for k, order := range orders {
		// An order for another band than the answer's is one that was left over.
		if len(order) > 0 && order.First() == p.answer[k] {
			p.held[k] = append(p.held[k][:0], order...)
		}
	}
	return nil
}

func (p *Planner) askPolicy(slot radio.Slot) (err error) {
	if p.traits.barred != nil && p.gate.Limits() {
		p.traits.barred.Bar(p.bars)
	}
	switch policy := p.adaptive.policy.(type) {
	case nil:
		p.current.policy.Assign(p.answer, p.weighed, p.rng)
	case Remote:
		err = policy.Decide(p.answer, &p.adaptive.situation, p.rng)
	default:
		p.adaptive.tell(slot, p.backlog, func(s *scheduler.Situation) bool {
			err = policy.Decide(p.answer, s, p.rng)
			return true
		})
	}
	return err
}
