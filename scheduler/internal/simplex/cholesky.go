package simplex

import (
	"math"

	"crnode/scheduler/internal/vector"

	"gonum.org/v1/gonum/floats"
)

// cholesky is a dense symmetric positive definite matrix, then its factor L, both in the lower
// triangle. gonum's refuses the nearly singular matrices that an interior-point method ends on.
type cholesky struct {
	size int // even, so that rows can be taken in pairs
	data []float64
	// vectorised allows AVX2, which is faster and rounds differently.
	vectorised bool
}

func newCholesky(n int) *cholesky {
	n += n % 2
	return &cholesky{size: n, data: make([]float64, n*n)}
}

func (c *cholesky) row(i int) []float64 { return c.data[i*c.size:][:c.size] }

// factor overwrites the matrix with L, whose diagonal it stores inverted. A pivot lost to rounding
// counts as infinite, which fixes its unknown at zero.
func (c *cholesky) factor() {
	invert := func(pivot, original float64) float64 {
		if pivot <= 1e-15*original {
			return 0
		}
		return 1 / math.Sqrt(pivot)
	}
	for i := 0; i < c.size; i += 2 {
		a, b := c.row(i), c.row(i+1)
		for j := 0; j < i; j += 2 {
			p, q := c.row(j), c.row(j+1)
			ap, aq, bp, bq := c.dots(a[:j], b, p, q)
			a[j] = (a[j] - ap) * p[j]
			b[j] = (b[j] - bp) * p[j]
			a[j+1] = (a[j+1] - aq - a[j]*q[j]) * q[j+1]
			b[j+1] = (b[j+1] - bq - b[j]*q[j]) * q[j+1]
		}
		aa, ab, _, bb := c.dots(a[:i], b, a, b)
		a[i] = invert(a[i]-aa, a[i])
		b[i] = (b[i] - ab) * a[i]
		b[i+1] = invert(b[i+1]-bb-b[i]*b[i], b[i+1])
	}
}

func (c *cholesky) dots(a, b, p, q []float64) (ap, aq, bp, bq float64) {
	if c.vectorised {
		return vector.Dots(a, b, p, q)
	}
	return vector.PlainDots(a, b, p, q)
}

// solve overwrites x with the solution of L·Lᵀ·solution = x.
func (c *cholesky) solve(x []float64) {
	for i := range x {
		row := c.row(i)
		x[i] = (x[i] - floats.Dot(row[:i], x[:i])) * row[i]
	}
	for i := len(x) - 1; i >= 0; i-- {
		row := c.row(i)
		x[i] *= row[i]
		floats.AddScaled(x[:i], -x[i], row[:i])
	}
}
