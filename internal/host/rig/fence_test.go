package rig

import (
	"errors"
	"testing"
	"time"

	"crnode/radio"
	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

type counter struct{ sent int }

func (c *counter) Send(iq.Burst) error { c.sent++; return nil }

func TestOnlyBurstsInsideOneAllowedRangePass(t *testing.T) {
	allowed := []Range{testenv.Must(ParseRange("868MHz-868.6MHz")), testenv.Must(ParseRange("869.4M..869.65e6"))}
	for megahertz, want := range map[[3]unit.Hertz]bool{ // low, high and the oscillator
		{868, 868.2, 868.3}: true, {869.4, 869.6, 868.5}: true,
		{867.99, 868.2, 868.3}: false, {868.5, 868.61, 868.3}: false, {868.5, 869.5, 868.5}: false, {868.1, 868.2, 867.9}: false,
	} {
		sink := new(counter)
		f := fence{allowed, sink, func(at time.Duration) time.Duration { return at }}
		err := f.Send(iq.Burst{Low: megahertz[0] * unit.MHz, High: megahertz[1] * unit.MHz, Center: megahertz[2] * unit.MHz})
		if (sink.sent == 1) != want || errors.Is(err, radio.ErrForbidden) == want {
			t.Errorf("%g: %d sent, %v", megahertz, sink.sent, err)
		}
	}
}

func TestARangeNeedsBothUnits(t *testing.T) {
	for _, text := range []string{"868-869MHz", "868MHz-869", "869MHz-868MHz", "868MHz", "", "-"} {
		if r, err := ParseRange(text); err == nil {
			t.Errorf("%q reads as %v", text, r)
		}
	}
}
