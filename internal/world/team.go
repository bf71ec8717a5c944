package world

import (
	"crnode/internal/network/outcome"
	"crnode/radio"
	"crnode/sensing"
)

// team is a sender's own sensor and the cooperating ones. Their votes are fused as a node fuses those of real sensors.
type team struct {
	world   *World
	link    int
	members []detector
	votes   []sensing.Vote
	powers  []float64
	last    sensing.Decision
}

func (w *World) newTeam(link int, own detector) *team {
	t := &team{world: w, link: link, members: []detector{own}}
	for _, host := range w.config.First.Listeners(w.config.First.SenderOf(link))[1:] {
		t.members = append(t.members, w.medium.sensor(link, host))
	}
	return t
}

func (t *team) Sense(span radio.Span) (busy bool, err error) {
	open := t.world.slot(span.Slot)
	n := open.network
	rule := n.TeamOn(span.Band)
	t.votes, t.powers = t.votes[:0], t.powers[:0]
	for _, member := range t.members[:rule.Size()] {
		busy, err = member.Sense(span)
		if t.last = member.Decision(); err != nil || rule.Size() == 1 {
			return busy, err
		}
		t.votes, t.powers = append(t.votes, n.Vote(span.Band, t.last)), append(t.powers, t.last.Power)
	}
	for i := 0; i < len(t.votes) && t.world.config.Listen != Deaf; i++ {
		open.sent.Findings = append(open.sent.Findings, outcome.Finding{User: t.link, Band: span.Band, Sensor: i, Vote: t.votes[i]})
	}
	t.last.Power = rule.Fuse(t.powers)
	return rule.Busy(t.votes, n.Owners[span.Band].FalseAlarm), nil
}

// Decision has the level that stands for the team's, for the record.
func (t *team) Decision() sensing.Decision { return t.last }
