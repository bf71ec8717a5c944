package analysis

import (
	"math"
	"slices"
	"time"

	"crnode/scheduler"
)

const (
	// Headroom asks for the default plan, in place of a user to maximise.
	Headroom = -1
	// settleRounds bounds the search for a plan that agrees with its own effect on the primaries.
	settleRounds = 6
	// negligible is a change in a probability that is not worth another round.
	negligible = 1e-7
)

// Plan is a scheduler's plan together with what it does to the primaries.
type Plan struct {
	*scheduler.Plan
	System scheduler.System
	// Maximized is a user, or [Headroom].
	Maximized int
	// Problem is what was solved. The plan's rates are those that hold at Availability.
	Problem scheduler.Problem
	// Availability and Hit are by band, while every user has a packet. Hit is the probability that a
	// secondary sends in a slot in which the primary does.
	Availability, Hit []float64
	SolveTime         time.Duration
}

// SystemOf is the planned system that tells what a policy can carry: its own, or else the LP, which
// bounds every policy and which maxweight reaches.
func SystemOf(policy string) scheduler.System {
	if s := scheduler.System(policy); s == scheduler.Random || s == scheduler.Fixed {
		return s
	}
	return scheduler.LP
}

// Plan maximises one user's rate, or the [Headroom]. Missed detections make a band's availability
// depend on its use, so it starts from the worst case and solves again at the use that it finds.
func (n *Network) Plan(system scheduler.System, maximize int) (*Plan, error) {
	var best *Plan
	start, hit := time.Now(), n.worstHit()
	if n.contends(system) || n.HasRounds() {
		return n.planExtended(system, maximize, start)
	}
	for range settleRounds {
		plan, err := n.solve(system, maximize, hit)
		if err != nil && best == nil {
			return nil, err
		}
		if err != nil || (best != nil && !(plan.worth() > best.worth()+negligible)) {
			break
		}
		best = plan
		if slices.EqualFunc(hit, plan.Hit, func(a, b float64) bool { return math.Abs(a-b) < negligible }) {
			break
		}
		hit = plan.Hit
	}
	best.SolveTime = time.Since(start)
	return best, nil
}

func (p *Plan) worth() float64 {
	if p.Maximized == Headroom {
		return p.Headroom
	}
	for k, load := range p.Problem.Load {
		if k != p.Maximized && p.ServiceRate[k] < load-negligible {
			return math.Inf(-1)
		}
	}
	return p.ServiceRate[p.Maximized]
}

func (n *Network) solve(system scheduler.System, maximize int, assumedHit []float64) (plan *Plan, err error) {
	plan = &Plan{System: system, Maximized: maximize, Problem: n.problemFor(system, assumedHit)}
	if err := plan.solve(plan.Problem); err != nil {
		return nil, err
	}
	n.addHits(plan)
	if n.Detector != nil {
		n.revalue(plan)
	}
	return plan, nil
}

func (p *Plan) solve(problem scheduler.Problem) (err error) {
	if p.Maximized == Headroom {
		p.Plan, err = p.System.Plan(problem)
	} else {
		p.Plan, err = p.System.Maximize(problem, p.Maximized)
	}
	return err
}

// contends reports whether a system's plan counts on capture.
func (n *Network) contends(system scheduler.System) bool {
	return n.Capture && system == scheduler.Random
}

// planExtended plans for rounds, priorities or capture. Who comes to sense a band then depends on the queues, so
// its rates are those that hold when each band's primary is hit as often as it can be.
func (n *Network) planExtended(system scheduler.System, maximize int, start time.Time) (*Plan, error) {
	plan := &Plan{System: system, Maximized: maximize, Problem: n.problemFor(system, n.worstHitUnder(system))}
	solved := plan.Problem
	if n.Scheduler.Policy == scheduler.MaxWeight && len(n.Users) > 1 {
		// It is sure to carry only what the first round does.
		solved.Rounds, solved.Pinned = nil, nil
	}
	if err := plan.solve(solved); err != nil {
		return nil, err
	}
	n.addHits(plan)
	plan.SolveTime = time.Since(start)
	return plan, nil
}
