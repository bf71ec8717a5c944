package dispatch

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
)

// seat is one node's place.
type seat struct {
	name string
	role control.Role
	link int
	host *host // or nil
	occupant
}

// occupant is the node in a seat, or the last one that was.
type occupant struct {
	peer  control.Peer // nil while the seat is empty
	hello control.Hello
	// from is where its connection came from, and via the scheduler's address as it knows it.
	from, via netip.Addr
	health
	attendance
	accounts
}

func (s *seat) taken() bool { return s.peer != nil }

func (s *seat) inLink() bool { return s.role == control.Secondary || s.role == control.Receiver }

// revised reports whether the node knows what was added to the protocol after the first release.
func (s *seat) revised() bool { return s.hello.Revision > 0 }

func (s *seat) send(m control.Message) {
	if s.taken() {
		s.peer.Send(m)
	}
}

// tell sends a message that a node of the first release does not know.
func (s *seat) tell(m control.Message) {
	if s.revised() {
		s.send(m)
	}
}

func (s *seat) String() string {
	return fmt.Sprintf("the %s of %q at %v", s.role, s.name, s.from)
}

type seats struct {
	links     []link
	primaries []seat
	team      team
	hosts     []*host
	all       []*seat
	byPeer    map[control.Peer]*seat
}

func newSeats(n *analysis.Network) seats {
	s := seats{links: make([]link, len(n.Users)), primaries: make([]seat, len(n.Bands)), byPeer: map[control.Peer]*seat{}}
	for i, h := range n.Hosts {
		s.hosts = append(s.hosts, &host{Host: outcome.Host{Name: h.Name}, number: i, held: map[*seat]holding{}})
	}
	for k, u := range n.Users {
		s.links[k].sender = seat{name: u.Name, role: control.Secondary, link: k}
		s.links[k].receiver = seat{name: u.Name, role: control.Receiver, link: k}
		s.all = append(s.all, &s.links[k].sender, &s.links[k].receiver)
		if u.Ends != nil {
			s.hosts[u.Ends.From].add(&s.links[k].sender)
			s.hosts[u.Ends.To].add(&s.links[k].receiver)
		}
	}
	s.team.wanted = n.Team().Size() - 1
	for j, b := range n.Bands {
		s.primaries[j] = seat{name: b.Name, role: control.Primary, link: len(n.Users) + j}
		s.all = append(s.all, &s.primaries[j])
	}
	return s
}

// find returns a newcomer's seat, or why it gets none.
func (d *Dispatcher) find(o occupant) (*seat, *control.Refusal) {
	h, first := o.hello, d.Phases[0]
	i := slices.IndexFunc(d.seats.all, func(s *seat) bool { return s.name == h.Name && s.role == h.Role })
	_, badAddress := netip.ParseAddrPort(h.UDP)
	switch {
	case h.Role == control.Sensor:
		return d.seatSensor(h)
	case i < 0 && h.Role == control.Primary:
		return nil, &control.Refusal{Reason: fmt.Sprintf("a primary is named after its band, and the scenario has no band %q", h.Name)}
	case i < 0:
		return nil, &control.Refusal{Reason: fmt.Sprintf("the scenario has no user %q with a role %q", h.Name, h.Role)}
	case badAddress != nil && h.Role != control.Primary:
		return nil, &control.Refusal{Reason: fmt.Sprintf("%q is not a UDP address", h.UDP)}
	case d.seats.all[i].taken():
		return nil, &control.Refusal{Reason: fmt.Sprintf("%q has a %s already", h.Name, h.Role), Taken: true}
	case h.Revision < control.BurstRevision && h.Role != control.Primary && first.Slot.MaxPackets > 1:
		return nil, &control.Refusal{Reason: "the scenario has slot.max_packets, which this node is too old for: update it"}
	case h.Revision < control.BurstRevision && h.Role == control.Secondary && !h.Simulated && first.Scenario.Radio.Frame > 1:
		return nil, &control.Refusal{Reason: "the scenario has radio.frame = 2, which this node is too old for: " +
			"update it, or set the frame to 1"}
	case h.Revision < control.MeshRevision && h.Role == control.Receiver && first.CarriesIP()[d.seats.all[i].link]:
		return nil, &control.Refusal{Reason: "the link carries IP between hosts, which this node is too old for: update it"}
	case h.Revision < control.RoundsRevision && h.Role != control.Primary && first.HasRounds():
		return nil, &control.Refusal{Reason: "the scenario has rounds or priorities, which this node is too old for: update it"}
	case h.Revision < control.RoundsRevision && h.Role == control.Secondary && !h.Simulated && first.Team().Size() > 1:
		return nil, &control.Refusal{Reason: "the scenario has cooperating sensors, which this node is too old for: update it"}
	case h.Revision < control.FlowsRevision && h.Role == control.Secondary && first.Users[d.seats.all[i].link].Traffic.Script != nil:
		return nil, &control.Refusal{Reason: "the link's trace is an MGEN script, which this node is too old for: update it"}
	case h.Role == control.Primary:
		return d.seats.all[i], nil
	}
	s := d.seats.all[i]
	return s, d.seats.links[s.link].admit(o)
}

func (d *Dispatcher) join(e control.Event, now time.Duration) {
	newcomer := occupant{peer: e.Peer, hello: *e.Message.Hello, from: e.From, via: e.Via, health: health{clockError: -1}}
	s, refusal := d.find(newcomer)
	if refusal != nil {
		d.Log.Warn("refused a node", "reason", refusal.Reason)
		e.Peer.Send(control.Message{Refuse: refusal})
		return
	}
	s.occupant, s.name = newcomer, newcomer.hello.Name
	d.seats.byPeer[e.Peer] = s
	d.Log.Info("joined", "name", s.name, "role", s.role)
	if s.host != nil {
		s.host.joined(s, outcome.Count(max(0, d.slotAt(now))))
	}
	if s.hasDevice() {
		d.planForDevices()
	}
	network := analysis.PhaseAt(d.Phases, d.next).Network
	if d.ForDevices != nil {
		// A node keeps the layout that it is given, and that must still hold when devices have come.
		network = analysis.PhaseAt(d.ForDevices, d.next).Network
	}
	welcome := &control.Welcome{Revision: control.Revision, Epoch: d.Epoch, First: d.next, Setup: setup(network, s, d.Seed)}
	welcome.Setup.Relay = d.relaySetup(s)
	s.send(control.Message{Welcome: welcome})
	d.noteRelay(s, now)
	if d.end != endless {
		s.tell(control.Message{End: &control.Notice{Slot: d.end}})
	}
	d.pair(s, now)
}

// hasDevice reports whether the node works on samples. The first release's second receiver of a process
// never asked for a stand-in, so of its receivers nothing is known.
func (s *seat) hasDevice() bool {
	return s.hello.RX || s.hello.TX || s.role == control.Primary || (s.role == control.Secondary && !s.hello.Simulated)
}

func (d *Dispatcher) leave(s *seat, cause error, now time.Duration) {
	if ended, clean := errors.AsType[*control.Ended](cause); clean {
		d.Log.Info("left", "name", s.name, "role", s.role, "reason", ended.Reason)
	} else {
		d.Log.Warn("left", "name", s.name, "role", s.role, "cause", cause)
	}
	d.noteLeaving(s, cause, now)
	delete(d.seats.byPeer, s.peer)
	s.peer = nil
	d.noteRelay(s, now)
	d.book(s, endless)
	d.window.stopWaiting(s)
	d.pair(s, now)
}

// Node is a seat's state.
type Node struct {
	Name      string       `json:"name"`
	Role      control.Role `json:"role"`
	Connected bool         `json:"connected"`
	// ClockError is the node's own bound, in seconds, or negative.
	ClockError float64 `json:"clock_error_s"`
	// Warnings say what keeps the node from working.
	Warnings []string `json:"warnings,omitempty"`
}

// Nodes lists the links' seats, and the primaries and sensors that are connected.
func (d *Dispatcher) Nodes() (nodes []Node) {
	for _, s := range d.seats.all {
		switch {
		case s.taken():
			nodes = append(nodes, Node{s.name, s.role, true, s.clockError.Seconds(), s.warnings()})
		case s.inLink():
			nodes = append(nodes, Node{Name: s.name, Role: s.role, ClockError: -1})
		}
	}
	return nodes
}
