// Package gate is the one place where a schedule is held to the hosts' radios, the duty cycles and the collision caps.
// Every policy's answer passes it, try by try, and it only ever takes tries away.
//
// A try is charged when it is granted, since no message can stop it later. What a report then shows to have gone
// unused is given back.
package gate

import (
	"math/rand/v2"
	"slices"

	"crnode/internal/channel"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/schedule"
	"crnode/mac"
	"crnode/radio"
)

// remembered is the number of slots for which a report still gives something back; it exceeds any horizon.
const remembered = 64

// Gate is not safe for concurrent use.
type Gate struct {
	rng    *rand.Rand
	rivals channel.Rivals
	duties duties
	caps   caps
	hold   int
	// site is nil in a room.
	site *channel.Site

	slot   radio.Slot
	passed [remembered]passed
	// By user: held marks those whom a duty cycle has barred in this slot. The others are scratch.
	held, blocked []bool
	turns         []int
}

// passed is a slot's schedule as it left the gate. A user's order is emptied once it has been reported on.
type passed struct {
	slot radio.Slot
	schedule.Schedule
	// listeners is by band, if any has a cap.
	listeners []listeners
}

// New returns a gate for a run that begins with a network.
func New(n *analysis.Network, rng *rand.Rand) *Gate {
	users := len(n.Users)
	g := &Gate{rng: rng, rivals: n.Rivals(), duties: newDuties(n), held: make([]bool, users), blocked: make([]bool, users)}
	for k := range users {
		g.turns = append(g.turns, k)
	}
	for i := range g.passed {
		g.passed[i] = passed{-1, make(schedule.Schedule, users), make([]listeners, len(n.Bands))}
	}
	g.Follow(n)
	return g
}

// Follow takes the network that is now in force. What has been spent stays spent.
func (g *Gate) Follow(n *analysis.Network) {
	g.hold, g.duties.next.Airtime = n.Hold, n.Slot.Airtime()
	for _, budget := range slices.Concat(g.duties.budgets...) {
		budget.Hold = n.Hold
	}
	g.caps.follow(n)
	g.site = n.Site()
}

// Outdated tells whether the schedules come of a plan for an earlier network, which may not keep this one's caps by itself.
func (g *Gate) Outdated(outdated bool) { g.caps.outdated = outdated }

// Limits reports whether any duty cycle or cap can hold a try back.
func (g *Gate) Limits() bool { return g.duties.budgets != nil || g.caps.capped != nil }

// Begin opens a slot. Slots must rise from call to call.
func (g *Gate) Begin(slot radio.Slot) {
	g.slot = slot
	if g.Limits() {
		clear(g.held)
		g.duties.next.At = g.duties.at(slot)
		g.caps.earn(g.hold, g.rng)
	}
}

// Bars reports whether a policy should keep a user off a band, for as long as an assignment is held.
func (g *Gate) Bars(band, user int) bool {
	return g.spent(band, user, g.hold) || (g.hold == 1 && g.caps.bars(band, user))
}

// admits reports whether the duty cycles and the caps would let all of a user's order pass in this slot.
func (g *Gate) admits(user int, order schedule.Order, ignoreCaps bool) bool {
	return !slices.ContainsFunc(order, func(t schedule.Try) bool {
		return g.spent(t.Band, user, 1) || (!ignoreCaps && !g.caps.admits(t.Band, user))
	})
}

// spent reports whether a user lacks the airtime for so many bursts on a band.
func (g *Gate) spent(band, user, bursts int) bool {
	spent := !g.duties.allow(band, user, bursts)
	g.held[user] = g.held[user] || spent
	return spent
}

// Pass takes out of a valid schedule what must not be granted, and charges the rest. Of users that need the same radio
// one keeps it, by a fair draw. If they have chosen without knowing of each other, they all go without.
func (g *Gate) Pass(s schedule.Schedule, decentralised bool) {
	if decentralised {
		channel.Collide(g.rivals, s, g.blocked)
	}
	if !g.Limits() {
		g.arbitrate(s)
		return
	}
	for k, order := range s {
		s[k] = slices.DeleteFunc(order, func(t schedule.Try) bool { return g.spent(t.Band, k, 1) })
	}
	g.arbitrate(s)
	p := &g.passed[g.slot%remembered]
	g.caps.pass(s, p.listeners, g.rng)
	for k, order := range s {
		g.duties.charge(k, order)
	}
	p.slot = g.slot
	p.Copy(s)
}

// arbitrate has the users take their radios in a random order.
func (g *Gate) arbitrate(s schedule.Schedule) {
	clash := false
	for k := 0; k < len(g.rivals) && !clash; k++ {
		clash = len(s[k]) > 0 && channel.Blocked(g.rivals, s, k)
	}
	if !clash {
		return
	}
	g.rng.Shuffle(len(g.turns), func(a, b int) { g.turns[a], g.turns[b] = g.turns[b], g.turns[a] })
	for _, k := range g.turns {
		for i := 0; i < len(g.rivals[k]) && len(s[k]) > 0; i++ {
			s[g.rivals[k][i]] = s[g.rivals[k][i]][:0]
		}
	}
}

// HeldBack reports whether a duty cycle has barred a user from some band in this slot.
func (g *Gate) HeldBack(user int) bool { return g.held[user] }

// Settle takes a user's report.
func (g *Gate) Settle(user int, slot radio.Slot, u *outcome.UserSlot) {
	p := &g.passed[slot%remembered]
	// A burst that broke off was on the air all the same, and a node without a good clock may mean another slot.
	if p.slot != slot || (u.Turn == mac.Missed && (u.Miss == mac.MissBroken || u.Miss == mac.MissClock)) {
		return
	}
	order := p.Schedule[user]
	last := slices.IndexFunc(order, func(t schedule.Try) bool { return t.Round == u.Round })
	switch {
	case u.Turn == mac.Missed || u.Turn == mac.Unassigned:
		g.duties.refund(user, slot, order, schedule.NoBand)
	case last < 0:
		// Nothing says which try it means.
		return
	case u.Turn == mac.Sent:
		g.duties.refund(user, slot, order, order[last].Band)
		g.caps.settle(user, order, last, false, p.listeners)
	default:
		g.duties.refund(user, slot, order, schedule.NoBand)
		g.caps.settle(user, order, last, u.Turn == mac.Deferred, p.listeners)
	}
	p.Schedule[user] = order[:0]
}
