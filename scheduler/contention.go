package scheduler

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"crnode/internal/channel"
)

const (
	// The search for picking probabilities that serve all users alike takes balanceSteps, or fewer if they would weigh
	// more than balanceWork pairs of visits.
	balanceSteps, balanceWork = 200, 2e7
	// A user who holds back makes its packets wait, so that must gain this much to be worth it.
	worthHoldingBack = 1.01
)

// captureBoosts are the factors on plain random access's picks that are tried with capture, the boldest first.
var captureBoosts = []float64{16, 6, 4, 3, 2.4, 2, 1.7, 1.4, 1.2, 1}

// contention is random access as the channel expects it, for users who always have a packet. Those who pick the same
// band need not both lose: they may begin in different rounds, or their packets may be captured.
type contention struct {
	Problem
	goal    goal
	channel *channel.Channel
	// Each user picks its earliest round or one of the next, with equal odds among so many starts.
	earliest []int
	starts   int
}

func newContention(p Problem, g goal, starts int) *contention {
	c := &contention{Problem: p, goal: g, channel: p.channel(), earliest: p.earliestRounds(), starts: starts}
	for j := range c.channel.Bands {
		c.channel.Bands[j].Closed = 1 - p.limit(j)
	}
	return c
}

// earliestRounds has the users of each priority wait for those before them.
func (p Problem) earliestRounds() []int {
	earliest := make([]int, len(p.Load))
	for k := 0; k < len(earliest) && p.Rounds != nil; k++ {
		r := p.Rounds
		earliest[k] = min(r.Lag*r.ahead(k, func(int) bool { return true }), r.Count-r.Tries)
	}
	return earliest
}

// solveRandom plans [Random]. Its rates are not linear in the picks, so it has an optimiser of its own, which knows one
// round and no capture. From that one's picks it makes bolder ones, and keeps those of which the channel expects most.
func solveRandom(p Problem, asked goal) (*Plan, error) {
	g, err := servable(p.alone(), asked)
	if err != nil {
		return nil, err
	}
	var best *Plan
	// Starting in different rounds only costs airtime, if users cannot hear each other.
	rounds := slices.Compact([]int{p.tries(), 1})
	if p.Site != nil {
		rounds = []int{1}
	}
	for _, starts := range rounds {
		if plan := newContention(p, g, starts).solve(); best == nil || g.prefers(plan, best) {
			best = plan
		}
	}
	if !g.metBy(best.ServiceRate) {
		return nil, ErrInfeasible
	}
	falseAlarms := slices.ContainsFunc(p.Chains, func(c Chain) bool { return c.FalseAlarm > 0 })
	paper := !p.Mesh.Binds() && p.Rounds == nil && p.Capture == nil && p.MaxPackets <= 1 && !falseAlarms
	if active := len(g.active()); len(p.Duties) > 0 || p.Site != nil || active > 2 || (active == 2 && !paper) {
		best.Bound = LowerBound
	}
	return best, nil
}

func (c *contention) solve() *Plan {
	plain := c.plain()
	seed := optimisePicks(plain, c.goal)
	if c.starts == 1 && c.Capture == nil {
		return c.withinDuties(seed)
	}
	if c.leavesOut(seed) || !c.goal.metBy(newContention(plain, c.goal, 1).plan(seed).ServiceRate) {
		seed = optimisePicks(plain, headroomGoal(c.goal.nominal()))
	}
	// As ALOHA aims at one contender in a slot, a boost aims at one in each round.
	boosts, picks := []float64{1}, [][][]float64{seed}
	if c.Capture != nil {
		boosts, picks = captureBoosts, append(picks, c.favourites(seed))
	}
	var best *Plan
	for _, boost := range boosts {
		for _, pick := range picks {
			plan := c.boosted(pick, boost*float64(c.starts))
			if best == nil || c.goal.reach(plan.ServiceRate) > worthHoldingBack*c.goal.reach(best.ServiceRate) {
				best = plan
			}
		}
	}
	if timid := c.withinDuties(seed); c.goal.prefers(timid, best) {
		return timid
	}
	return best
}

// withinDuties is the better of two guesses: some picks, scaled down to the duty cycles, and the LP's shares. The second
// is exact for one user, and close under a tight cap, where users seldom meet.
func (c *contention) withinDuties(pick [][]float64) *Plan {
	plan := c.plan(cloneMatrix(pick))
	if len(c.Duties) == 0 {
		return plan
	}
	exclusive, err := LP.solve(c.plain(), c.goal)
	if err != nil {
		return plan
	}
	for j, row := range exclusive.Share {
		floats.Scale(1/max(c.limit(j), spare), row)
	}
	fit(exclusive.Share, slices.Repeat([]float64{math.Inf(1)}, len(pick)))
	if other := c.plan(exclusive.Share); c.goal.prefers(other, plan) {
		return other
	}
	return plan
}

// plan cuts picks down to the duty cycles and a site's caps, and evaluates them.
func (c *contention) plan(pick [][]float64) *Plan {
	plan := &Plan{Share: pick, starts: c.starts}
	Random.keepDuties(c.Problem, plan)
	c.keepCaps(pick)
	expected := c.expect(pick)
	plan.ServiceRate, plan.Use = expected.Rate, expected.Use
	return plan
}

func (c *contention) expect(pick [][]float64) channel.Expectation {
	var visits []channel.Visit
	for j, row := range pick {
		for k, chance := range row {
			for delay := 0; delay < c.starts && chance > 0; delay++ {
				visits = append(visits, channel.Visit{Link: k, Round: c.earliest[k] + delay, Band: j, Chance: chance / float64(c.starts)})
			}
		}
	}
	expected := c.channel.NewExpectation()
	c.channel.Expect(expected, 1, visits)
	return expected
}

// plain is the problem without rounds or capture, at the mean delivery of each user's starting rounds.
func (c *contention) plain() Problem {
	p := c.firstRound(nil)
	p.Delivery = newMatrix(len(p.Delivery), len(p.Load))
	for j, row := range p.Delivery {
		for k := range row {
			for delay := range c.starts {
				row[k] += c.channel.Alone(visit(k, c.earliest[k]+delay, j)) / float64(c.starts)
			}
		}
	}
	return p
}

// leavesOut reports whether a user who needs service picks no band.
func (c *contention) leavesOut(pick [][]float64) bool {
	sums := columnSums(pick)
	return slices.ContainsFunc(c.goal.active(), func(k int) bool { return sums[k] < shareTolerance })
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
	if c.goal.metBy(plan.ServiceRate) {
		return plan
	}
	plan = c.balance(pick, most, 0)
	for low, high := 0.0, 1.0; high-low > 1e-4; {
		middle := (low + high) / 2
		if bolder := c.balance(pick, most, middle); !c.goal.metBy(bolder.ServiceRate) {
			high = middle
		} else {
			low, plan = middle, bolder
		}
	}
	return plan
}

// balance finds how often each user picks at all, up to its most. Those with slopes use only a part of theirs.
func (c *contention) balance(bands [][]float64, most []float64, part float64) *Plan {
	const margin, seldom = 1 + 1e-9, 1e-12
	g, sums := c.goal, columnSums(bands)
	pick, often := newMatrix(len(bands), len(most)), slices.Repeat([]float64{seldom}, len(most))
	visits := float64(len(most) * c.starts)
	for step := 0; ; step++ {
		for j, row := range pick {
			for k := range row {
				row[k] = often[k] * bands[j][k] / max(sums[k], math.SmallestNonzeroFloat64)
			}
		}
		if step == balanceSteps || (step > 8 && float64(step*len(bands))*visits*visits > balanceWork) {
			break
		}
		// A user's rate is in proportion to how often it picks.
		each, t := c.expect(pick).Rate, math.Inf(1)
		for k, slope := range g.slope {
			if each[k] /= max(often[k], seldom); slope > 0 && each[k] > 0 {
				t = min(t, part*most[k]*each[k]/slope)
			}
		}
		next := g.at(t)
		for k, need := range next {
			if next[k] = 0; need > 0 {
				next[k] = min(most[k], margin*need/each[k])
			}
		}
		if floats.Distance(next, often, math.Inf(1)) < 1e-11 {
			break
		}
		often = next
	}
	return c.plan(pick)
}
