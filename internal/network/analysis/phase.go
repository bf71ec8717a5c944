package analysis

import (
	"fmt"
	"sort"
	"sync"

	"crnode/radio"
)

// Phase is a network with the plan for it. A later phase may never come, so its Plan is nil until [Phase.Planned].
type Phase struct {
	*Network
	Plan *Plan

	plan *func() (*Plan, error)
}

// PlanPhases plans the first network for its scenario's policy. Each phase goes to planned once it has its plan, which
// can be on any goroutine. That may be nil.
func PlanPhases(networks []*Network, planned func(Phase)) (phases []Phase, err error) {
	for _, n := range networks {
		phases = append(phases, Phase{Network: n, plan: new(sync.OnceValues(func() (*Plan, error) {
			plan, err := n.Plan(n.system(), Headroom)
			if err != nil && n.Start > 0 {
				return nil, fmt.Errorf("the plan from slot %d: %w", n.Start, err)
			}
			if err == nil && planned != nil {
				planned(Phase{Network: n, Plan: plan})
			}
			return plan, err
		}))})
	}
	phases[0], err = phases[0].Planned()
	return phases, err
}

// Planned returns the phase with its plan, which is solved only once. It is safe for concurrent use.
func (p Phase) Planned() (_ Phase, err error) {
	if p.Plan == nil {
		p.Plan, err = (*p.plan)()
	}
	return p, err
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
