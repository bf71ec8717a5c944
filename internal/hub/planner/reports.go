package planner

import (
	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
)

type report struct {
	slot   radio.Slot
	queued int
}

// Observe takes a user's report. One that is older than its latest is ignored.
func (p *Planner) Observe(user int, slot radio.Slot, u *outcome.UserSlot) {
	if p.gate != nil {
		p.refund(user, slot, u)
	}
	if slot <= p.latest[user].slot {
		return
	}
	p.latest[user] = report{slot, u.Queued}
	if p.learner != nil {
		p.learner.observe(user, slot, *p.firstRound(user, slot, u), p.grantsOf(slot))
	}
	if p.counsel.policy != nil {
		p.counsel.observe(user, slot, p.firstRound(user, slot, u), p.grantsOf(slot))
	}
}

// refund gives a grant that was not used back to the duty cycles.
func (p *Planner) refund(user int, slot radio.Slot, u *outcome.UserSlot) {
	// A burst that broke off was on the air all the same, and a node without a good clock may mean another slot.
	unused := u.Turn != mac.Sent && (u.Turn != mac.Missed || (u.Miss != mac.MissBroken && u.Miss != mac.MissClock))
	// A host's links have one budget, and only the one that had the grant can give it back.
	if bands := p.grantsOf(slot); unused && (p.guard.mesh == nil || (bands != nil && bands[user] != scheduler.NoBand)) {
		p.gate.refund(user, slot)
	}
}

// foresee sets the expected backlogs at a slot: each user's last report, carried through the slots
// that are granted and not yet reported. Without that, one packet would win a band for a whole horizon.
func (p *Planner) foresee(slot radio.Slot) {
	problem := &p.current.problem
	for k, latest := range p.latest {
		backlog := float64(latest.queued)
		for s := max(latest.slot+1, slot-remembered); s < slot; s++ {
			if bands := p.grantsOf(s); bands != nil && bands[k] != scheduler.NoBand {
				delivery := problem.Delivery[bands[k]][k]
				backlog -= min(backlog/max(1, delivery), 1) * delivery
			}
			backlog += problem.Load[k]
		}
		p.backlog[k] = backlog
		if p.absent[k] {
			p.backlog[k] = 0
		}
	}
}
