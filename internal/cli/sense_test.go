package cli

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"crnode/radio/iq"
	"crnode/test/testenv"
)

type sensed struct {
	Start     float64 `json:"start_s"`
	Power     float64 `json:"power_dbfs"`
	Threshold float64 `json:"threshold_dbfs"`
	Busy      bool
}

// The bursts of the real recording, in seconds, from its README.
var bursts = [][2]float64{{0.2393, 0.2460}, {0.4556, 0.4703}}

func placeOf(start, length float64) (inside, touches bool) {
	for _, b := range bursts {
		inside = inside || (start >= b[0] && start+length <= b[1])
		touches = touches || (start+length > b[0] && start < b[1])
	}
	return inside, touches
}

func TestSenseFindsTheRealBursts(t *testing.T) {
	const bytesPerMs = 3200
	capture := testenv.Must(os.ReadFile(testenv.Shared(t, testenv.Capture)))
	for _, part := range [][2]int{{0, 655}, {456, 496}, {240, 280}, {431, 471}} {
		path := testenv.File(t, "g001_868.95M_1600k.cu8", string(capture[part[0]*bytesPerMs:part[1]*bytesPerMs]))
		windows := lines[sensed](t, cr("sense", path, "--tau", "1ms", "--bandwidth", "200kHz", "--json").want(t, exitDone))
		var quiet, alarms float64
		for _, w := range windows {
			inside, touches := placeOf(w.Start+float64(part[0])/1000, 1e-3)
			if (inside && !w.Busy) || w.Busy != (w.Power > w.Threshold) {
				t.Errorf("%v: %+v", part, w)
			}
			if !touches {
				quiet++
				if w.Busy {
					alarms++
				}
			}
		}
		if len(windows) != part[1]-part[0] || alarms > 0.03*quiet {
			t.Errorf("%v: %d windows, %g false alarms", part, len(windows), alarms)
		}
	}
}

func TestNobodySendsIntoARecordedBurst(t *testing.T) {
	path := edited(t, "availability = 0.5", fmt.Sprintf("recording = %q", testenv.Shared(t, testenv.Capture)), "0.2", "1", "[0.9]", "1", "10ms", "2ms")
	delivered := func(slots int) int {
		return decode[measured](t, cr("sim", path, "--json", "--slots", fmt.Sprint(slots)).want(t, exitDone)).Users[0].Delivered
	}
	// Slots 120 to 122 and 228 to 234 are sensed in a burst; the recording starts again after 327.
	for _, burst := range [][2]int{{120, 123}, {228, 235}, {327 + 228, 327 + 235}} {
		if before, after := delivered(burst[0]), delivered(burst[1]); after != before || before < burst[0]*9/10 {
			t.Errorf("slots %v: from %d to %d delivered", burst, before, after)
		}
	}
	cr("plan", path, "--set", "band.b1.frequency=870MHz").want(t, exitBadInput, "lab.toml:8", "outside the capture")
}

// synthesise writes 0.2 s of noise at 250 kS/s, with a carrier 50 kHz up between two times.
func synthesise(t *testing.T, name string, from, to float64) string {
	path, rng := filepath.Join(t.TempDir(), name), rand.New(rand.NewPCG(uint64(from*1000), 1))
	samples := make([]complex64, 50000)
	for i := range samples {
		samples[i] = complex64(complex(0.02*rng.NormFloat64()+0.1, 0.02*rng.NormFloat64()))
		if at := float64(i) / 250e3; at >= from && at < to {
			samples[i] += complex64(cmplx.Rect(0.1, 2*math.Pi*50e3*at))
		}
	}
	recorder := testenv.Must(iq.Create(path, iq.Info{Rate: 250e3, Center: 433.92e6}))
	if recorder.Write(samples) != nil || recorder.Close() != nil {
		t.Fatal("cannot write", path)
	}
	return path
}

func busyShare(t *testing.T, o ran) (share float64) {
	windows := lines[sensed](t, o)
	for _, w := range windows {
		if w.Busy {
			share += 1 / float64(len(windows))
		}
	}
	return share
}

func TestSenseSelectsTheBand(t *testing.T) {
	path := synthesise(t, "site.sigmf-meta", 0, 0.16)
	for frequency, want := range map[string]float64{"433.97MHz": 0.8, "433.87MHz": 0, "433.92MHz": 0} {
		o := cr("sense", path, "--tau", "1ms", "--frequency", frequency, "--bandwidth", "40k", "--json").want(t, exitDone)
		testenv.Near(t, frequency, busyShare(t, o), want, 0.03)
	}
	cr("sense", path, "--tau", "1ms", "--frequency", "434.1MHz", "--bandwidth", "40k").want(t, exitBadInput, "outside the capture")
	cr("sense", path, "--tau", "1s").want(t, exitBadInput, "less than 1s")
}

func TestSenseNeverGuessesAndReadsACutFile(t *testing.T) {
	path := synthesise(t, "site.cs16", 1, 1)
	cr("sense", path, "--tau", "1ms").want(t, exitBadInput, "--sample-rate")
	cr("sense", path, "--tau", "1ms", "--sample-rate", "250k", "--frequency", "433M").want(t, exitBadInput, "--center")
	if err := os.Truncate(path, 4*1000+3); err != nil {
		t.Fatal(err)
	}
	if windows := lines[sensed](t, cr("sense", path, "--tau", "1ms", "--sample-rate", "250k", "--json").want(t, exitDone, "last whole sample")); len(windows) != 4 {
		t.Error(windows)
	}
}

func TestCalibration(t *testing.T) {
	quiet, carrier := synthesise(t, "quiet.sigmf-meta", 1, 1), synthesise(t, "on.sigmf-meta", 0, 1)
	file := filepath.Join(t.TempDir(), "floor.json")
	cr("sense", carrier, "--tau", "1ms").want(t, exitDone, "cannot be told from signal")
	cr("sense", quiet, "--tau", "1ms", "--save-calibration", file).want(t, exitDone)
	testenv.Near(t, "a carrier", busyShare(t, cr("sense", carrier, "--tau", "1ms", "--calibration", file, "--json")), 1.0, 1e-9)
	testenv.Near(t, "noise", busyShare(t, cr("sense", synthesise(t, "b.sigmf-meta", 2, 2), "--tau", "1ms", "--calibration", file, "--json")), 0.01, 0.02)
	cr("sense", carrier, "--tau", "2ms", "--calibration", file).want(t, exitBadInput, "calibrate again")
	cr("sense", quiet, "--tau", "1ms", "--save-calibration", carrier).want(t, exitBadInput, "not a calibration")

	// Version 1, as it was first written.
	old := testenv.File(t, "v1.json", `{"calibration_version":1,"sample_rate_hz":250000,"bandwidth_hz":250000,"window_samples":250,"noise_power":0.0008,"effective_samples":249,"windows":200}`)
	testenv.Near(t, "a carrier", busyShare(t, cr("sense", carrier, "--tau", "1ms", "--calibration", old, "--json")), 1.0, 1e-9)
}
