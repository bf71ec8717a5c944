package analysis

import (
	"slices"

	"crnode/internal/network/scenario"
	"crnode/scheduler"
	"crnode/unit"
)

// duties are the scenario's duty cycles as the scheduler sees them. A user sends when it finds its band free,
// rightly or not. That is most often while nobody hits the primary.
func (n *Network) duties(s setting) (duties []scheduler.Duty) {
	for _, rule := range n.Duties {
		d := scheduler.Duty{Sends: make([]float64, len(n.Bands)), Cap: rule.Cap(n.Slot.Duration, n.Slot.Airtime())}
		for j, b := range n.Bands {
			if rule.Covers(b) {
				// A band in the range is told by a value above zero, however busy it is.
				d.Sends[j] = max(1e-12, n.primary(j, 0).Clear()*n.usable(j, s))
			}
		}
		duties = append(duties, d)
	}
	return duties
}

func (n *Network) underDuty(b scenario.Band) bool {
	return slices.ContainsFunc(n.Duties, func(d scenario.Duty) bool { return d.Covers(b) })
}

// DutyReport is a duty cycle under a plan, while every user has a packet.
type DutyReport struct {
	Low           unit.Hertz `json:"low_hz"`
	High          unit.Hertz `json:"high_hz"`
	Share         float64    `json:"share"`
	WindowSeconds float64    `json:"window_s"`
	// Airtime is each user's share of the time on the air in the range, and Binding tells whether that is all it may have.
	Airtime []float64 `json:"airtime_share"`
	Binding []bool    `json:"binding"`
}

func (n *Network) dutyReports(p *Plan) (reports []DutyReport) {
	for i, d := range p.Problem.Duties {
		rule := n.Duties[i]
		r := DutyReport{Low: rule.Low, High: rule.High, Share: rule.Share, WindowSeconds: rule.Window.Seconds()}
		for _, use := range p.System.DutyUse(p.Problem, p.Plan, d) {
			r.Airtime = append(r.Airtime, use*n.Slot.Airtime().Seconds()/n.Slot.Duration.Seconds())
			r.Binding = append(r.Binding, d.Cap < 1 && use > d.Cap*(1-1e-6))
		}
		reports = append(reports, r)
	}
	return reports
}
