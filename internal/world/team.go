package world

import (
	"crnode/radio"
	"crnode/radio/sdr"
	"crnode/sensing"
)

// team is a sender's own sensor and the cooperating ones, each a device on the simulated air.
type team struct {
	medium  *sampledMedium
	members []*sdr.Sensor
	powers  []float64
	last    sensing.Decision
}

func (m *sampledMedium) newTeam(own *sdr.Sensor, size int) *team {
	t := &team{medium: m, members: []*sdr.Sensor{own}}
	for range size - 1 {
		t.members = append(t.members, sdr.NewSensor(m.Config, m.NewSender(), m.Judge))
	}
	return t
}

func (t *team) Sense(span radio.Span) (bool, error) {
	rule := t.medium.network.Load().TeamOn(span.Band)
	t.powers = t.powers[:0]
	for _, member := range t.members[:rule.Size()] {
		if _, err := member.Sense(span); err != nil {
			return true, err
		}
		t.powers = append(t.powers, member.Decision().Power)
	}
	t.last = sensing.Decision{Power: rule.Fuse(t.powers), Threshold: t.members[0].Decision().Threshold}
	return t.last.Busy(), nil
}

func (t *team) Decision() sensing.Decision { return t.last }
