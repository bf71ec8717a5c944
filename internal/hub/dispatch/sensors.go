package dispatch

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"crnode/internal/network/outcome"
	"crnode/internal/network/scenario"
	"crnode/internal/wire/control"
	"crnode/mac"
)

// A sensor is left out of the team once it has been asked so many times in a row in vain.
const sensorPatience = 8

// team is the sensors' seats. Any beyond those that are wanted stand by.
type team struct {
	wanted int
	all    []*seat
	// working is how many were in the latest team, and short counts the slots that had too few.
	working int
	short   int64
}

// attendance is how a sensor answers.
type attendance struct {
	answered bool
	// unanswered counts its grants since the last findings that came in time.
	unanswered int
}

// seats is how many sensors may join.
func (t *team) seats() int {
	if t.wanted == 0 {
		return 0
	}
	return scenario.MaxSensors
}

func (t *team) warning() string {
	if t.short == 0 {
		return ""
	}
	return fmt.Sprintf("in %d slots fewer than the %d cooperating sensors were at work, so primaries were missed more often than planned: "+
		"start them with `cr-node node --role sensor`", t.short, t.wanted)
}

// seatSensor returns an empty seat for one.
func (d *Dispatcher) seatSensor(h control.Hello) (*seat, *control.Refusal) {
	t := &d.seats.team
	empty := slices.IndexFunc(t.all, func(s *seat) bool { return !s.taken() })
	switch {
	case t.wanted == 0:
		return nil, &control.Refusal{Reason: "the scenario has no use for a sensor: " +
			"set detector.sensors to their number, the sender's own included"}
	case !h.RX:
		return nil, &control.Refusal{Reason: "a sensor needs a receiver"}
	case slices.ContainsFunc(t.all, func(s *seat) bool { return s.taken() && s.hello.Life == h.Life && s.name == h.Name }):
		return nil, &control.Refusal{Reason: fmt.Sprintf("sensor %q has a seat already", h.Name), Taken: true}
	case empty >= 0:
		return t.all[empty], nil
	case len(t.all) == t.seats():
		return nil, &control.Refusal{Reason: fmt.Sprintf("all %d sensors' seats are taken", len(t.all)), Taken: true}
	}
	s := &seat{role: control.Sensor}
	t.all, d.seats.all = append(t.all, s), append(d.seats.all, s)
	return s, nil
}

// grantSensors picks a slot's team, has all sensors listen to what the senders with devices try, and tells those how
// many findings to wait for.
func (d *Dispatcher) grantSensors(s *openSlot) {
	t := &d.seats.team
	if t.wanted == 0 || d.inProcess() {
		return
	}
	for _, sensor := range t.all {
		if sensor.taken() && sensor.answered && sensor.unanswered <= int(d.horizon)+sensorPatience && len(s.team) < t.wanted {
			s.team = append(s.team, sensor)
		}
	}
	if len(s.team) != t.working {
		d.Log.Info("the team of sensors has changed", "working", len(s.team), "wanted", t.wanted, "from_slot", s.Number)
		t.working = len(s.team)
	}
	tries := d.sensedTries(s)
	if len(tries) == 0 {
		return
	}
	if len(s.team) < t.wanted {
		t.short++
	}
	for _, sensor := range t.all {
		sensor.unanswered++
		sensor.send(control.Message{Grant: &control.Grant{
			Slot:    s.Number,
			Band:    tries[0].Band,
			Sensing: s.Phase.Slot.Sensing,
			Order:   tries,
		}})
	}
}

// sensedTries lists, by round, what the senders with devices try. While the team is short, they lose the grants that
// only a whole team makes safe for a primary.
func (d *Dispatcher) sensedTries(s *openSlot) (tries []control.Try) {
	for k := range s.grants {
		g := &s.grants[k]
		if s.standIn[k] || s.Radios[k] == outcome.Absent {
			continue
		}
		g.Sensors = len(s.team)
		for i := range g.Tries() {
			tries = append(tries, control.Try{Round: g.Try(i).Round, Band: g.Try(i).Band})
		}
		_, needsTeam := g.TryOf(func(t control.Try) bool { return s.Phase.NeedsTeam(t.Band) })
		if needsTeam && len(s.team) < d.seats.team.wanted {
			g.Band, g.Order = mac.NoBand, nil
		}
	}
	slices.SortFunc(tries, func(a, b control.Try) int { return cmp.Or(cmp.Compare(a.Round, b.Round), cmp.Compare(a.Band, b.Band)) })
	return slices.Compact(tries)
}

// passOn gives each sender a sensor's finding on the band that it tries in that round.
func (d *Dispatcher) passOn(from *seat, f *control.Findings, now time.Duration) {
	s := d.window.find(f.Slot)
	if s == nil || f.Round < 0 || f.Round >= len(s.Phase.ByRound) {
		return
	}
	t := s.Phase.Slot.InRound(f.Round)
	if now <= d.startOf(f.Slot)+t.Sensing+control.Patience(t, slices.Contains(s.Radios, outcome.OverTheAir)) {
		from.attendance = attendance{answered: true}
	}
	place := slices.Index(s.team, from)
	for k := 0; k < len(s.grants) && place >= 0; k++ {
		try, granted := s.tryIn(k, f.Round)
		if i := slices.IndexFunc(f.Bands, func(b control.Finding) bool { return b.Band == try.Band }); granted && i >= 0 && !s.standIn[k] {
			found := control.Findings{Slot: f.Slot, Round: f.Round, Sensor: place, Bands: f.Bands[i : i+1]}
			d.seats.links[k].sender.tell(control.Message{Findings: &found})
			s.addFinding(outcome.Finding{User: k, Band: try.Band, Sensor: 1 + place, Vote: f.Bands[i].Vote})
		}
	}
}

// addFinding keeps the first of each sensor on a try.
func (s *openSlot) addFinding(f outcome.Finding) {
	same := func(other outcome.Finding) bool {
		return other.User == f.User && other.Band == f.Band && other.Sensor == f.Sensor
	}
	if !slices.ContainsFunc(s.Findings, same) {
		s.Findings = append(s.Findings, f)
	}
}
