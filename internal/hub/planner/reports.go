package planner

import (
	"crnode/internal/network/outcome"
	"crnode/internal/schedule"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
)

type report struct {
	slot   radio.Slot
	queued int
}

// firstRound is a report as far as it tells of a band's primary. A verdict of a later round may be on another secondary.
type firstRound struct {
	band    int
	verdict scheduler.Verdict
	sent    bool
	// spared is the share of its packets that the others who had the band too are expected to leave. In a room that is none.
	spared float64
}

// Observe takes a user's report. One that is older than its latest only counts for the gate.
func (p *Planner) Observe(user int, slot radio.Slot, u *outcome.UserSlot) {
	if !p.traits.blind {
		p.observe(user, slot, u)
	}
}

func (p *Planner) observe(user int, slot radio.Slot, u *outcome.UserSlot) {
	if p.gate.Limits() {
		p.gate.Settle(user, slot, u)
	}
	if slot <= p.latest[user].slot {
		return
	}
	p.latest[user] = report{slot, u.Queued}
	if p.doubts != nil {
		p.watch(user, slot, u)
	}
	if p.traits.planned && p.gate.Limits() {
		p.arrears.Settle(user, slot, p.firstRound(user, slot, u).band, u)
	}
	if p.learner != nil {
		p.learner.observe(user, slot, u, p.firstRound(user, slot, u))
	}
	if p.adaptive.policy != nil {
		p.adaptive.observe(p.current.Network, user, slot, u, p.firstRound(user, slot, u))
	}
}

func (p *Planner) firstRound(user int, slot radio.Slot, u *outcome.UserSlot) firstRound {
	tries := p.firstTries(slot)
	if tries == nil {
		return firstRound{band: schedule.NoBand, sent: u.Turn == mac.Sent}
	}
	f := firstRound{band: tries[user].Band}
	switch {
	case f.band == schedule.NoBand || tries[user].Round > 0 || u.Turn == mac.Missed || u.Turn == mac.Unassigned:
	case u.Turn == mac.Deferred || u.Round > 0:
		f.verdict = scheduler.Busy
	default:
		f.verdict, f.sent = scheduler.Free, u.Turn == mac.Sent
		if f.sent && p.learner != nil {
			f.spared = p.spared(user, tries)
		}
	}
	return f
}

func (p *Planner) spared(user int, tries []schedule.Try) float64 {
	spared, site := 1.0, p.current.problem.Site
	for other, try := range tries {
		switch {
		case other == user || try != tries[user]:
		case site == nil:
			return 0
		default:
			spared *= 1 - min(1, p.backlog[other])*site.Loss(try.Band, other, user)
		}
	}
	return spared
}

func (p *Planner) remember(slot radio.Slot, s schedule.Schedule) {
	g := &p.granted[slot%remembered]
	g.slot = slot
	for k, order := range s {
		if g.first[k] = (schedule.Try{Band: schedule.NoBand}); len(order) > 0 {
			g.first[k] = order[0]
		}
	}
}

// firstTries returns each user's in a slot, or nil if that is not remembered.
func (p *Planner) firstTries(slot radio.Slot) []schedule.Try {
	if g := &p.granted[slot%remembered]; g.slot == slot {
		return g.first
	}
	return nil
}

// foresee sets the expected backlogs at a slot: each user's last report, carried through the slots
// that are granted and not yet reported. Without that, one packet would win a band for a whole horizon.
func (p *Planner) foresee(slot radio.Slot) {
	problem := &p.current.problem
	for k, latest := range p.latest {
		backlog := float64(latest.queued)
		for s := max(latest.slot+1, slot-remembered); s < slot; s++ {
			if tries := p.firstTries(s); tries != nil && tries[k].Band != schedule.NoBand && tries[k].Round == 0 {
				delivery := problem.Delivery[tries[k].Band][k]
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
