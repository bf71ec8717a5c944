//go:build promises && unix

package promises

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"crnode/test/testenv"
)

func read(path ...string) string { return string(testenv.Must(os.ReadFile(filepath.Join(path...)))) }

func TestOldScenariosMeanWhatTheyMeant(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		for _, path := range testenv.Must(filepath.Glob(filepath.Join(old.source, "examples", "*.toml"))) {
			now := flatten(t, newBinary.run(t, "plan", path, "--json"), true)
			for key, was := range flatten(t, old.binary.run(t, "plan", path, "--json"), true) {
				// The plans beyond the paper's are summed in another order than they were.
				before, isNumber := was.(float64)
				after, _ := now[key].(float64)
				rounding := old.commit != releases[0] && isNumber && now[key] != nil && math.Abs(after-before) < 1e-9
				if !strings.HasSuffix(key, "solve_seconds") && now[key] != was && !rounding {
					t.Errorf("%s: %s was %v, and is %v", filepath.Base(path), key, was, now[key])
				}
			}
		}
	})
}

func TestOldRecordsOpenWhole(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		for _, line := range []string{"sim weak-primary --slots 500", "run ism-868 --radio iq --slots 50", "scheduler two-users --slots 20 --listen 127.0.0.1:0"} {
			dirs := map[binary]string{old.binary: filepath.Join(t.TempDir(), "run"), newBinary: filepath.Join(t.TempDir(), "run")}
			for b, dir := range dirs {
				b.run(t, append(strings.Fields(line), "--out", dir)...)
			}
			for _, name := range []string{"run.json", "summary.json", "plans.jsonl"} {
				wantKeys(t, line+": "+name, read(dirs[old.binary], name), read(dirs[newBinary], name))
			}
			pages := map[binary]string{}
			for b := range dirs {
				page := filepath.Join(t.TempDir(), "page.html")
				b.run(t, "report", dirs[old.binary], "--out", page)
				pages[b] = read(page)
			}
			// Each cell of the old page is in the new one, in order.
			rest := pages[newBinary]
			for _, cell := range regexp.MustCompile(`<td>[^<\s]+|<figure>`).FindAllString(pages[old.binary], -1) {
				_, after, found := strings.Cut(rest, cell)
				if !found {
					t.Fatalf("%s: the report has lost %s", line, cell)
				}
				rest = after
			}
			newBinary.run(t, "sim", filepath.Join(dirs[old.binary], "scenario.toml"), "--slots", "10")
		}
	})
}

func TestOldSweepJournalsMergeWithNewOnes(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		dir, sweep := t.TempDir(), []string{"sweep", "two-users", "--vary", "user.s1.arrival_rate=0.1,0.3", "--slots", "500"}
		first, second, merged, whole := filepath.Join(dir, "1.jsonl"), filepath.Join(dir, "2.jsonl"), filepath.Join(dir, "merged.csv"), filepath.Join(dir, "whole.csv")
		old.binary.run(t, append(sweep, "--shard", "1/2", "--out", first)...)
		newBinary.run(t, append(sweep, "--shard", "2/2", "--out", second)...)
		newBinary.run(t, "sweep", "--merge", first, second, "--csv", merged)
		old.binary.run(t, append(sweep, "--csv", whole)...)
		if read(merged) != read(whole) {
			t.Errorf("the merge gives\n%s\nand the release gave\n%s", read(merged), read(whole))
		}
	})
}

func TestOldCalibrationsGiveTheirThresholds(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		path := filepath.Join(t.TempDir(), "floor.json")
		sense := []string{"sense", testenv.Shared(t, testenv.Capture), "--tau", "1ms", "--bandwidth", "200kHz", "--json"}
		old.binary.run(t, append(sense, "--save-calibration", path)...)
		sense = append(sense, "--calibration", path)
		now := flatten(t, newBinary.run(t, sense...), true)
		for key, was := range flatten(t, old.binary.run(t, sense...), true) {
			if strings.HasSuffix(key, "threshold_dbfs") && now[key] != was {
				t.Fatalf("%s was %v, and is %v", key, was, now[key])
			}
		}
	})
}

func TestANodeTakesAnOldDeviceCalibration(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		scenario, path := testenv.File(t, "lab.toml", `
slot = { duration = "500ms", sensing = "5ms", guard = "400ms", packet_bits = 512 }
radio = { sample_rate = "1.024MHz" }
band = [{ name = "b", frequency = "868.1MHz", bandwidth = "100kHz", availability = 1 }]
user = [{ name = "u", arrival_rate = 1, snr_db = 20 }]`), filepath.Join(t.TempDir(), "device.json")
		dongle := "rtltcp://" + testenv.NewRTLTCP(t).Address
		old.binary.run(t, "doctor", dongle, "--scenario", scenario, "--duration", "1s", "--save", path)
		scheduler := newBinary.start(t, "scheduler", scenario, "--listen", "127.0.0.1:0")
		defer scheduler.stop()
		flags := []string{"node", "--scheduler", scheduler.logs(`url=(ws\S+)`), "--name", "u"}
		defer newBinary.start(t, append(flags, "--role", "receiver")...).stop()
		defer newBinary.start(t, append(flags, "--rx", dongle, "--calibration", path)...).stop()
		scheduler.logs(`[1-9]\d* delivered`)
	})
}

func TestOldFramesDecode(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		dir, text := t.TempDir(), strings.Repeat("a file that crosses the modem\n", 100)
		burst, got := filepath.Join(dir, "burst.sigmf-meta"), filepath.Join(dir, "got")
		for sender, receiver := range map[binary]binary{old.binary: newBinary, newBinary: old.binary} {
			sender.run(t, "modem", "encode", testenv.File(t, "sent", text), burst)
			receiver.run(t, "modem", "decode", burst, "--out", got)
			if read(got) != text {
				t.Errorf("%s does not decode the frames of %s", receiver, sender)
			}
			for _, path := range testenv.Must(filepath.Glob(filepath.Join(dir, "*"))) {
				_ = os.Remove(path)
			}
		}
	})
}
