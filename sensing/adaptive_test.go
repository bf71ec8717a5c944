package sensing_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"crnode/internal/dsp"
	"crnode/sensing"
	"crnode/test/testenv"
	"crnode/unit"
)

func TestAdaptiveIsBusyUntilItHasAFloorAndWhenDeaf(t *testing.T) {
	meter := testenv.Must(sensing.NewMeter(sensing.Band{Rate: 250 * unit.KHz, Window: time.Millisecond}))
	a, rng, window := sensing.NewAdaptive(meter, 0.05), rand.New(rand.NewPCG(1, 1)), make([]complex64, meter.Len())
	busy := func(windows int, power float64) (share float64) {
		for range windows {
			clear(window)
			dsp.AddNoise(window, power, rng)
			if a.Decide(window).Busy() {
				share += 1 / float64(windows)
			}
		}
		return share
	}
	testenv.Near(t, "busy without a floor", busy(31, 1e-3), 1.0, 1e-9)
	busy(1000, 1e-3)
	testenv.Near(t, "false alarms", busy(10000, 1e-3), 0.05, 0.015)
	testenv.Near(t, "busy with a deaf tuner", busy(3000, 1e-6), 1.0, 1e-9)
	testenv.Near(t, "busy under a signal that stays", busy(10000, 1e-2), 1.0, 1e-9)
	testenv.Near(t, "false alarms afterwards", busy(10000, 1e-3), 0.05, 0.015)
}
