package main

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"crnode/test/testenv"
)

type decoded struct {
	Sequence int
	Payload  string
	SNR      float64 `json:"snr_db"`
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
