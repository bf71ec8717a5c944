package scheduler

import (
	"fmt"
	"math"
	"slices"
)

// Stacked reports whether [Fixed] puts users of different priorities on one band: because they are pinned so, or
// because there are too few bands.
func (p Problem) Stacked() bool {
	if p.Rounds == nil || p.Rounds.Priority == nil || p.Mesh.Binds() {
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
	users [][]int // by band
}

// solveStacked gives the users their bands, one priority after another.
func solveStacked(p Problem, g goal) (*Plan, error) {
	p.Limit = p.fixedLimits()
	s := stacks{p, make([][]int, len(p.Delivery))}
	for _, priority := range slices.Compact(slices.Sorted(slices.Values(p.Rounds.Priority))) {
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

func (g goal) at(t float64) []float64 {
	loads := slices.Clone(g.floor)
	for k, slope := range g.slope {
		if slope > 0 {
			loads[k] += t * slope
		}
	}
	return loads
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
	plan, err := solveFixed(level, headroomGoal(level.Load))
	if err != nil {
		return fmt.Errorf("among the users of priority %d: %w", priority, err)
	}
	for j, row := range plan.Share {
		if i := slices.Index(row, 1); i >= 0 {
			s.users[j] = append(s.users[j], users[i])
		}
	}
	return nil
}

// delivery is a user's at a place in a band's stack, while those before it have nothing to send.
func (s stacks) delivery(band, place, user int) float64 {
	// Each of those behind it may fail to hear it.
	spared := math.Pow(1-s.Rounds.Missed[band], float64(max(0, len(s.users[band])-1-place)))
	return s.deliveryIn(Try{place * s.Rounds.Lag, band}, user) * s.limit(band) * spared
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
