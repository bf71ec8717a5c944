package scenario

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"crnode/radio"
	"crnode/unit"
)

var changeKeys = append([]string{"slot", "user", "arrival_rate", "success", "snr_db", "band", "host", "position", "down"}, activityKeys...)

// Change gives one user a new load or a new link, one band a new owner, or the hosts new paths, from a slot on.
type Change struct {
	Slot       radio.Slot
	User, Band int // each is −1 unless the change is of one
	// A user's change has a load or a link.
	ArrivalRate float64
	Success     []float64
	SNR         []unit.Decibel
	Activity    Activity
	// A change of the paths has a Move or measured losses.
	Move   *Move
	losses []pathLoss
	// Switch takes a host down, or brings it back.
	Switch *Switch
	// derived marks one that comes of waypoints or of a file, and is not written in the scenario.
	derived bool
}

// Switch is a host's new state.
type Switch struct {
	Host int
	Down bool
}

// CheckSwitch reports why a host cannot be taken down.
func (s *Scenario) CheckSwitch(host int) error {
	if h := s.Hosts[host]; h.Sensor || s.PlaysPrimary(host) {
		return fmt.Errorf("host %q senses for the others or plays a primary, so it cannot be taken down", h.Name)
	}
	return nil
}

// IsDown reports whether either host of a user's link is.
func (s *Scenario) IsDown(user int) bool {
	e := s.Users[user].Ends
	return e != nil && (s.Hosts[e.From].Down || s.Hosts[e.To].Down)
}

func sortChanges(changes []Change) {
	slices.SortStableFunc(changes, func(a, b Change) int { return cmp.Compare(a.Slot, b.Slot) })
}

// OfLink reports whether the change is of a user's success or SNR.
func (c Change) OfLink() bool { return c.Success != nil || c.SNR != nil }

// Touches reports whether two changes set the same thing.
func (c Change) Touches(other Change) bool {
	if c.Switch != nil || other.Switch != nil {
		return c.Switch != nil && other.Switch != nil && c.Switch.Host == other.Switch.Host
	}
	if c.Move != nil || other.Move != nil {
		return c.Move != nil && other.Move != nil && c.Move.Host == other.Move.Host
	}
	return c.User == other.User && c.Band == other.Band && c.OfLink() == other.OfLink()
}

// Apply makes a change.
func (s *Scenario) Apply(c Change) {
	switch {
	case c.Switch != nil:
		s.Hosts[c.Switch.Host].Down = c.Switch.Down
	case c.Move != nil:
		s.Hosts[c.Move.Host].Position = &c.Move.To
	case c.losses != nil:
		// Only an EEL file changes, and its losses are the same on all bands.
		s.losses = slices.Repeat([][]unit.Decibel{s.withLosses(s.losses[0], c.losses)}, len(s.Bands))
	case c.User < 0:
		s.Bands[c.Band].Activity = c.Activity
	case c.OfLink():
		s.Users[c.User].Success, s.Users[c.User].SNR = c.Success, c.SNR
	default:
		s.Users[c.User].ArrivalRate = c.ArrivalRate
	}
}

// Phase is the network as it stands from a slot on.
type Phase struct {
	Start radio.Slot
	*Scenario
}

// Phases applies the changes in turn. The first phase starts at slot 0.
func (s *Scenario) Phases() []Phase {
	phases := []Phase{{0, s.Clone()}}
	for _, c := range s.Changes {
		if last := phases[len(phases)-1]; c.Slot > last.Start {
			phases = append(phases, Phase{c.Slot, last.Clone()})
		}
		phases[len(phases)-1].Apply(c)
	}
	return phases
}

// checkPhases refuses more of them than a network with places can keep the gains for.
func (r *reader) checkPhases(s *Scenario) {
	if s.Propagation == nil {
		return
	}
	phases := 1 + len(slices.CompactFunc(slices.Clone(s.Changes), func(a, b Change) bool { return a.Slot == b.Slot }))
	if most := s.mostPhases(len(s.Users)); phases > most {
		r.fail(s.Propagation.Place.Errorf("the network changes at %d times, and one of %d hosts, %d links and %d bands can "+
			"change at %d: use fewer events, or a smaller network", phases-1, len(s.Hosts), len(s.Users), len(s.Bands), most-1))
	}
}

// changes reads one table, which is two changes if it has both a load and a link.
func (r *reader) changes(n *node, s *Scenario) []Change {
	const name = "[[change]]"
	n = r.table(n, name, changeKeys...)
	c := Change{Slot: radio.Slot(r.integer(r.required(n, name, "slot"), 0, 0, math.MaxInt64)), User: -1, Band: -1}
	r.oneOf(n, name, "user", "band", "host")
	if n.get("host") != nil {
		return r.hostChanges(n, c, s)
	}
	if stray := cmp.Or(n.get("position"), n.get("down")); stray != nil {
		r.failf(stray, "%s is for a host's change", stray.key)
	}
	if n.get("band") == nil {
		c.User = r.choice(n.get("user"), 0, "user", s.UserNames())
		return r.userChanges(n, c, s)
	}
	c.Band = r.choice(n.get("band"), 0, "band", s.BandNames())
	r.oneOf(n, name, append([]string{"arrival_rate", "success", "snr_db"}, activityKeys...)...)
	r.oneOf(n, "a band's change", activityKeys...)
	if s.Bands[c.Band].Recording != nil {
		r.failf(n, "band %q plays a recording, which cannot be changed", s.Bands[c.Band].Name)
	}
	c.Activity = r.activity(n, s.Bands[c.Band], s.Slot.Duration)
	return []Change{c}
}

// hostChanges reads a move, a switch or both.
func (r *reader) hostChanges(n *node, c Change, s *Scenario) (changes []Change) {
	const what = "a host's change"
	r.table(n, what, "slot", "host", "position", "down")
	host, down := r.hostNamed(n.get("host"), s), n.get("down")
	if down == nil {
		r.oneOf(n, what, "position", "down")
	}
	if r.err != nil {
		return nil
	}
	if position := n.get("position"); position != nil {
		moved := c
		moved.Move = r.move(position, host, s)
		changes = append(changes, moved)
	}
	if down == nil {
		return changes
	}
	if err := s.CheckSwitch(host); err != nil {
		r.failf(down, "%w", err)
	}
	c.Switch = &Switch{host, r.flag(down)}
	return append(changes, c)
}

func (r *reader) userChanges(n *node, c Change, s *Scenario) (changes []Change) {
	const what = "a user's change"
	for _, key := range activityKeys {
		if stray := n.get(key); stray != nil {
			r.failf(stray, "%s is for a band's change; %s needs arrival_rate, success or snr_db", key, what)
		}
	}
	if n.get("success") != nil || n.get("snr_db") != nil {
		link := c
		link.Success, link.SNR = r.link(n, what, s)
		changes = append(changes, link)
	}
	if n.get("arrival_rate") == nil {
		r.oneOf(n, what, "arrival_rate", "success", "snr_db")
		return changes
	}
	c.ArrivalRate = r.load(n.get("arrival_rate"), s.Slot)
	if u := s.Users[c.User]; !u.Steerable() {
		r.failf(n, "user %q has no arrival_rate to change", u.Name)
	}
	return append(changes, c)
}
