package node

import (
	"slices"
	"time"

	"crnode/internal/wire/control"
	"crnode/radio"
	"crnode/sensing"
)

// mostNews bounds what a node keeps of each kind. It is more than a team finds in one slot.
const mostNews = 4096

// news is what others have heard in the latest slots, which are the scheduler's.
type news struct {
	run      int // that it is of
	findings []finding
	heard    []control.Heard
}

type finding struct {
	control.Finding
	slot          radio.Slot
	round, sensor int
}

// keep drops what is of another run, or of a slot that is over.
func (n *news) keep(run int, from radio.Slot) {
	stale := func(slot radio.Slot) bool { return run != n.run || slot < from }
	n.findings = slices.DeleteFunc(n.findings, func(f finding) bool { return stale(f.slot) })
	n.heard = slices.DeleteFunc(n.heard, func(h control.Heard) bool { return stale(h.Slot) })
	n.run = run
}

func (n *news) takeFindings(f *control.Findings, run int) {
	n.keep(run, f.Slot-control.MaxHorizon)
	for _, band := range f.Bands {
		repeats := func(old finding) bool {
			return old.slot == f.Slot && old.round == f.Round && old.sensor == f.Sensor && old.Band == band.Band
		}
		if len(n.findings) < mostNews && band.Level >= 0 && band.Samples > 0 && !slices.ContainsFunc(n.findings, repeats) {
			n.findings = append(n.findings, finding{band, f.Slot, f.Round, f.Sensor})
		}
	}
}

func (n *news) takeHeard(h control.Heard, run int) {
	n.keep(run, h.Slot-control.MaxHorizon)
	if len(n.heard) < mostNews {
		n.heard = append(n.heard, h)
	}
}

// votes appends the sensors' for the try at hand.
func (s *sender) votes(dst []sensing.Vote) []sensing.Vote {
	s.news.keep(s.run.number, s.slot-s.bias)
	for _, f := range s.news.findings {
		ofThisTry := f.slot == s.slot-s.bias && f.round == s.try().Round && f.Band == s.try().Band
		if ofThisTry && f.sensor >= 0 && f.sensor < s.sensedGrant.Sensors {
			dst = append(dst, f.Vote)
		}
	}
	return dst
}

func (s *sender) findingsDue() time.Duration {
	if len(s.votes(nil)) == s.sensedGrant.Sensors {
		return s.at(s.slot, 0)
	}
	return s.at(s.slot, s.round().Sensing+control.Patience(s.round(), s.onAir()))
}

// fuse goes by the team's verdict, and not the sender's own. It misses the slot if a report that has not come
// might have said "busy".
func (s *sender) fuse() {
	votes := s.votes([]sensing.Vote{s.radios.Vote()})
	missing := 1 + s.sensedGrant.Sensors - len(votes)
	busy, sure := s.setup.Team().BusyWithout(votes, missing, s.setup.Bands[s.try().Band].TeamFalseAlarm)
	if sure {
		s.judge(busy, nil)
	} else {
		s.judge(true, radio.ErrNoReport)
	}
}

// judge goes on from a verdict: to asking about those who went before, to the next try, or to sending.
func (s *sender) judge(busy bool, err error) {
	switch {
	case err == nil && !busy && s.try().Follows && !s.onAir() && s.stage != leaders:
		s.stage = leaders
		s.tellProgress(control.Asks)
	case s.station.Decide(busy, err):
		s.stage = laterRound
		if s.sensedGrant.Leads {
			s.tellProgress(control.Listens)
		}
	default:
		s.stage = sending
	}
}

func (s *sender) tellProgress(step control.Step) {
	// In a later era the slot's number may mean another slot.
	if s.sensedEra == s.era && s.synchronised() {
		s.tell(control.Message{Progress: &control.Progress{Slot: s.slot - s.bias, Round: s.try().Round, Step: step}})
	}
}

// answer is the scheduler's for the try at hand, if it has come.
func (s *sender) answer() (_ control.Heard, come bool) {
	s.news.keep(s.run.number, s.slot-s.bias)
	for _, h := range s.news.heard {
		if h.Slot == s.slot-s.bias && h.Round == s.try().Round {
			return h, true
		}
	}
	return control.Heard{}, false
}

func (s *sender) leadersDue() time.Duration {
	if _, come := s.answer(); come {
		return s.at(s.slot, 0)
	}
	t := s.round()
	return s.at(s.slot, t.Sensing+t.Turnaround()+t.Airtime()*5/8)
}

// follow takes the scheduler's answer for what the air would have told.
func (s *sender) follow() {
	if h, come := s.answer(); come {
		s.judge(h.Taken, nil)
	} else {
		s.judge(true, radio.ErrLate)
	}
}
