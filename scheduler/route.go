package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"crnode/internal/paths"
	"crnode/scheduler/internal/revised"
)

const (
	// leastShare is the smallest part of a flow that gets a route of its own.
	leastShare = 1e-7
	// A flow that goes before others is served up to flowMargin times as fast as its load, while those go short.
	flowMargin = 2
)

// Flow is a load that crosses a mesh.
type Flow struct {
	// Links are the users of a route from its source to its destination. Unless it is Pinned, it may take any others.
	Links  []int
	Pinned bool
	Load   float64
	// Rank is lower for a flow that keeps its load while others go short. The users' own loads have the rank 0.
	Rank int
}

// Route is the users that carry a share of a flow, in order.
type Route struct {
	Links []int
	Share float64
}

// Routing is the best routes for some flows.
type Routing struct {
	// Routes are by flow. The one with the largest share is first.
	Routes [][]Route
	// Problem has the flows in its users' loads, for a [System] to plan. If they cannot all be carried and their ranks differ,
	// it has what each is to get.
	Problem Problem
	// Headroom is what [LP] reaches in the first round, on these routes or on those that ignore the ranks. No routes reach more
	// than Gap beyond it.
	Headroom, Gap float64
}

// demand is a flow as a part of a [goal].
type demand struct {
	Flow
	floor, slope float64
}

// haste is the weight of its route's length. So where two flows could swap routes, one with a negative rank gets the shorter.
func (d demand) haste() float64 {
	if d.Rank < 0 {
		return 2
	}
	return 1
}

// Route makes the flows' routes a part of the linear program, which may split a flow. Among routes with the best headroom it
// prefers those that need the fewest slots. The problem's loads are the users' own, and it must have a mesh.
func (p Problem) Route(flows []Flow) (*Routing, error) {
	if err := errors.Join(p.Validate(), p.validateFlows(flows)); err != nil {
		return nil, err
	}
	g, ranks := headroomGoal(p.Load), []int(nil)
	if slices.Max(p.Load) > 0 {
		ranks = append(ranks, 0)
	}
	for _, f := range flows {
		if g.demands = append(g.demands, demand{Flow: f, slope: f.Load}); f.Load > 0 {
			ranks = append(ranks, f.Rank)
		}
	}
	fair, err := p.route(g)
	if err != nil {
		return nil, err
	}
	fair.Problem.Load = g.linkLoads(fair.Routes, 1)
	if ranks = slices.Compact(slices.Sorted(slices.Values(ranks))); len(ranks) > 1 && fair.Headroom <= 1+stableMargin {
		fair = p.routeByRank(g, ranks, fair)
	}
	// The program leaves out a user who can deliver nothing, and serves the others.
	for k, alone := 0, p.firstRound(nil).alone(); k < len(p.Load); k++ {
		if _, rate := bestBand(alone, k); rate == 0 && p.Load[k] > 0 {
			fair.Headroom, fair.Gap = 0, 0
		}
	}
	return fair, nil
}

func (p Problem) validateFlows(flows []Flow) error {
	if p.Mesh == nil || len(p.Mesh.Links) != len(p.Load) {
		return errors.New("flows need a mesh")
	}
	for i, f := range flows {
		joined := len(f.Links) > 0 && slices.Min(f.Links) >= 0 && slices.Max(f.Links) < len(p.Load)
		for hop := 1; joined && hop < len(f.Links); hop++ {
			joined = p.Mesh.Links[f.Links[hop-1]].To == p.Mesh.Links[f.Links[hop]].From
		}
		if !joined || !(f.Load >= 0) || math.IsInf(f.Load, 1) {
			return fmt.Errorf("flow %d needs a rate for its load, and links of which each begins where the last ends", i)
		}
	}
	return nil
}

// routeByRank gives one rank after another its loads and a margin, until one gets less than its loads.
func (p Problem) routeByRank(all goal, ranks []int, fair *Routing) *Routing {
	best, g := fair, headroomGoal(make([]float64, len(p.Load)))
	for _, d := range all.demands {
		g.demands = append(g.demands, demand{Flow: d.Flow})
	}
	for _, rank := range ranks {
		if rank == 0 {
			copy(g.slope, p.Load)
		}
		for i, d := range g.demands {
			if d.Rank == rank {
				g.demands[i].slope = d.Load
			}
		}
		next, err := p.route(g)
		if err != nil {
			break
		}
		t := next.Headroom
		best = &Routing{next.Routes, next.Problem, fair.Headroom, fair.Gap}
		if best.Problem.Load = g.linkLoads(next.Routes, t); t <= 1+stableMargin {
			break
		}
		t = min(flowMargin, math.Sqrt(t))
		g.floor, g.slope = g.at(t), make([]float64, len(p.Load))
		for i, d := range g.demands {
			g.demands[i].floor, g.demands[i].slope = d.floor+t*d.slope, 0
		}
	}
	return best
}

// linkLoads are the users' at some t, with what they relay.
func (g goal) linkLoads(routes [][]Route, t float64) []float64 {
	loads := g.at(t)
	for i, d := range g.demands {
		for _, r := range routes[i] {
			for _, k := range r.Links {
				loads[k] += r.Share * (d.floor + t*d.slope)
			}
		}
	}
	return loads
}

// route solves one goal. The routing's problem still has the users' own loads.
func (p Problem) route(g goal) (*Routing, error) {
	first := p.firstRound(nil)
	first.Mesh = p.Mesh
	m, err := newMaster(first, g)
	if err != nil {
		return nil, err
	}
	m.seed(nil)
	for i, d := range g.demands {
		m.addColumn(m.routeColumn(i, d.Links))
	}
	best, err := m.reach(certificate{bound: math.Inf(1)})
	if err != nil {
		return nil, err
	}
	r := &Routing{Problem: p, Headroom: math.Inf(1)}
	if m.sloped() {
		r.Headroom = m.Values()[slopesColumn] / m.scale
		r.Gap = max(0, best.bound-r.Headroom)
	}
	values := m.shorten()
	r.Routes, r.Problem.known = m.routesOf(values), nil
	for i, value := range values {
		if value > 0 {
			r.Problem.known = append(r.Problem.known, m.columns[i].schedules...)
		}
	}
	return r, nil
}

// shorten keeps t, and minimises the slots that the flows need. It returns the values of the first columns:
// the others came too late to be used.
func (m *master) shorten() []float64 {
	values, end := m.Values(), m.work()+leftoverWork
	worth := func(column int) float64 {
		if column < firstColumn || m.columns[column-firstColumn].route == nil {
			return 0
		}
		return m.columns[column-firstColumn].worth
	}
	for gainful := true; gainful && m.work() < end; {
		prices, err := m.maximize(worth)
		if err != nil {
			// This program has no room to move in, so rounding can defeat it.
			break
		}
		if values, gainful = m.Values(), m.addRoutes(prices, 1); !gainful {
			s, _, _ := m.search(prices, 0, quickSteps)
			gainful = m.addIfGainful(m.columnOf(s), prices, 0)
		}
	}
	return values[firstColumn:]
}

// routesOf leaves a flow that gets nothing on its first route.
func (m *master) routesOf(values []float64) [][]Route {
	routes, sums := make([][]Route, len(m.goal.demands)), make([]float64, len(m.goal.demands))
	for i, value := range values {
		if c := m.columns[i]; c.route != nil {
			routes[c.flow], sums[c.flow] = append(routes[c.flow], Route{c.route, value}), sums[c.flow]+value
		}
	}
	for i, d := range m.goal.demands {
		routes[i] = slices.DeleteFunc(routes[i], func(r Route) bool { return r.Share <= leastShare*sums[i] })
		if sums[i] <= spare || d.floor+d.slope == 0 {
			routes[i] = []Route{{d.Links, 1}}
		}
		var sum float64
		for _, r := range routes[i] {
			sum += r.Share
		}
		for at := range routes[i] {
			routes[i][at].Share /= sum
		}
		slices.SortStableFunc(routes[i], func(a, b Route) int { return cmp.Compare(b.Share, a.Share) })
	}
	return routes
}

// routeColumn takes a packet of a flow over some links. Its worth is the slots that this needs, negated.
func (m *program) routeColumn(flow int, links []int) column {
	c := column{flow: flow, route: links, entries: []revised.Entry{{Row: m.demandRow(flow), Value: -1}}}
	for _, k := range links {
		c.entries = append(c.entries, revised.Entry{Row: m.serviceRow(k), Value: 1 / m.unit[k]})
		c.worth -= m.goal.demands[flow].haste() / m.unit[k]
	}
	return c
}

// addRoutes adds each flow's cheapest route if that gains, and reports whether any did. length is the weight of a route's worth.
func (m *master) addRoutes(prices []float64, length float64) (added bool) {
	for i, links := range m.cheapestRoutes(prices, length) {
		added = m.addIfGainful(m.routeColumn(i, links), prices, length) || added
	}
	return added
}

// cheapestRoutes is by flow.
func (m *program) cheapestRoutes(prices []float64, length float64) (routes [][]int) {
	if len(m.goal.demands) == 0 {
		return nil
	}
	// Most links have no price, and among those the shortest way wins.
	const tieBreak = 1e-13
	type aim struct {
		to     int
		length float64
	}
	cost, trees := make([]float64, m.users), map[aim]paths.Tree{}
	for _, d := range m.goal.demands {
		from, a := m.Mesh.Links[d.Links[0]].From, aim{m.Mesh.Links[d.Links[len(d.Links)-1]].To, length * d.haste()}
		if _, known := trees[a]; !known && !d.Pinned {
			for k := range cost {
				if cost[k] = (prices[m.serviceRow(k)] + a.length + tieBreak) / m.unit[k]; !m.relays[k] {
					cost[k] = math.Inf(1)
				}
			}
			trees[a] = m.graph.Towards(a.to, cost)
		}
		if d.Pinned || trees[a].Next[from] == paths.None {
			routes = append(routes, d.Links)
		} else {
			routes = append(routes, trees[a].From(from))
		}
	}
	m.Work += len(trees) * 8 * m.users
	return routes
}

// findRelays notes the links that routes may take. One that is far weaker than all of a flow's own would only add rounding.
func (m *program) findRelays() {
	const weakest = 1e-4
	least, alone := math.Inf(1), m.alone()
	for _, d := range m.goal.demands {
		for _, k := range d.Links {
			least = min(least, m.unit[k])
		}
	}
	for k := range m.users {
		_, rate := bestBand(alone, k)
		m.relays = append(m.relays, rate > 0 && m.unit[k] >= weakest*least)
	}
	m.graph = paths.New(len(m.Mesh.FullDuplex), m.users, func(k int) paths.Link { return paths.Link(m.Mesh.Links[k]) })
}
