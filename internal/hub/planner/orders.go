package planner

import (
	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
)

// Orders are each user's tries in the latest slot that was assigned, or nil if the network has no rounds. They are
// valid until the next slot is.
func (p *Planner) Orders() []scheduler.Order { return p.orders }

// order turns a slot's grants into orders: the policy's own if it has any, and then whatever else the rounds allow.
func (p *Planner) order(g *grants) {
	orderer := p.current.orderer
	orderer.Begin(p.orders, g.bands)
	if policy, ok := p.current.policy.(scheduler.Ordering); ok && p.heldFromPolicy {
		for k, order := range policy.Orders() {
			if len(order) > 0 && order[0].Band == g.bands[k] {
				p.orders[k] = append(p.orders[k][:0], order...)
			}
		}
	}
	// Under random access nobody knows of the others' picks.
	if p.silence == nil && p.current.name != string(scheduler.Random) {
		orderer.Extend(p.orders, p.backlog)
	}
	for k, order := range p.orders {
		if p.absent[k] {
			p.orders[k] = order[:0]
		}
		g.waits[k] = len(order) == 0 || order[0].Round > 0
	}
}

// firstRound is a report as far as it tells of the band that the policy gave. A verdict of a later round may be on
// another band, or on another secondary.
func (p *Planner) firstRound(user int, slot radio.Slot, u *outcome.UserSlot) *outcome.UserSlot {
	g := &p.granted[slot%remembered]
	if p.orders == nil || g.slot != slot || (u.Round == 0 && !g.waits[user]) {
		return u
	}
	p.view = *u
	p.view.Turn = mac.Deferred
	if g.waits[user] {
		p.view.Turn = mac.Unassigned
	}
	return &p.view
}
