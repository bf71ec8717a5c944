package hw_test

import (
	"errors"
	"testing"
	"time"

	"crnode/hw"
	"crnode/hw/rtlsdr"
	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

func TestTheRealLibrtlsdrLoads(t *testing.T) {
	testenv.Header(t, "rtl-sdr.h", "librtlsdr-dev")
	// Loading resolves every symbol.
	_, dongles, err := rtlsdr.List()
	if err != nil {
		t.Fatal(err)
	} else if len(dongles) > 0 {
		t.Skip("a dongle is plugged in")
	}
	wantRefusal(t, "rtlsdr://0", "rtlsdr://0: no RTL-SDR device is plugged in")
}

func TestDongles(t *testing.T) {
	testenv.StandInDongles(t)
	t.Run("conform", func(t *testing.T) { conform(t, "rtlsdr://0?gain=21&ppm=12") })
	t.Run("retunes are tried again", func(t *testing.T) { conform(t, "rtlsdr://serial=flaky") })
	t.Run("two stream at once", func(t *testing.T) {
		first, second := open(t, "rtlsdr://"), open(t, "rtlsdr://serial=second")
		if err := second.Tune(868.5 * unit.MHz); err != nil {
			t.Fatal(err)
		}
		hear(t, second, 868.5*unit.MHz)
		hear(t, first, center)
	})
	t.Run("failures name their causes", func(t *testing.T) {
		wantRefusal(t, "rtlsdr://serial=held", "DVB driver")
		wantRefusal(t, "rtlsdr://serial=denied", "no permission")
		wantRefusal(t, "rtlsdr://serial=twin", "2 dongles have the serial")
		wantRefusal(t, "rtlsdr://99", "no dongle has the index or serial")
		wantError(t, open(t, "rtlsdr://serial=stuck").Tune(868*unit.MHz), "failed 3 times (error -9)")
		_, err := iq.ReadFull(open(t, "rtlsdr://serial=loose"), make([]complex64, int(rate)))
		wantError(t, err, "unplugged")
	})
	t.Run("a gain is in the tuner's range", func(t *testing.T) {
		wantRefusal(t, "rtlsdr://0?gain=60", "from 0.0 dB to 49.6 dB")
		hear(t, open(t, "rtlsdr://serial=e4000"), center)
	})
	t.Run("the Blog's library keeps the gain", func(t *testing.T) { hear(t, open(t, "rtlsdr://serial=fork?ppm=3"), center) })
	t.Run("a crystal is corrected to a fraction", func(t *testing.T) {
		testenv.Near(t, "the carrier", carrier(t, open(t, "rtlsdr://serial=fast?ppm=12.4")), testenv.Carrier, 20)
	})
	t.Run("a Blog V4 needs a library that knows it", func(t *testing.T) {
		if warnings := hw.Warnings(open(t, "rtlsdr://serial=blog")); len(warnings) != 1 {
			t.Errorf("the warnings are %q", warnings)
		}
		t.Setenv("STANDIN_VERSION_2", "1")
		if warnings := append(hw.Warnings(open(t, "rtlsdr://serial=blog")), hw.Warnings(open(t, "rtlsdr://0"))...); len(warnings) != 0 {
			t.Errorf("the warnings are %q", warnings)
		}
	})
	t.Run("a slow reader is told of the gap", func(t *testing.T) {
		d := testenv.Must(hw.OpenReceiver("rtlsdr://0", 3200*unit.KHz, center))
		defer func() { _ = d.Close() }()
		var err error
		for pause := time.Second; err == nil && pause < 20*time.Second; pause *= 2 {
			time.Sleep(pause)
			_, err = iq.ReadFull(d, make([]complex64, 3e6))
		}
		if !errors.Is(err, iq.ErrGap) {
			t.Errorf("the error is %v", err)
		}
	})
}
