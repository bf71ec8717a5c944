package testbed

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/radio"
	"crnode/test/testenv"
)

// The band that is free more often is the one on which a burst is lost more often. A burst has 9 ms of airtime.
const underDuty = `
slot = { duration = "10ms", sensing = "1ms", packet_bits = 64 }
band = [
  { name = "a", frequency = "868.1MHz", bandwidth = "100kHz", availability = 0.9 },
  { name = "b", frequency = "868.3MHz", bandwidth = "100kHz", availability = 0.4 },
]
user = [{ name = "u", saturated = true, success = [0.6, 0.95] }]
duty = [{ range = "868MHz-868.6MHz", share = 0.05, window = %q }]
`

// busiest hooks into an experiment, and returns the most bursts that any window of so many slots has had.
func busiest(e *Experiment, window radio.Slot) *int {
	var sent []radio.Slot
	most := new(int)
	e.OnSlot = func(s *outcome.Slot) error {
		if s.Users[0].Turn == mac.Sent {
			sent = append(slices.DeleteFunc(sent, func(slot radio.Slot) bool { return slot <= s.Number-window }), s.Number)
			*most = max(*most, len(sent))
		}
		return nil
	}
	return most
}

func TestEveryPolicyUsesADutyCycleAndKeepsIt(t *testing.T) {
	t.Parallel()
	for window, slots := range map[string]radio.Slot{"1h": 360000, "10s": 1000, "1s": 100} {
		path := testenv.File(t, "duty.toml", fmt.Sprintf(underDuty, window))
		for _, setting := range []string{"policy=lp", "policy=maxweight", "policy=random", "policy=fixed", "policy=stubborn", "learn=true"} {
			e := experiment(path, 100000, "scheduler."+setting)
			most := busiest(&e, slots)
			u, plan := simulate(t, e).Users[0], e.Phases[0].Report(e.Phases[0].Plan)
			what, onAir := window+" under "+setting, 0.9*float64(u.Sent)/100000
			// A second holds five whole bursts, and so 4.5%.
			if least := map[bool]float64{true: 0.042, false: 0.045}[window == "1s"]; onAir > 0.05 || onAir < least || 0.9*float64(*most) > 0.05*float64(slots) {
				t.Errorf("%s: on the air for %.4f of the time, with up to %d bursts in a window", what, onAir, *most)
			}
			testenv.Near(t, what+": the airtime", onAir, plan.Duties[0].Airtime[0], 0.003)
			if !plan.Duties[0].Binding[0] || u.HeldBack == 0 {
				t.Errorf("%s: %+v, held back in %d slots", what, plan.Duties[0], u.HeldBack)
			}
			if u.Side == "" && u.PredictedThroughput.Exists() {
				testenv.Near(t, what+": the throughput", u.Throughput, u.PredictedThroughput, 0.003)
			}
			if setting == "policy=maxweight" {
				testenv.Near(t, what+": the throughput", u.Throughput, plan.Users[0].ServiceRate, 0.003)
			}
		}
	}
}

func TestADutyCycleHoldsThoughGrantsRunAheadOfReports(t *testing.T) {
	e := experiment(testenv.File(t, "duty.toml", fmt.Sprintf(underDuty, "500ms")), 200, "duty.1.share=0.2", "scheduler.policy=maxweight")
	most := busiest(&e, 50)
	if u := testenv.Must(Run(context.Background(), e)).Users[0]; *most > 11 || u.Sent+u.MissedSlots < 15 || u.HeldBack == 0 {
		t.Errorf("up to %d bursts in a window: %+v", *most, u)
	}
}
