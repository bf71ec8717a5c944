//go:build linux

package hw_test

import (
	"errors"
	"testing"
	"time"

	"crnode/hw"
	"crnode/hw/soapy"
	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

func plutoBench(t *testing.T, p *testenv.Pluto, settings string) bench {
	b := bench{testenv.Must(hw.OpenSink(p.Address()+settings, burstRate, center, soapy.Timing{Now: wall})), p.Log, p.Samples}
	t.Cleanup(func() { _ = b.Close() })
	return b
}

func wantAttributes(t *testing.T, p *testenv.Pluto, attributes map[string]string) {
	t.Helper()
	for name, want := range attributes {
		if got := p.Attribute("iio:device" + name); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
}

func TestPluto(t *testing.T) {
	start := testenv.Plutos(t)
	t.Run("conforms", func(t *testing.T) { conformUpTo(t, start(t).Address(), 3800*unit.MHz) })
	t.Run("sends", func(t *testing.T) { sendsInTimeAndInPlace(t, func() bench { return plutoBench(t, start(t), "") }) })
	for _, stall := range []string{"before 0 3000", "after 0 12000", "before 1 9000", "after 1 9000"} {
		t.Run("a stall "+stall, func(t *testing.T) {
			countsWhatAirsWhole(t, func() bench { return plutoBench(t, start(t, "STANDIN_STALL="+stall), "") })
		})
	}
	t.Run("one device receives and sends", func(t *testing.T) {
		p := start(t)
		b := plutoBench(t, p, "?gain=40.3&rate=1.024M")
		hear(t, open(t, p.Address()), center)
		wantAttributes(t, p, map[string]string{
			"0/out_voltage0_hardwaregain": "-48.750000 dB", "0/in_voltage_sampling_frequency": "8192000",
			"0/in_out_voltage_filter_fir_en": "0", "1/out_altvoltage0_TX1_I_F1_raw": "0",
		})
		_ = b.Close()
		wantAttributes(t, p, map[string]string{"0/out_altvoltage1_TX_LO_powerdown": "1", "0/out_voltage0_hardwaregain": "-89.000000 dB"})
	})
	t.Run("the gain outlasts a change of table", func(t *testing.T) {
		p := start(t)
		testenv.Must(0, open(t, p.Address()+"?gain=50").Tune(2437*unit.MHz))
		wantAttributes(t, p, map[string]string{"0/in_voltage0_hardwaregain": "50.000000 dB"})
	})
	t.Run("two on one host", func(t *testing.T) {
		first, second := start(t), start(t)
		testenv.Setenv(t, testenv.PlutosOnUSB(t, map[string]*testenv.Pluto{"1044734c9605000e15003300deb64fb9ce": first, "104473222a870010050025005e1d2f4a11": second})...)
		wantRefusal(t, "pluto://", "2 of the Plutos on USB match")
		wantRefusal(t, "pluto://serial=ffff", "pluto://serial=104473222a870010050025005e1d2f4a11")
		one, other := open(t, "pluto://serial=b9ce"), open(t, "pluto://serial=4a11")
		testenv.Must(0, other.Tune(868.5*unit.MHz))
		wantAttributes(t, first, map[string]string{"0/out_altvoltage0_RX_LO_frequency": "868250000"})
		wantAttributes(t, second, map[string]string{"0/out_altvoltage0_RX_LO_frequency": "868500000"})
		hear(t, one, center)
		hear(t, other, 868.5*unit.MHz)
	})
	t.Run("a slow reader is told of the gap", func(t *testing.T) {
		d := open(t, start(t).Address())
		time.Sleep(400 * time.Millisecond)
		if _, err := iq.ReadFull(d, make([]complex64, int(rate))); !errors.Is(err, iq.ErrGap) {
			t.Errorf("the error is %v", err)
		}
		hear(t, d, center)
	})
	t.Run("failures name their causes", func(t *testing.T) {
		p := start(t)
		wantRefusal(t, p.Address()+"?gain=80", "from -1.0 dB to 73.0 dB")
		wantRefusal(t, p.Address()+"?rate=500k", "must be from 1.024MHz")
		wantRefusal(t, "pluto://ip:", "by its serial or its address")
		_, err := hw.OpenSink(p.Address(), 8*unit.MHz, center, soapy.Timing{Now: wall})
		wantError(t, err, "would have holes")
		d := open(t, p.Address())
		p.Unplug()
		_, err = iq.ReadFull(d, make([]complex64, int(rate)))
		wantError(t, err, "unplugged")
		_ = d.Close()
		wantRefusal(t, p.Address(), "no Pluto answers")
	})
}
