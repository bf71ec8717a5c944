package histogram

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func TestQuantilesAreGonumsWithinABin(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, mean := range []float64{3, 1e3, 1e15} {
		var h Histogram
		if !math.IsNaN(h.Quantile(0.5)) || !math.IsNaN(h.Quantile(1)) {
			t.Error("an empty one has a quantile")
		}
		values := make([]float64, 10_001)
		for i := range values {
			values[i] = math.Floor(mean * rng.ExpFloat64())
			h.Add(int64(values[i]))
		}
		slices.Sort(values)
		for _, share := range []float64{0, 0.1, 0.5, 0.95, 0.99, 1} {
			want, got := stat.Quantile(share, stat.Empirical, values, nil), h.Quantile(share)
			if exact := want < 256 || share == 1; got > want || got < want*(1-1.0/128) || (exact && got != want) {
				t.Errorf("the quantile %g is %g, not %g", share, got, want)
			}
		}
		if len(h.bins) > 8000 {
			t.Errorf("it has %d bins", len(h.bins))
		}
	}
}
