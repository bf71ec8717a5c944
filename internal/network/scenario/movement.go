package scenario

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/pelletier/go-toml/v2/unstable"

	"crnode/internal/network/propagation"
	"crnode/radio"
)

const (
	// In one step a host goes stepShare of the way to its nearest neighbour, which changes a path by about 1 dB. A step lasts
	// for at least shortestStep.
	stepShare, shortestStep = 0.07, 250 * time.Millisecond
	// mostSteps bounds the phases that movement adds, and mostGains the values that all phases keep together.
	mostSteps, mostGains = 1024, 1 << 25
	maxWaypoints         = 1024
	// lastSlot is later than any run's end, and far from an overflow.
	lastSlot = 1e15
	// rounding is a part of a slot that counts for nothing.
	rounding = 1e-6
)

// Move puts a host in another place.
type Move struct {
	Host int
	To   Position
}

// CheckMove reports why the hosts cannot be moved.
func (s *Scenario) CheckMove() error {
	switch {
	case s.Propagation == nil:
		return errors.New("a host can move only in a network with places: add [propagation]")
	case s.Measured():
		return errors.New("a host cannot move, since its paths were measured where it stands")
	}
	return nil
}

// waypoints reads those of a host whose position is known.
func (r *reader) waypoints(n *node, h *Host, p *Propagation) {
	list, speed := n.get("waypoints"), n.get("speed")
	switch {
	case list == nil && speed == nil:
		return
	case list == nil || speed == nil || h.Position == nil:
		r.failf(cmp.Or(list, speed), "to move, host %q needs a position to start from, waypoints, and a speed in metres a second", h.Name)
		return
	case list.kind != unstable.Array || len(list.items) == 0 || len(list.items) > maxWaypoints || isScalar(list.items[0]):
		r.failf(list, "waypoints must be a list of 1 to %d positions, like [[400, 840], [400, 100]]", maxWaypoints)
		return
	}
	h.speed = r.between(speed, 0, 1e-3, 1e4)
	height := h.Position.Height
	for _, item := range list.items {
		item.key = "waypoint"
		h.waypoints = append(h.waypoints, r.position(item, p, height))
		height = h.waypoints[len(h.waypoints)-1].Height
	}
}

// Way is where a host goes from its first position. It is nil for one that has no waypoints.
func (h Host) Way() []Position { return h.waypoints }

// after is where a host stands after so many seconds, and how many more its way takes.
func (h Host) after(seconds float64) (at Position, left float64) {
	at, gone := *h.Position, seconds*h.speed
	from := at
	for _, to := range h.waypoints {
		length := from.Distance(to)
		if gone >= length {
			at = to
		} else if gone > 0 {
			at = from.Towards(to, gone/length)
		}
		from, gone = to, gone-length
	}
	return at, max(0, -gone/max(h.speed, math.SmallestNonzeroFloat64))
}

// mostPhases is how many a scenario with places and so many users can keep in memory.
func (s *Scenario) mostPhases(users int) int {
	const perLink = 24
	return max(2, mostGains/(len(s.Bands)*(len(s.Hosts)*len(s.Hosts)+perLink*users)+perLink*(users+len(s.Hosts))))
}

// travels are the changes that take the hosts along their waypoints, in steps that are as fine as memory allows.
func (r *reader) travels(s *Scenario) []Change {
	moving := slices.IndexFunc(s.Hosts, func(h Host) bool { return h.waypoints != nil })
	if moving < 0 || r.err != nil {
		return nil
	}
	if err := s.CheckMove(); err != nil {
		r.fail(s.Hosts[moving].Place.Errorf("%w", err))
		return nil
	}
	most := min(mostSteps, s.mostPhases(maxLinks/4)/2)
	for coarse := 1.0; ; coarse *= 2 {
		if changes, fit := s.steps(coarse, most); fit {
			if coarse > 1 {
				r.warnings = append(r.warnings, s.Hosts[moving].Place.Errorf(
					"the hosts' ways are so long that they are taken in steps of %g dB or so, and not 1", coarse).Error())
			}
			return changes
		}
	}
}

// steps makes them coarser than usual by a factor, and reports whether so many are enough.
func (s *Scenario) steps(coarse float64, most int) (changes []Change, fit bool) {
	slot, places := s.Slot.Duration.Seconds(), make([]Position, len(s.Hosts))
	for i, h := range s.Hosts {
		places[i] = *h.Position
	}
	for _, b := range s.Bands {
		for _, station := range []*Station{b.Transmitter, b.Receiver} {
			if station.byPosition() {
				places = append(places, station.position)
			}
		}
	}
	for now, count := 0.0, 0; now < lastSlot; count++ {
		step, longest := math.Inf(1), 0.0
		for i, h := range s.Hosts {
			if _, left := h.after(now * slot); left > slot*rounding {
				step, longest = min(step, stepShare*nearestTo(i, places)/h.speed), max(longest, left)
			}
		}
		if longest == 0 || count == most {
			return changes, longest == 0
		}
		now += math.Ceil(min(longest, coarse*max(step, shortestStep.Seconds()))/slot - rounding/2)
		for i, h := range s.Hosts {
			if at, _ := h.after(now * slot); at != places[i] && now < lastSlot {
				places[i] = at
				changes = append(changes, Change{Slot: radio.Slot(now), User: -1, Band: -1, Move: &Move{i, at}, derived: true})
			}
		}
	}
	return changes, true
}

// nearestTo is the distance from one of some places to the nearest other.
func nearestTo(place int, places []Position) float64 {
	nearest := math.Inf(1)
	for i, other := range places {
		if i != place {
			nearest = min(nearest, places[place].Distance(other))
		}
	}
	return nearest
}

// move reads a host's new position.
func (r *reader) move(n *node, host int, s *Scenario) *Move {
	h, height := s.Hosts[host], propagation.DefaultHeight
	if err := s.CheckMove(); err != nil {
		r.failf(n, "%w", err)
		return nil
	}
	if h.waypoints != nil {
		r.failf(n, "host %q has waypoints, so a change cannot move it too", h.Name)
	} else if h.Position != nil {
		height = h.Position.Height
	}
	return &Move{host, r.position(n, s.Propagation, height)}
}
