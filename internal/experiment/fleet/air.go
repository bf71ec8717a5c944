package fleet

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"crnode/internal/airwire"
	"crnode/internal/host/machine"
	"crnode/internal/network/scenario"
	"crnode/internal/wire/control"
)

// ownAir stands for the scheduler's air, until its address is known.
const ownAir = airwire.Scheme

// onAir puts the links whose senders have no devices on the scheduler's air, and in a rehearsal all others too. It also returns,
// by user, whether a link is there, or nil if none is.
func onAir(s *scenario.Scenario, specs []machine.Spec, rehearse bool) (_ []machine.Spec, links []bool, err error) {
	bare := func(u scenario.User) bool { return u.Ends == nil || s.Hosts[u.Ends.From].RX == "" }
	for _, u := range s.Users {
		links = append(links, rehearse || bare(u))
	}
	if !slices.Contains(links, true) {
		return specs, nil, nil
	}
	for i := range specs {
		spec, own := &specs[i], ""
		if i < len(s.Hosts) && rehearse && s.Hosts[i].RX != "" {
			spec.Rehearsal, own = ownAir, s.Hosts[i].RX
		}
		if airwire.IsAddress(own) {
			return nil, nil, s.Hosts[i].Place.Errorf("host %q is on another air already, so it cannot be rehearsed: leave its rx and tx out", spec.Name)
		}
		for j := range spec.Seats {
			switch seat := &spec.Seats[j]; {
			case seat.Role == control.Sensor || !bare(s.Users[slices.Index(s.UserNames(), seat.Name)]):
			case seat.Role == control.Secondary:
				seat.RX, seat.TX = ownAir, ownAir
			default:
				seat.RX = cmp.Or(own, ownAir)
			}
		}
	}
	specs, err = addSensors(s, specs, rehearse, slices.Contains(links, false))
	return specs, links, err
}

// addSensors gives the air a whole team. mixed tells that some links have real devices.
func addSensors(s *scenario.Scenario, specs []machine.Spec, rehearse, mixed bool) ([]machine.Spec, error) {
	wanted, named := s.Team().Size()-1, s.Sensors()
	isReal := func(host int) bool { return s.Hosts[host].RX != "" && !rehearse }
	switch {
	case wanted == 0:
		return specs, nil
	case mixed || slices.ContainsFunc(named, isReal):
		return nil, errors.New("sensors and senders that decide together must hear one spectrum, and only some of them have devices: " +
			"add --rehearse, or give all of them devices")
	case s.Propagation != nil && wanted > len(named):
		return nil, errors.New("each sensor on the air needs a place: add a [[host]] with sensor = true for each")
	}
	for _, host := range named {
		if s.Hosts[host].RX == "" {
			specs[host].Seats = append(specs[host].Seats, machine.Seat{Name: s.Hosts[host].Name, Role: control.Sensor, RX: ownAir})
		}
	}
	for i := len(named); i < wanted; i++ {
		name := machine.UnusedName(fmt.Sprint("sensor-", i+1), specs)
		specs = append(specs, machine.Spec{Name: name, Seats: []machine.Seat{{Name: name, Role: control.Sensor, RX: ownAir}}})
	}
	return specs, nil
}

// reachingAir gives a process the air's address, which is on its scheduler's port.
func (h *host) reachingAir(scheduler string) machine.Spec {
	u, _ := url.Parse(scheduler)
	spec, address := h.Spec, airwire.Scheme+u.Host
	if h.named {
		address = airwire.Address(u.Host, h.Name)
	}
	spec.Seats = slices.Clone(spec.Seats)
	devices := []*string{&spec.Rehearsal}
	for i := range spec.Seats {
		devices = append(devices, &spec.Seats[i].RX, &spec.Seats[i].TX)
	}
	for _, device := range devices {
		if *device == ownAir {
			*device = address
		}
	}
	return spec
}
