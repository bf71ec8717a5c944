package testbed

import (
	"math"
	"math/rand/v2"
	"testing"

	"crnode/internal/network/outcome"
	"crnode/scheduler"
)

// picker gives the one user a band in each slot.
type picker func(slot int64, rng *rand.Rand) int

func (p picker) Decide(dst scheduler.Assignment, s *scheduler.Situation, rng *rand.Rand) error {
	dst[0] = p(s.Slot, rng)
	return nil
}

func TestPrimariesThatMoveLeaveWhatTheorySays(t *testing.T) {
	var (
		stays  picker = func(int64, *rand.Rand) int { return 0 }
		sweeps picker = func(slot int64, _ *rand.Rand) int { return int(slot % 3) }
		leads  picker = func(slot int64, _ *rand.Rand) int { return int((slot/2 + 1) % 3) }
		flips  picker = func(slot int64, _ *rand.Rand) int { return int(slot % 2) }
		draws  picker = func(_ int64, rng *rand.Rand) int { return rng.IntN(3) }
	)
	for _, c := range []struct {
		primary string
		policy  picker
		want    float64
	}{
		{"hopping={}", stays, 2.0 / 3},
		{"hopping={}", sweeps, 0},
		{"hopping={ dwell_slots = 2 }", leads, 1},
		{"hopping={ order = 'random' }", sweeps, 2.0 / 3},
		{"jammer={}", stays, 0},
		{"jammer={}", sweeps, 1},
		{"jammer={}", flips, 1},
		// A sender that defers is not heard, so the jammer stays where it is, and a third of the draws meet it.
		{"jammer={}", draws, 2.0 / 3},
		{"jammer={ delay_slots = 3 }", stays, 0},
	} {
		e := experiment("markov-bands", 9000, saturated, "band.*."+c.primary)
		e.Phases[0].Scheduler.Bring("picker")
		e.Policy = c.policy
		e.OnSlot = func(s *outcome.Slot) error {
			on := 0
			for _, b := range s.Bands {
				if b.Primary == outcome.On {
					on++
				}
			}
			if on != 1 {
				t.Fatalf("%s: in slot %d it is on %d bands", c.primary, s.Number, on)
			}
			return nil
		}
		if got := float64(simulate(t, e).Users[0].Throughput); math.Abs(got-c.want) > 0.02 {
			t.Errorf("%s: a throughput of %.3f, not %.3f", c.primary, got, c.want)
		}
	}
}

func TestAPlanKnowsAHoppingPrimary(t *testing.T) {
	// Myopic stays on a free band until the primary comes, and then loses one slot.
	r := simulate(t, experiment("markov-bands", 9000, saturated, "band.*.hopping={ dwell_slots = 5 }", "scheduler.policy=myopic"))
	for _, b := range r.Bands {
		if math.Abs(float64(b.IdleFraction)-2.0/3) > 1e-9 || math.Abs(float64(b.PredictedIdle)-2.0/3) > 1e-9 {
			t.Errorf("%+v", b)
		}
	}
	if got := r.Users[0].Throughput; got < 4.0/5-0.01 {
		t.Errorf("myopic carries %.3f", got)
	}
}
