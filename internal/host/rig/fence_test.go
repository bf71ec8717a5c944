package rig

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"crnode/hw"
	"crnode/internal/clock"
	"crnode/internal/network/duty"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

type counter struct {
	hw.Sink
	sent []time.Duration
}

func (c *counter) Send(b iq.Burst) error {
	c.sent = append(c.sent, b.At)
	return nil
}

func allow(texts ...string) (f fence) {
	for _, text := range texts {
		f.allowed = append(f.allowed, testenv.Must(duty.ParseAllowance(text)))
	}
	return f
}

func TestOnlyBurstsInsideOneAllowedRangePass(t *testing.T) {
	f := allow("868MHz-868.6MHz", "869.4M..869.65e6")
	for megahertz, want := range map[[3]unit.Hertz]bool{ // low, high and the oscillator
		{868, 868.2, 868.3}: true, {869.4, 869.6, 868.5}: true,
		{867.99, 868.2, 868.3}: false, {868.5, 868.61, 868.3}: false, {868.5, 869.5, 868.5}: false, {868.1, 868.2, 867.9}: false,
	} {
		sink := new(counter)
		err := f.pass(iq.Burst{Low: megahertz[0] * unit.MHz, High: megahertz[1] * unit.MHz, Center: megahertz[2] * unit.MHz}, 0, sink)
		if (len(sink.sent) == 1) != want || errors.Is(err, radio.ErrForbidden) == want {
			t.Errorf("%g: %d sent, %v", megahertz, len(sink.sent), err)
		}
	}
}

func TestAnAllowanceThatCouldBeMisreadIsRefused(t *testing.T) {
	for _, text := range []string{"868-869MHz", "868MHz-869", "869MHz-868MHz", "868MHz", "", "-"} {
		if a, err := duty.ParseAllowance(text); err == nil {
			t.Errorf("%q reads as %v", text, a)
		}
	}
	for _, cycle := range []string{"", "1", "0.01", "0%", "101%", "-1%", "NaN%", "1%/", "1%/0s", "1%/soon", "1%@2%"} {
		if a, err := duty.ParseAllowance("868MHz-869MHz@" + cycle); err == nil {
			t.Errorf("@%s reads as %+v", cycle, a)
		}
	}
}

const slot, airtime = 10 * time.Millisecond, 8 * time.Millisecond

// saturate offers a burst in each slot from a time on, on two bands in turn, and returns those that were sent.
func saturate(t *testing.T, f *fence, from time.Duration, slots int) []time.Duration {
	sink := new(counter)
	for i := range slots {
		low := 868.1*unit.MHz + unit.Hertz(i%2)*200*unit.KHz
		b := iq.Burst{Low: low, High: low + 100*unit.KHz, Center: 868.25 * unit.MHz, At: from + time.Duration(i)*slot}
		if err := f.pass(b, airtime, sink); err != nil && !errors.Is(err, radio.ErrDuty) {
			t.Fatal(err)
		}
	}
	return sink.sent
}

func TestADutyCycleHoldsInEveryWindowEvenWhereAnotherRangeHasNone(t *testing.T) {
	f := allow("860MHz-870MHz", "868MHz-868.6MHz@5%/10s")
	if err := f.remember(t.TempDir(), "device", "name"); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = f.close() }()
	// An idle start saves up a run of bursts, and there are enough to have the file written anew.
	const slots, inAWindow = 30000, 62
	sent := saturate(t, &f, clock.Steady()+time.Minute, slots)
	for i := inAWindow; i < len(sent); i++ {
		if sent[i]-sent[i-inAWindow] < 10*time.Second {
			t.Fatalf("%d bursts lie within %v", inAWindow+1, sent[i]-sent[i-inAWindow])
		}
	}
	testenv.Near(t, "the share", float64(len(sent))*airtime.Seconds()/(slots*slot).Seconds(), 0.0495, 0.0005)
}

func TestARestartDoesNotRefillTheAllowance(t *testing.T) {
	folder := t.TempDir()
	start := func(device, name string) (*fence, error) {
		f := allow("868MHz-868.6MHz@5%/10m")
		t.Cleanup(func() { _ = f.close() })
		return &f, f.remember(folder, device, name)
	}
	// The first life spends a whole window's allowance. Its times lie ahead, as after a wall clock is set back.
	if spent := saturate(t, testenv.Must(start("a", "s1")), clock.Steady(), 61000); len(spent) < 3750 {
		t.Fatalf("only %d bursts were sent", len(spent))
	}
	for _, life := range [][2]string{{"a", "s1"}, {"a", "s2"}, {"a,serial=1", "s1"}, {"b", "s3"}} {
		sent := saturate(t, testenv.Must(start(life[0], life[1])), clock.Steady(), 1000)
		if stranger := life[0] == "b"; (len(sent) > 0) != stranger {
			t.Errorf("%q sent %d bursts", life, len(sent))
		}
	}
	for _, path := range testenv.Must(filepath.Glob(filepath.Join(folder, "*"))) {
		_ = os.WriteFile(path, []byte("12 x\n"), 0o666)
	}
	if _, err := start("a", "s1"); !errors.Is(err, ErrUnfit) || !strings.Contains(err.Error(), ":1 is damaged") {
		t.Errorf("with a damaged file the error is %v", err)
	}
}
