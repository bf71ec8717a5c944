package scheduler

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// System is a way of sharing the bands that does not look at the queues.
type System string

// The paper's three systems.
const (
	// LP draws one-to-one assignments whose shares solve the linear program.
	LP System = "lp"
	// Random lets each user pick a band by its own probabilities, so users can collide. Its plan is
	// exact for up to two users with a load. For more it is an inner bound: a local optimum of the
	// rates that hold when every user always has a packet. So it is in a [Mesh], where users that clash
	// and both pick a band both go without.
	Random System = "random"
	// Fixed keeps each user on one band. It needs at least as many bands as users, except in a [Mesh]:
	// there users take turns, so they can share one.
	Fixed System = "fixed"
)

// stableMargin keeps rounding from calling a load on the very boundary stable.
const stableMargin = 1e-9

// Plan is a system's answer to a [Problem].
type Plan struct {
	// Share[j][k] is the share of slots in which user k has band j. Under [Random] it is the
	// probability that k picks j.
	Share [][]float64
	// Assignments, drawn by their probabilities, give Share. The likeliest is first. [Random] has none.
	Assignments []Weighted
	// Orders[i] are the users' under Assignments[i], if the plan counts on later [Rounds].
	Orders [][]Order
	// ServiceRate[k] is what user k delivers while every user has a packet. For a user who waits behind others
	// under [Fixed], it is what their loads leave.
	ServiceRate []float64
	// Use[j] is the share of slots in which some user has band j.
	Use []float64
	// Headroom is the largest factor on all loads that ServiceRate covers: +Inf without any load.
	Headroom float64
	// Proof shows that the plan is optimal. Only [LP] has one, and [Fixed] in a mesh.
	Proof *Proof
	// Bound is [Exact] if no other plan of the system reaches further, and [LowerBound] if one may, or if users get more
	// than ServiceRate says while others have no packet.
	Bound Bound

	// starts is how many rounds a user of [Random] picks from.
	starts int
}

// Proof is the dual solution of the linear program. The objective is the headroom, or the rate of
// the user who is maximised.
type Proof struct {
	// Gap is how far, at most, the objective is below its optimum.
	Gap float64
	// BandPrice[j] is the shadow price of band j: the objective's gain per unit of its time. It is nil
	// for a [Site], and for a mesh in which that is not known.
	BandPrice []float64
	// Binding[k] tells whether more load on user k would lower the objective.
	Binding []bool
	// DutyPrice[d][k] is the objective's gain per unit of duty cycle d's cap for user k. It is nil if none binds.
	DutyPrice [][]float64
}

// Stable reports whether every user with a load is served faster than its packets arrive.
func (p *Plan) Stable() bool { return p.Headroom > 1+stableMargin }

// Plan maximises the headroom. [LP] then hands out what is left, so that no usable band idles
// beside a user without one. If the loads cannot all be carried, the higher priorities keep theirs, except under [Random].
func (s System) Plan(p Problem) (*Plan, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	plan, err := s.plan(p, headroomGoal(p.Load))
	if err != nil || plan.Stable() || s == Random || (s == Fixed && p.Stacked()) {
		return plan, err
	}
	return s.byPriority(p, plan), nil
}

// Maximize gives one user the highest service rate at which the others are still served at their
// loads, as the paper does. It returns [ErrInfeasible] if they cannot be.
func (s System) Maximize(p Problem, user int) (*Plan, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if user < 0 || user >= len(p.Load) {
		return nil, fmt.Errorf("there is no user %d", user)
	}
	return s.plan(p, maximizeGoal(p.Load, user))
}

func (s System) plan(p Problem, g goal) (*Plan, error) {
	plan, err := s.assignments(p, g)
	if err != nil || (s == Fixed && p.Stacked()) {
		return plan, err
	}
	plan.Headroom = headroomGoal(p.Load).reach(plan.ServiceRate)
	// With rounds or priorities, a user can also have the slots that another leaves unused.
	if p.Rounds != nil && len(p.Load) > 1 && s != Random {
		plan.Bound = LowerBound
	}
	return plan, nil
}

// assignments returns a plan that may lack its headroom.
func (s System) assignments(p Problem, g goal) (*Plan, error) {
	plan, err := s.solve(p, g)
	if err == nil && s != Random && plan.Assignments == nil {
		plan.Assignments, err = Decompose(plan.Share)
	}
	return plan, err
}

// solve returns a plan that may lack its assignments too.
func (s System) solve(p Problem, g goal) (*Plan, error) {
	switch {
	case s == Random:
		return solveRandom(p, g)
	case s == Fixed:
		return solveFixed(p, g)
	case s != LP:
		return nil, fmt.Errorf("%q has no plan: the planned systems are %s, %s and %s", string(s), LP, Random, Fixed)
	case p.tries() == 1 && !p.takesTurns():
		// The paper's program has a solver of its own, whose answer stands unless it breaks a duty cycle.
		if plan, err := solveLP(p, g); err != nil || LP.keepDuties(p, plan) <= spare {
			return plan, err
		}
	}
	return solveMaster(p, g, nil)
}

// exclusivePlan evaluates shares under which no two users meet.
func exclusivePlan(p Problem, share [][]float64) *Plan {
	plan := &Plan{Share: share, ServiceRate: make([]float64, len(p.Load)), Use: make([]float64, len(share))}
	for j, row := range share {
		plan.Use[j] = min(1, floats.Sum(row))
		for k, v := range row {
			plan.ServiceRate[k] += v * p.Delivery[j][k]
		}
	}
	return plan
}

// bestBand returns the band with a user's highest rate, and that rate.
func bestBand(rates [][]float64, user int) (band int, rate float64) {
	for j, row := range rates {
		if row[user] > rate {
			band, rate = j, row[user]
		}
	}
	return band, rate
}

// servable returns g without the slopes of users whom no band serves. They make t zero whatever is
// done, and the others should still be planned for.
func servable(alone [][]float64, g goal) (goal, error) {
	g.slope = slices.Clone(g.slope)
	for k := range g.slope {
		if _, rate := bestBand(alone, k); rate == 0 {
			if g.floor[k] > 0 {
				return g, ErrInfeasible
			}
			g.slope[k] = 0
		}
	}
	return g, nil
}
