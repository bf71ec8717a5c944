package testbed

import (
	"context"
	"fmt"
	"testing"

	"go.uber.org/goleak"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/radio"
	"crnode/test/testenv/networks"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func experimentOn(r analysis.Radio, name string, slots radio.Slot, settings ...string) Experiment {
	phases := networks.On(r, name, settings...)
	return Experiment{Phases: phases, Seed: phases[0].Seed, Slots: slots}
}

func experiment(name string, slots radio.Slot, settings ...string) Experiment {
	return experimentOn(analysis.ModelRadio{}, name, slots, settings...)
}

func simulate(t *testing.T, e Experiment) *outcome.Result {
	t.Helper()
	if testing.Short() && (e.Slots > 10000 || (e.Slots > 1000 && e.Phases[0].Radio.Name() == "iq")) {
		t.Skip("a long simulation, which -short leaves out")
	}
	r, err := Simulate(context.Background(), e)
	if err != nil {
		t.Fatal(err)
	}
	if e.Phases[0].HasPlaces() {
		checkSums(t, r)
	} else {
		checkCounts(t, r)
	}
	return r
}

func checkSums(t *testing.T, r *outcome.Result) {
	t.Helper()
	for _, u := range r.Users {
		if u.Arrived != u.Delivered+u.Queued+u.Dropped {
			t.Errorf("the counts do not add up: %+v", u)
		}
	}
}

// checkCounts is for a room, in which only random access lets secondaries meet.
func checkCounts(t *testing.T, r *outcome.Result) {
	t.Helper()
	checkSums(t, r)
	for _, b := range r.Bands {
		if r.Policy != "random" && b.SecondaryCollisions > 0 {
			t.Errorf("secondaries collided under %s: %+v", r.Policy, b)
		}
	}
}

func loads(rates ...float64) (settings []string) {
	for k, rate := range rates {
		settings = append(settings, fmt.Sprintf("user.%d.arrival_rate=%g", k+1, rate))
	}
	return settings
}

const saturated = "user.*.arrival_rate=1"

func ratio(part, whole int64) analysis.Number { return analysis.Number(float64(part) / float64(whole)) }
