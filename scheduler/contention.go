package scheduler

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// balanceSteps bounds the search for picking probabilities that serve all users alike.
	balanceSteps = 200
	// A user who holds back makes its packets wait, so that must gain this much to be worth it.
	worthHoldingBack = 1.01
)

// captureBoosts are the factors on plain random access's picks that are tried with capture, the boldest first.
var captureBoosts = []float64{16, 6, 4, 3, 2.4, 2, 1.7, 1.4, 1.2, 1}

// contention is random access in which users who pick the same band need not both lose: they begin in different
// rounds, or their packets are captured. Its rates are for users who always have a packet.
type contention struct {
	Problem
	goal   goal
	rounds Rounds
	// earliest is each user's first starting round. It picks that or one of the next, up to Tries, with equal odds.
	earliest []int
}

func newContention(p Problem, g goal) *contention {
	c := &contention{Problem: p, goal: g, rounds: Rounds{Count: 1, Tries: 1, Lag: 1}, earliest: make([]int, len(p.Load))}
	if p.Rounds != nil {
		c.rounds = *p.Rounds
	}
	for k := range c.rounds.Priority {
		c.earliest[k] = min(c.rounds.Lag*c.rounds.ahead(k, func(int) bool { return true }), c.rounds.Count-c.rounds.Tries)
	}
	return c
}

// solveContention keeps the bands that users pick without rounds or capture, and has them pick more often. As ALOHA
// aims at one contender in a slot, this aims at one in each round.
func solveContention(p Problem, asked goal) (*Plan, error) {
	g, err := servable(p.alone(), asked)
	if err != nil {
		return nil, err
	}
	c := newContention(p, g)
	plain := c.plain()
	// Hosts and duty cycles bound the picks already, and whatever else happens only helps.
	if p.Mesh.Binds() || len(p.Duties) > 0 {
		return Random.solve(plain, asked)
	}
	seed, err := solveRandom(plain, g)
	if errors.Is(err, ErrInfeasible) || (err == nil && c.leavesOut(seed.Share)) {
		seed, err = solveRandom(plain, headroomGoal(g.nominal()))
	}
	if err != nil {
		return nil, err
	}
	best := c.boosted(seed.Share, float64(c.rounds.Tries))
	if p.Capture != nil {
		best = nil
		for _, boost := range captureBoosts {
			for _, pick := range [][][]float64{seed.Share, c.favourites(seed.Share)} {
				plan := c.boosted(pick, boost*float64(c.rounds.Tries))
				if best == nil || g.reach(plan.ServiceRate) > worthHoldingBack*g.reach(best.ServiceRate) {
					best = plan
				}
			}
		}
	}
	if math.IsInf(g.reach(best.ServiceRate), -1) {
		return nil, ErrInfeasible
	}
	return best, nil
}

// plain is the problem without rounds or capture, at the mean delivery of each user's starting rounds.
func (c *contention) plain() Problem {
	p := c.Problem
	p.Rounds, p.Capture, p.Delivery = nil, nil, newMatrix(len(p.Delivery), len(p.Load))
	for j, row := range p.Delivery {
		for k := range row {
			for delay := range c.rounds.Tries {
				row[k] += c.deliveryIn(Try{c.earliest[k] + delay, j}, k) / float64(c.rounds.Tries)
			}
		}
	}
	return p
}

// leavesOut reports whether a user who needs service picks no band.
func (c *contention) leavesOut(pick [][]float64) bool {
	for k, sum := range columnSums(pick) {
		if c.goal.needs(k) && sum < shareTolerance {
			return true
		}
	}
	return false
}

// favourites has each user pick only its best band, as often as it picked any.
func (c *contention) favourites(pick [][]float64) [][]float64 {
	alone, favourites := c.alone(), newMatrix(len(pick), len(c.Load))
	for k, sum := range columnSums(pick) {
		band, _ := bestBand(alone, k)
		favourites[band][k] = sum
	}
	return favourites
}

// boosted scales each user's picks. The user who is most pressed picks by a factor more often, or always, and the
// others as often as keeps up with it. If that starves a floor, those with slopes give way.
func (c *contention) boosted(pick [][]float64, boost float64) *Plan {
	most := columnSums(pick)
	for k, sum := range most {
		most[k] = min(1, boost*sum)
		// The picks that were made for floors tell nothing of how far a user who is maximised can go.
		if c.goal.floor[k] > 0 || (slices.Max(c.goal.floor) > 0 && c.Capture == nil) {
			most[k] = 1
		}
	}
	plan := c.balance(pick, most, 1)
	if !math.IsInf(c.goal.reach(plan.ServiceRate), -1) {
		return plan
	}
	plan = c.balance(pick, most, 0)
	for low, high := 0.0, 1.0; high-low > 1e-4; {
		middle := (low + high) / 2
		if bolder := c.balance(pick, most, middle); math.IsInf(c.goal.reach(bolder.ServiceRate), -1) {
			high = middle
		} else {
			low, plan = middle, bolder
		}
	}
	return plan
}

// balance finds how often each user picks at all, up to its most. Those with slopes use only a part of theirs.
func (c *contention) balance(bands [][]float64, most []float64, part float64) *Plan {
	const margin = 1 + 1e-9
	g, sums := c.goal, columnSums(bands)
	pick, often := newMatrix(len(bands), len(most)), make([]float64, len(most))
	var rates []float64
	for range balanceSteps {
		// A user's rate is in proportion to how often it picks.
		each := c.ratesPerPick(bands, sums, pick)
		rates = floats.MulTo(make([]float64, len(most)), each, often)
		t := math.Inf(1)
		for k, slope := range g.slope {
			if slope > 0 && each[k] > 0 {
				t = min(t, part*most[k]*each[k]/slope)
			}
		}
		next := g.at(t)
		for k, need := range next {
			next[k] = 0
			if need > 0 && each[k] > 0 {
				next[k] = min(most[k], margin*need/each[k])
			}
		}
		if floats.Distance(next, often, math.Inf(1)) < 1e-11 {
			break
		}
		often = next
		for j, row := range pick {
			for k := range row {
				row[k] = often[k] * bands[j][k] / max(sums[k], math.SmallestNonzeroFloat64)
			}
		}
	}
	plan := randomPlan(c.Problem, pick)
	plan.ServiceRate = floats.MulTo(rates, c.ratesPerPick(bands, sums, pick), often)
	return plan
}

// ratesPerPick is what each user would deliver if it always picked, in proportion to bands, while the others go by pick.
func (c *contention) ratesPerPick(bands [][]float64, sums []float64, pick [][]float64) []float64 {
	users := len(sums)
	rates, harmless, before := make([]float64, users), make([]float64, users), make([]float64, users)
	for j, row := range bands {
		for round := range c.rounds.Count {
			product := 1.0
			for v := range users {
				harmless[v] = 1 - pick[j][v]*c.harm(Try{round, j}, v)
				before[v] = product
				product *= harmless[v]
			}
			after := c.limit(j) / float64(c.rounds.Tries)
			for k := users - 1; k >= 0; k-- {
				if delay := round - c.earliest[k]; row[k] > 0 && delay >= 0 && delay < c.rounds.Tries {
					rates[k] += row[k] / sums[k] * c.deliveryIn(Try{round, j}, k) * before[k] * after
				}
				after *= harmless[k]
			}
		}
	}
	return rates
}

// harm is the probability that a rival who has picked a try's band costs that try its packet.
func (c *contention) harm(try Try, rival int) float64 {
	r := &c.rounds
	startsBefore := func(round int) float64 {
		return float64(max(0, min(r.Tries, round-c.earliest[rival]))) / float64(r.Tries)
	}
	heard, unheard := startsBefore(try.Round-r.Lag+1), startsBefore(try.Round+r.Lag)
	overlaps := unheard - heard
	if r.Missed != nil {
		overlaps += (1 - unheard) * r.Missed[try.Band]
	}
	if c.Capture != nil {
		overlaps *= 1 - c.Capture[try.Round][try.Band]
	}
	return heard + overlaps
}
