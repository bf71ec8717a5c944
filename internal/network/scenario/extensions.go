package scenario

import (
	"fmt"
	"slices"
	"time"

	"crnode/scheduler"
)

// MaxRounds bounds the rounds of sensing in a slot, those for priorities included.
const MaxRounds = 64

var channelKeys = []string{"capture"}

// extensions reads the rounds and capture, and checks the priorities. It is for when the bands and users are known.
func (r *reader) extensions(root *node, s *Scenario, users []*node) {
	rounds := r.table(root.get("slot"), "[slot]", slotKeys...).get("rounds")
	capture := r.table(root.get("channel"), "[channel]", channelKeys...).get("capture")
	s.Rounds, s.Capture = int(r.integer(rounds, 1, 1, MaxRounds)), r.flag(capture)
	if r.err != nil {
		return
	}
	if capture != nil && s.Propagation != nil {
		s.Capture = false
		r.warnf(capture, "capture does nothing beside [propagation], where each packet survives by its own SINR")
	}
	if err := s.CheckRounds(); err != nil {
		r.failf(rounds, "%w", err)
	}
	if j := slices.IndexFunc(s.Bands, func(b Band) bool { return b.Bandwidth == 0 }); j >= 0 && s.Capture {
		r.failf(capture, "capture needs each band's bandwidth, to know what interference a rate can bear, and band %q has none",
			s.Bands[j].Name)
	} else if j >= 0 && s.AllRounds() > 1 {
		r.warnings = append(r.warnings, fmt.Sprintf("%s: band %q has no bandwidth, so a packet of a later round is "+
			"taken to succeed as often as one of the first",
			s.Bands[j].Place, s.Bands[j].Name))
	}
	r.checkPins(s, users)
}

// checkPins lets users without places share a fixed band only if they take turns at it: by their hosts, or by their
// priorities.
func (r *reader) checkPins(s *Scenario, users []*node) {
	if s.Propagation != nil || s.Mesh().Binds() {
		return
	}
	pinned := map[int][]User{}
	for k, u := range s.Users {
		if u.FixedBand == scheduler.NoBand {
			continue
		}
		others, pin := pinned[u.FixedBand], users[k].get("fixed_band")
		if i := slices.IndexFunc(others, func(other User) bool { return other.Priority == u.Priority }); i >= 0 {
			r.failf(pin, "user %q has the same fixed_band; to share it, give them different priorities", others[i].Name)
		}
		if last := len(others) * s.Slot.Lag(); last >= s.AllRounds() {
			r.failf(pin, "the last of the %d users of band %q would listen until %v, to hear those before it, "+
				"and the slot has room for only %d rounds: "+
				"lengthen the slot, or shorten sensing or the guard", len(others)+1, s.Bands[u.FixedBand].Name,
				s.Slot.InRound(last).Sensing, s.fittingRounds())
		}
		pinned[u.FixedBand] = append(others, u)
	}
}

// fittingRounds is how many leave some time to send in.
func (s *Scenario) fittingRounds() int {
	return int(min(MaxRounds, (s.Slot.Duration-s.Slot.Guard-1)/s.Slot.Sensing))
}

// CheckRounds reports rounds that a valid slot has no room for.
func (s *Scenario) CheckRounds() error {
	if t := s.Slot; s.Rounds > s.fittingRounds() {
		return fmt.Errorf("%d rounds of %v and the guard take %v, which leaves nothing of the slot (%v) to send in: at most %d fit",
			s.Rounds, t.Sensing, time.Duration(s.Rounds)*t.Sensing+t.Guard, t.Duration, s.fittingRounds())
	}
	return nil
}

// Priorities is how many different ones the users have.
func (s *Scenario) Priorities() int {
	seen := map[int]bool{}
	for _, u := range s.Users {
		seen[u.Priority] = true
	}
	return len(seen)
}

// AllRounds is the Rounds, and those that the lower priorities wait, as far as the slot has room.
func (s *Scenario) AllRounds() int {
	return min(s.fittingRounds(), max(1, s.Rounds)+(s.Priorities()-1)*s.Slot.Lag())
}

// Extensions names what the scenario adds to the paper's systems.
func (s *Scenario) Extensions() (names []string) {
	if s.Rounds > 1 {
		names = append(names, fmt.Sprintf("%d rounds", s.Rounds))
	}
	if s.Priorities() > 1 {
		names = append(names, "priority")
	}
	if s.Capture {
		names = append(names, "capture")
	}
	if sensors := s.Team().Size(); sensors > 1 {
		names = append(names, fmt.Sprintf("%d sensors", sensors))
	}
	return names
}

// WithoutExtensions returns a copy that has none of them.
func (s *Scenario) WithoutExtensions() *Scenario {
	c := s.Clone()
	c.Rounds, c.Capture = 1, false
	for k := range c.Users {
		u := &c.Users[k]
		u.Priority = 1
		if s.Priorities() > 1 && slices.ContainsFunc(c.Users[:k], func(other User) bool { return other.FixedBand == u.FixedBand }) {
			u.FixedBand = scheduler.NoBand
		}
	}
	if d := s.Detector; d != nil {
		c.Detector = &Detector{d.FalseAlarm, d.Detection, d.Alone()}
	}
	return c
}
