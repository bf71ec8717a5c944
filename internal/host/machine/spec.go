package machine

import (
	"net"
	"net/netip"
	"slices"
	"time"

	"crnode/internal/airwire"
	"crnode/internal/network/duty"
	"crnode/internal/network/scenario"
	"crnode/internal/wire/control"
)

// Spec is what one process does.
type Spec struct {
	Name  string
	Seats []Seat
	// FullDuplex lets a sender and a receiver work in one slot.
	FullDuplex bool
	Allow      []duty.Allowance
	// Calibration is a file, and State the folder for duty cycles. Either may be empty.
	Calibration, State string
	// SystemClock, if set, has the wall clock keep the slots, and is how far off that can be.
	SystemClock time.Duration
	// Address, if it is valid, is that of the host's TUN device. Others are the other hosts' addresses and subnets.
	Address netip.Prefix
	Others  []netip.Prefix
	// Forwards is set if it has subnets of its own.
	Forwards bool
	// Rehearsal, if set, is the address of the simulated air on which its devices are played.
	Rehearsal string
}

// Seat is one node of a process.
type Seat struct {
	Name string
	Role control.Role
	// RX and TX are its devices, and UDP its address for the link's datagrams. Each may be empty.
	RX, TX, UDP string
	// Carries has a secondary send user traffic, in place of the scenario's.
	Carries bool
}

// Transmits reports whether any seat really sends on the air.
func (s Spec) Transmits() bool {
	return s.Rehearsal == "" && slices.ContainsFunc(s.Seats, func(seat Seat) bool { return seat.TX != "" && !airwire.IsAddress(seat.TX) })
}

// Specs has one for each of a scenario's hosts, in order. After those, each user without hosts has one with both its ends.
func Specs(s *scenario.Scenario) (specs []Spec) {
	for _, h := range s.Hosts {
		specs = append(specs, Spec{
			Name:        h.Name,
			FullDuplex:  h.FullDuplex,
			Allow:       h.Allow,
			Calibration: h.Calibration,
			State:       h.State,
			SystemClock: h.SystemClock,
			Address:     h.Address,
			Others:      others(s, h),
			Forwards:    len(h.Subnets) > 0,
		})
	}
	for i, h := range s.Hosts {
		// One without a device is a part of the simulated world.
		if h.Sensor && h.RX != "" {
			specs[i].Seats = append(specs[i].Seats, Seat{Name: h.Name, Role: control.Sensor, RX: h.RX})
		}
	}
	carries := s.CarriesIP()
	for k, u := range s.Users {
		sender := Seat{Name: u.Name, Role: control.Secondary, Carries: carries[k]}
		receiver := Seat{Name: u.Name, Role: control.Receiver}
		if u.Ends == nil {
			specs = append(specs, Spec{Name: UnusedName(u.Name, specs), Seats: []Seat{sender, receiver}, FullDuplex: true})
			continue
		}
		from, to := s.Hosts[u.Ends.From], s.Hosts[u.Ends.To]
		sender.RX, sender.TX, sender.UDP, receiver.UDP = from.RX, from.TX, anyPort(from.UDP), anyPort(to.UDP)
		// A link that is not on the air goes over UDP, whatever its receiver could listen with.
		if from.TX != "" {
			receiver.RX = to.RX
		}
		specs[u.Ends.From].Seats = append(specs[u.Ends.From].Seats, sender)
		specs[u.Ends.To].Seats = append(specs[u.Ends.To].Seats, receiver)
	}
	return specs
}

// others are the networks that a host reaches through the mesh.
func others(s *scenario.Scenario, own scenario.Host) (networks []netip.Prefix) {
	for _, h := range s.Hosts {
		if to := h.Address.Addr(); own.Address.IsValid() && to.IsValid() && h.Name != own.Name && to.Is4() == own.Address.Addr().Is4() {
			networks = append(append(networks, netip.PrefixFrom(to, to.BitLen())), h.Subnets...)
		}
	}
	return networks
}

func anyPort(address netip.Addr) string {
	if !address.IsValid() {
		return ""
	}
	return net.JoinHostPort(address.String(), "0")
}

// UnusedName is a name, made longer until no process has it.
func UnusedName(name string, specs []Spec) string {
	for slices.ContainsFunc(specs, func(s Spec) bool { return s.Name == name }) {
		name += "-link"
	}
	return name
}
