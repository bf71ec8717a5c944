package planner

import (
	"slices"

	"crnode/internal/network/analysis"
	"crnode/radio"
	"crnode/scheduler"
)

type built struct {
	stage stage
	err   error
}

// SetPresent tells whether a user can take grants. The plan is made anew for those who can.
func (p *Planner) SetPresent(user int, present bool) {
	p.stale = p.stale || p.absent[user] == present
	p.absent[user] = !present
}

// Steer puts a course in force from a slot on, in place of all later phases.
func (p *Planner) Steer(start radio.Slot, c Course) {
	p.course = append(p.course[:1], c...)
	p.course[1].start = start
}

// followCourse has the gate go by a slot's phase, even while the policy for that is still being built.
func (p *Planner) followCourse(slot radio.Slot) {
	for len(p.course) > 1 && p.course[1].start <= slot {
		if ended := p.course[0]; ended.ahead && ended.Network != p.current.Network && p.overtaken == nil {
			p.overtaken = &ended
		}
		p.course, p.stale = p.course[1:], true
		p.gate.Follow(p.course[0].Network)
		p.findDown()
	}
	if p.background {
		p.lookAhead(slot)
	}
}

// findDown lists the users whose hosts are down in the present phase.
func (p *Planner) findDown() {
	p.down = p.down[:0]
	for k := range p.absent {
		if p.course[0].IsDown(k) {
			p.down = append(p.down, k)
		}
	}
}

// replan starts a policy when one is wanted, and puts a finished one in force.
func (p *Planner) replan(slot radio.Slot) error {
	if !p.building && (p.stale || (p.learner != nil && p.learner.due(slot))) {
		if err := p.start(slot); err != nil {
			return err
		}
	}
	if !p.building {
		return nil
	}
	select {
	case b := <-p.built:
		p.building = false
		if b.err != nil {
			return b.err
		}
		return p.enter(b.stage)
	default:
		return nil
	}
}

// start puts the newest policy in force, or begins to build it for what is now known.
func (p *Planner) start(slot radio.Slot) error {
	next, found := p.newest()
	if !found {
		return nil
	}
	stage, err := next.build()
	if err != nil {
		return err
	}
	if p.stale {
		p.arrears.Forgive()
	}
	p.stale = next.Network != p.course[0].Network
	problem, doubted := stage.problem, p.doubted()
	switch {
	case p.learner != nil:
		p.learner.age(slot)
		p.learner.prior = problem
		problem = p.learner.estimate(p.backlog, stage.Adapts())
	case !slices.Contains(p.absent, true) && doubted == nil && !p.leavesIPUnserved(stage):
		return p.enter(stage)
	case stage.Relays():
		problem = stage.Plan.Problem
		problem.Load = stage.OwnLoads()
	}
	problem, p.building = without(problem, p.absent), true
	if p.background {
		go p.build(stage, problem, doubted)
	} else {
		p.build(stage, problem, doubted)
	}
	return nil
}

func (p *Planner) leavesIPUnserved(s stage) bool {
	return p.ip && s.PlaysPlan() && s.routes != nil && len(s.routes.Unplanned(s.problem)) > 0
}

// Routes are those in force, or nil if the hosts route nothing.
func (p *Planner) Routes() *analysis.Routes { return p.current.routes }

func (p *Planner) enter(s stage) error {
	if heir, ok := s.policy.(interface{ TakeOver(before scheduler.Policy) }); ok {
		heir.TakeOver(p.current.policy)
	}
	p.current = s
	if err := p.adaptive.follow(s); err != nil {
		return err
	}
	if s.policy == nil {
		p.traits = traitsOf(p.adaptive.policy)
	} else {
		p.traits = traitsOf(s.policy)
	}
	p.traits.blind = s.PlaysPlan() && s.orderer == nil && !p.gate.Limits() && p.pressure == nil
	return nil
}

// traitsOf asks a [scheduler.Policy] or a [scheduler.Adaptive].
func traitsOf(policy any) (t traits) {
	t.barred, _ = policy.(scheduler.Barred)
	t.ordering, _ = policy.(scheduler.Ordering)
	_, t.planned = policy.(scheduler.Planned)
	if asks, ok := policy.(interface{ WantsTries() bool }); ok {
		t.wantsTries = asks.WantsTries()
	}
	if says, ok := policy.(interface{ Decentralised() bool }); ok {
		t.decentralised = says.Decentralised()
	}
	return t
}

func (p *Planner) build(s stage, problem scheduler.Problem, doubted []bool) {
	s, err := s.rebuilt(problem, doubted, p.ip)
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

// Close waits for the plans that are being made in the background.
func (p *Planner) Close() {
	p.lookingAhead.Lock()
	defer p.lookingAhead.Unlock()
	if p.building {
		<-p.built
		p.building = false
	}
}
