// Package planner is the scheduler at work: it takes the nodes' reports and gives each slot's
// assignment. It has no clock and no sockets.
package planner

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
)

// remembered is the number of slots whose assignments are kept; it exceeds any horizon.
const remembered = 64

// Stage is a policy and the problem that it was built for.
type Stage struct {
	start, hold radio.Slot
	name        string
	airtime     time.Duration
	problem     scheduler.Problem
	policy      scheduler.Policy
	prior       scheduler.Problem // for a learner
}

// NewStage builds a phase's policy, which may take a while. A learning planner takes only its name and caps.
func NewStage(phase analysis.Phase) (Stage, error) {
	s := Stage{start: phase.Start, hold: radio.Slot(phase.Hold), name: phase.Scheduler.Policy, airtime: phase.Slot.Airtime()}
	if phase.Scheduler.Learn {
		s.prior = phase.Prior()
		return s, nil
	}
	return s.builtFor(phase.Plan.Problem)
}

// NewStages builds each phase's.
func NewStages(phases []analysis.Phase) (stages []Stage, err error) {
	stages = make([]Stage, len(phases))
	for i, phase := range phases {
		if stages[i], err = NewStage(phase); err != nil {
			return nil, err
		}
	}
	return stages, nil
}

func (s Stage) builtFor(problem scheduler.Problem) (_ Stage, err error) {
	s.problem = problem
	s.policy, err = scheduler.NewPolicy(s.name, problem)
	return s, err
}

// Planner is not safe for concurrent use.
type Planner struct {
	stages  []Stage // for all users present; the first is that of the present phase
	current Stage
	learner *learner
	gate    *gate           // or nil
	mesh    *scheduler.Mesh // nil unless it binds
	rng     *rand.Rand
	absent  []bool

	// A new policy is wanted, or is being built and will come through built.
	stale, building, background bool
	built                       chan built

	held      scheduler.Assignment
	heldUntil radio.Slot
	latest    []report // by user
	backlog   []float64
	granted   [remembered]grants
}

type built struct {
	stage Stage
	err   error
}

type report struct {
	slot   radio.Slot
	queued int
}

type grants struct {
	slot  radio.Slot
	bands scheduler.Assignment
}

// New builds the policies of all phases. With background set, later plans are made on a goroutine of
// their own, which makes runs depend on timing; call Close to wait for that.
func New(phases []analysis.Phase, rng *rand.Rand, background bool) (p *Planner, err error) {
	users := len(phases[0].Users)
	p = &Planner{
		rng: rng, background: background, built: make(chan built, 1), absent: make([]bool, users), held: make(scheduler.Assignment, users),
		latest: slices.Repeat([]report{{slot: -1}}, users), backlog: make([]float64, users),
	}
	for i := range p.granted {
		p.granted[i] = grants{-1, make(scheduler.Assignment, users)}
	}
	if p.stages, err = NewStages(phases); err != nil {
		return nil, err
	}
	p.current, p.gate = p.stages[0], newGate(phases[0].Network)
	if phases[0].Mesh.Binds() {
		p.mesh = phases[0].Mesh
	}
	if phases[0].Scheduler.Learn {
		p.learner = newLearner(phases[0].Scheduler, phases[0].Prior())
		p.current, err = p.current.builtFor(p.learner.estimate(p.backlog))
	}
	return p, err
}

// SetPresent tells whether a user can take grants. The plan is made anew for those who can.
func (p *Planner) SetPresent(user int, present bool) {
	p.stale = p.stale || p.absent[user] == present
	p.absent[user] = !present
}

// Steer puts stages in force, the first of them from a slot on, in place of all later ones.
func (p *Planner) Steer(start radio.Slot, stages []Stage) {
	p.stages = append(p.stages[:1], stages...)
	p.stages[1].start = start
}

// Observe takes a user's report. One that is older than its latest is ignored.
func (p *Planner) Observe(user int, slot radio.Slot, u *outcome.UserSlot) {
	// A burst that broke off was on the air all the same, and a node without a good clock may mean another slot.
	unused := u.Turn != mac.Sent && (u.Turn != mac.Missed || (u.Miss != mac.MissBroken && u.Miss != mac.MissClock))
	// A host's links have one budget, and only the one that had the grant can give it back.
	if bands := p.grantsOf(slot); p.gate != nil && unused && (p.mesh == nil || (bands != nil && bands[user] != scheduler.NoBand)) {
		p.gate.refund(user, slot)
	}
	if slot <= p.latest[user].slot {
		return
	}
	p.latest[user] = report{slot, u.Queued}
	if p.learner != nil {
		p.learner.observe(user, *u, p.grantsOf(slot))
	}
}

// grantsOf returns a slot's assignment, or nil if it is not remembered.
func (p *Planner) grantsOf(slot radio.Slot) scheduler.Assignment {
	if g := &p.granted[slot%remembered]; g.slot == slot {
		return g.bands
	}
	return nil
}

// Assign decides a slot. Slots must rise from call to call. The assignment is valid until the next call.
func (p *Planner) Assign(slot radio.Slot) (scheduler.Assignment, error) {
	if p.gate != nil {
		p.gate.begin(slot, p.airtime(slot))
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
	if p.gate != nil {
		_, asks := p.current.policy.(scheduler.Barred)
		p.gate.apply(g.bands, p.backlog, p.absent, asks)
	}
	return g.bands, nil
}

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
	p.foresee(slot)
	if err := p.replan(slot); err != nil {
		return err
	}
	p.heldUntil = slot + p.current.hold
	p.held.Clear()
	if p.learner == nil || !p.learner.explore(p.held, p.rng) {
		if err := p.askPolicy(); err != nil {
			return err
		}
	}
	if p.mesh != nil {
		p.dropClashes()
	}
	return nil
}

// dropClashes holds any policy to the hosts' radios. Which user keeps its band is a matter of chance.
func (p *Planner) dropClashes() {
	users := len(p.held)
	for i, first := 0, p.rng.IntN(users); i < users; i++ {
		if k := (first + i) % users; p.held[k] != scheduler.NoBand && (p.absent[k] || clashes(p.mesh, p.held, k)) {
			p.held[k] = scheduler.NoBand
		}
	}
}

// clashes reports whether a user needs a radio that another with a band has.
func clashes(mesh *scheduler.Mesh, bands scheduler.Assignment, user int) bool {
	for other, band := range bands {
		if band != scheduler.NoBand && mesh.Clash(user, other) {
			return true
		}
	}
	return false
}

func (p *Planner) askPolicy() error {
	if policy, asks := p.current.policy.(scheduler.Barred); asks && p.gate != nil {
		policy.Bar(p.gate.avoid)
	}
	p.current.policy.Assign(p.held, p.backlog, p.rng)
	for k, band := range p.held {
		if bands := len(p.current.problem.Delivery); band < scheduler.NoBand || band >= bands {
			return fmt.Errorf("policy %s gave user %d band %d, and there are %d bands", p.current.name, k, band, bands)
		}
	}
	return nil
}

// foresee sets the expected backlogs at a slot: each user's last report, carried through the slots
// that are granted and not yet reported. Without that, one packet would win a band for a whole horizon.
func (p *Planner) foresee(slot radio.Slot) {
	problem := &p.current.problem
	for k, latest := range p.latest {
		backlog := float64(latest.queued)
		for s := max(latest.slot+1, slot-remembered); s < slot; s++ {
			if bands := p.grantsOf(s); bands != nil && bands[k] != scheduler.NoBand {
				delivery := problem.Delivery[bands[k]][k]
				backlog -= min(backlog/max(1, delivery), 1) * delivery
			}
			backlog += problem.Load[k]
		}
		p.backlog[k] = backlog
		if p.absent[k] {
			p.backlog[k] = 0
		}
	}
}

// replan starts a policy when one is wanted, and puts a finished one in force.
func (p *Planner) replan(slot radio.Slot) error {
	for len(p.stages) > 1 && p.stages[1].start <= slot {
		p.stages, p.stale = p.stages[1:], true
	}
	if !p.building && (p.stale || (p.learner != nil && p.learner.due(slot))) {
		stage, problem := p.stages[0], p.stages[0].problem
		p.stale = false
		if p.learner != nil {
			p.learner.age(slot)
			p.learner.prior.Limit, p.learner.prior.Duties = stage.prior.Limit, stage.prior.Duties
			problem = p.learner.estimate(p.backlog)
		} else if !slices.Contains(p.absent, true) {
			p.current = stage
			return nil
		}
		problem, p.building = without(problem, p.absent), true
		if p.background {
			go p.build(stage, problem)
		} else {
			p.build(stage, problem)
		}
	}
	if !p.building {
		return nil
	}
	select {
	case b := <-p.built:
		p.current, p.building = b.stage, false
		return b.err
	default:
		return nil
	}
}

func (p *Planner) build(s Stage, problem scheduler.Problem) {
	s, err := s.builtFor(problem)
	p.built <- built{s, err}
}

// without is a problem in which some users have no load and deliver nothing.
func without(p scheduler.Problem, absent []bool) scheduler.Problem {
	blank := func(values []float64) []float64 {
		values = slices.Clone(values)
		for k := range values {
			if absent[k] {
				values[k] = 0
			}
		}
		return values
	}
	p.Load, p.Delivery = blank(p.Load), slices.Clone(p.Delivery)
	for j, row := range p.Delivery {
		p.Delivery[j] = blank(row)
	}
	return p
}

// Close waits for a plan that is being made in the background.
func (p *Planner) Close() {
	if p.building {
		<-p.built
		p.building = false
	}
}
