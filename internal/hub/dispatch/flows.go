package dispatch

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/flow"
	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/internal/wire/control"
)

// routing is what the dispatcher keeps for hosts that relay.
type routing struct {
	// network is nil if they route nothing.
	network *flow.Network
	run     string
	outages int
	// told are the routes that the hosts have, or nil if they are due to be told again.
	told *analysis.Routes
}

// relays reports whether a seat's node takes part in the flows.
func (d *Dispatcher) relays(s *seat) bool {
	return d.routing.network != nil && s.host != nil && s.hello.Process != 0 && s.hello.Revision >= control.FlowsRevision
}

func (s *seat) process() outcome.Process {
	return outcome.Process{Host: s.host.number, Life: s.hello.Process}
}

// relaySetup leaves out the traces, except for the node that plays them.
func (d *Dispatcher) relaySetup(to *seat) *flow.Setup {
	if !d.relays(to) {
		return nil
	}
	s := &flow.Setup{Network: *d.routing.network, Host: to.host.number, Run: d.routing.run}
	s.Flows = slices.Clone(s.Flows)
	for i, f := range s.Flows {
		if f.First != to.link || to.role != control.Secondary {
			s.Flows[i].Traffic = traffic.Pattern{Saturated: f.Traffic.Saturated}
		}
	}
	return s
}

// spokesmen returns one connected seat for each process of a host that relays.
func (d *Dispatcher) spokesmen(h *host) (seats []*seat) {
	for _, s := range h.seats {
		sibling := func(other *seat) bool { return other.hello.Process == s.hello.Process }
		if s.taken() && d.relays(s) && !slices.ContainsFunc(seats, sibling) {
			seats = append(seats, s)
		}
	}
	return seats
}

// tellRoutes gives each host its table, if that may have changed.
func (d *Dispatcher) tellRoutes() {
	routes := d.planner.Routes()
	if routes == d.routing.told {
		return
	}
	d.routing.told = routes
	for _, h := range d.seats.hosts {
		table := routes.Table(h.number)
		table.Outages = d.routing.outages
		for _, s := range d.spokesmen(h) {
			s.send(control.Message{Routes: &table})
		}
	}
}

// noteRelay is for when a node has come or gone.
func (d *Dispatcher) noteRelay(s *seat, now time.Duration) {
	if !d.relays(s) || d.slotAt(now) >= d.end {
		return
	}
	if d.routing.told = nil; d.Begun() {
		d.routing.outages++
	}
	present := func(other *seat) bool { return other.hello.Process == s.hello.Process }
	d.ledger.SetAway(s.process(), !slices.ContainsFunc(d.spokesmen(s.host), present))
}

// takeNews books a host's, and passes its notices on.
func (d *Dispatcher) takeNews(from *seat, news *flow.News) error {
	if !d.relays(from) || !d.routing.network.Plausible(news, nil) {
		return errors.New("its host's news makes no sense")
	}
	d.ledger.BookNews(from.process(), news)
	addressee := d.routing.network.Addressee
	slices.SortStableFunc(news.Notices, func(a, b flow.Notice) int { return addressee(a) - addressee(b) })
	for rest := news.Notices; len(rest) > 0; {
		host, count := addressee(rest[0]), 1
		for count < len(rest) && addressee(rest[count]) == host {
			count++
		}
		d.notify(d.seats.hosts[host], rest[:count])
		rest = rest[count:]
	}
	return nil
}

func (d *Dispatcher) notify(h *host, notices []flow.Notice) {
	seats := d.spokesmen(h)
	if len(seats) == 0 {
		for _, n := range notices {
			d.ledger.BookDrop(n)
		}
		return
	}
	// Of a host that is several processes, one that receives is likeliest to be the flow's end.
	role := map[bool]control.Role{true: control.Secondary, false: control.Receiver}[notices[0].Cause == flow.NotDropped]
	seats[max(0, slices.IndexFunc(seats, func(s *seat) bool { return s.role == role }))].send(control.Message{Notices: notices})
}

// warnOfFlows names the nodes on the flows' routes that cannot pass them on.
func (d *Dispatcher) warnOfFlows(r *outcome.Result) {
	routes := d.planner.Routes()
	for i := 0; routes != nil && i < len(routes.Flows); i++ {
		for _, route := range routes.Flows[i] {
			if warning := d.obstacle(route.Links); warning != "" && !slices.Contains(r.Flows[i].Warnings, warning) {
				if r.Flows[i].Warnings = append(r.Flows[i].Warnings, warning); r.Verdict == outcome.Stable {
					r.Verdict = outcome.Unproven
				}
			}
		}
	}
}

func (d *Dispatcher) obstacle(links []int) string {
	for hop, k := range links {
		l := &d.seats.links[k]
		switch {
		case !l.whole():
		case !d.relays(&l.sender) || !d.relays(&l.receiver):
			return fmt.Sprintf("it is not carried over user %q, since a node of that link is of an older release or has traffic of its own",
				l.sender.name)
		case hop > 0 && d.seats.links[links[hop-1]].receiver.hello.Process != l.sender.hello.Process:
			return fmt.Sprintf("host %q cannot relay it, since its nodes are separate processes: start them with node --host", l.sender.host.Name)
		}
	}
	return ""
}
