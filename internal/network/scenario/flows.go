package scenario

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pelletier/go-toml/v2/unstable"

	"crnode/internal/network/flow"
	"crnode/internal/paths"
)

const (
	maxFlows = 4096
	// mostDatagrams is the largest arrival_rate of a flow with sizes.
	mostDatagrams = 1024
)

var (
	flowKeys = []string{"name", "from", "to", "route", "arrival_rate", "burst_slots", "saturated", "trace", "size_bytes",
		"deadline", "priority", "port"}
	routingNames = []string{"fewest-hops", "optimal"}
)

// Routing is how the flows' routes are chosen.
type Routing int

// The ways of routing.
const (
	FewestHops Routing = iota
	Optimal
)

func (r Routing) String() string { return routingNames[r] }

// Flow is one of the scenario's.
type Flow struct {
	flow.Flow
	Place Place
}

// Relays reports whether the hosts have anything to route: flows, or IP.
func (s *Scenario) Relays() bool { return len(s.Flows) > 0 || len(s.Addressed()) > 0 }

// Addressed lists the hosts that have an address in the mesh.
func (s *Scenario) Addressed() (hosts []int) {
	for i := range s.Hosts {
		if s.Hosts[i].Address.IsValid() {
			hosts = append(hosts, i)
		}
	}
	return hosts
}

// FlowNetwork is the flows as the hosts know them.
func (s *Scenario) FlowNetwork() *flow.Network {
	n := &flow.Network{Links: len(s.Users)}
	for _, f := range s.Flows {
		n.Flows = append(n.Flows, f.Flow)
	}
	for _, h := range s.Hosts {
		n.Hosts = append(n.Hosts, flow.Host{Name: h.Name, Address: h.Address, Subnets: h.Subnets})
	}
	return n
}

// Graph is the hosts and their links. There must be some hosts.
func (s *Scenario) Graph() *paths.Graph {
	m := s.Mesh()
	return paths.New(len(m.FullDuplex), len(m.Links), func(k int) paths.Link { return paths.Link(m.Links[k]) })
}

// hops is each link's cost if all count alike.
func (s *Scenario) hops() []float64 { return slices.Repeat([]float64{1}, len(s.Users)) }

// CarriesIP tells, by user, whether its link lies on a route with the fewest hops between two hosts with addresses.
func (s *Scenario) CarriesIP() []bool {
	carries, addressed := make([]bool, len(s.Users)), s.Addressed()
	if len(addressed) == 0 {
		return carries
	}
	graph, hops := s.Graph(), s.hops()
	for _, to := range addressed {
		tree := graph.Towards(to, hops)
		for _, from := range addressed {
			for _, k := range tree.From(from) {
				carries[k] = true
			}
		}
	}
	return carries
}

// Along lists the cheapest link from each of some hosts to the next. It is nil if two have none of a finite cost.
func (s *Scenario) Along(hosts []int, cost []float64) (links []int) {
	for i, from := range hosts[:len(hosts)-1] {
		best, least := 0, math.Inf(1)
		for k, u := range s.Users {
			if u.Ends != nil && *u.Ends == (Ends{From: from, To: hosts[i+1]}) && cost[k] < least {
				best, least = k, cost[k]
			}
		}
		if math.IsInf(least, 1) {
			return nil
		}
		links = append(links, best)
	}
	return links
}

// flows gives each that has no name that of its ends, with a number if that is taken.
func (r *reader) flows(list []*node, s *Scenario) {
	taken, trees := map[string]bool{}, map[int]paths.Tree{}
	for _, n := range list {
		f := r.flow(n, s)
		if r.err != nil {
			return
		}
		if _, known := trees[f.To]; !known {
			trees[f.To] = s.Graph().Towards(f.To, s.hops())
		}
		links := trees[f.To].From(f.From)
		if f.Route != nil {
			links = s.Along(f.Route, s.hops())
		}
		switch {
		case links == nil:
			r.failf(n, "no links lead from host %q to host %q; each [[user]] goes one way", s.Hosts[f.From].Name, s.Hosts[f.To].Name)
			return
		case taken[f.Name]:
			r.failf(n.get("name"), "duplicate flow name %q", f.Name)
		case f.Name != "":
			taken[f.Name] = true
		}
		f.First = links[0]
		s.Flows = append(s.Flows, f)
	}
	for i := range s.Flows {
		f := &s.Flows[i]
		for number := 1; f.Name == ""; number++ {
			name := s.Hosts[f.From].Name + "-" + s.Hosts[f.To].Name
			if number > 1 {
				name += fmt.Sprint("-", number)
			}
			if !taken[name] {
				f.Name, taken[name] = name, true
			}
		}
	}
}

func (r *reader) flow(n *node, s *Scenario) (f Flow) {
	const what = "[[flow]]"
	n = r.table(n, what, flowKeys...)
	r.required(n, what, "from")
	ends := r.ends(n, what, s)
	if r.err != nil {
		return f
	}
	f.Place, f.Flow = r.place(n), flow.Flow{
		From:     ends.From,
		To:       ends.To,
		Size:     int(r.integer(n.get("size_bytes"), 0, 1, flow.LargestSize)),
		Deadline: r.duration(n.get("deadline")),
		Priority: int(r.integer(n.get("priority"), 1, 1, flow.LowestPriority)),
		Port:     uint16(r.integer(n.get("port"), 0, 1, math.MaxUint16)),
		Route:    r.route(n.get("route"), *ends, s),
	}
	if name := n.get("name"); name != nil {
		f.Name = r.name(name)
	}
	r.flowTraffic(n, &f.Flow, s)
	switch addressed := s.Hosts[f.From].Address.IsValid() && s.Hosts[f.To].Address.IsValid(); {
	case n.get("deadline") != nil && f.Deadline < s.Slot.Duration:
		r.failf(n.get("deadline"), "deadline (%v) is shorter than a slot (%v), so nothing could arrive in time", f.Deadline, s.Slot.Duration)
	case n.get("port") != nil && !addressed:
		r.failf(n.get("port"), "port picks IP packets, so both hosts of the flow need an address")
	case !addressed:
		f.Port = 0
	}
	return f
}

func (r *reader) flowTraffic(n *node, f *flow.Flow, s *Scenario) {
	const what = "[[flow]]"
	var port uint16
	f.Traffic, port = r.pattern(n, what, s.Slot, f.Size == 0)
	switch f.Port = cmp.Or(f.Port, port); {
	case r.err != nil:
	case f.Traffic.Saturated:
		f.Rate = float64(s.Slot.Packets()) / f.Packets(s.Slot.PacketBytes())
	case f.Traffic.Replays():
		f.Rate = f.Traffic.Rate()
	case f.Size > 0:
		f.Rate = r.between(r.required(n, what, "arrival_rate"), 0, 0, mostDatagrams)
	default:
		f.Rate = r.load(r.required(n, what, "arrival_rate"), s.Slot)
	}
}

// route reads the hosts that a flow is pinned to.
func (r *reader) route(n *node, e Ends, s *Scenario) (hosts []int) {
	if n == nil {
		return nil
	}
	for _, item := range n.items {
		item.key = n.key
		hosts = append(hosts, r.hostNamed(item, s))
	}
	if n.kind != unstable.Array || len(hosts) < 2 || hosts[0] != e.From || hosts[len(hosts)-1] != e.To {
		r.failf(n, "route must list the hosts from the flow's first to its last, like [%q, …, %q]", s.Hosts[e.From].Name, s.Hosts[e.To].Name)
	}
	for i := 1; i < len(hosts) && r.err == nil; i++ {
		if from, to := s.Hosts[hosts[i-1]].Name, s.Hosts[hosts[i]].Name; slices.Contains(hosts[:i], hosts[i]) {
			r.failf(n, "route passes host %q twice", to)
		} else if s.Along(hosts[i-1:i+1], s.hops()) == nil {
			r.failf(n, "route goes from host %q to host %q, and no link does", from, to)
		}
	}
	return hosts
}
