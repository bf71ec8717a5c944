// Package planner is the scheduler at work: it takes the nodes' reports and gives each slot's
// assignment. It has no clock and no sockets.
package planner

import (
	"fmt"
	"math/rand/v2"

	"crnode/internal/analysis"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
)

// remembered is the number of slots whose assignments are kept; it exceeds any horizon that matters.
const remembered = 64

// Report is a sender's account of one slot.
type Report struct {
	User int
	Slot radio.Slot
	Turn mac.Turn
	// Acked tells that a packet was sent and acknowledged.
	Acked bool
	// Arrivals came during the slot, and Queued packets are left at its end.
	Arrivals, Queued int
}

// stage is a policy and the problem that it was built for.
type stage struct {
	start   radio.Slot
	problem scheduler.Problem
	policy  scheduler.Policy
}

// Planner is not safe for concurrent use.
type Planner struct {
	name    string
	stages  []stage // the first is in force
	learner *learner
	rng     *rand.Rand

	hold      radio.Slot
	held      scheduler.Assignment // since heldSince
	heldSince radio.Slot

	latest  []Report // by user
	backlog []float64
	granted [remembered]grants
}

type grants struct {
	slot  radio.Slot
	bands scheduler.Assignment
}

// New builds the policies of all phases. With background set, a learning planner plans again on a
// goroutine of its own, which makes its runs depend on timing; call Close to wait for that.
func New(phases []analysis.Phase, rng *rand.Rand, background bool) (*Planner, error) {
	settings, users := phases[0].Scheduler, len(phases[0].Users)
	p := &Planner{name: settings.Policy, rng: rng, hold: radio.Slot(phases[0].Hold), latest: make([]Report, users), backlog: make([]float64, users)}
	for i := range p.granted {
		p.granted[i] = grants{-1, make(scheduler.Assignment, users)}
	}
	for k := range p.latest {
		p.latest[k].Slot = -1
	}
	if settings.Learn {
		p.learner = newLearner(settings, phases[0].Prior(), background)
		first, err := build(p.name, 0, p.learner.estimate(p.backlog))
		p.stages = []stage{first}
		return p, err
	}
	for _, phase := range phases {
		s, err := build(p.name, phase.Start, phase.Plan.Problem)
		if err != nil {
			return nil, err
		}
		p.stages = append(p.stages, s)
	}
	return p, nil
}

func build(name string, start radio.Slot, problem scheduler.Problem) (stage, error) {
	policy, err := scheduler.NewPolicy(name, problem)
	return stage{start, problem, policy}, err
}

// Observe takes a report. One that is older than its user's latest is ignored.
func (p *Planner) Observe(r Report) {
	if r.Slot <= p.latest[r.User].Slot {
		return
	}
	p.latest[r.User] = r
	if p.learner != nil {
		p.learner.observe(r, p.grantsOf(r.Slot))
	}
}

// grantsOf returns a slot's assignment, or nil if it is not remembered.
func (p *Planner) grantsOf(slot radio.Slot) scheduler.Assignment {
	if g := &p.granted[slot%remembered]; g.slot == slot {
		return g.bands
	}
	return nil
}

// Assign decides a slot. Slots must rise from call to call, so that none is granted twice. The
// assignment is valid until the next call.
func (p *Planner) Assign(slot radio.Slot) (scheduler.Assignment, error) {
	if p.held == nil || slot-p.heldSince >= p.hold {
		if err := p.decide(slot); err != nil {
			return nil, err
		}
	}
	g := &p.granted[slot%remembered]
	g.slot = slot
	copy(g.bands, p.held)
	return g.bands, nil
}

// decide sets the assignment to hold from a slot on.
func (p *Planner) decide(slot radio.Slot) error {
	for len(p.stages) > 1 && p.stages[1].start <= slot {
		p.stages = p.stages[1:]
	}
	now := &p.stages[0]
	p.foresee(slot, now.problem)
	if p.heldSince = slot; p.held == nil {
		p.held = make(scheduler.Assignment, len(p.latest))
	}
	p.held.Clear()
	if p.learner != nil {
		if err := p.learner.replan(slot, p.backlog, now); err != nil || p.learner.explore(p.held, p.rng) {
			return err
		}
	}
	now.policy.Assign(p.held, p.backlog, p.rng)
	for k, band := range p.held {
		if bands := len(now.problem.Delivery); band < scheduler.NoBand || band >= bands {
			return fmt.Errorf("policy %s gave user %d band %d, and there are %d bands", p.name, k, band, bands)
		}
	}
	return nil
}

// foresee sets the expected backlogs at a slot: each user's last report, carried through the slots
// that are granted and not yet reported. Without that, one packet would win a band for a whole horizon.
func (p *Planner) foresee(slot radio.Slot, problem scheduler.Problem) {
	for k := range p.latest {
		backlog := float64(p.latest[k].Queued)
		for s := max(p.latest[k].Slot+1, slot-remembered); s < slot; s++ {
			if bands := p.grantsOf(s); bands != nil && bands[k] != scheduler.NoBand {
				backlog -= min(backlog, 1) * problem.Delivery[bands[k]][k]
			}
			backlog += problem.Load[k]
		}
		p.backlog[k] = backlog
	}
}

// Close waits for a plan that is being made in the background.
func (p *Planner) Close() {
	if p.learner != nil && p.learner.planning {
		<-p.learner.planned
		p.learner.planning = false
	}
}
