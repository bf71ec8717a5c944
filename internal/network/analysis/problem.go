package analysis

import (
	"math"
	"slices"

	"crnode/scheduler"
)

// Problem is the network with every band used as much as it may be. With perfect sensing that makes
// no difference; otherwise its rates hold under any plan.
func (n *Network) Problem() scheduler.Problem { return n.problem(n.worstHit()) }

// Prior is what a learning scheduler is told: the pinned bands, the caps and the duty cycles' ranges, and no rate.
func (n *Network) Prior() scheduler.Problem {
	p := n.Problem()
	for _, row := range p.Delivery {
		clear(row)
	}
	clear(p.Load)
	p.Chains, p.Capture = nil, nil
	if r := p.Rounds; r != nil {
		r.Worth, r.Clear = nil, make([]float64, len(n.Bands))
	}
	for _, d := range p.Duties {
		for j, sends := range d.Sends {
			d.Sends[j] = math.Ceil(sends)
		}
	}
	p.Limit = n.limits(func(band int) float64 { return n.Bands[band].MaxCollision })
	return p
}

func (n *Network) problem(hit []float64) scheduler.Problem {
	p := scheduler.Problem{
		Limit:      n.limits(n.tolerated),
		Duties:     n.duties(hit),
		MaxPackets: n.Slot.MaxPackets,
		Mesh:       n.Mesh,
		Evenly:     n.Scheduler.Evenly,
	}
	for j, carried := range n.Carried {
		free := n.availability(j, hit[j]) * (1 - n.Owners[j].FalseAlarm) * (1 - float64(n.Lost)/float64(n.Hold))
		free *= 1 - n.Owners[j].Return
		p.Chains = append(p.Chains, n.chain(j, n.availability(j, hit[j])))
		row := make([]float64, len(carried))
		for k, v := range carried {
			row[k] = free * v
		}
		p.Delivery = append(p.Delivery, row)
	}
	for _, u := range n.Users {
		p.Load, p.Pinned = append(p.Load, u.ArrivalRate), append(p.Pinned, u.FixedBand)
	}
	n.addRounds(&p, hit)
	return p
}

func (n *Network) problemFor(system scheduler.System, hit []float64) scheduler.Problem {
	p := n.problem(hit)
	if crowd := n.crowd(system); crowd > 1 || system == scheduler.Random {
		n.limitCrowds(&p, crowd)
	}
	return p
}

// limits turns each band's tolerated hits into the share of slots in which it may be used, or nil.
func (n *Network) limits(tolerated func(band int) float64) []float64 {
	limits := make([]float64, len(n.Bands))
	for j, o := range n.Owners {
		limits[j] = 1
		if o.exposure() > math.Max(tolerated(j), 1e-12) {
			limits[j] = tolerated(j) / o.exposure()
		}
	}
	if slices.Min(limits) == 1 {
		return nil
	}
	return limits
}

// limitCrowds tightens the limits where any of a crowd on a band may miss its primary.
func (n *Network) limitCrowds(p *scheduler.Problem, crowd int) {
	limits := make([]float64, len(n.Bands))
	for j, o := range n.Owners {
		limits[j] = 1
		if anyMisses := o.exposedTo(crowd); anyMisses > math.Max(n.tolerated(j), 1e-12) {
			limits[j], p.Limit = n.tolerated(j)/anyMisses, limits
		}
		// The crowd may have used up all that the band tolerates.
		if p.Rounds != nil && n.tolerated(j) < 1 && o.exposedTo(crowd+p.Rounds.Listeners[j]) > n.tolerated(j) {
			p.Rounds.Listeners[j] = 0
		}
	}
}

// crowd is how many users a system may give one band as their first.
func (n *Network) crowd(system scheduler.System) int {
	switch {
	case system == scheduler.Random:
		return len(n.Users)
	case n.stacked(system):
		return n.Priorities()
	}
	return 1
}
