package analysis

import (
	"math"

	"crnode/unit"
)

// HostReport is the shares of the slots in which a plan has a host send and receive.
type HostReport struct {
	Name     string  `json:"name"`
	Sends    float64 `json:"sends"`
	Receives float64 `json:"receives"`
}

// FlowReport is a flow under a plan.
type FlowReport struct {
	From        string   `json:"from"`
	To          string   `json:"to"`
	Route       []string `json:"route"`
	ArrivalRate float64  `json:"arrival_rate"`
	// ServiceRate is the most that its route carries of it, while all other loads stay as they are. Rate is the
	// same in bits.
	ServiceRate float64      `json:"service_rate"`
	Rate        unit.BitRate `json:"service_bps"`
}

func (n *Network) reportMesh(r *Report, p *Plan) {
	for _, h := range n.Hosts {
		r.Hosts = append(r.Hosts, HostReport{Name: h.Name})
	}
	for k, u := range n.Users {
		if u.Ends == nil {
			continue
		}
		from, to := &r.Hosts[u.Ends.From], &r.Hosts[u.Ends.To]
		r.Users[k].From, r.Users[k].To, r.Users[k].Relayed = from.Name, to.Name, u.Relayed
		for _, row := range p.Share {
			from.Sends += row[k]
			to.Receives += row[k]
		}
	}
	for _, f := range n.Flows {
		flow := FlowReport{From: n.Hosts[f.From].Name, To: n.Hosts[f.To].Name, ArrivalRate: f.ArrivalRate, ServiceRate: math.Inf(1)}
		for _, k := range n.Route(f.Ends) {
			flow.Route = append(flow.Route, n.Users[k].Name)
			others := n.Users[k].ArrivalRate - f.ArrivalRate
			flow.ServiceRate = max(0, min(flow.ServiceRate, p.ServiceRate[k]-others))
		}
		flow.Rate = unit.BitRate(flow.ServiceRate * float64(n.Slot.PacketBits) / n.Slot.Duration.Seconds())
		r.Flows = append(r.Flows, flow)
	}
}
