package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"crnode/internal/network/flow"
	"crnode/internal/network/scenario"
	"crnode/internal/paths"
	"crnode/scheduler"
)

const (
	// A link that delivers less than deadDelivery is dead.
	deadDelivery = 1e-9
	// One with less than weakShare of the best link's delivery, or one that is doubted, is only a last resort.
	weakShare, lastResort = 0.01, 1e6
	// A host is a dead end for a flow if the way from there costs deadEnd times the flow's whole route.
	deadEnd = 50
	// The routes with the fewest hops get a warning if others reach muchMore times their headroom. That is worked out for up to
	// mostCompared pairs of band and link.
	muchMore, mostCompared = 1.5, 400
)

// Routes are the ways that the flows take under a plan. They do not change once they are made.
type Routes struct {
	// Flows has each flow's routes, and none for a flow that cannot arrive.
	Flows [][]scheduler.Route
	// Relayed is the flows' load on each link, in packets.
	Relayed []float64
	// Trees are by destination. They carry all that is not on a flow's routes.
	Trees map[int]paths.Tree
	// Cost is by link. Under optimal routing it counts slots, with 1 for the best link.
	Cost []float64

	network *Network
	graph   *paths.Graph
	// optimum is nil unless the linear program was asked.
	optimum *scheduler.Routing
	// chosen is set if the flows were free to take other routes.
	chosen bool
}

// FollowsPressure reports whether the flows are routed by back-pressure.
func (n *Network) FollowsPressure() bool {
	return n.Relays() && n.Scheduler.Routing == scenario.Optimal && n.weighsQueues()
}

// ShortestRoutes gives each flow one: that with the fewest hops, or under optimal routing with the fewest slots. doubted is by
// link, and may be nil.
func (n *Network) ShortestRoutes(p scheduler.Problem, doubted []bool) *Routes {
	r := &Routes{network: n, graph: n.Graph(), Cost: n.linkCosts(p, doubted), Flows: make([][]scheduler.Route, len(n.Flows))}
	r.growTrees(r.Cost)
	for i, f := range n.Flows {
		links := r.Trees[f.To].From(f.From)
		if f.Route != nil {
			links = n.Along(f.Route, r.Cost)
		}
		if links != nil {
			r.Flows[i] = []scheduler.Route{{Links: links, Share: 1}}
		}
	}
	r.addUp()
	return r
}

func (n *Network) linkCosts(p scheduler.Problem, doubted []bool) []float64 {
	cost := make([]float64, len(n.Users))
	for j, row := range p.Delivery {
		for k, delivery := range row {
			if p.Limit == nil || p.Limit[j] > 0 {
				cost[k] = max(cost[k], delivery)
			}
		}
	}
	best := slices.Max(cost)
	for k, delivery := range cost {
		switch cost[k] = best / delivery; {
		case delivery < deadDelivery:
			cost[k] = math.Inf(1)
		case doubted != nil && doubted[k]:
			cost[k] *= lastResort
		case n.Scheduler.Routing == scenario.Optimal:
		case delivery < weakShare*best:
			cost[k] = lastResort
		default:
			cost[k] = 1
		}
	}
	return cost
}

func (r *Routes) growTrees(cost []float64) {
	destinations := r.network.Addressed()
	for _, f := range r.network.Flows {
		destinations = append(destinations, f.To)
	}
	r.Trees = map[int]paths.Tree{}
	for _, to := range destinations {
		if _, known := r.Trees[to]; !known {
			r.Trees[to] = r.graph.Towards(to, cost)
		}
	}
}

// packets is a flow's load.
func (n *Network) packets(f *scenario.Flow) float64 { return f.Rate * f.Packets(n.Slot.PacketBytes()) }

func (r *Routes) addUp() {
	r.Relayed = make([]float64, len(r.network.Users))
	for i, routes := range r.Flows {
		load := r.network.packets(&r.network.Flows[i])
		for _, route := range routes {
			for _, k := range route.Links {
				r.Relayed[k] += route.Share * load
			}
		}
	}
}

// Offered is a problem with the users' own loads, and the flows' added to those.
func (r *Routes) Offered(p scheduler.Problem) scheduler.Problem {
	p.Load = slices.Clone(p.Load)
	for k, relayed := range r.Relayed {
		p.Load[k] += relayed
	}
	return p
}

// Route finds the routes for a problem that has the users' own loads. It also returns the problem to plan for, in which
// flows that go first keep their loads if others must go short. doubted is by link, and may be nil.
func (n *Network) Route(p scheduler.Problem, doubted []bool) (*Routes, scheduler.Problem) {
	r := n.ShortestRoutes(p, doubted)
	var flows []scheduler.Flow
	var numbers []int
	ranked := false
	for i := range n.Flows {
		if f := &n.Flows[i]; r.Flows[i] != nil {
			links := r.Flows[i][0].Links
			free := f.Route == nil && n.Scheduler.Routing == scenario.Optimal && r.hasChoice(links)
			flows = append(flows, scheduler.Flow{Links: links, Pinned: !free, Load: n.packets(f), Rank: f.Rank()})
			numbers, r.chosen, ranked = append(numbers, i), r.chosen || free, ranked || f.Rank() != 0
		}
	}
	if !r.chosen && !ranked {
		return r, r.Offered(p)
	}
	var err error
	if r.optimum, err = r.withoutDoubted(p, doubted).Route(flows); err != nil {
		// The network is too large for that program, and the shortest routes are marked as a lower bound.
		return r, r.Offered(p)
	}
	for at, i := range numbers {
		r.Flows[i] = r.optimum.Routes[at]
	}
	r.addUp()
	r.preferPlannedLinks()
	return r, r.optimum.Problem
}

// hasChoice reports whether there is a way between a route's ends that avoids any of its links.
func (r *Routes) hasChoice(links []int) bool {
	from, to := r.network.Mesh.Links[links[0]].From, r.network.Mesh.Links[links[len(links)-1]].To
	return slices.ContainsFunc(links, func(avoided int) bool {
		cost := slices.Clone(r.Cost)
		cost[avoided] = math.Inf(1)
		return r.graph.Towards(to, cost).Next[from] != paths.None
	})
}

// withoutDoubted takes out the doubted links that the shortest routes can do without.
func (r *Routes) withoutDoubted(p scheduler.Problem, doubted []bool) scheduler.Problem {
	p.Delivery = slices.Clone(p.Delivery)
	for j := 0; j < len(p.Delivery) && doubted != nil; j++ {
		p.Delivery[j] = slices.Clone(p.Delivery[j])
		for k := range doubted {
			if doubted[k] && r.Relayed[k]+p.Load[k] == 0 {
				p.Delivery[j][k] = 0
			}
		}
	}
	return p
}

// preferPlannedLinks keeps stray traffic on the links that a plan serves, where it can.
func (r *Routes) preferPlannedLinks() {
	const detour = 100
	if !r.chosen || r.network.FollowsPressure() {
		return
	}
	cost := slices.Clone(r.Cost)
	for k, u := range r.network.Users {
		if r.Relayed[k]+u.ArrivalRate == 0 {
			cost[k] *= detour
		}
	}
	r.growTrees(cost)
}

// Unplanned lists the links without a load on which the trees lead from one host with an address to another.
func (r *Routes) Unplanned(p scheduler.Problem) (links []int) {
	addressed := r.network.Addressed()
	for _, to := range addressed {
		for _, from := range addressed {
			links = append(links, slices.DeleteFunc(r.Trees[to].From(from), func(k int) bool { return p.Load[k] > 0 })...)
		}
	}
	return links
}

func (r *Routes) costOf(links []int) (cost float64) {
	for _, k := range links {
		cost += r.Cost[k]
	}
	return cost
}

// Table is one host's part.
func (r *Routes) Table(host int) flow.Table {
	t := flow.Table{Flows: map[int]flow.Way{}, Hosts: map[int]flow.Way{}, Down: r.network.Hosts[host].Down}
	for to, tree := range r.Trees {
		if links := tree.From(host); links != nil {
			t.Hosts[to] = flow.Way{Next: []flow.Hop{{Link: links[0], Share: 1}}, Hops: len(links)}
		}
	}
	for i, routes := range r.Flows {
		var way flow.Way
		for _, route := range routes {
			at := slices.IndexFunc(route.Links, func(k int) bool { return r.network.Mesh.Links[k].From == host })
			if at < 0 {
				continue
			}
			left := len(route.Links) - at
			way.Hops = min(cmp.Or(way.Hops, left), left)
			if known := slices.IndexFunc(way.Next, func(h flow.Hop) bool { return h.Link == route.Links[at] }); known >= 0 {
				way.Next[known].Share += route.Share
			} else {
				way.Next = append(way.Next, flow.Hop{Link: route.Links[at], Share: route.Share})
			}
		}
		f := &r.network.Flows[i]
		if routes != nil && way.Next == nil && host != f.To {
			links := r.Trees[f.To].From(host)
			way.Bypassed = links == nil || r.costOf(links) > deadEnd*r.costOf(routes[0].Links)
		}
		if way.Next != nil || way.Bypassed || slices.Contains(f.Route, host) {
			t.Flows[i] = way
		}
	}
	return t
}

// judge corrects the headroom of a plan for these routes, by what other routes might reach and what has no route at all.
func (r *Routes) judge(p *Plan) {
	p.Headroom = p.headroom()
	if r.optimum != nil && !p.Stable() && p.Maximized == Headroom && p.System == scheduler.LP {
		// The plan may favour some flows, and the headroom is that of all alike.
		p.Headroom = max(p.Headroom, min(1, r.optimum.Headroom))
	}
	switch sameGoal := r.optimum != nil && p.System == scheduler.LP && p.Maximized == Headroom && p.Proof != nil; {
	case sameGoal && !math.IsInf(p.Headroom, 1):
		p.Proof = new(*p.Proof)
		if p.Proof.Gap = max(0, r.optimum.Headroom+r.optimum.Gap-p.Headroom); p.Proof.Gap > 1e-6*p.Headroom {
			p.Bound = LowerBound
		}
	case r.chosen && !math.IsInf(p.Headroom, 1):
		p.Bound = LowerBound
	}
	for i := range r.Flows {
		if r.Flows[i] == nil && r.network.Flows[i].Rate > 0 {
			p.Headroom, p.Bound = 0, Exact
		}
	}
}

// names are those of a route's links.
func (n *Network) names(route scheduler.Route) (names []string) {
	for _, k := range route.Links {
		names = append(names, n.Users[k].Name)
	}
	return names
}

// routeWarnings tell of flows without a route, and of routes with the fewest hops that carry far less than others would.
func (n *Network) routeWarnings(p scheduler.Problem) (warnings []string) {
	if len(n.Flows) == 0 {
		return nil
	}
	fewest := n.ShortestRoutes(p, nil)
	for i, f := range n.Flows {
		if fewest.Flows[i] == nil {
			warnings = append(warnings, fmt.Sprintf("%s: flow %q has no route, since a link or a host on each way is dead", f.Place, f.Name))
		}
	}
	if n.Scheduler.Routing == scenario.Optimal || n.Start > 0 || len(n.Users)*len(n.Bands) > mostCompared {
		return warnings
	}
	other := *n
	other.Scenario = n.Clone()
	other.Scheduler.Routing = scenario.Optimal
	best, _ := other.Route(p, nil)
	if best.optimum == nil || !best.chosen {
		return warnings
	}
	p.Rounds, p.Capture = nil, nil
	plan, err := scheduler.LP.Plan(fewest.Offered(p))
	if err != nil || !(best.optimum.Headroom >= muchMore*plan.Headroom) {
		return warnings
	}
	for i, f := range n.Flows {
		for _, route := range best.Flows[i] {
			if !slices.Equal(route.Links, fewest.Flows[i][0].Links) {
				return append(warnings, fmt.Sprintf("%s: the routes with the fewest hops give a headroom of %.3g, and others %.3g, "+
					`such as %s for flow %q: set routing = "optimal" under [scheduler]`,
					f.Place, plan.Headroom, best.optimum.Headroom, strings.Join(n.names(route), ", "), f.Name))
			}
		}
	}
	return warnings
}
