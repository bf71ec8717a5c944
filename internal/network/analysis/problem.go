package analysis

import (
	"math"
	"slices"

	"crnode/internal/channel"
	"crnode/scheduler"
)

// setting is what a problem depends on, beside its network.
type setting struct {
	system scheduler.System
	// crowd is how many users the system may give one band as their first.
	crowd int
	// hit is by band: the share of the primary's packets that is taken to be hit.
	hit      []float64
	learning bool
	// withoutReuse gives each band of a site to one link at a time.
	withoutReuse bool
}

// worstCase has every band used as much as a system may use it. With perfect sensing that makes no difference;
// otherwise the rates then hold under any of its plans.
func (n *Network) worstCase(system scheduler.System) setting {
	s := setting{system: system, crowd: 1, hit: make([]float64, len(n.Bands))}
	if system == scheduler.Random {
		s.crowd = len(n.Users)
	} else if system == scheduler.Fixed && n.Priorities() > 1 && n.problem(s).Stacked() {
		s.crowd = n.Priorities()
	}
	for j := range s.hit {
		s.hit[j] = min(n.exposed(j, max(s.crowd, n.mostListeners(j))), n.tolerated(j, false))
	}
	return s
}

// Problem is the network as the LP sees it, in the worst case.
func (n *Network) Problem() scheduler.Problem { return n.offered(n.problem(n.worstCase(scheduler.LP))) }

// OwnLoads are the users', without the flows.
func (n *Network) OwnLoads() (loads []float64) {
	for _, u := range n.Users {
		loads = append(loads, u.ArrivalRate)
	}
	return loads
}

// offered adds the flows to a problem's loads.
func (n *Network) offered(p scheduler.Problem) scheduler.Problem {
	if len(n.Flows) == 0 {
		return p
	}
	routes, _ := n.Route(p, nil)
	return routes.Offered(p)
}

// Prior is what a learning scheduler is told: the pinned bands, the caps and the duty cycles' ranges, and no rate. In the
// place of each delivery it has the share of slots in which the band is open. With places it is also told who disturbs whom.
func (n *Network) Prior() scheduler.Problem {
	s := n.worstCase(n.system())
	s.learning = true
	p := n.problem(s)
	for j, row := range p.Delivery {
		for k := range row {
			row[k] = n.open(j, s)
		}
		n.silenceDown(row)
	}
	clear(p.Load)
	p.Chains, p.Capture = nil, nil
	if p.Site != nil {
		p.Site = (*scheduler.Site)((*channel.Site)(p.Site).WithFree(slices.Repeat([]float64{0.5}, len(n.Bands))))
	}
	if r := p.Rounds; r != nil {
		r.Worth, r.Clear = nil, make([]float64, len(n.Bands))
	}
	for _, d := range p.Duties {
		for j, sends := range d.Sends {
			d.Sends[j] = math.Ceil(sends) * n.open(j, s)
		}
	}
	return p
}

// open is the share of slots in which the gate does not close a band at random.
func (n *Network) open(band int, s setting) float64 {
	if n.thinned(band) {
		return n.limit(band, s.crowd, s.learning)
	}
	return 1
}

// usable is the share of a band's grants that come to sensing: it is open, and no retune is under way.
func (n *Network) usable(band int, s setting) float64 {
	return n.open(band, s) * (1 - float64(n.Lost)/float64(n.Hold))
}

// problem has the users' own loads.
func (n *Network) problem(s setting) scheduler.Problem {
	p := scheduler.Problem{Duties: n.duties(s), MaxPackets: n.Slot.MaxPackets, Mesh: n.Mesh, Evenly: n.Scheduler.Evenly}
	site := n.site(s)
	p.Site = (*scheduler.Site)(site)
	for j := range n.Bands {
		p.Limit = append(p.Limit, n.limit(j, s.crowd, s.learning)/max(n.open(j, s), channel.NeverHit))
		p.Chains = append(p.Chains, n.chain(j, n.availability(j, s.hit[j])))
		p.Delivery = append(p.Delivery, n.delivery(site, 0, j, s))
	}
	if slices.Min(p.Limit) == 1 {
		p.Limit = nil
	}
	p.Load = n.OwnLoads()
	for _, u := range n.Users {
		p.Pinned = append(p.Pinned, u.FixedBand)
	}
	n.addRounds(&p, s)
	return p
}

// delivery is, by user, what a try on a band gives in a round if no other secondary gets in its way.
func (n *Network) delivery(site *channel.Site, round, band int, s setting) []float64 {
	if site != nil {
		return n.silenceDown(n.siteDelivery(site, round, band, s))
	}
	p, links, airtime := n.primary(band, s.hit[band]), &n.ByRound[round], n.Slot.InRound(round).Airtime()
	alone := p.Free * (1 - p.FalseAlarm) * n.usable(band, s) * (1 - p.Return)
	row := make([]float64, len(n.Users))
	for k, carried := range links.Carried[band] {
		row[k] = alone * carried
		if n.Capture && carried > 0 {
			row[k] += p.Collisions() * n.usable(band, s) * n.Outlives(band, links.Packets[band][k], airtime) * carried
		}
	}
	return n.silenceDown(row)
}

// silenceDown takes the deliveries of the links whose hosts are down.
func (n *Network) silenceDown(delivery []float64) []float64 {
	for k := range delivery {
		if n.IsDown(k) || (n.absent != nil && n.absent[k]) {
			delivery[k] = 0
		}
	}
	return delivery
}

// channel is the one that a problem describes, with the primaries' hits.
func (n *Network) channel(p scheduler.Problem, s setting) *channel.Channel {
	c := &channel.Channel{Delivery: p.Delivery, Capture: p.Capture, Rivals: n.Rivals(), Site: (*channel.Site)(p.Site)}
	for j, o := range n.Owners {
		open := n.open(j, s)
		if s.system == scheduler.Random && p.Limit != nil {
			open *= p.Limit[j]
		}
		clears := n.primary(j, s.hit[j]).Clear() * n.usable(j, s)
		c.Bands = append(c.Bands, channel.Band{Closed: 1 - open, Clear: clears, FalseAlarm: o.FalseAlarm, Exposure: n.exposed(j, 1)})
	}
	return c
}

// Rivals are the users that need the same radio.
func (n *Network) Rivals() channel.Rivals {
	if n.Mesh == nil {
		return nil
	}
	return channel.NewRivals(len(n.Users), n.Mesh.Clash)
}
