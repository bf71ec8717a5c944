package planner

import (
	"slices"

	"crnode/radio"
	"crnode/scheduler"
)

type built struct {
	stage Stage
	err   error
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
			p.learner.prior.Limit = stage.prior.Limit
			p.learner.prior.Duties = stage.prior.Duties
			p.learner.prior.Rounds = stage.prior.Rounds
			problem = p.learner.estimate(p.backlog, stage.adapts)
			if planned, ok := p.current.policy.(scheduler.Planned); ok {
				problem.Start = planned.Plan()
			}
		} else if !slices.Contains(p.absent, true) {
			return p.enter(stage)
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
		p.building = false
		if b.err != nil {
			return b.err
		}
		return p.enter(b.stage)
	default:
		return nil
	}
}

func (p *Planner) enter(s Stage) error {
	p.current, p.heldFromPolicy = s, false
	return p.counsel.follow(s)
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
