package scheduler_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"crnode/test/testenv"

	"pgregory.net/rapid"

	"crnode/scheduler"
)

func TestDecomposeRebuildsAnyShape(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		bands, users := rapid.IntRange(1, 9).Draw(t, "bands"), rapid.IntRange(1, 9).Draw(t, "users")
		share := make([][]float64, bands)
		for j := range share {
			share[j] = make([]float64, users)
		}
		weights := rapid.SliceOfN(rapid.SampledFrom([]float64{1, 1, 1, 0.1, math.Pi, 1e-9, 1e-15}), 1, 30).Draw(t, "weights")
		total := rapid.SampledFrom([]float64{0, 0, 1e-12, 1}).Draw(t, "idle")
		for _, w := range weights {
			total += w
		}
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		for _, w := range weights {
			for k, j := range rng.Perm(max(bands, users)) {
				if j < bands && k < users {
					share[j][k] += w / total
				}
			}
		}
		checkAssignments(t, share, testenv.Must(scheduler.Decompose(share)))
	})
}

func TestDecomposeOfNothingIsOneEmptyAssignment(t *testing.T) {
	terms := testenv.Must(scheduler.Decompose([][]float64{{0, 0}}))
	if len(terms) != 1 || terms[0].Probability != 1 || terms[0].Bands[0] != scheduler.NoBand {
		t.Fatal(terms)
	}
}

func TestDecomposeRefusesWhatIsNoShare(t *testing.T) {
	for _, share := range [][][]float64{nil, {{0.6, 0.6}}, {{0.6}, {0.6}}, {{-0.1}}, {{math.NaN()}}, {{0.1}, {0.1, 0.1}}} {
		if _, err := scheduler.Decompose(share); err == nil {
			t.Errorf("%v was accepted", share)
		}
	}
}
