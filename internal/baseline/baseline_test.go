package baseline

import (
	"math"
	"math/rand/v2"
	"testing"

	"crnode/unit"
)

func TestTheFloorIsFoundUnderSignalsWhereverTheyLie(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		slope, ripple, period := 0.06*rng.NormFloat64()/2, 1.5*rng.Float64(), 40+60*rng.Float64()
		var floor, levels []unit.Decibel
		for height := unit.Decibel(rng.IntN(2) * 8); len(levels) < 200; {
			for range 3 + rng.IntN(7) {
				i := float64(len(levels))
				floor = append(floor, unit.Decibel(slope*i+ripple*math.Sin(2*math.Pi*i/period)))
				levels = append(levels, floor[len(levels)]+height+unit.Decibel(0.1*rng.NormFloat64()))
			}
			if height > 0 {
				height = 0
			} else {
				height = unit.Decibel(5 + 30*rng.Float64())
			}
		}
		for i, level := range Under(levels, 0.1, 0) {
			if math.Abs(float64(level-floor[i])) > 2.5 || (levels[i] < floor[i]+1 && level != levels[i]) {
				t.Fatalf("seed %d: cell %d is at %v, over a floor of %v that is taken for %v", seed, i, levels[i], floor[i], level)
			}
		}
	}
}

func TestAStepIsASignalOnlyUntilTheFloorHasCreptUp(t *testing.T) {
	levels := make([]unit.Decibel, 100)
	for i := range levels[10:] {
		levels[10+i] = 3
	}
	if floor := Under(levels, 0, 0.1); floor[12] > 1 || floor[50] != 3 || Under(levels, 0, 0)[99] != 0 {
		t.Error(floor)
	}
}
