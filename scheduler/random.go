package scheduler

import (
	"math/rand/v2"

	"crnode/internal/channel"
)

// optimisePicks chooses the probabilities Γ[j][k] with which user k picks band j, or none with what is
// left. While every user has a packet,
//
//	μ[k] = Σj Γ[j][k]·P[j][k]·Π(v≠k) (1 − Γ[j][v]).
//
// These rates are guaranteed, since an empty queue only helps the others. For two users they are also
// all that can be had. In the dominant system where user 2 sends dummy packets, user 1 has a packet
// in a share ρ = λ1/μ1 of the slots, which to user 2 is the same as picking by ρ·Γ; so the union of
// the dominant systems' regions over Γ is the set of rates above.
//
// In a mesh, a user v that needs one of k's radios must pick no band at all, and its factor is 1 − Σj Γ[j][v]. In a site,
// the pick of any other counts only by the share of k's packets that it spoils.
func optimisePicks(p Problem, g goal) [][]float64 {
	alone, active := p.alone(), g.active()
	pick := newMatrix(len(alone), len(p.Load))
	switch {
	case len(active) == 0:
	case p.Site != nil:
		pick = solveCrowd(p, alone, g, active)
	case len(active) == 1:
		band, _ := bestBand(alone, active[0])
		pick[band][active[0]] = 1
	case len(active) == 2 && !p.Mesh.Clash(active[0], active[1]):
		solvePair(pick, alone, g, [2]int(active))
	default:
		pick = solveCrowd(p, alone, g, active)
	}
	return pick
}

// picker is the policy of [Random]. A band with a limit is closed to all in the rest of the slots.
type picker struct {
	problem  Problem
	plan     *Plan
	bands    []lottery // by user; the last ticket is no band
	earliest []int
	rivals   channel.Rivals
	orders   []Order
	// closed is by band, and blocked by user.
	closed, blocked []bool
}

func newPicker(p Problem, plan *Plan) *picker {
	policy := &picker{
		problem:  p,
		plan:     plan,
		earliest: p.earliestRounds(),
		rivals:   p.rivals(),
		orders:   make(Assignment, len(p.Load)).orders(),
		closed:   make([]bool, len(p.Delivery)),
		blocked:  make([]bool, len(p.Load)),
	}
	for k := range p.Load {
		var l lottery
		for _, row := range plan.Share {
			l = l.add(row[k])
		}
		policy.bands = append(policy.bands, append(l, 1))
	}
	return policy
}

func (p *picker) Assign(dst Assignment, _ []float64, rng *rand.Rand) {
	for j, limit := range p.problem.Limit {
		p.closed[j] = rng.Float64() >= limit
	}
	for k, l := range p.bands {
		try := Try{Round: p.earliest[k], Band: l.draw(rng)}
		if p.plan.starts > 1 {
			try.Round += rng.IntN(p.plan.starts)
		}
		if p.orders[k] = p.orders[k][:0]; try.Band < len(p.closed) && !p.closed[try.Band] {
			p.orders[k] = append(p.orders[k], try)
		}
	}
	channel.Collide(p.rivals, p.orders, p.blocked)
	for k, order := range p.orders {
		dst[k] = order.First()
	}
}

// Orders implements [Ordering].
func (p *picker) Orders() []Order { return p.orders }

// Plan implements [Planned].
func (p *picker) Plan() *Plan { return p.plan }

// Decentralised is true: each user picks without knowing of the others.
func (p *picker) Decentralised() bool { return true }
