package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"crnode/scheduler/internal/simplex"
)

const (
	// shareTolerance is the most by which the solver's rounding may break a constraint.
	shareTolerance = 1e-6
	// idleWeight is the worth of serving a user without a load, beside one with a load.
	idleWeight = 1e-3
	// spare is the least room in a band or a user that is worth handing out.
	spare = 1e-12
	// bindingShare is the least part of the dual's weight that makes a user count as binding.
	bindingShare = 1e-9
)

func solveLP(p Problem, asked goal) (*Plan, error) {
	alone := p.alone()
	g, err := servable(alone, asked)
	if err != nil {
		return nil, err
	}
	program := simplex.Program{
		Delivery: p.Delivery, Floor: g.floor, Slope: g.slope, ValueOnly: g.valueOnly,
		Limit: p.limits(), Weight: make([]float64, len(p.Load)),
	}
	for k := range program.Weight {
		program.Weight[k] = 1
		if !g.needs(k) {
			program.Weight[k] = idleWeight
		}
	}
	solution, err := simplex.Solve(program)
	if errors.Is(err, simplex.ErrInfeasible) {
		return nil, ErrInfeasible
	} else if err != nil {
		return nil, err
	}

	share := solution.Share
	if excess := fit(share, program.Limit); excess > shareTolerance {
		return nil, fmt.Errorf("%w: its shares exceed a limit by %.2g", simplex.ErrNumerical, excess)
	}
	bound := dualBound(p, g, solution.Prices)
	feedStarved(p, alone, g, share, bound)
	fillIdle(p, share)
	plan := exclusivePlan(p, share)

	reached := math.Inf(1)
	for k, rate := range plan.ServiceRate {
		if rate < g.floor[k]-shareTolerance {
			return nil, fmt.Errorf("%w: user %d is %.2g short of its load", simplex.ErrNumerical, k, g.floor[k]-rate)
		}
		if g.slope[k] > 0 {
			reached = math.Min(reached, rate/g.slope[k])
		}
	}
	plan.Proof = prove(asked, g, solution.Prices, bound, reached)
	return plan, nil
}

// fit scales down the rows and columns whose sums are too large, and returns the worst excess.
func fit(share [][]float64, limit []float64) (excess float64) {
	for j, row := range share {
		if sum := floats.Sum(row); sum > limit[j] {
			excess = math.Max(excess, sum-limit[j])
			floats.Scale(limit[j]/sum, row)
		}
	}
	for k, sum := range columnSums(share) {
		if sum > 1 {
			excess = math.Max(excess, sum-1)
			for _, row := range share {
				row[k] /= sum
			}
		}
	}
	return excess
}

func columnSums(m [][]float64) []float64 {
	sums := make([]float64, len(m[0]))
	for _, row := range m {
		floats.Add(sums, row)
	}
	return sums
}

// dualBound is a value that t cannot exceed. It holds for any prices, so it does not rest on the
// solver: with band prices a and user prices w, it is
// (Σj a[j]·limit[j] + Σk max(0, maxj w[k]·P[j][k] − a[j]) − w·floor) / w·slope.
func dualBound(p Problem, g goal, prices simplex.Prices) float64 {
	surplus := make([]float64, len(p.Load))
	var sum float64
	for j, row := range p.Delivery {
		if p.limit(j) == 0 {
			continue
		}
		sum += prices.Band[j] * p.limit(j)
		for k, v := range row {
			surplus[k] = max(surplus[k], prices.User[k]*v-prices.Band[j])
		}
	}
	weight := floats.Dot(prices.User, g.slope)
	if weight == 0 {
		return math.Inf(1)
	}
	return (sum + floats.Sum(surplus) - floats.Dot(prices.User, g.floor)) / weight
}

// feedStarved serves the users whose loads are so much smaller than the rest that they vanish in the
// solver's tolerances. The others give up that tiny share of the slots.
func feedStarved(p Problem, alone [][]float64, g goal, share [][]float64, t float64) {
	const tiny, noticeable = 1e-7, 1e-7
	if math.IsInf(t, 1) {
		return
	}
	for k, rate := range exclusivePlan(p, share).ServiceRate {
		need := g.floor[k] + t*g.slope[k]
		if need-rate <= noticeable*need {
			continue
		}
		band, best := bestBand(alone, k)
		if part := (need - rate) / best; part < tiny {
			for _, row := range share {
				floats.Scale(1-part, row)
			}
			share[band][k] += part * p.limit(band)
		}
	}
}

// fillIdle pairs bands and users that both have time to spare, best delivery first.
func fillIdle(p Problem, share [][]float64) {
	type pair struct{ band, user int }
	var pairs []pair
	bandRoom, userUse := make([]float64, len(share)), columnSums(share)
	for j, row := range share {
		bandRoom[j] = p.limit(j) - floats.Sum(row)
		if bandRoom[j] <= spare {
			continue
		}
		for k, use := range userUse {
			if 1-use > spare && p.Delivery[j][k] > 0 {
				pairs = append(pairs, pair{j, k})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int {
		return cmp.Compare(p.Delivery[b.band][b.user], p.Delivery[a.band][a.user])
	})
	for _, c := range pairs {
		if room := math.Min(bandRoom[c.band], 1-userUse[c.user]); room > spare {
			share[c.band][c.user] += room
			bandRoom[c.band] -= room
			userUse[c.user] += room
		}
	}
}

func prove(asked, solved goal, prices simplex.Prices, bound, reached float64) *Proof {
	proof := &Proof{BandPrice: make([]float64, len(prices.Band)), Binding: make([]bool, len(prices.User))}
	if !slices.Equal(asked.slope, solved.slope) {
		// The objective is zero, because of the users whom no band serves.
		for k := range proof.Binding {
			proof.Binding[k] = asked.slope[k] != solved.slope[k]
		}
		return proof
	}
	if math.IsInf(reached, 1) {
		return proof
	}
	proof.Gap, proof.BandPrice = math.Max(0, bound-reached), prices.Band
	total := floats.Sum(prices.User)
	for k, price := range prices.User {
		proof.Binding[k] = solved.needs(k) && price > bindingShare*total
	}
	return proof
}
