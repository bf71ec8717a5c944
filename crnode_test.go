package crnode_test

import (
	"context"
	"slices"
	"strings"
	"testing"

	"crnode"
	"crnode/radio"
	"crnode/radio/sdr"
	"crnode/sensing"
	"crnode/test/testenv"
)

// A seed gives the same arrivals by either clock.
func TestRunCarriesTheArrivalsThatSimulateHas(t *testing.T) {
	s := testenv.Must(crnode.Load("two-users", crnode.Options{Set: []string{"slot.duration=30ms"}}))
	virtual, wall := testenv.Must(s.Simulate(t.Context(), 40)), testenv.Must(s.Run(t.Context(), 40))
	for k, u := range wall.Users {
		if u.Arrived != virtual.Users[k].Arrived || u.Delivered == 0 || u.Arrived != u.Delivered+u.Queued {
			t.Errorf("by the wall clock %+v, and in virtual time %+v", u, virtual.Users[k])
		}
	}
	if _, err := s.Run(t.Context(), -1); err == nil {
		t.Error("a negative number of slots was run")
	}
}

func TestWarningsTellOfAnOverloadedPrimary(t *testing.T) {
	if warnings := testenv.Must(crnode.Load("starter", crnode.Options{})).Warnings(); len(warnings) > 0 {
		t.Errorf("the starter has the warnings %q", warnings)
	}
	warnings := testenv.Must(crnode.Load("starter", crnode.Options{Set: []string{"band.b2.primary.arrival_rate=1"}})).Warnings()
	if len(warnings) != 1 || !strings.Contains(warnings[0], "b2") {
		t.Errorf("the warnings are %q", warnings)
	}
}

// deaf never hears a primary.
type deaf struct{}

func (deaf) Sense(radio.Span) (bool, error) { return false, nil }

func TestARadioOfOnesOwnIsUsedByEitherClock(t *testing.T) {
	s := testenv.Must(crnode.Load("markov-bands", crnode.Options{Set: []string{"user.s1.saturated=true"}}))
	for _, run := range []func(*crnode.Scenario, context.Context, int64) (*crnode.Result, error){
		(*crnode.Scenario).Simulate, (*crnode.Scenario).Run,
	} {
		var slots, met, hit, delivered int64
		result := testenv.Must(run(s.With(crnode.Hooks{
			Radio: func(int, crnode.Radio) crnode.Radio { return crnode.Radio{Sensor: deaf{}} },
			Watch: func(s crnode.Slot) {
				u := s.Users[0]
				slots, delivered = slots+1, delivered+int64(u.Acked)
				if u.Sent && s.PrimaryOn[u.Band] {
					met++
				}
				if slices.Contains(s.PrimaryHit, true) {
					hit++
				}
			},
		}), t.Context(), 60))
		if slots != 60 || hit != met || hit == 0 || delivered != result.Users[0].Delivered {
			t.Errorf("%d slots, in which the primary was met %d times and hit %d, with %d delivered of %+v", slots, met, hit, delivered, result.Users)
		}
	}
}

func TestMistakesInCodeAreNamed(t *testing.T) {
	_, err := crnode.New(crnode.Table{
		"slot": crnode.Table{"duration": "10ms", "sensing": "1ms", "packet_bits": 1000},
		"band": []crnode.Table{{"name": "b1", "availability": 2}},
	}, crnode.Options{})
	if err == nil || !strings.HasPrefix(err.Error(), "availability = 2: ") {
		t.Error(err)
	}
	if _, err := crnode.New(crnode.Table{"seed": func() {}}, crnode.Options{}); err == nil {
		t.Error("a function was taken for a value")
	}
	s := testenv.Must(crnode.Load("ism-868", crnode.Options{}))
	s = s.With(crnode.Hooks{Detector: func(int, sensing.Detector) sdr.Judge { return nil }})
	if _, err := s.Simulate(t.Context(), 1); err == nil || !strings.Contains(err.Error(), `"iq"`) {
		t.Error(err)
	}
}
