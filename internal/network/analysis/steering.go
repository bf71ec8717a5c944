package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"crnode/internal/network/scenario"
	"crnode/unit"
)

// Steering is a change to a running network. Its JSON keys are a contract.
type Steering struct {
	// User takes an ArrivalRate. Band takes an Availability, or an ArrivalRate if its primary has a queue.
	User         string   `json:"user,omitempty"`
	Band         string   `json:"band,omitempty"`
	ArrivalRate  *float64 `json:"arrival_rate,omitempty"`
	Availability *float64 `json:"availability,omitempty"`
	Sensing      string   `json:"sensing,omitempty"`
	Policy       string   `json:"policy,omitempty"`
}

// Apply plans for a changed copy of a network.
func (c Steering) Apply(n *Network) (_ Phase, err error) {
	changed := *n
	changed.Scenario = n.Clone()
	tau := n.Slot.Sensing
	if c.Sensing != "" {
		tau, err = unit.ParseDuration(c.Sensing)
	}
	changed.Scheduler.Policy = cmp.Or(c.Policy, n.Scheduler.Policy)
	if err := cmp.Or(err, scenario.CheckPolicy(changed.Scheduler.Policy), c.setActivity(changed.Scenario)); err != nil {
		return Phase{}, err
	}
	if n, err = changed.WithSensing(tau); err != nil {
		return Phase{}, err
	}
	phases, err := PlanPhases([]*Network{n})
	if err != nil {
		return Phase{}, err
	}
	return phases[0], nil
}

func (c Steering) setActivity(s *scenario.Scenario) error {
	value := cmp.Or(c.ArrivalRate, c.Availability)
	k, j := slices.Index(s.UserNames(), c.User), slices.Index(s.BandNames(), c.Band)
	most := 1
	if c.User != "" {
		most = s.Slot.Packets()
	}
	switch {
	case c.User+c.Band == "" && value == nil && c.Sensing+c.Policy != "":
	case (c.User == "") == (c.Band == "") || (c.ArrivalRate == nil) == (c.Availability == nil):
		return errors.New("give a user and its arrival_rate, a band and its availability or arrival_rate, sensing, or policy")
	case !(*value >= 0 && *value <= float64(most)):
		return fmt.Errorf("%g is not between 0 and %d", *value, most)
	case max(k, j) < 0:
		return fmt.Errorf("the scenario has no %q", c.User+c.Band)
	case k >= 0 && c.ArrivalRate != nil && s.Users[k].Steerable():
		s.Users[k].ArrivalRate = *value
	case j >= 0 && c.Availability != nil && s.Bands[j].Independent():
		s.Bands[j].Availability = *value
	case j >= 0 && c.ArrivalRate != nil && s.Bands[j].Primary != nil:
		s.Bands[j].Primary = &scenario.Primary{ArrivalRate: *value, SNR: s.Bands[j].Primary.SNR}
	default:
		return fmt.Errorf("%q has no such key in the scenario", c.User+c.Band)
	}
	return nil
}
