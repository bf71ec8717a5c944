//go:build linux

package hw_test

import (
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"crnode/hw"
	"crnode/hw/soapy"
	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

// These are parts of TestLongSoapy.

func wantWarning(t *testing.T, warnings []string, text string) {
	t.Helper()
	if !slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, text) }) {
		t.Errorf("the warnings are %q, want one with %q", warnings, text)
	}
}

func airspyIsHeldToItsRange(t *testing.T) {
	_, err := hw.OpenReceiver("soapy://driver=airspy", rate, 2437*unit.MHz)
	wantError(t, err, "2.437GHz is outside its range, 24MHz to 1.8GHz")
	if !hw.IsMisconfigured(err) {
		t.Error("that is taken for a passing failure")
	}
}

func falseTimestampsAreDropped(t *testing.T) {
	for _, settings := range []string{"", "?stream.bufflen=262144"} {
		d := open(t, "soapy://driver=rtlsdr,serial=good"+settings)
		// Half a second without a gap must come within a few tries.
		err := iq.ErrGap
		for tries := 0; tries < 30 && errors.Is(err, iq.ErrGap); tries++ {
			_, err = iq.ReadFull(d, make([]complex64, int(rate/2)))
		}
		if err != nil {
			t.Error(err)
		}
		wantWarning(t, hw.Warnings(d), "timestamps do not agree")
		_ = d.Close()
	}
}

func usrpsGetRatesThatSuit(t *testing.T) {
	for _, c := range []struct {
		args         string
		wanted, runs unit.Hertz
	}{
		{"uhd,type=b200", 2048e3, 2048e3},
		{"uhd,type=b200?rate=2.048M", 250e3, 2048e3},
		{"uhd,type=b200,master_clock_rate=16e6", 2400e3, 16e6 / 6},
		{"uhd", 1024e3, 100e6 / 96},
		{"uhd", 2400e3, 100e6 / 40},
	} {
		sink := testenv.Must(hw.OpenSink("soapy://driver="+c.args, c.wanted, center, soapy.Timing{Now: wall}))
		testenv.Near(t, c.args+"'s rate", sink.Punctuality().Rate, c.runs, 1)
		_ = sink.Close()
	}
	wantWarning(t, hw.Warnings(open(t, "soapy://driver=uhd?rate=4M")), "odd part of its master clock")
}

func antennaPortsAreToldAndChecked(t *testing.T) {
	const b200 = "soapy://driver=uhd,type=b200,port=TX/RX"
	deaf := open(t, b200)
	if _, power := listen(t, deaf, center); power != 0 || hw.Antenna(deaf).String() != "RX2, and not TX/RX" {
		t.Errorf("on the port %v the power is %g", hw.Antenna(deaf), power)
	}
	_ = deaf.Close()
	wantRefusal(t, b200+"?antenna=RX1", "choose from TX/RX, RX2")
	hear(t, open(t, b200+"?antenna=TX/RX"), center)
}

func sdrplayGetsLouderWithGain(t *testing.T) {
	for gain, want := range map[string]float64{"20": -22, "40": -2} {
		d := open(t, "soapy://driver=sdrplay?gain="+gain)
		_, power := listen(t, d, center)
		testenv.Near(t, "the level at a gain of "+gain, 10*math.Log10(power), want, 0.1)
		_ = d.Close()
	}
}

// A retune is timed by the reads that go by meanwhile, which a slow host does not add to.
func plutoModuleIsKeptPrompt(t *testing.T) {
	log := filepath.Join(t.TempDir(), "reads")
	t.Setenv("STANDIN_READS", log)
	reads := func() int { return bytes.Count(testenv.Must(os.ReadFile(log)), []byte("4096\n")) }
	d := open(t, "soapy://driver=plutosdr,uri=ip:first")
	hear(t, d, center)
	if reads() == 0 {
		t.Fatal("it does not receive 4 ms at a time")
	}
	wantWarning(t, hw.Warnings(d), "pluto://")
	wantRefusal(t, "soapy://driver=plutosdr,uri=ip:second", "only one device in a process")
	go func() { _, _ = iq.ReadFull(d, make([]complex64, 10*int(rate))) }()
	var waits []int
	for range 21 {
		before := reads()
		testenv.Must(0, d.Tune(center))
		waits = append(waits, reads()-before)
		time.Sleep(5 * time.Millisecond)
	}
	if slices.Sort(waits); waits[len(waits)/2] > 1 {
		t.Errorf("retunes wait for %v reads of 4 ms", waits)
	}
}
