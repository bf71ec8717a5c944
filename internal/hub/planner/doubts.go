package planner

import (
	"slices"

	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/radio"
)

const (
	// A link is doubted once it has failed so often in a row that it should have delivered fruitless packets, and at least
	// that often. One that is on trial after a rest is given fewer.
	fruitless, fruitlessTrial = 32, 8
	// Routes then avoid it for firstRest slots, and for twice as long after each trial that it fails, up to longestRest.
	firstRest, longestRest = 1000, 16000
)

// doubts are of links that have died without the scheduler's knowing: on the air, or under a learner.
type doubts struct {
	// All are by user. One is doubted until a slot, and was last given a rest.
	failures    []int
	doubted     []bool
	until, rest []radio.Slot
}

func newDoubts(users int) *doubts {
	return &doubts{make([]int, users), make([]bool, users), make([]radio.Slot, users), make([]radio.Slot, users)}
}

// watch takes a report, and asks for new routes if that changes a link's standing.
func (p *Planner) watch(user int, slot radio.Slot, u *outcome.UserSlot) {
	d, was := p.doubts, p.doubts.doubted[user]
	switch {
	case u.Delivered > 0:
		d.failures[user], d.doubted[user], d.rest[user] = 0, false, 0
	case was:
		d.doubted[user] = slot < d.until[user]
	case u.Turn == mac.Sent:
		var best float64
		for _, row := range p.current.problem.Delivery {
			best = max(best, row[user])
		}
		d.failures[user]++
		if expected := float64(d.failures[user]) * min(1, best); expected >= fruitless || (d.rest[user] > 0 && expected >= fruitlessTrial) {
			d.rest[user] = min(longestRest, max(firstRest, 2*d.rest[user]))
			d.failures[user], d.doubted[user], d.until[user] = 0, true, slot+d.rest[user]
		}
	}
	p.stale = p.stale || d.doubted[user] != was
}

// doubted is by user, or nil if none is.
func (p *Planner) doubted() []bool {
	if p.doubts == nil || !slices.Contains(p.doubts.doubted, true) {
		return nil
	}
	return slices.Clone(p.doubts.doubted)
}
