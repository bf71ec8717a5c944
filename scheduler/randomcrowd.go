package scheduler

import (
	"math"
	"math/rand/v2"

	"crnode/internal/channel"

	"gonum.org/v1/gonum/floats"
)

const (
	// climbSteps is the length of one climb, unless the network is so large that it would touch more
	// than climbWork entries.
	climbSteps, climbWork = 600, 2e7
	// A network of up to smallCrowd entries can afford to climb from each start more than once.
	smallCrowd = 200
	// The soft minimum sharpens from the first value to the last in climbStages stages.
	climbStages                   = 10
	firstSharpness, lastSharpness = 5.0, 2000.0
)

// crowd searches for picking probabilities of three or more users, of two that share a host, or of any in a site. The
// problem is not convex, so it climbs a soft minimum of the users' log(rate/need) by exponentiated gradients from several
// starts, and keeps the best point that it meets.
type crowd struct {
	Problem
	rivals channel.Rivals
	alone  [][]float64
	goal   goal
	active []int

	best  [][]float64
	reach float64 // of best

	unhindered, gradient [][]float64
	// idle is the probability that a user picks no band.
	rates, weight, idle []float64
}

func solveCrowd(p Problem, alone [][]float64, g goal, active []int) [][]float64 {
	bands, users := len(alone), len(p.Load)
	c := &crowd{
		Problem: p, rivals: p.rivals(),
		alone: alone, goal: g, active: active, best: newMatrix(bands, users), reach: math.Inf(-1),
		unhindered: newMatrix(bands, users), gradient: newMatrix(bands, users),
		rates: make([]float64, users), weight: make([]float64, users), idle: make([]float64, users),
	}
	upper, err := c.upper()
	if err != nil {
		return c.best
	}
	starts := [][][]float64{upper.Share, newMatrix(bands, users)}
	p.Pinned = nil
	if fixed, _, err := matchFixed(p, g); err == nil && p.Site == nil {
		for _, row := range fixed.Share {
			for k, v := range row {
				row[k] = 0
				if v > 0 && g.needs(k) {
					row[k] = 1
				}
			}
		}
		if c.rivals == nil {
			c.consider(cloneMatrix(fixed.Share))
		}
		starts = append(starts, fixed.Share)
	}

	rng := rand.New(rand.NewPCG(3, 3))
	climb := func(t float64) {
		for _, start := range starts {
			c.climb(c.blur(start, rng), t)
		}
	}
	if floats.Max(g.floor) == 0 {
		for range 1 + min(3, smallCrowd/(bands*users)) {
			climb(1)
		}
		return c.best
	}
	// With floors the balance between the users depends on t, which bisection finds.
	low, high := 0.0, 0.0
	for k, slope := range g.slope {
		if slope > 0 {
			high = upper.ServiceRate[k] / slope
		}
	}
	for range 12 {
		t := (math.Max(low, c.reach) + high) / 2
		climb(t)
		if c.reach < t {
			high = t
		} else {
			low = t
		}
	}
	return c.best
}

// upper is a plan whose rates no picks exceed.
func (c *crowd) upper() (*Plan, error) {
	if c.Site == nil {
		return solveLP(c.Problem, c.goal)
	}
	share := newMatrix(len(c.alone), len(c.Load))
	for _, k := range c.active {
		band, _ := bestBand(c.alone, k)
		share[band][k] = 1
	}
	return exclusivePlan(c.Problem, share), nil
}

// blur moves a start inside the simplex, unevenly so that equal users can part.
func (c *crowd) blur(start [][]float64, rng *rand.Rand) [][]float64 {
	pick := newMatrix(len(start), len(start[0]))
	spread := 0.2 / float64(max(len(start), len(c.active)))
	for j, row := range start {
		for _, k := range c.active {
			pick[j][k] = 0.7*row[k] + spread*(0.5+rng.Float64()/2)
		}
	}
	return pick
}

// consider cuts a point down to the duty cycles and the caps, evaluates it into rates and unhindered, and keeps it if it is
// the best so far.
func (c *crowd) consider(pick [][]float64) {
	Random.keepDuties(c.Problem, &Plan{Share: pick})
	c.keepCaps(pick)
	c.evaluate(pick)
	if reach := c.goal.reach(c.rates); reach > c.reach {
		c.reach = reach
		for j, row := range pick {
			copy(c.best[j], row)
		}
	}
}

// evaluate is the formula of [optimisePicks], in a time that grows only with the number of picks. unhindered is the
// product in it.
func (c *crowd) evaluate(pick [][]float64) {
	clear(c.rates)
	for k := range c.rivals {
		c.idle[k] = 1
		for _, row := range pick {
			c.idle[k] -= row[k]
		}
	}
	if c.Site != nil {
		c.evaluateSite(pick)
		return
	}
	for j, row := range pick {
		unhindered, product := c.unhindered[j], 1.0
		for k, v := range row {
			unhindered[k] = product
			product *= 1 - v
		}
		product = 1
		for k := len(row) - 1; k >= 0; k-- {
			unhindered[k] *= product
			product *= 1 - row[k]
			for _, rival := range c.rivals.Of(k) {
				unhindered[k] *= c.idle[rival] / (1 - row[rival])
			}
			c.rates[k] += row[k] * c.alone[j][k] * unhindered[k]
		}
	}
}

// climb lengthens its step while the soft minimum rises, and backs off when it does not.
func (c *crowd) climb(pick [][]float64, t float64) {
	entries := len(pick) * len(c.rates)
	if c.Site != nil {
		entries = len(pick) * len(c.active) * len(c.active) / 4
	}
	steps := max(30, min(climbSteps, int(climbWork)/max(1, entries))) / climbStages
	trial, rate := newMatrix(len(pick), len(c.rates)), 1.0
	for stage := range climbStages {
		sharpness := firstSharpness * math.Pow(lastSharpness/firstSharpness, float64(stage)/(climbStages-1))
		height := c.softMinimum(pick, t, sharpness)
		c.differentiate(pick)
		for range steps {
			c.step(trial, pick, rate)
			if reached := c.softMinimum(trial, t, sharpness); reached > height {
				pick, trial, height, rate = trial, pick, reached, rate*1.3
				c.differentiate(pick)
			} else {
				rate = math.Max(rate/3, 1e-6)
			}
		}
	}
}

// step multiplies each probability by exp(rate·gradient), that of no band by 1, and normalises.
func (c *crowd) step(dst, pick [][]float64, rate float64) {
	const leastIdle = 1e-9 // keeps a probability short of 1, where differentiate divides by zero
	for _, k := range c.active {
		idle, sum := 1.0, 0.0
		for j, row := range pick {
			dst[j][k] = row[k] * math.Exp(max(-1, min(1, rate*c.gradient[j][k])))
			idle -= row[k]
			sum += dst[j][k]
		}
		scale := math.Min(1/(sum+idle), (1-leastIdle)/sum)
		for _, row := range dst {
			row[k] *= scale
		}
	}
}

// softMinimum considers a point, and sets weight to the soft minimum's derivatives by the rates.
func (c *crowd) softMinimum(pick [][]float64, t, sharpness float64) float64 {
	c.consider(pick)
	least := math.Inf(1)
	for _, k := range c.active {
		c.weight[k] = math.Log(c.rates[k] / (c.goal.floor[k] + t*c.goal.slope[k]))
		least = math.Min(least, c.weight[k])
	}
	var sum float64
	for _, k := range c.active {
		c.weight[k] = math.Exp(sharpness * (least - c.weight[k]))
		sum += c.weight[k]
	}
	for _, k := range c.active {
		c.weight[k] /= sum * c.rates[k]
	}
	return least - math.Log(sum)/sharpness
}

// differentiate sets gradient at the point last given to softMinimum.
func (c *crowd) differentiate(pick [][]float64) {
	if c.Site != nil {
		c.differentiateSite(pick)
		return
	}
	for j, row := range pick {
		var value float64 // of the band to all of its users
		for _, k := range c.active {
			c.gradient[j][k] = c.weight[k] * c.alone[j][k] * c.unhindered[j][k]
			value += row[k] * c.gradient[j][k]
		}
		for _, k := range c.active {
			// A pick costs the others on the band what they have there, and a rival all that it has.
			others, rivals := value-row[k]*c.gradient[j][k], 0.0
			for _, v := range c.rivals.Of(k) {
				others -= row[v] * c.weight[v] * c.alone[j][v] * c.unhindered[j][v]
				rivals += c.weight[v] * c.rates[v] / c.idle[k]
			}
			c.gradient[j][k] -= others/(1-row[k]) + rivals
		}
	}
}
