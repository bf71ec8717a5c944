package scheduler

import (
	"math"
	"slices"
)

// goal asks for the largest t at which every user k is served at floor[k] + t·slope[k]. No user has
// both a floor and a slope.
type goal struct {
	floor, slope []float64
	// valueOnly is set if only t is wanted, so that it does not matter who gets the time that is left over.
	valueOnly bool
	// demands are flows that must be carried in the same way, beside the users' own loads.
	demands []demand
}

// floorSlack is the shortfall, from rounding, at which a floor still counts as met.
const floorSlack = 1e-12

func headroomGoal(load []float64) goal {
	return goal{floor: make([]float64, len(load)), slope: slices.Clone(load)}
}

func maximizeGoal(load []float64, user int) goal {
	g := goal{floor: slices.Clone(load), slope: make([]float64, len(load))}
	g.floor[user], g.slope[user] = 0, 1
	return g
}

// floors is the goal whose t is the part of this one's floors that is met.
func (g goal) floors() goal {
	floors := headroomGoal(g.floor)
	for _, d := range g.demands {
		floors.demands = append(floors.demands, demand{Flow: d.Flow, slope: d.floor})
	}
	return floors
}

func (g goal) needs(user int) bool { return g.floor[user] > 0 || g.slope[user] > 0 }

// allows is the largest t that one user's rate allows: −Inf below its floor, +Inf without a slope.
func (g goal) allows(user int, rate float64) float64 {
	switch {
	case rate < g.floor[user]-floorSlack:
		return math.Inf(-1)
	case g.slope[user] == 0:
		return math.Inf(1)
	}
	return rate / g.slope[user]
}

// reach is the largest t that all the rates allow.
func (g goal) reach(rates []float64) float64 {
	t := math.Inf(1)
	for k, rate := range rates {
		t = math.Min(t, g.allows(k, rate))
	}
	return t
}

// active lists the users who need service.
func (g goal) active() (users []int) {
	for k := range g.floor {
		if g.needs(k) {
			users = append(users, k)
		}
	}
	return users
}

// metBy reports whether rates meet the floors.
func (g goal) metBy(rates []float64) bool { return !math.IsInf(g.reach(rates), -1) }

// prefers reports whether a plan reaches further than another, by more than rounding.
func (g goal) prefers(plan, other *Plan) bool {
	return g.reach(plan.ServiceRate) > g.reach(other.ServiceRate)*(1+1e-9)
}

// at is the loads at some t.
func (g goal) at(t float64) []float64 {
	loads := slices.Clone(g.floor)
	for k, slope := range g.slope {
		if slope > 0 {
			loads[k] += t * slope
		}
	}
	return loads
}

// nominal is loads that stand for a goal: its floors, and its slopes.
func (g goal) nominal() []float64 {
	if most := slices.Max(g.floor); most > 0 {
		return g.at(most / 10)
	}
	return slices.Clone(g.slope)
}
