package scheduler

import "crnode/internal/channel"

// Duty is a duty cycle: Σj Share[j][k]·Sends[j] ≤ Cap for each user k, or in a mesh summed over a host's links.
// A plan keeps it on average. To keep it in every window, whoever runs the policy must hold back some grants.
type Duty struct {
	// Sends[j] is the probability that a user with a packet sends when it has band j, or 0 for a band outside the range.
	Sends []float64 `json:"sends"`
	// Cap is the largest share of slots in which one user may send in the range.
	Cap float64 `json:"cap"`
}

// sends is a duty cycle's Sends for one user. In a site each finds a band free at a rate of its own.
func (p Problem) sends(d Duty, band, user int) float64 {
	if p.Site != nil && d.Sends[band] > 0 {
		return p.site().Clear(band, user)
	}
	return d.Sends[band]
}

// Barred is a [Policy] or an [Adaptive] that can leave out pairs of band and user, and give those bands to others.
type Barred interface {
	// Bar is called before Assign, which may then ask whether a user must stay off a band in its slot.
	Bar(barred func(band, user int) bool)
}

// DutyUse is the share of slots in which each user sends in a duty cycle's range under a system's plan, while all have packets.
// In a mesh it is that of the user's host.
func (s System) DutyUse(p Problem, plan *Plan, d Duty) []float64 {
	use := make([]float64, len(p.Load))
	tried := plan.Share
	if plan.Orders != nil {
		tried = newMatrix(len(p.Delivery), len(p.Load))
		c := p.channel()
		for i, orders := range plan.Orders {
			for _, v := range channel.Visits(c, orders) {
				tried[v.Band][v.Link] += plan.Assignments[i].Probability * v.Chance
			}
		}
	}
	for j, row := range tried {
		open := 1.0
		if s == Random {
			open = p.limit(j)
		}
		for k, share := range row {
			use[k] += p.sends(d, j, k) * open * share
		}
	}
	if p.Mesh != nil {
		byHost := make([]float64, len(p.Mesh.FullDuplex))
		for k, l := range p.Mesh.Links {
			byHost[l.From] += use[k]
		}
		for k, l := range p.Mesh.Links {
			use[k] = byHost[l.From]
		}
	}
	return use
}

// keepDuties scales down each user's shares in a range to its cap, and returns the worst excess.
func (s System) keepDuties(p Problem, plan *Plan) (excess float64) {
	for _, d := range p.Duties {
		for k, use := range s.DutyUse(p, plan, d) {
			excess = max(excess, use-d.Cap)
			for j, row := range plan.Share {
				if use > d.Cap && d.Sends[j] > 0 {
					row[k] *= d.Cap / use
				}
			}
		}
	}
	return excess
}

// fixedLimits are the limits for users who keep to one band, where a duty cycle is just another limit on that band.
func (p Problem) fixedLimits() []float64 {
	limits := p.limits()
	for j := range limits {
		for _, d := range p.Duties {
			if d.Sends[j]*limits[j] > d.Cap {
				limits[j] = d.Cap / d.Sends[j]
			}
		}
	}
	return limits
}
