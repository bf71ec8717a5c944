package scenario

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"time"

	"github.com/pelletier/go-toml/v2/unstable"

	"crnode/internal/airwire"
	"crnode/internal/network/duty"
	"crnode/scheduler"
	"crnode/unit"
)

const maxHosts = 1024

var (
	hostKeys = append([]string{"name", "ssh", "rx", "tx", "allow", "calibration", "state", "system_clock", "udp",
		"address", "subnets", "sudo", "full_duplex", "sensor"}, hostPlaceKeys...)
	// destination is what ssh takes for a host, without anything that it or a shell could read as more than that.
	destination = regexp.MustCompile(`^(ssh://)?([\pL\d_][\pL\d_.@+-]*@)?[\pL\d_\[:][\pL\d_.:\]-]*$`)
)

// Host is a machine with one radio.
type Host struct {
	Name  string
	Place Place
	// SSH is empty for a process on this machine.
	SSH string
	// RX and TX are its devices. Without them its radio is simulated.
	RX, TX string
	Allow  []duty.Allowance
	// Calibration and State are paths on the host.
	Calibration, State string
	SystemClock        time.Duration
	// UDP is its address in the lab's network, and Address that in the mesh. Neither need be valid.
	UDP     netip.Addr
	Address netip.Prefix
	// Subnets lie behind it.
	Subnets []netip.Prefix
	// Sudo has its process run as root, which an address needs.
	Sudo       bool
	FullDuplex bool
	// Sensor has it sense for all senders.
	Sensor bool
	// Down is set while a change has taken it down.
	Down bool

	// Position is nil in a room, and may be where the paths are measured. Power is in dBm.
	Position *Position
	Power    unit.Decibel
	// placed is set if the scenario itself gives the position.
	placed bool
	// It goes to each of the waypoints in turn, at a speed in metres a second.
	waypoints []Position
	speed     float64
}

// Ends are the hosts of a user's link.
type Ends = scheduler.Link

// HostNames lists the hosts in order.
func (s *Scenario) HostNames() (names []string) {
	for _, h := range s.Hosts {
		names = append(names, h.Name)
	}
	return names
}

// Mesh is the hosts as the scheduler sees them, or nil if there are none. A user without hosts gets two of its own.
func (s *Scenario) Mesh() *scheduler.Mesh {
	if len(s.Hosts) == 0 {
		return nil
	}
	m := new(scheduler.Mesh)
	for _, h := range s.Hosts {
		m.FullDuplex = append(m.FullDuplex, h.FullDuplex)
	}
	for _, u := range s.Users {
		if u.Ends != nil {
			m.Links = append(m.Links, *u.Ends)
			continue
		}
		m.Links = append(m.Links, Ends{From: len(m.FullDuplex), To: len(m.FullDuplex) + 1})
		m.FullDuplex = append(m.FullDuplex, false, false)
	}
	return m
}

func (r *reader) hosts(root *node, s *Scenario) {
	var hosts []Host
	list := r.list(root, "host", maxHosts)
	for i, name := range r.names(list, "host", hostKeys) {
		h := r.host(list[i], name, s.Propagation != nil)
		r.placeHost(list[i], &h, s)
		for _, other := range hosts {
			if h.Address.IsValid() && h.Address.Addr() == other.Address.Addr() {
				r.failf(list[i].get("address"), "host %q has the same address", other.Name)
			}
		}
		hosts = append(hosts, h)
	}
	for i := range hosts {
		r.subnets(list[i].get("subnets"), &hosts[i], hosts)
	}
	for i, h := range hosts {
		if j := slices.IndexFunc(hosts, func(other Host) bool { return other.Address.Contains(h.UDP) }); j >= 0 {
			r.failf(list[i].get("udp"), "udp lies in the mesh's network, %v: give the mesh addresses that the lab does not use",
				hosts[j].Address.Masked())
		}
	}
	s.Hosts = hosts
}

// host allows a sensor without a device if there are places, since it then has something of its own to hear.
func (r *reader) host(n *node, name string, places bool) Host {
	h := Host{
		Name:        name,
		Place:       r.place(n),
		SSH:         r.text(n.get("ssh")),
		RX:          r.text(n.get("rx")),
		TX:          r.text(n.get("tx")),
		Allow:       r.allowances(n.get("allow")),
		SystemClock: r.duration(n.get("system_clock")),
		UDP:         parsed(r, n.get("udp"), netip.ParseAddr, `the host's IP address in the lab's network, like "192.168.1.20"`),
		Address: parsed(r, n.get("address"), netip.ParsePrefix,
			`the host's IP address in the mesh, with its prefix, like "10.78.0.1/24" (its address in the lab's network is udp)`),
		Sudo:       r.flag(n.get("sudo")),
		FullDuplex: r.flag(n.get("full_duplex")),
		Sensor:     r.flag(n.get("sensor")),
	}
	h.Calibration, h.State = r.path(n.get("calibration")), r.path(n.get("state"))
	if h.SSH != "" {
		h.Calibration, h.State = r.text(n.get("calibration")), r.text(n.get("state"))
	}
	switch address := h.Address.Addr(); {
	case h.SSH != "" && !destination.MatchString(h.SSH):
		r.failf(n.get("ssh"), `ssh must be like "pi@lab1" or "ssh://pi@lab1:2222", not %s; options belong in ssh's own configuration`,
			shown(n.get("ssh")))
	case h.TX != "" && h.RX == "":
		r.failf(n.get("tx"), "host %q cannot send on the air without listening first: give it rx", name)
	case h.Sensor && ((h.RX == "" && !places) || h.TX != ""):
		r.failf(n.get("sensor"), "host %q is a sensor, so it needs rx, and cannot have tx", name)
	case h.TX != "" && len(h.Allow) == 0 && !airwire.IsAddress(h.TX):
		r.failf(n.get("tx"), `tx needs the frequencies that you allow, like allow = "868MHz-868.6MHz"`)
	case h.Sudo && !address.IsValid():
		r.failf(n.get("sudo"), "host %q has no address, so it needs no root: leave sudo out", name)
	case address.IsValid() && (!address.IsGlobalUnicast() || address.Is4In6() || h.Address.Bits() < 8):
		r.failf(n.get("address"), `%v cannot be a host's address in the mesh: take one like "10.78.0.1/24"`, h.Address)
	}
	return h
}

// subnets reads one or a list, which must lie apart from the mesh and from all others.
func (r *reader) subnets(n *node, h *Host, hosts []Host) {
	for _, item := range oneOrMany(n) {
		subnet := parsed(r, item, netip.ParsePrefix, `the networks behind the host, like ["192.168.5.0/24"]`).Masked()
		for _, other := range hosts {
			if subnet.Overlaps(other.Address) || subnet.Contains(other.UDP) || slices.ContainsFunc(other.Subnets, subnet.Overlaps) {
				r.failf(n, "the subnet %v overlaps the address, the udp or a subnet of host %q", subnet, other.Name)
			}
		}
		if !h.Address.IsValid() || h.Address.Addr().Is4() != subnet.Addr().Is4() {
			r.failf(n, "to have the subnet %v behind it, host %q needs an address of the same IP version", subnet, h.Name)
		}
		h.Subnets = append(h.Subnets, subnet)
	}
}

// oneOrMany is a list's items, or a single value. n may be nil.
func oneOrMany(n *node) []*node {
	switch {
	case n == nil:
		return nil
	case n.kind != unstable.Array:
		return []*node{n}
	}
	for _, item := range n.items {
		item.key = n.key
	}
	return n.items
}

// parsed reads text that must be like something.
func parsed[T netip.Addr | netip.Prefix](r *reader, n *node, parse func(string) (T, error), like string) (value T) {
	if n == nil {
		return value
	}
	value, err := parse(r.text(n))
	if err != nil {
		r.failf(n, "%s must be %s, not %s", n.key, like, shown(n))
	}
	return value
}

// allowances reads one, or a list.
func (r *reader) allowances(n *node) (all []duty.Allowance) {
	for _, item := range oneOrMany(n) {
		a, err := duty.ParseAllowance(r.text(item))
		if err != nil {
			r.failf(n, "allow: %w", err)
		}
		all = append(all, a)
	}
	return all
}

// ends reads from and to. It returns nil if there is neither, or after an error.
func (r *reader) ends(n *node, what string, s *Scenario) *Ends {
	if n.get("from") == nil && n.get("to") == nil {
		return nil
	}
	if len(s.Hosts) == 0 {
		r.failf(n, "%s names hosts, and the scenario has no [[host]]", what)
		return nil
	}
	e := &Ends{From: r.hostNamed(r.required(n, what, "from"), s), To: r.hostNamed(r.required(n, what, "to"), s)}
	if e.From == e.To && e.From != NoHost {
		r.failf(n, "%s goes from host %q to itself", what, s.Hosts[e.From].Name)
	}
	if r.err != nil {
		return nil
	}
	return e
}

// checkHosts is for when the users are known.
func (r *reader) checkHosts(s *Scenario, users []*node) {
	linked := make([]bool, len(s.Hosts))
	for k, u := range s.Users {
		if u.Ends == nil {
			continue
		}
		linked[u.Ends.From], linked[u.Ends.To] = true, true
		if from, to := s.Hosts[u.Ends.From], s.Hosts[u.Ends.To]; from.TX != "" && to.RX == "" {
			r.failf(users[k], "user %q is sent on the air by host %q, but host %q has no rx to hear it with",
				u.Name, from.Name, to.Name)
		}
	}
	for i, h := range s.Hosts {
		switch {
		case linked[i] || h.Sensor || s.PlaysPrimary(i):
		case r.linksFollow:
			r.warnings = append(r.warnings, fmt.Sprintf("%s: host %q is out of every other's reach, so it has no link", h.Place, h.Name))
		case s.Propagation == nil || s.Propagation.file == nil:
			r.warnings = append(r.warnings, fmt.Sprintf("%s: no user goes from or to host %q", h.Place, h.Name))
		}
	}
}
