package scheduler

import (
	"math"
	"math/rand/v2"
)

// solveRandom chooses the probabilities Γ[j][k] with which user k picks band j, or none with what is
// left. While every user has a packet,
//
//	μ[k] = Σj Γ[j][k]·P[j][k]·Π(v≠k) (1 − Γ[j][v]).
//
// These rates are guaranteed, since an empty queue only helps the others. For two users they are also
// all that can be had. In the dominant system where user 2 sends dummy packets, user 1 has a packet
// in a share ρ = λ1/μ1 of the slots, which to user 2 is the same as picking by ρ·Γ; so the union of
// the dominant systems' regions over Γ is the set of rates above.
func solveRandom(p Problem, g goal) (*Plan, error) {
	alone := p.alone()
	g, err := servable(alone, g)
	if err != nil {
		return nil, err
	}
	var active []int
	for k := range p.Load {
		if g.needs(k) {
			active = append(active, k)
		}
	}
	pick := newMatrix(len(alone), len(p.Load))
	switch len(active) {
	case 0:
	case 1:
		band, _ := bestBand(alone, active[0])
		pick[band][active[0]] = 1
	case 2:
		solvePair(pick, alone, g, [2]int(active))
	default:
		pick = solveCrowd(p, alone, g, active)
	}
	plan := randomPlan(p, pick)
	if math.IsInf(g.reach(plan.ServiceRate), -1) {
		return nil, ErrInfeasible
	}
	return plan, nil
}

// randomPlan evaluates picking probabilities.
func randomPlan(p Problem, pick [][]float64) *Plan {
	plan := &Plan{Share: pick, ServiceRate: make([]float64, len(p.Load)), Use: make([]float64, len(pick))}
	saturatedRates(plan.ServiceRate, newMatrix(len(pick), len(p.Load)), pick, p.alone())
	for j, row := range pick {
		unpicked := 1.0
		for _, v := range row {
			unpicked *= 1 - v
		}
		plan.Use[j] = p.limit(j) * (1 - unpicked)
	}
	return plan
}

// saturatedRates sets rates to μ, and unhindered[j][k] to the probability that no other user picks j.
func saturatedRates(rates []float64, unhindered, pick, alone [][]float64) {
	clear(rates)
	for j, row := range pick {
		product := 1.0
		for k, v := range row {
			unhindered[j][k] = product
			product *= 1 - v
		}
		product = 1
		for k := len(row) - 1; k >= 0; k-- {
			unhindered[j][k] *= product
			product *= 1 - row[k]
			rates[k] += row[k] * alone[j][k] * unhindered[j][k]
		}
	}
}

// picker is the policy of [Random]. A band with a limit is closed to all in the rest of the slots.
type picker struct {
	problem Problem
	bands   []lottery // by user; the last ticket is no band
	closed  []bool
	rivals  [][]int // by user, in a mesh
	picked  []bool
}

func newPicker(p Problem) (Policy, error) {
	plan, err := Random.Plan(p)
	if err != nil {
		return nil, err
	}
	policy := &picker{problem: p, closed: make([]bool, len(p.Delivery))}
	if p.Mesh.Binds() {
		policy.rivals, policy.picked = p.rivals(), make([]bool, len(p.Load))
	}
	for k := range p.Load {
		var l lottery
		for _, row := range plan.Share {
			l = l.add(row[k])
		}
		policy.bands = append(policy.bands, append(l, 1))
	}
	if p.Rounds != nil {
		return &staggerer{policy, newContention(p, goal{}).earliest, make([]Order, len(p.Load))}, nil
	}
	return policy, nil
}

// staggerer is a picker whose users each pick a starting round too.
type staggerer struct {
	*picker
	earliest []int
	orders   []Order
}

func (s *staggerer) Assign(dst Assignment, backlog []float64, rng *rand.Rand) {
	s.picker.Assign(dst, backlog, rng)
	for k, band := range dst {
		s.orders[k] = s.orders[k][:0]
		if band != NoBand {
			s.orders[k] = append(s.orders[k], Try{s.earliest[k] + rng.IntN(s.problem.Rounds.Tries), band})
		}
	}
}

// Orders implements [Ordering].
func (s *staggerer) Orders() []Order { return s.orders }

func (p *picker) Assign(dst Assignment, _ []float64, rng *rand.Rand) {
	for j, limit := range p.problem.Limit {
		p.closed[j] = rng.Float64() >= limit
	}
	for k, l := range p.bands {
		dst[k] = l.draw(rng)
		if dst[k] == len(p.closed) || p.closed[dst[k]] {
			dst[k] = NoBand
		}
	}
	for k := range p.picked {
		p.picked[k] = dst[k] != NoBand
	}
	for k, rivals := range p.rivals {
		for _, rival := range rivals {
			if p.picked[rival] {
				dst[k] = NoBand
			}
		}
	}
}
