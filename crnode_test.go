package crnode_test

import (
	"strings"
	"testing"

	"crnode"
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
