package sensing

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/stat/distuv"
)

// The quiet windows are the lowest cluster of powers. The fit works on cube roots, which make a gamma
// distribution close to normal (Wilson and Hilferty).
const (
	// A cluster ends where the next value lies this many of its deviations above its mean. Below a
	// normal distribution's +1.6σ the ratio is smaller, so a cluster cannot end in its own bulk.
	endRatio = 1.9
	// fullReach is the end of a cluster that nothing disturbs, in its deviations.
	fullReach = 3.5
	// skewAllowance is the part of a cluster that may lie in its upper tail beyond what a normal
	// distribution puts there. Real noise has such a tail; more than this is a signal.
	skewAllowance = 0.08
	// A small cluster's spread leans on a prior worth priorWindows windows: priorFactor times that of
	// white noise, or a drift of priorDrift in the cube root (0.45 dB) if that is more.
	priorWindows, priorFactor, priorDrift = 30, 2, 0.035
)

// cluster is a fit to the values in [from, to) of a sorted list.
type cluster struct {
	from, to        int
	mean, deviation float64 // of the whole normal distribution, with the cut-off tail put back
	overlapped      bool    // a signal begins inside its tail
}

// ladder is a sorted list with running sums, which give any range's moments at once.
type ladder struct {
	values, sum, squares []float64
	white                float64 // deviation/mean in white noise
}

// set fills a ladder anew, and returns it.
func (l *ladder) set(sortedPowers []float64, samples float64) *ladder {
	l.values, l.sum, l.squares = l.values[:0], append(l.sum[:0], 0), append(l.squares[:0], 0)
	l.white = 1 / math.Sqrt(9*samples) / (1 - 1/(9*samples))
	for i, p := range sortedPowers {
		v := math.Cbrt(p)
		l.values, l.sum, l.squares = append(l.values, v), append(l.sum, l.sum[i]+v), append(l.squares, l.squares[i]+v*v)
	}
	return l
}

func (l *ladder) moments(from, to int) (mean, deviation float64) {
	n := float64(to - from)
	mean = (l.sum[to] - l.sum[from]) / n
	return mean, math.Sqrt(math.Max(0, l.squares[to]-l.squares[from]-n*mean*mean) / math.Max(1, n-1))
}

func (l *ladder) below(v float64) int { return sort.SearchFloat64s(l.values, v) }

// lowest finds the lowest cluster that holds at least two values and a hundredth of them all.
// Fewer than that are dropouts.
func (l *ladder) lowest() cluster {
	n := len(l.values)
	least := min(n, max(2, n/100))
	from := l.below(l.values[least-1] / (1 + 2*fullReach*l.prior()))
	to := min(n, from+least)
	for ; to < n; to++ {
		// The fewer the values, the plainer the gap must be: low values of one cluster lie far apart too.
		mean, spread := l.guardedMoments(from, to)
		count := float64(to - from)
		if l.values[to]-mean > (endRatio+4/math.Sqrt(count))*spread {
			break
		}
	}
	return l.widen(l.fit(from, to))
}

func (l *ladder) prior() float64 { return math.Max(priorFactor*l.white, priorDrift) }

// guardedMoments keeps a small range's spread from falling far below the prior by chance.
func (l *ladder) guardedMoments(from, to int) (mean, spread float64) {
	mean, spread = l.moments(from, to)
	prior, n := mean*l.prior(), float64(to-from)
	trust := n * n / (n*n + priorWindows*priorWindows)
	return mean, trust*spread + (1-trust)*prior
}

// fit estimates a normal distribution from the values that fell below the next one, by moments.
func (l *ladder) fit(from, to int) cluster {
	c := cluster{from: from, to: to}
	c.mean, c.deviation = l.moments(from, to)
	if to < len(l.values) && c.deviation > 0 {
		ratio := (l.values[to] - c.mean) / c.deviation
		cut, shift, shrink := ratio, 0.0, 1.0
		for range 20 {
			shift = distuv.UnitNormal.Prob(cut) / distuv.UnitNormal.CDF(cut)
			shrink = math.Sqrt(1 - cut*shift - shift*shift)
			cut = math.Max(1, ratio*shrink-shift)
		}
		c.deviation /= shrink
		c.mean += shift * c.deviation
	}
	c.deviation = math.Max(c.deviation, l.white*c.mean)
	return c
}

// widen takes in the cluster's upper tail, unless it holds too many values to be a tail.
func (l *ladder) widen(c cluster) cluster {
	core := c
	var allowed float64
	if core.to < len(l.values) {
		tail := distuv.UnitNormal.Survival((l.values[core.to] - core.mean) / core.deviation)
		expected := float64(core.to-core.from) * (tail/(1-tail) + skewAllowance)
		allowed = expected + 2*math.Sqrt(expected) + 1
	}
	for {
		to := l.below(c.mean + fullReach*c.deviation)
		if to <= c.to {
			return c
		}
		if float64(to-core.to) > allowed {
			core.overlapped = true
			return core
		}
		c = l.fit(c.from, to)
	}
}

// floor undoes the cube root.
func (c cluster) floor() Floor {
	// deviation/mean = u/(1−u²), with u = 1/√(9·shape)
	ratio := c.deviation / c.mean
	u := 2 * ratio / (1 + math.Sqrt(1+4*ratio*ratio))
	return Floor{Power: cube(c.mean / (1 - u*u)), Samples: 1 / (9 * u * u), Windows: c.to - c.from}
}
