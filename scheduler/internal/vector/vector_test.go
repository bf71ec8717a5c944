package vector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTheKernelsMatchTheirPlainTwins(t *testing.T) {
	if !useAVX2 {
		t.Skip("this processor has only the plain ones")
	}
	defer func() { useAVX2 = true }()
	for n := 1; n < 40; n++ {
		var results [2][]float64
		for side := range results {
			useAVX2 = side == 0
			rng := rand.New(rand.NewPCG(1, uint64(n)))
			draw := func() (values []float64) {
				for range Lanes * n {
					values = append(values, rng.NormFloat64())
				}
				return values
			}
			a, b, p, q, from := draw(), draw(), draw(), draw(), make([]int64, Lanes*n)
			ap, aq, bp, bq := Dots(a[:n], b, p, q)
			results[side] = []float64{ap, aq, bp, bq, MostGain(0.7, a[:n], b), float64(Relax(a, from, p, q, 0.3, 5))}
			for i := range a {
				results[side] = append(results[side], a[i], float64(from[i]))
			}
		}
		if !slices.EqualFunc(results[0], results[1], func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
			t.Fatalf("for %d values:\n%v\n%v", n, results[0], results[1])
		}
	}
}
