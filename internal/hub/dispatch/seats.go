package dispatch

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/scenario"
	"crnode/internal/wire/control"
	"crnode/radio"
)

// seat is one node's place.
type seat struct {
	name string
	role control.Role
	link int

	peer       control.Peer // nil while it is empty
	life       uint32
	udp        string
	simulated  bool
	clockError time.Duration
}

func (s *seat) send(m control.Message) {
	if s.peer != nil {
		s.peer.Send(m)
	}
}

type link struct{ sender, receiver seat }

type seats struct {
	links     []link
	primaries []seat
	all       []*seat
	byPeer    map[control.Peer]*seat
}

func newSeats(n *analysis.Network) seats {
	s := seats{links: make([]link, len(n.Users)), primaries: make([]seat, len(n.Bands)), byPeer: map[control.Peer]*seat{}}
	for k, u := range n.Users {
		s.links[k] = link{seat{name: u.Name, role: control.Secondary, link: k}, seat{name: u.Name, role: control.Receiver, link: k}}
		s.all = append(s.all, &s.links[k].sender, &s.links[k].receiver)
	}
	for j, b := range n.Bands {
		s.primaries[j] = seat{name: b.Name, role: control.Primary, link: len(n.Users) + j}
		s.all = append(s.all, &s.primaries[j])
	}
	return s
}

func (d *Dispatcher) find(h control.Hello) (*seat, *control.Refusal) {
	i := slices.IndexFunc(d.seats.all, func(s *seat) bool { return s.name == h.Name && s.role == h.Role })
	_, badAddress := netip.ParseAddrPort(h.UDP)
	switch {
	case i < 0 && h.Role == control.Primary:
		return nil, &control.Refusal{Reason: fmt.Sprintf("a primary is named after its band, and the scenario has no band %q", h.Name)}
	case i < 0:
		return nil, &control.Refusal{Reason: fmt.Sprintf("the scenario has no user %q with a role %q", h.Name, h.Role)}
	case badAddress != nil && h.Role != control.Primary:
		return nil, &control.Refusal{Reason: fmt.Sprintf("%q is not a UDP address", h.UDP)}
	case d.seats.all[i].peer != nil:
		return nil, &control.Refusal{Reason: fmt.Sprintf("%q has a %s already", h.Name, h.Role), Taken: true}
	}
	return d.seats.all[i], nil
}

func (d *Dispatcher) join(peer control.Peer, h control.Hello) {
	s, refusal := d.find(h)
	if refusal != nil {
		d.Log.Warn("refused a node", "reason", refusal.Reason)
		peer.Send(control.Message{Refuse: refusal})
		return
	}
	s.peer, s.life, s.udp, s.simulated, s.clockError = peer, h.Life, h.UDP, h.Simulated, -1
	d.seats.byPeer[peer] = s
	d.Log.Info("joined", "name", s.name, "role", s.role)
	s.send(control.Message{Welcome: &control.Welcome{Epoch: d.Epoch, Setup: setup(analysis.PhaseAt(d.Phases, d.next).Network, s, d.Seed)}})
	d.pair(s)
}

func (d *Dispatcher) leave(s *seat, cause error) {
	d.Log.Warn("left", "name", s.name, "role", s.role, "cause", cause)
	delete(d.seats.byPeer, s.peer)
	s.peer = nil
	d.pair(s)
}

// pair tells a link's ends of each other after one has come or gone. Only a whole link gets bands.
func (d *Dispatcher) pair(s *seat) {
	if s.role == control.Primary {
		return
	}
	l := &d.seats.links[s.link]
	whole := l.sender.peer != nil && l.receiver.peer != nil
	d.planner.SetPresent(s.link, whole)
	var toSender, toReceiver control.Pair
	if whole {
		nonce := d.Nonce()
		toSender, toReceiver = control.Pair{UDP: l.receiver.udp, Nonce: nonce}, control.Pair{UDP: l.sender.udp, Nonce: nonce}
	}
	l.sender.send(control.Message{Pair: &toSender})
	l.receiver.send(control.Message{Pair: &toReceiver})
}

func setup(n *analysis.Network, to *seat, seed uint64) control.Setup {
	link := to.link
	s := control.Setup{
		Name: to.name, Link: link, Seed: seed, Duration: n.Slot.Duration, Sensing: n.Slot.Sensing, Guard: n.Slot.Guard, PacketBits: n.Slot.PacketBits,
		Retune: n.Scenario.Radio.Retune,
	}
	if link < len(n.Users) {
		s.QueueLimit, s.ArrivalRate, s.Traffic = n.Users[link].QueueLimit, n.Users[link].ArrivalRate, n.Users[link].Traffic
	}
	layout, placed := n.Radio.(analysis.IQRadio)
	for j, b := range n.Bands {
		band := control.Band{Name: b.Name, FalseAlarm: scenario.DefaultFalseAlarm}
		if n.Detector != nil && n.Detector.FalseAlarm > 0 {
			band.FalseAlarm = n.Detector.FalseAlarm
		} else if p := n.Owners[j].FalseAlarm; p > 0 {
			band.FalseAlarm = min(p, 1-1e-9)
		}
		if placed {
			s.SampleRate, band.Frequency, band.Width, band.Center = layout.Rate, layout.Bands[j].Frequency, layout.Bands[j].Width, layout.Bands[j].Center
		}
		s.Bands = append(s.Bands, band)
	}
	return s
}

// validate keeps what no honest node says away from the planner.
func validate(r *control.Report, role control.Role, now radio.Slot) error {
	const most = 1 << 53
	sane := r.Slot >= 0 && r.Slot <= now+1 && r.Arrivals >= 0 && r.Arrivals <= scenario.MaxArrivals && r.Queued >= 0 && r.Queued < 1<<31 && r.Power >= 0 && r.Threshold >= 0
	if c := r.Counts; c != nil {
		counts := []int64{c.Arrived, c.Delivered, c.Queued, c.Dropped, c.Sent, c.Nacks, c.DelaySlots}
		for _, n := range c.MissedByCause {
			counts = append(counts, n)
		}
		sane = sane && slices.Min(counts) >= 0 && slices.Max(counts) < most && c.Arrived == c.Delivered+c.Queued+c.Dropped
	}
	if role != control.Secondary || !sane {
		return fmt.Errorf("its report of slot %d, in slot %d, makes no sense", r.Slot, now)
	}
	return nil
}

// Node is a seat's state.
type Node struct {
	Name      string       `json:"name"`
	Role      control.Role `json:"role"`
	Connected bool         `json:"connected"`
	// ClockError is the node's own bound, in seconds, or negative.
	ClockError float64 `json:"clock_error_s"`
}

// Nodes lists the links' seats, and the primaries that are connected.
func (d *Dispatcher) Nodes() (nodes []Node) {
	for _, s := range d.seats.all {
		if s.peer != nil || s.role != control.Primary {
			nodes = append(nodes, Node{s.name, s.role, s.peer != nil, s.clockError.Seconds()})
		}
	}
	return nodes
}
