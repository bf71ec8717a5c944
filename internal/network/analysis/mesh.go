package analysis

import (
	"cmp"
	"math"
	"slices"

	"crnode/unit"
)

// HostReport is the shares of the slots in which a plan has a host send and receive.
type HostReport struct {
	Name     string  `json:"name"`
	Sends    float64 `json:"sends"`
	Receives float64 `json:"receives"`
	Down     bool    `json:"down,omitempty"`
}

// FlowReport is a flow under a plan.
type FlowReport struct {
	Name string `json:"name"`
	From string `json:"from"`
	To   string `json:"to"`
	// Route is the first of the Routes, which has the largest share. Both are empty if it has none.
	Route       []string      `json:"route"`
	Routes      []RouteReport `json:"routes"`
	ArrivalRate float64       `json:"arrival_rate"`
	// ServiceRate is the most that its routes carry of it, beside the loads that do not go after it. Rate is the same in bits.
	ServiceRate float64      `json:"service_rate"`
	Rate        unit.BitRate `json:"service_bps"`
}

// RouteReport is the users that carry a share of a flow.
type RouteReport struct {
	Links []string `json:"links"`
	Share float64  `json:"share"`
}

func (n *Network) reportMesh(r *Report, p *Plan) {
	for _, h := range n.Hosts {
		r.Hosts = append(r.Hosts, HostReport{Name: h.Name, Down: h.Down})
	}
	for k, u := range n.Users {
		if u.Ends == nil {
			continue
		}
		from, to := &r.Hosts[u.Ends.From], &r.Hosts[u.Ends.To]
		r.Users[k].From, r.Users[k].To, r.Users[k].Relayed = from.Name, to.Name, p.Relayed(k)
		for _, row := range p.Share {
			from.Sends += row[k]
			to.Receives += row[k]
		}
	}
	for i, f := range n.Flows {
		flow := FlowReport{
			Name:        f.Name,
			From:        n.Hosts[f.From].Name,
			To:          n.Hosts[f.To].Name,
			Route:       []string{},
			Routes:      []RouteReport{},
			ArrivalRate: f.Rate,
			ServiceRate: n.flowService(p, i),
		}
		for at, route := range p.Routes.Flows[i] {
			if flow.Routes = append(flow.Routes, RouteReport{n.names(route), route.Share}); at == 0 {
				flow.Route = flow.Routes[0].Links
			}
		}
		bits := cmp.Or(8*f.MeanSize(), float64(n.Slot.PacketBits))
		flow.Rate = unit.BitRate(flow.ServiceRate * bits / n.Slot.Duration.Seconds())
		r.Flows = append(r.Flows, flow)
	}
}

// flowService is the most datagrams that a flow's routes carry of it in a slot, beside the loads of those that do not go after it.
func (n *Network) flowService(p *Plan, number int) float64 {
	f := &n.Flows[number]
	if p.Routes.Flows[number] == nil {
		return 0
	}
	share, others := make([]float64, len(n.Users)), slices.Clone(p.Problem.Load)
	for i, routes := range p.Routes.Flows {
		for _, route := range routes {
			for _, k := range route.Links {
				if i == number {
					share[k] += route.Share
				}
				if i == number || n.Flows[i].Rank() > f.Rank() {
					others[k] -= route.Share * n.packets(&n.Flows[i])
				}
			}
		}
	}
	packets := math.Inf(1)
	for k := range share {
		if share[k] > 0 {
			packets = min(packets, (p.ServiceRate[k]-others[k])/share[k])
		}
	}
	return max(0, packets) / f.Packets(n.Slot.PacketBytes())
}
