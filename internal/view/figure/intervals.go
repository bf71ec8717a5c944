package figure

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Share is the point for so many events in so many independent trials, with Clopper and Pearson's 95% confidence interval.
func Share(x float64, events, trials int64) Point {
	k, n := float64(events), float64(trials)
	p := Point{X: x, Y: k / n}
	if events > 0 {
		p.Below = p.Y - distuv.Beta{Alpha: k, Beta: n - k + 1}.Quantile(0.025)
	}
	if events < trials {
		p.Error = distuv.Beta{Alpha: k + 1, Beta: n - k}.Quantile(0.975) - p.Y
	}
	return p
}

// Mean is the point for independent samples, with Student's 95% confidence interval. One sample has none.
func Mean(x float64, samples []float64) Point {
	mean, deviation := stat.MeanStdDev(samples, nil)
	p := Point{X: x, Y: mean, Error: math.NaN()}
	if n := float64(len(samples)); n > 1 {
		p.Error = distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * deviation / math.Sqrt(n)
	}
	return p
}

// Interval is the point's, or its value twice if it has none. That of a value which is not negative ends at zero.
func (p Point) Interval() (low, high float64) {
	if !(p.Error > 0 || p.Below > 0) {
		return p.Y, p.Y
	}
	if low = p.Y - cmp.Or(p.Below, p.Error); p.Y >= 0 {
		low = max(0, low)
	}
	return low, p.Y + p.Error
}
