package scheduler

import (
	"fmt"
	"math"
	"slices"

	"crnode/internal/channel"
)

// priorityMargin is the most by which a user of a higher priority is served faster than its load, while a lower one
// goes short. Without a margin its queue would wander without bound.
const priorityMargin = 1.25

// priorities lists the users' different ones, the first first.
func (p Problem) priorities() []int {
	if p.Rounds == nil {
		return nil
	}
	return slices.Compact(slices.Sorted(slices.Values(p.Rounds.Priority)))
}

// byPriority plans anew for loads that a plan cannot carry. Each priority keeps its loads, down to the first that cannot,
// which gets as much as it can. The headroom stays that of all loads.
func (s System) byPriority(p Problem, fair *Plan) *Plan {
	plan, g := fair, headroomGoal(make([]float64, len(p.Load)))
	for _, priority := range p.priorities() {
		for k, own := range p.Rounds.Priority {
			if own == priority {
				g.slope[k] = p.Load[k]
			}
		}
		next, err := s.plan(p, g)
		if err != nil {
			break
		}
		plan = next
		t := headroomGoal(g.slope).reach(plan.ServiceRate)
		if t <= 1+stableMargin {
			break
		}
		g = goal{floor: g.at(min(priorityMargin, math.Sqrt(t))), slope: make([]float64, len(p.Load))}
	}
	plan.Headroom, plan.Proof = fair.Headroom, fair.Proof
	return plan
}

// Stacked reports whether [Fixed] puts users of different priorities on one band: because they are pinned so, or
// because there are too few bands.
func (p Problem) Stacked() bool {
	if p.Rounds == nil || p.Rounds.Priority == nil || p.takesTurns() {
		return false
	}
	return len(p.Delivery) < len(p.Load) || p.Pinned.Validate(len(p.Delivery)) != nil
}

// validateStackedPins allows users of different priorities to be pinned to one band.
func (p Problem) validateStackedPins() error {
	for k := range p.Pinned {
		peers := slices.Clone(p.Pinned)
		for other := range peers {
			if p.Rounds.priority(other) != p.Rounds.priority(k) {
				peers[other] = NoBand
			}
		}
		if err := peers.Validate(len(p.Delivery)); err != nil {
			return err
		}
	}
	return nil
}

// stacks are each band's users, the highest priority first. A user who is served as fast as its packets come uses
// the share load/delivery of its band's free slots, and those behind it get the rest.
type stacks struct {
	Problem
	channel *channel.Channel
	users   [][]int // by band
}

// solveStacked gives the users their bands, one priority after another.
func solveStacked(p Problem, g goal) (*Plan, error) {
	p.Limit = p.fixedLimits()
	s := stacks{p, p.channel(), make([][]int, len(p.Delivery))}
	for _, priority := range p.priorities() {
		if err := s.seat(priority, g.nominal()); err != nil {
			return nil, err
		}
	}
	t := s.reach(g)
	if t < 0 {
		return nil, ErrInfeasible
	}
	plan, err := s.plan()
	if err != nil {
		return nil, err
	}
	plan.Headroom = s.reach(headroomGoal(p.Load))
	errs := slices.ContainsFunc(s.channel.Bands, func(b channel.Band) bool { return b.FalseAlarm+b.Unheard > 0 })
	if errs || p.MaxPackets > 1 || p.tries() > 1 || len(p.Duties) > 0 {
		plan.Bound = LowerBound
	}
	if slices.Equal(g.slope, p.Load) && slices.Max(g.floor) == 0 {
		plan.ServiceRate = s.rates(p.Load)
		return plan, nil
	}
	// The user who is maximised must leave enough for those behind it.
	plan.ServiceRate = s.rates(g.at(t))
	for k, slope := range g.slope {
		if slope > 0 {
			plan.ServiceRate[k] = t * slope
		}
	}
	return plan, nil
}

// seat gives each user of one priority a band of its own, by what those before them leave of it.
func (s stacks) seat(priority int, loads []float64) error {
	var users []int
	var level Problem
	for k, own := range s.Rounds.Priority {
		if own != priority {
			continue
		}
		users = append(users, k)
		level.Load = append(level.Load, loads[k])
		if s.Pinned != nil {
			level.Pinned = append(level.Pinned, s.Pinned[k])
		}
	}
	level.Delivery = newMatrix(len(s.Delivery), len(users))
	for j, row := range level.Delivery {
		// Even a band that is used up is better than none.
		left := max(1e-6, s.serve(j, loads, make([]float64, len(loads))))
		for i, k := range users {
			row[i] = left * s.delivery(j, len(s.users[j]), k)
		}
	}
	_, bands, err := matchFixed(level, headroomGoal(level.Load))
	if err != nil {
		return fmt.Errorf("among the users of priority %d: %w", priority, err)
	}
	for i, j := range bands {
		s.users[j] = append(s.users[j], users[i])
	}
	return nil
}

// delivery is a user's at a place in a band's stack, while those before it have nothing to send. Those behind it do, and
// may fail to hear it.
func (s stacks) delivery(band, place, user int) float64 {
	var visits []channel.Visit
	for i, k := range append([]int{user}, s.users[band][min(place+1, len(s.users[band])):]...) {
		if round := (place + i) * s.Rounds.Lag; round < s.Rounds.Count {
			visits = append(visits, visit(k, round, band))
		}
	}
	expected := s.channel.NewExpectation()
	s.channel.Expect(expected, s.limit(band), visits)
	return expected.Rate[user]
}

// serve sets the rates of a band's users at some loads, and returns the share of its free slots that they leave.
func (s stacks) serve(band int, loads, rates []float64) (left float64) {
	left = 1
	for place, k := range s.users[band] {
		delivery := s.delivery(band, place, k)
		rates[k] = left * delivery
		if loads[k] > 0 {
			// At worst, each burst has only one packet in it.
			left = max(0, left-loads[k]*float64(max(1, s.MaxPackets))/delivery)
		}
	}
	return left
}

func (s stacks) rates(loads []float64) []float64 {
	rates := make([]float64, len(loads))
	for j := range s.users {
		s.serve(j, loads, rates)
	}
	return rates
}

// reach is the largest t at which all are served, or negative if the floors are too much.
func (s stacks) reach(g goal) float64 {
	served := func(t float64) bool {
		loads := g.at(t)
		return goal{floor: loads, slope: make([]float64, len(loads))}.reach(s.rates(loads)) > 0
	}
	if !served(0) {
		return -1
	}
	// Nobody is served faster than with no load before it.
	low, high := 0.0, headroomGoal(g.slope).reach(s.rates(make([]float64, len(g.slope))))
	for high-low > 1e-13*high && !math.IsInf(high, 1) && high > spare {
		if middle := (low + high) / 2; served(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	if math.IsInf(high, 1) {
		return high
	}
	return low
}

// plan opens a band with a limit to all its users in the same slots.
func (s stacks) plan() (*Plan, error) {
	bands := len(s.users)
	open, share := newMatrix(bands, bands), newMatrix(bands, len(s.Load))
	for j, users := range s.users {
		for _, k := range users {
			open[j][j], share[j][k] = s.limit(j), s.limit(j)
		}
	}
	terms, err := Decompose(open)
	plan := &Plan{Share: share, Use: columnSums(open)}
	for _, term := range terms {
		first := slices.Repeat(Assignment{NoBand}, len(s.Load))
		for j, users := range s.users {
			for _, k := range users {
				first[k] = term.Bands[j]
			}
		}
		orders := make([]Order, len(first))
		NewOrderer(s.Problem).Begin(orders, first)
		plan.Assignments = append(plan.Assignments, Weighted{term.Probability, first})
		plan.Orders = append(plan.Orders, orders)
	}
	return plan, err
}
