package scheduler

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"crnode/scheduler/internal/simplex"
)

// Duty is a duty cycle: Σj Share[j][k]·Sends[j] ≤ Cap for each user k, or in a mesh summed over a host's links.
// A plan keeps it on average. To keep it in every window, whoever runs the policy must hold back some grants.
type Duty struct {
	// Sends[j] is the probability that a user with a packet sends when it has band j, or 0 for a band outside the range.
	Sends []float64 `json:"sends"`
	// Cap is the largest share of slots in which one user may send in the range.
	Cap float64 `json:"cap"`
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
	for j, row := range plan.Share {
		sends := d.Sends[j]
		if s == Random {
			sends *= p.limit(j)
		}
		floats.AddScaled(use, sends, row)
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
	limits := make([]float64, len(p.Delivery))
	for j := range limits {
		limits[j] = p.limit(j)
		for _, d := range p.Duties {
			if d.Sends[j]*limits[j] > d.Cap {
				limits[j] = d.Cap / d.Sends[j]
			}
		}
	}
	return limits
}

func (s System) solveWithDuties(p Problem, g goal) (*Plan, error) {
	free := p
	free.Duties = nil
	if s == Fixed {
		free.Limit = p.fixedLimits()
	}
	plan, err := s.solve(free, g)
	if err != nil || s.keepDuties(p, plan) <= spare {
		return plan, err
	}
	exclusive, err := solveDutyLP(p, g)
	if err != nil || s == LP {
		return exclusive, err
	}
	// For random access the better of two guesses: the free plan's picks, scaled down, and the LP's shares.
	// The second is exact for one user, and close under a tight cap, where users seldom meet.
	for j, row := range exclusive.Share {
		if p.limit(j) > 0 {
			floats.Scale(1/p.limit(j), row)
		}
	}
	for k, sum := range columnSums(exclusive.Share) {
		for _, row := range exclusive.Share {
			row[k] /= max(1, sum)
		}
	}
	plan, other := randomPlan(p, plan.Share), randomPlan(p, exclusive.Share)
	if g.reach(other.ServiceRate) > g.reach(plan.ServiceRate) {
		plan = other
	}
	if math.IsInf(g.reach(plan.ServiceRate), -1) {
		return nil, ErrInfeasible
	}
	return plan, nil
}

// solveDutyLP meets the floors, then maximises t, and then all service, as the program without duty cycles does.
func solveDutyLP(p Problem, asked goal) (*Plan, error) {
	s, err := solveShares(p, asked)
	if err != nil {
		return nil, err
	}
	_, err = s.maximize(func(column int) float64 {
		if column < firstColumn {
			return 0
		}
		return s.worth((column-firstColumn)/s.users, (column-firstColumn)%s.users)
	})
	if err != nil {
		return nil, err
	}
	values, share, limits := s.Values()[firstColumn:], newMatrix(s.bands, s.users), make([]float64, s.bands)
	for j, row := range share {
		limits[j] = p.limit(j)
		for k := range row {
			// Rounding leaves crumbs.
			if v := values[j*s.users+k]; v > spare {
				row[k] = v
			}
		}
	}
	if excess := max(fit(share, limits), LP.keepDuties(p, &Plan{Share: share})); excess > shareTolerance {
		return nil, fmt.Errorf("%w: its shares exceed a limit by %.2g", simplex.ErrNumerical, excess)
	}
	plan := exclusivePlan(p, share)
	plan.Proof = s.proof(plan, s.prices, s.best)
	return plan, nil
}
