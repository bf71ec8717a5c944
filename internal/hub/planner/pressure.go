package planner

import (
	"math"
	"slices"

	"crnode/internal/network/flow"
	"crnode/internal/schedule"
	"crnode/radio"
	"crnode/scheduler"
)

const (
	// On a shortest way a packet is pushed on until the next host has pull bursts more waiting. Any other link needs detourCost
	// bursts more of a difference for each slot that it adds to the way. So a light load goes straight, and a heavy one spreads.
	pull, detourCost = 2, 4
	// A packet that is pressing outweighs so many of the longest other queue.
	pressingWeight = 4
)

// pressure is maxweight's view of hosts that relay: it weighs each link by back-pressure (Tassiulas and Ephremides, 1992).
type pressure struct {
	network *flow.Network
	// backlogs and slots are by host: its latest, and the slot at whose end that was.
	backlogs []flow.Backlog
	slots    []radio.Slot
	// roaming is by destination and host. bound and pressing are by link. All are as foreseen.
	roaming                  map[int][]float64
	destinations             []int
	bound, pressing, weights []float64
	serve                    []flow.Serve
	// served is the remembered slots' serve.
	served [remembered][]flow.Serve
}

func newPressure(n *flow.Network) *pressure {
	links := func() []float64 { return make([]float64, n.Links) }
	return &pressure{
		network:  n,
		backlogs: make([]flow.Backlog, len(n.Hosts)),
		slots:    slices.Repeat([]radio.Slot{-1}, len(n.Hosts)),
		roaming:  map[int][]float64{},
		bound:    links(),
		pressing: links(),
		weights:  links(),
		serve:    make([]flow.Serve, n.Links),
	}
}

// WeighsBacklogs reports whether the policy in force wants the hosts' backlogs.
func (p *Planner) WeighsBacklogs() bool {
	return p.pressure != nil && p.current.Scheduler.Policy == scheduler.MaxWeight
}

// ObserveBacklog takes a host's at the end of a slot.
func (p *Planner) ObserveBacklog(host int, slot radio.Slot, b *flow.Backlog) {
	if p.pressure != nil && slot >= p.pressure.slots[host] {
		p.pressure.backlogs[host].CopyFrom(b)
		p.pressure.slots[host] = slot
	}
}

// Serve is what a user is to send in the latest slot.
func (p *Planner) Serve(user int) flow.Serve {
	if p.pressure == nil || !p.current.FollowsPressure() {
		return flow.ByTable
	}
	return p.pressure.serve[user]
}

// weights are what maxweight takes for the users' backlogs in a slot.
func (p *Planner) weights(slot radio.Slot) []float64 {
	q := p.pressure
	p.foreseeHosts(slot)
	copy(q.weights, p.backlog)
	for k, u := range p.current.Users {
		if u.Ends != nil && p.current.FollowsPressure() {
			q.weights[k], q.serve[k] = p.press(k)
		}
	}
	heaviest := max(1, slices.Max(q.weights))
	for k, pressing := range q.pressing {
		q.weights[k] += pressingWeight * heaviest * pressing
	}
	q.served[slot%remembered] = append(q.served[slot%remembered][:0], q.serve...)
	return q.weights
}

// press returns a link's weight, and whom it is to serve.
func (p *Planner) press(user int) (weight float64, serve flow.Serve) {
	q, routes, ends := p.pressure, p.current.routes, p.current.Users[user].Ends
	if p.absent[user] || math.IsInf(routes.Cost[user], 1) {
		return 0, flow.Nobody
	}
	burst := float64(p.current.Slot.Packets())
	for _, to := range q.destinations {
		tree, known := routes.Trees[to]
		here, there := q.roaming[to][ends.From], q.roaming[to][ends.To]
		if !known || here <= 0 || math.IsInf(tree.Cost[ends.To], 1) {
			continue
		}
		detour := routes.Cost[user] + tree.Cost[ends.To] - tree.Cost[ends.From]
		switch push := min(1, here) * (here - there + burst*(pull-detourCost*detour)); {
		case push > weight:
			weight, serve = push, flow.Towards(to)
		case weight == 0 && there > burst*pull:
			serve = flow.Nobody
		}
	}
	return weight + q.bound[user], serve
}

// foreseeHosts carries the hosts' backlogs through the slots that are granted and not yet reported.
func (p *Planner) foreseeHosts(slot radio.Slot) {
	q, oldest := p.pressure, slot
	clear(q.bound)
	clear(q.pressing)
	for _, to := range q.destinations {
		clear(q.roaming[to])
	}
	for host := range q.backlogs {
		for _, w := range q.backlogs[host].Roaming {
			q.towards(w.To)[host] += w.Packets
		}
		for _, c := range q.backlogs[host].Links {
			q.bound[c.Link], q.pressing[c.Link] = c.Packets, c.Pressing
		}
	}
	for k, u := range p.current.Users {
		if u.Ends != nil && !p.absent[k] {
			oldest = min(oldest, q.slots[u.Ends.From]+1)
		} else {
			q.pressing[k] = 0
		}
	}
	for s := max(oldest, slot-remembered); s < slot; s++ {
		p.foreseeService(s)
		p.foreseeArrivals(s)
	}
}

func (q *pressure) towards(host int) []float64 {
	if q.roaming[host] == nil {
		q.roaming[host], q.destinations = make([]float64, len(q.backlogs)), append(q.destinations, host)
	}
	return q.roaming[host]
}

func (p *Planner) foreseeService(slot radio.Slot) {
	q, served := p.pressure, p.pressure.served[slot%remembered]
	for k, try := range p.firstTries(slot) {
		ends := p.current.Users[k].Ends
		if try.Band == schedule.NoBand || ends == nil || slot <= q.slots[ends.From] {
			continue
		}
		delivery := p.current.problem.Delivery[try.Band][k]
		sent := min(q.bound[k], delivery)
		q.bound[k], q.pressing[k] = q.bound[k]-sent, max(0, q.pressing[k]-delivery)
		if served == nil || served[k] <= 0 {
			continue
		}
		to := int(served[k] - flow.Towards(0))
		moved := min(q.towards(to)[ends.From], delivery-sent)
		if q.roaming[to][ends.From] -= moved; ends.To != to {
			q.roaming[to][ends.To] += moved
		}
	}
}

// foreseeArrivals goes by the plan. A learner has none, and waits for the reports.
func (p *Planner) foreseeArrivals(slot radio.Slot) {
	q, n := p.pressure, p.current.Network
	for k, u := range n.Users {
		if u.Ends != nil && slot > q.slots[u.Ends.From] && p.learner == nil {
			q.bound[k] += u.ArrivalRate
		}
	}
	for i := 0; i < len(n.Flows) && p.learner == nil; i++ {
		f := &n.Flows[i].Flow
		if slot <= q.slots[f.From] || p.current.routes.Flows[i] == nil {
			continue
		}
		load := f.Rate * f.Packets(n.Slot.PacketBytes())
		if q.network.Roams(f) {
			q.towards(f.To)[f.From] += load
			continue
		}
		for _, route := range p.current.routes.Flows[i] {
			for _, k := range route.Links {
				q.bound[k] += route.Share * load
			}
		}
	}
}
