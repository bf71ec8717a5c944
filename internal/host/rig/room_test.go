//go:build linux

package rig

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/ebitengine/purego"

	"crnode/hw"
	"crnode/hw/soapy"
	"crnode/internal/clock"
	"crnode/mac"
	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

// The manual's table of transmitters is for this demand.
var tableDemand = Demand{
	Timing:  mac.Timing{Duration: 13 * time.Millisecond, Sensing: time.Millisecond, Guard: 2 * time.Millisecond, PacketBits: 512},
	Widths:  []unit.Hertz{100 * unit.KHz},
	Latency: 8 * time.Millisecond,
}

func TestLongTheManualGivesEachDevicesShortestSlot(t *testing.T) {
	testenv.Long(t)
	environment, libraries := testenv.SoapyDevices(t)
	testenv.Setenv(t, environment...)
	for _, library := range libraries {
		testenv.Must(purego.Dlopen(library, purego.RTLD_NOW|purego.RTLD_GLOBAL))
	}
	page := testenv.Must(os.ReadFile(filepath.Join(testenv.Root(), "docs", "hardware.md")))
	for _, driver := range []string{"hackrf", "bladerf", "lime", "uhd"} {
		best := tableDemand.stretched(iq.Punctuality{Lead: time.Millisecond})
		sink := testenv.Must(hw.OpenSink("soapy://driver="+driver, 250*unit.KHz, 868*unit.MHz, soapy.Timing{Now: clock.Steady, Shortfall: best.Shortfall}))
		p := sink.Punctuality()
		_ = sink.Close()
		shortest := tableDemand.stretched(p).Duration
		if row := fmt.Sprintf("(?m)^\\| `%s`.*\\| %d ms \\|", driver, shortest.Milliseconds()); !regexp.MustCompile(row).Match(page) {
			t.Errorf("%s keeps %v, with %+v", driver, shortest, p)
		}
		foreseen, _, _, err := hw.ForeseeSink("soapy://driver="+driver, 250*unit.KHz, soapy.Timing{Shortfall: best.Shortfall})
		if err != nil || tableDemand.stretched(foreseen).Duration != shortest {
			t.Errorf("%s is rehearsed with %+v, and has %+v: %v", driver, foreseen, p, err)
		}
	}
}

// Here a HackRF's queue takes 3 to 4 buffers of 6.55 ms, and the firmware's 0.82 ms.
func TestABurstIsShortenedToFitOrTheScenarioRefused(t *testing.T) {
	hackRF := iq.Punctuality{Rate: 20 * unit.MHz, Lead: 28 * time.Millisecond, Spread: 9400 * time.Microsecond, Padding: 6550 * time.Microsecond}
	d := tableDemand
	d.Duration, d.Guard = 53*time.Millisecond, 12*time.Millisecond
	// The burst has begun by 1 + 8 + 1 + 4.8 + 28 ms, and must end by 51.5 ms.
	reserve, remark, err := d.Reserve("it", hackRF)
	if want := 40*time.Millisecond - 8700*time.Microsecond; err != nil || remark == "" || (reserve-want).Abs() > time.Microsecond {
		t.Errorf("the reserve is %v, want %v; %q, %v", reserve, want, remark, err)
	}
	if _, _, err := tableDemand.Reserve("it", hackRF); err == nil {
		t.Error("a slot shorter than the latency is taken")
	}
}
