package analysis

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"crnode/internal/network/scenario"
	"crnode/radio"
	"crnode/unit"
)

// Steering is a change to a running network. Its JSON keys are a contract.
type Steering struct {
	// User takes an ArrivalRate, and one of Success and SNR. Band takes an Availability, or an ArrivalRate if its
	// primary has a queue. Host takes a Position in metres, or Down.
	User         string                `json:"user,omitempty"`
	Band         string                `json:"band,omitempty"`
	Host         string                `json:"host,omitempty"`
	Position     []float64             `json:"position,omitempty"`
	Down         *bool                 `json:"down,omitempty"`
	ArrivalRate  *float64              `json:"arrival_rate,omitempty"`
	Success      PerBand[float64]      `json:"success,omitempty"`
	SNR          PerBand[unit.Decibel] `json:"snr_db,omitempty"`
	Availability *float64              `json:"availability,omitempty"`
	Sensing      string                `json:"sensing,omitempty"`
	Policy       string                `json:"policy,omitempty"`
}

// PerBand is a value for each band, or one for all. In JSON that one needs no list.
type PerBand[T ~float64] []T

// UnmarshalJSON implements [json.Unmarshaler].
func (p *PerBand[T]) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	if text[0] != '[' {
		text = slices.Concat([]byte("["), text, []byte("]"))
	}
	var values []*T
	if json.Unmarshal(text, &values) != nil || len(values) == 0 || slices.Contains(values, nil) {
		return errors.New("success and snr_db take a number, or a list with one for each band")
	}
	for _, v := range values {
		*p = append(*p, *v)
	}
	return nil
}

// spread returns a value for each band, or nil if there is none.
func (p PerBand[T]) spread(bands int, least, most T) ([]T, error) {
	switch {
	case p == nil:
		return nil, nil
	case slices.Min(p) < least || slices.Max(p) > most:
		return nil, fmt.Errorf("%g is not between %g and %g", []T(p), least, most)
	case len(p) == 1:
		return slices.Repeat(p, bands), nil
	case len(p) != bands:
		return nil, fmt.Errorf("there are %d values for %d bands", len(p), bands)
	}
	return p, nil
}

// Apply plans for a changed copy of a network. A phase follows for each of its scenario's later changes that does not set
// the same thing.
func (c Steering) Apply(n *Network) (_ []Phase, err error) {
	s := n.Clone()
	if c.Sensing != "" {
		if s.Slot.Sensing, err = unit.ParseDuration(c.Sensing); err != nil {
			return nil, err
		}
	}
	s.Scheduler.Policy = cmp.Or(c.Policy, s.Scheduler.Policy)
	changes, err := c.changes(s)
	for _, change := range changes {
		if err == nil {
			s.Apply(change)
		}
	}
	if !s.Scheduler.IsOutside() {
		err = cmp.Or(err, scenario.CheckPolicy(s.Scheduler.Policy))
	}
	if err = cmp.Or(err, s.Slot.Validate()); err != nil {
		return nil, err
	}
	s.Changes = slices.DeleteFunc(slices.Clone(s.Changes), func(later scenario.Change) bool {
		return later.Slot <= n.Start || slices.ContainsFunc(changes, later.Touches)
	})
	var traces []*Recorded
	for _, o := range n.Owners {
		traces = append(traces, o.Recorded)
	}
	networks, err := studyPhases(s, n.Radio, traces)
	if err != nil {
		return nil, err
	}
	networks[0].Start = n.Start
	return PlanPhases(networks, nil)
}

// ApplyAt returns a run's phases with the change from a slot on.
func (c Steering) ApplyAt(phases []Phase, slot radio.Slot) ([]Phase, error) {
	n := *PhaseAt(phases, slot).Network
	n.Start = slot
	later, err := c.Apply(&n)
	if err != nil {
		return nil, err
	}
	return WithPhases(phases, later...), nil
}

func (c Steering) changes(s *scenario.Scenario) ([]scenario.Change, error) {
	user, band := slices.Index(s.UserNames(), c.User), slices.Index(s.BandNames(), c.Band)
	activity, link := c.ArrivalRate != nil || c.Availability != nil, c.Success != nil || c.SNR != nil
	both := (c.ArrivalRate != nil && c.Availability != nil) || (c.Success != nil && c.SNR != nil)
	switch {
	case c.Host != "" && (c.Position == nil) != (c.Down == nil) && c.User+c.Band == "" && !activity && !link:
		return c.hostChange(s)
	case c.Host != "" || c.Position != nil || c.Down != nil:
		return nil, errors.New("give a host and its position or down, in a change of their own")
	case c.User+c.Band == "" && !activity && !link && c.Sensing+c.Policy != "":
		return nil, nil
	case (c.User == "") == (c.Band == "") || (!activity && !link) || both || (link && c.User == ""):
		return nil, errors.New("give a user and its arrival_rate, success or snr_db; a band and its availability or " +
			"arrival_rate; a host and its position or down; sensing; or policy")
	case user >= 0:
		return c.userChanges(s, user)
	case band >= 0:
		return c.bandChanges(s, band)
	}
	return nil, fmt.Errorf("the scenario has no %q", c.User+c.Band)
}

// hostChange keeps the height of a host that moves, unless another is given.
func (c Steering) hostChange(s *scenario.Scenario) ([]scenario.Change, error) {
	host := slices.Index(s.HostNames(), c.Host)
	if host < 0 {
		return nil, fmt.Errorf("the scenario has no host %q", c.Host)
	}
	if c.Down != nil {
		return []scenario.Change{{User: -1, Band: -1, Switch: &scenario.Switch{Host: host, Down: *c.Down}}}, s.CheckSwitch(host)
	}
	if err := s.CheckMove(); err != nil {
		return nil, err
	}
	to, err := scenario.NewPosition(c.Position, s.Hosts[host].Position.Height)
	return []scenario.Change{{User: -1, Band: -1, Move: &scenario.Move{Host: host, To: to}}}, err
}

func (c Steering) errNoKey() error {
	return fmt.Errorf("%q has no such key in the scenario", c.User+c.Band)
}

func (c Steering) userChanges(s *scenario.Scenario, user int) (changes []scenario.Change, err error) {
	link := scenario.Change{User: user, Band: -1}
	if link.Success, err = c.Success.spread(len(s.Bands), 0, 1); err != nil {
		return nil, err
	}
	if link.SNR, err = c.SNR.spread(len(s.Bands), -100, 100); err != nil {
		return nil, err
	}
	if link.OfLink() && s.Propagation != nil {
		return nil, errors.New("in a network with places a link follows from its hosts: move one of those")
	} else if link.OfLink() {
		changes = append(changes, link)
	}
	switch load, most := c.ArrivalRate, s.Slot.Packets(); {
	case link.SNR != nil && slices.ContainsFunc(s.Bands, func(b scenario.Band) bool { return b.Bandwidth == 0 }):
		return nil, errors.New("snr_db needs each band's bandwidth, and the scenario lacks some: give success")
	case c.Availability != nil || (load != nil && !s.Users[user].Steerable()):
		return nil, c.errNoKey()
	case load == nil:
		return changes, nil
	case !(*load >= 0 && *load <= float64(most)):
		return nil, fmt.Errorf("%g is not between 0 and %d", *load, most)
	}
	return append(changes, scenario.Change{User: user, Band: -1, ArrivalRate: *c.ArrivalRate}), nil
}

func (c Steering) bandChanges(s *scenario.Scenario, band int) ([]scenario.Change, error) {
	change, b := scenario.Change{User: -1, Band: band}, s.Bands[band]
	switch value := *cmp.Or(c.ArrivalRate, c.Availability); {
	case !(value >= 0 && value <= 1):
		return nil, fmt.Errorf("%g is not between 0 and 1", value)
	case c.Availability != nil && b.Independent():
		change.Activity.Availability = value
	case c.ArrivalRate != nil && b.Primary != nil:
		change.Activity.Primary = &scenario.Primary{ArrivalRate: value, SNR: b.Primary.SNR}
	default:
		return nil, c.errNoKey()
	}
	return []scenario.Change{change}, nil
}
