package scheduler

import (
	"math"
	"slices"
)

// keepCaps cuts the picks on each of a site's bands down to its cap. Each shrinks by exp(−price·exposure), which is the least
// change in the sense in which the climb takes its steps, and leaves alone those who do no harm.
func (p Problem) keepCaps(pick [][]float64) {
	for j := 0; j < len(pick) && p.Site != nil; j++ {
		row, tolerated := pick[j], p.Site.Tolerated(j)
		// hit is convex in the price, but for a little where it nears 1, so Newton's method comes at it from below.
		for range 100 {
			var hit, slope float64
			for k, chance := range row {
				exposed := chance * p.Site.Exposure(j, k)
				hit, slope = hit+(1-hit)*exposed, slope+exposed*p.Site.Exposure(j, k)
			}
			if hit <= tolerated {
				break
			}
			price := (hit - tolerated*(1-1e-6)) / slope
			for k := range row {
				row[k] *= math.Exp(-price * p.Site.Exposure(j, k))
			}
		}
	}
}

// evaluateSite is [crowd.evaluate] for users with places.
func (c *crowd) evaluateSite(pick [][]float64) {
	site := c.site()
	for _, k := range c.active {
		rivals, free := c.rivals.Of(k), 1.0
		for _, rival := range rivals {
			free *= c.idle[rival]
		}
		for j, row := range pick {
			left := site.Split(j, k)
			for _, other := range c.active {
				if other != k && !slices.Contains(rivals, other) {
					spared := site.Spares(j, other, k)
					left.Off *= 1 - row[other]*(1-spared.Off)
					left.On *= 1 - row[other]*(1-spared.On)
				}
			}
			c.unhindered[j][k] = free * left.Sum()
			c.rates[k] += row[k] * c.alone[j][k] * c.unhindered[j][k]
		}
	}
}

// differentiateSite takes a pick to cost the others what it does while the primary is off. The climb only keeps steps that
// really rise.
func (c *crowd) differentiateSite(pick [][]float64) {
	site := c.site()
	for _, k := range c.active {
		rivals, toRivals := c.rivals.Of(k), 0.0
		for _, v := range rivals {
			toRivals += c.weight[v] * c.rates[v] / c.idle[k]
		}
		for j, row := range pick {
			c.gradient[j][k] = c.weight[k]*c.alone[j][k]*c.unhindered[j][k] - toRivals
			for _, v := range c.active {
				if v != k && !slices.Contains(rivals, v) {
					harm := 1 - site.Spares(j, k, v).Off
					c.gradient[j][k] -= c.weight[v] * row[v] * c.alone[j][v] * c.unhindered[j][v] * harm / (1 - row[k]*harm)
				}
			}
		}
	}
}
