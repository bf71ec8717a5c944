package scheduler_test

import (
	"fmt"
	"testing"

	"crnode/scheduler"
	"crnode/test/testenv"
)

func TestWhittleIndicesMatchTheReference(t *testing.T) {
	cases := testenv.Reference[struct {
		Markov struct {
			Whittle []struct{ P01, P11, Belief, Index float64 }
		}
	}](t, "models.json").Markov.Whittle
	for _, c := range cases {
		testenv.Near(t, fmt.Sprint(c), scheduler.Chain{StayFree: c.P11, BecomeFree: c.P01}.Whittle(c.Belief), c.Index, 1e-6)
	}
	if len(cases) == 0 {
		t.Error("the reference has no index")
	}
}

func TestAWhittleIndexRisesWithTheBeliefOnEveryChain(t *testing.T) {
	for chain := range 11 * 11 {
		c, last := scheduler.Chain{StayFree: float64(chain/11) / 10, BecomeFree: float64(chain%11) / 10}, 0.0
		for percent := range 101 {
			index := c.Whittle(float64(percent) / 100)
			if !(index >= last-1e-12 && index <= 1+1e-12) {
				t.Fatalf("%+v has %g at %d%%, after %g", c, index, percent, last)
			}
			last = index
		}
	}
}
