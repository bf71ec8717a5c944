package planner

import (
	"time"

	"crnode/internal/network/analysis"
	"crnode/radio"
	"crnode/scheduler"
)

// Stage is a policy and the problem that it was built for.
type Stage struct {
	start, hold radio.Slot
	name        string
	airtime     time.Duration
	problem     scheduler.Problem
	prior       scheduler.Problem // for a learner
	// policy is nil if it adapts, since that one lasts from stage to stage. An outside one is brought along by the run.
	policy          scheduler.Policy
	adapts, outside bool
	// orderer is nil without rounds.
	orderer *scheduler.Orderer
	// limits are those that the planner must keep for the policy, or nil.
	limits []float64
}

// NewStage builds a phase's policy, which may take a while. A learning planner takes only its name and caps.
func NewStage(phase analysis.Phase) (Stage, error) {
	s := Stage{
		start:   phase.Start,
		hold:    radio.Slot(phase.Hold),
		name:    phase.Scheduler.Policy,
		airtime: phase.Slot.Airtime(),
		adapts:  phase.Adapts(),
		outside: phase.Scheduler.IsOutside(),
	}
	if !phase.KnownPolicy() {
		s.limits = phase.GuardedLimits()
	}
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
	if problem.Rounds != nil {
		s.orderer = scheduler.NewOrderer(problem)
	}
	if !s.adapts {
		s.policy, err = scheduler.NewPolicy(s.name, problem)
	}
	return s, err
}
