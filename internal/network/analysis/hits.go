package analysis

import (
	"math"
	"slices"

	"crnode/scheduler"
)

// availability is π when secondaries hit that share of the primary's packets. A primary with a queue
// sends those again.
func (n *Network) availability(band int, hit float64) float64 {
	b, load := n.Bands[band], n.Owners[band].Load
	switch {
	case b.Independent():
		return b.Availability
	case b.Primary != nil && load > 0:
		load /= 1 - hit
	}
	return math.Max(0, 1-load)
}

// tolerated is the most of a primary's packets that may be hit. For a queue with load ρ, hitting more
// than 1−√ρ takes more free slots away than it uses, and soon makes the primary unstable.
func (n *Network) tolerated(band int) float64 {
	if b := n.Bands[band]; b.Primary != nil {
		return math.Min(b.MaxCollision, math.Max(0, 1-math.Sqrt(n.Owners[band].Load)))
	}
	return n.Bands[band].MaxCollision
}

// worstHit is each band's hit probability when it is used as much as it may be.
func (n *Network) worstHit() []float64 {
	hit := make([]float64, len(n.Bands))
	for j, o := range n.Owners {
		hit[j] = math.Min(o.exposure()*float64(n.mostListeners(j)), n.tolerated(j))
	}
	return hit
}

// worstHitUnder is worstHit, where a system's extensions may bring a crowd to each band.
func (n *Network) worstHitUnder(system scheduler.System) []float64 {
	hit, crowd := n.worstHit(), n.crowd(system)
	for j := 0; j < len(hit) && crowd > 1 && (n.HasRounds() || n.contends(system)); j++ {
		hit[j] = max(hit[j], min(n.tolerated(j), n.Owners[j].exposedTo(crowd)))
	}
	return hit
}

// hits is each band's hit probability when user k has a packet in a share busy[k] of the slots.
func (n *Network) hits(p *Plan, busy []float64) []float64 {
	hits := make([]float64, len(n.Bands))
	for j, row := range p.Share {
		spared := 1.0
		for k, share := range row {
			hits[j] += share * busy[k] * n.Owners[j].exposure()
			spared *= 1 - share*busy[k]*n.Owners[j].exposure()
		}
		switch r := p.Problem.Rounds; {
		case p.System == scheduler.Random:
			hits[j] = p.open(j) * (1 - spared)
		case r == nil:
		case len(n.Users) == 1:
			hits[j] = p.Use[j] * busy[0] * n.Owners[j].exposure()
		default:
			// This is an upper bound, since not all who may try the band come to it.
			hits[j] = min(1, max(hits[j], n.Owners[j].exposedTo(r.Listeners[j])))
		}
	}
	return hits
}

// open is the share of slots in which random access may pick a band.
func (p *Plan) open(band int) float64 {
	if p.Problem.Limit == nil {
		return 1
	}
	return p.Problem.Limit[band]
}

// revalue corrects the rates and the headroom for the plan's own hits, and for the collisions that a
// rival's false alarm prevents.
func (n *Network) revalue(p *Plan) {
	delivery := n.problem(p.Hit).Delivery
	clear(p.ServiceRate)
	for j, row := range p.Share {
		for k, share := range row {
			if p.System == scheduler.Random {
				share *= p.open(j) * n.unhindered(p, j, k)
			}
			p.ServiceRate[k] += share * delivery[j][k]
		}
	}
	p.Headroom = math.Inf(1)
	for k, load := range p.Problem.Load {
		if load > 0 {
			p.Headroom = math.Min(p.Headroom, p.ServiceRate[k]/load)
		}
	}
}

// unhindered is the probability, under random access, that no other user takes a user's band or its radios.
func (n *Network) unhindered(p *Plan, band, user int) float64 {
	odds := 1.0
	for other, picks := range p.Share[band] {
		switch {
		case n.Mesh.Clash(user, other):
			idle := 1.0
			for _, row := range p.Share {
				idle -= row[other]
			}
			odds *= max(0, idle)
		case other != user:
			odds *= 1 - picks*(1-n.Owners[band].FalseAlarm)
		}
	}
	return odds
}

// addHits gives a plan what it does to the primaries, while every user has a packet.
func (n *Network) addHits(p *Plan) {
	p.Hit = n.hits(p, slices.Repeat([]float64{1}, len(n.Users)))
	for j, hit := range p.Hit {
		p.Availability = append(p.Availability, n.availability(j, hit))
	}
}
