package analysis

import (
	"fmt"
	"sort"
	"sync"
	"sync/atomic"

	"crnode/radio"
)

// Phase is a network with the plan for it. A later phase may never come, so its Plan is nil until [Phase.Planned].
type Phase struct {
	*Network
	Plan *Plan

	plan *lazyPlan
}

// lazyPlan is solved by the first who asks for it.
type lazyPlan struct {
	get    func() (*Plan, error)
	solved atomic.Bool
}

// PlanPhases plans the first network for its scenario's policy. Each phase goes to planned once it has its plan, which
// can be on any goroutine. That may be nil.
func PlanPhases(networks []*Network, planned func(Phase)) (phases []Phase, err error) {
	for _, n := range networks {
		lazy := new(lazyPlan)
		lazy.get = sync.OnceValues(func() (*Plan, error) {
			defer lazy.solved.Store(true)
			plan, err := n.Plan(n.system(), Headroom)
			if err != nil && n.Start > 0 {
				return nil, fmt.Errorf("the plan from slot %d: %w", n.Start, err)
			}
			if err == nil && planned != nil {
				planned(Phase{Network: n, Plan: plan})
			}
			return plan, err
		})
		phases = append(phases, Phase{Network: n, plan: lazy})
	}
	phases[0], err = phases[0].Planned()
	return phases, err
}

// Planned returns the phase with its plan, which is solved only once. It is safe for concurrent use.
func (p Phase) Planned() (_ Phase, err error) {
	if p.Plan == nil {
		p.Plan, err = p.plan.get()
	}
	return p, err
}

// Without is the phase planned anew for the links that are not absent, which is by user.
func (p Phase) Without(absent []bool) (_ Phase, err error) {
	n := *p.Network
	n.Scenario, n.absent = p.Clone(), absent
	for k := range absent {
		if absent[k] {
			n.Users[k].ArrivalRate = 0
		}
	}
	p.Network = &n
	p.Plan, err = n.Plan(n.system(), Headroom)
	return p, err
}

// Ready reports whether [Phase.Planned] would return at once.
func (p Phase) Ready() bool { return p.Plan != nil || p.plan.solved.Load() }

// Meanwhile returns the phase under an earlier one's plan, whose figures are then only estimates.
func (p Phase) Meanwhile(earlier *Plan) Phase {
	p.Plan = new(*earlier)
	p.Plan.Side, p.Plan.StableSide, p.Plan.rates = Estimate, Estimate, Estimate
	return p
}

// PhaseAt returns the phase in force at a slot.
func PhaseAt(phases []Phase, slot radio.Slot) Phase {
	return phases[sort.Search(len(phases)-1, func(i int) bool { return phases[i+1].Start > slot })]
}

// WithPhases returns the phases that start before the first new one, and then the new ones.
func WithPhases(phases []Phase, later ...Phase) []Phase {
	before := sort.Search(len(phases), func(i int) bool { return phases[i].Start >= later[0].Start })
	return append(phases[:before:before], later...)
}
