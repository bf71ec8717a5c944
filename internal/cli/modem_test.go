package cli

import (
	"encoding/hex"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"crnode/internal/dsp"
	"crnode/internal/network/outcome"
	"crnode/internal/view/record"
	"crnode/radio/iq"
	"crnode/test/testenv"
)

type decoded struct {
	Sequence int
	Payload  string
	SNR      float64 `json:"snr_db"`
	Frame    int
	Hertz    *float64 `json:"frequency_error_hz"`
}

func TestAFileCrossesEveryFormat(t *testing.T) {
	content := strings.Repeat("the quick brown fox ", 13)
	payload := testenv.File(t, "payload.txt", content)
	for _, name := range []string{"a.cf32", "a.cu8", "a.cs8", "a.cs16", "a.sigmf-meta", "a_433M_250k.wav"} {
		path := filepath.Join(t.TempDir(), name)
		cr("modem", "encode", payload, path, "--scheme", "64qam-3/4", "--packet-bytes", "100", "--samples-per-symbol", "5").want(t, exitDone, "3 frames")
		frames := lines[decoded](t, cr("modem", "decode", path, "--samples-per-symbol", "5", "--json", "--out", path+".out").want(t, exitDone))
		if len(frames) != 3 || frames[2].Sequence != 2 || frames[2].Payload != hex.EncodeToString([]byte(content[200:])) || frames[0].SNR < 30 {
			t.Errorf("%s: %+v", name, frames)
		}
		if got := string(testenv.Must(os.ReadFile(path + ".out"))); got != content {
			t.Errorf("%s: %q", name, got)
		}
	}
}

func TestModemMistakes(t *testing.T) {
	payload, path := testenv.File(t, "payload.cu8", strings.Repeat("x", 1000)), filepath.Join(t.TempDir(), "a.cu8")
	cr("modem", "encode", payload, path, "--scheme", "8psk").want(t, exitBadInput, "qpsk-1/2")
	cr("modem", "encode", payload, path, "--packet-bytes", "70000").want(t, exitBadInput, "65535")
	cr("modem", "encode", payload, path, "--samples-per-symbol", "1").want(t, exitBadInput, "1.25")
	cr("modem", "encode", payload, payload).want(t, exitBadInput, "payload itself")
	cr("modem", "encode", testenv.File(t, "empty", ""), path).want(t, exitBadInput, "empty")
	cr("modem", "encode", payload, path).want(t, exitDone)
	cr("modem", "decode", path, "--samples-per-symbol", "8").want(t, exitDone, "no frame")
	samples := testenv.Must(os.ReadFile(path))
	cut := testenv.File(t, "cut.cu8", string(samples[4000:len(samples)-1]))
	cr("modem", "decode", cut, "--out", path+".out").want(t, exitFailed, "last whole sample", "lacks 1 frames, the first being frame 0")
}

func TestPlansForTheAir(t *testing.T) {
	type onAir struct {
		Headroom float64
		Bands    []struct{ Scheme string }
		Bound    struct{ Headroom float64 }
	}
	short := decode[onAir](t, cr("plan", "ism-868", "--radio", "iq", "--json").want(t, exitDone))
	long := decode[onAir](t, cr("plan", "ism-868", "--radio", "iq", "--json", "--set", "slot.sensing=11ms"))
	if short.Bands[0].Scheme != "qpsk-1/2" || long.Bands[0].Scheme != "64qam-2/3" {
		t.Errorf("%+v, then %+v", short, long)
	}
	bound := decode[onAir](t, cr("plan", "ism-868", "--json")).Headroom
	testenv.Near(t, "the bound", short.Bound.Headroom, bound, 1e-6)
	if short.Headroom >= bound {
		t.Errorf("the modem's headroom is %g, and the bound %g", short.Headroom, bound)
	}
	cr("sim", "ism-868", "--radio", "iq", "--set", "slot.sensing=15ms").want(t, exitBadInput, "ism-868:", "do not fit", "widen the band")
	cr("sim", "two-users", "--radio", "iq").want(t, exitBadInput, "needs a frequency")
	cr("sim", "ism-868", "--radio", "iq", "--set", "radio.latency=3ms").want(t, exitBadInput, "guard at least 4")
	cr("sim", "ism-868", "--radio", "iq", "--set", "band.mid.frequency=868.15MHz").want(t, exitBadInput, "overlaps")
	if o := cr("run", "--slots", "5").want(t, exitDone); !strings.Contains(o.stdout, "iq radio") {
		t.Error(o.stdout)
	}
}

func TestFrame2NeedsNoFlagToDecode(t *testing.T) {
	content := strings.Repeat("the quick brown fox ", 30)
	payload, path := testenv.File(t, "payload.txt", content), filepath.Join(t.TempDir(), "a.cs8")
	cr("modem", "encode", payload, path, "--scheme", "256qam-3/4").want(t, exitBadInput, "--frame 2")
	cr("modem", "encode", payload, path, "--frame", "3").want(t, exitBadInput, "1 or 2")
	cr("modem", "encode", payload, path, "--frame", "2", "--scheme", "256-QAM-3/4", "--gap", "0").want(t, exitDone, "3 frames")
	frames := lines[decoded](t, cr("modem", "decode", path, "--json", "--out", path+".out").want(t, exitDone))
	if got := string(testenv.Must(os.ReadFile(path + ".out"))); got != content || frames[0].Frame != 2 || frames[0].Hertz != nil {
		t.Errorf("%+v gave %q", frames, got)
	}
}

// The band is 12.5 kHz wide at 868 MHz, so 100 ppm are nearly nine symbol rates.
func TestDecodeSearchesAsFarAsCrystalsAreOff(t *testing.T) {
	content, dir := strings.Repeat("the quick brown fox ", 10), t.TempDir()
	payload, cf32 := testenv.File(t, "payload.txt", content), testenv.Must(iq.ParseFormat("cf32"))
	for _, c := range []struct {
		frame, name string
		offset      float64
	}{{"1", "a_868M_250k.cf32", 86800}, {"2", "b_868M_250k.cf32", -86800}, {"2", "c_868M_250k.cf32", 42500}, {"2", "bare.cf32", 110000}} {
		path, rate := filepath.Join(dir, c.name), []string{"--samples-per-symbol", "25"}
		cr(append([]string{"modem", "encode", payload, path, "--frame", c.frame, "--packet-bytes", "100"}, rate...)...).want(t, exitDone)
		bytes := testenv.Must(os.ReadFile(path))
		samples := make([]complex64, len(bytes)/8)
		cf32.Decode(samples, bytes)
		dsp.Mix(samples, samples, 1, c.offset/250e3)
		dsp.AddNoise(samples, 0.2, rand.New(rand.NewPCG(1, 2)))
		if err := os.WriteFile(path, cf32.Append(nil, samples), 0o600); err != nil {
			t.Fatal(err)
		}
		cr(append([]string{"modem", "decode", path}, rate...)...).want(t, exitDone, "no frame", "--search")
		frames := lines[decoded](t, cr(append([]string{"modem", "decode", path, "--search", "--json", "--sample-rate", "250k"}, rate...)...).want(t, exitDone))
		if len(frames) != 2 || frames[1].Payload != hex.EncodeToString([]byte(content[100:])) {
			t.Fatalf("%s: %+v", c.name, frames)
		}
		testenv.Near(t, "the offset", *frames[0].Hertz, c.offset, 10)
	}
}

func TestBurstMistakes(t *testing.T) {
	for setting, want := range map[string]string{
		"slot.max_packets=0":     "max_packets",
		"slot.max_packets=65":    "64",
		"radio.frame=1":          "needs frame = 2",
		"radio.frame=3":          "frame",
		"radio.delay_spread=1s":  "100ns",
		"radio.delay_spread=100": "unit",
		"radio.doppler=-5Hz":     "between 0",
	} {
		cr("plan", "good-link", "--set", setting).want(t, exitBadInput, want)
	}
	cr("plan", "ism-868", "--set", "user.near.arrival_rate=2").want(t, exitBadInput, "slot.max_packets")
	cr("plan", "ism-868", "--set", "user.near.arrival_rate=5", "--set", "slot.max_packets=4").want(t, exitBadInput, "slot.max_packets (4)")
	cr("plan", "two-users", "--set", "slot.max_packets=4").want(t, exitBadInput, "bandwidth")
	cr("sim", "ism-868", "--radio", "iq", "--slots", "2", "--set", "radio.doppler=5Hz").want(t, exitDone, "only a guess", "frame = 2")
}

func TestARecordOfBurstsOpensWhole(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "run")
	settings := []string{"--set", "slot.max_packets=8", "--set", "user.near.arrival_rate=1.5", "--set", "radio.delay_spread=100ns"}
	r := decode[outcome.Result](t, cr(append([]string{"sim", "ism-868", "--slots", "500", "--out", dir, "--json"}, settings...)...).want(t, exitDone))
	stored, acked := testenv.Must(record.Open(dir)), int64(0)
	testenv.Must(stored.Rows(func(row record.Row) { acked += row.Acked }))
	if acked != r.Total().Delivered || r.Users[0].Delivered < 600 {
		t.Errorf("the table has %d packets, and the result %+v", acked, r.Users)
	}
	cr("report", dir).want(t, exitDone)
	again := decode[outcome.Result](t, cr("sim", filepath.Join(dir, "scenario.toml"), "--slots", "500", "--json").want(t, exitDone))
	if again.Total().Delivered != acked {
		t.Errorf("the stored scenario delivers %d packets, not %d", again.Total().Delivered, acked)
	}
}
