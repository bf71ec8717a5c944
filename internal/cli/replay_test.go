package cli

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"crnode/internal/network/scenario"
	"crnode/test/testenv"
)

// movedRecord runs a command with --out, and moves the record to another folder.
func movedRecord(t *testing.T, args ...string) string {
	t.Helper()
	first, _ := recorded(t, args...)
	moved := filepath.Join(t.TempDir(), "moved")
	if err := os.Rename(first, moved); err != nil {
		t.Fatal(err)
	}
	return moved
}

func edit(t *testing.T, path, old, replacement string) {
	t.Helper()
	text := contents(path)
	if !strings.Contains(text, old) {
		t.Fatalf("%s lacks %q", path, old)
	}
	if err := os.WriteFile(path, []byte(strings.Replace(text, old, replacement, 1)), 0o600); err != nil {
		t.Fatal(err)
	}
}

func wantReplay(t *testing.T, status int, words string, args ...string) {
	t.Helper()
	if r := cr(append([]string{"replay"}, args...)...); r.status != status || !strings.Contains(r.stdout+r.stderr, words) {
		t.Errorf("want status %d and %q, got %+v", status, words, r)
	}
}

func TestLongEveryExampleReplaysFromAMovedRecord(t *testing.T) {
	testenv.Long(t)
	for _, name := range scenario.Examples() {
		for radio, slots := range map[string]string{"model": "25000", "iq": "60"} {
			t.Run(name+"/"+radio, func(t *testing.T) {
				args := []string{"sim", name, "--radio", radio, "--slots", slots, "--seed", "5", "--frames=false"}
				// The paper's networks name no frequencies, and the iq radio needs them.
				for j, band := range testenv.Must(scenario.Load(name)).Bands {
					if radio == "iq" && band.Frequency == 0 {
						args = append(args, "--set", fmt.Sprintf("band.%s.frequency=%dMHz", band.Name, 900+j),
							"--set", fmt.Sprintf("band.%s.bandwidth=500kHz", band.Name))
					}
				}
				wantReplay(t, exitDone, "is the same", movedRecord(t, args...))
			})
		}
	}
}

func TestAReplayNamesWhatHasChanged(t *testing.T) {
	trace := testenv.File(t, "times.csv", "time_s\n0.01\n0.02\n0.5\n")
	dir := movedRecord(t, "sim", "two-users", "--slots", "300", "--set", "user.s1.trace="+trace, "--frames=false")
	if _, err := os.Stat(filepath.Join(dir, "frames.pcapng")); err == nil {
		t.Error("the frames were kept")
	}
	edit(t, trace, "0.5", "0.6")
	wantReplay(t, exitDone, "times.csv\" has changed", dir)
	edit(t, filepath.Join(dir, "summary.json"), `"slots": 300`, `"slots": 299`)
	wantReplay(t, exitFailed, "users[1].present_slots", dir)
	edit(t, filepath.Join(dir, "scenario.toml"), "seed = 1", "seed = 2")
	wantReplay(t, exitFailed, "scenario.toml\" has changed", dir)
}

func TestAReplayChecksARecordingAndFindsItInTheRecord(t *testing.T) {
	air := movedRecord(t, "sim", "ism-868", "--radio", "iq", "--slots", "100", "--iq")
	band := `band.1={ frequency = "868.1MHz", bandwidth = "100kHz", recording = '` + filepath.Join(air, "air-1.sigmf-meta") + `' }`
	dir := movedRecord(t, "sim", "ism-868", "--slots", "200", "--set", band)
	wantReplay(t, exitDone, "is the same", dir)
	for _, name := range []string{"air-1.sigmf-data", "air-1.sigmf-meta"} {
		if err := os.Rename(filepath.Join(air, name), filepath.Join(air, name+".away")); err != nil {
			t.Fatal(err)
		}
		wantReplay(t, exitFailed, name+"\" is missing", dir)
		if err := os.Rename(filepath.Join(air, name+".away"), filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	wantReplay(t, exitDone, "is the same", dir)
	if err := os.Truncate(filepath.Join(dir, "air-1.sigmf-data"), 1<<20); err != nil {
		t.Fatal(err)
	}
	wantReplay(t, exitFailed, "air-1.sigmf-data\" has changed", dir)
}

func TestAReplayNeverStartsTheRecordsProgram(t *testing.T) {
	trace := filepath.Join(t.TempDir(), "started")
	script := testenv.File(t, "policy.sh", "touch "+trace+"; "+strings.Replace(shellAgent(t, "answer 0,1"), "echo loading; ", "", 1))
	dir := movedRecord(t, "sim", "two-users", "--slots", "100", "--policy-command", "sh "+script)
	if err := os.Remove(trace); err != nil {
		t.Fatal(err)
	}
	wantReplay(t, exitBadInput, "sh "+script, dir)
	if _, err := os.Stat(trace); err == nil {
		t.Error("the program was started")
	}
	wantReplay(t, exitDone, "is the same", dir, "--policy-command", "sh "+script)
	edit(t, script, "0,1", "1,0")
	wantReplay(t, exitFailed, "policy.sh\" has changed", dir, "--policy-command", "sh "+script)
}

func TestARecordOfVersion1SaysWhatItLacks(t *testing.T) {
	dir := movedRecord(t, "sim", "two-users", "--slots", "300")
	path := filepath.Join(dir, "run.json")
	var head map[string]json.RawMessage
	if err := json.Unmarshal(testenv.Must(os.ReadFile(path)), &head); err != nil {
		t.Fatal(err)
	}
	for _, key := range []string{"arguments", "commit", "slots", "inputs"} {
		delete(head, key)
	}
	head["record_version"] = json.RawMessage("1")
	if err := os.WriteFile(path, testenv.Must(json.Marshal(head)), 0o600); err != nil {
		t.Fatal(err)
	}
	wantReplay(t, exitDone, "lacks the command line", dir)
}

// A seed gives the same arrivals by either clock, so the replay has them only if it makes the change in the same slot.
func TestARunInRealTimeIsReplayedWithItsChangesByHand(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "run")
	run, page := startRun(t, "two-users", "--set", "user.s1.arrival_rate=0", "--out", dir)
	awaitSlots(t, page, "", 5)
	request(page+"api/steer", `{"user":"s1","arrival_rate":1}`)
	awaitSlots(t, page, `"arrival_rate":1`, 20)
	run.interrupt()
	r := decode[replayed](t, cr("replay", dir, "--json").want(t, exitDone))
	if a, b := r.Recorded.Users[0].Arrived, r.Replayed.Users[0].Arrived; !r.RealTime || a == 0 || a < b-1 || a > b+1 {
		t.Errorf("%d packets arrived in real time, and %d in the replay", a, b)
	}
	wantReplay(t, exitDone, "virtual time", dir)
}
