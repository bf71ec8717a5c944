package cli

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crnode/radio/iq"
	"crnode/test/testenv"
)

// labelled is an entry of a shared index: a recording, and where it is surely busy or quiet.
type labelled struct {
	File, Flags, Rule string
	Busy              [][2]float64 `json:"busy_ms"`
	Quiet             [][2]float64 `json:"quiet_ms"`
}

func index(t *testing.T, folder string) (entries []labelled) {
	if err := json.Unmarshal(testenv.Must(os.ReadFile(testenv.Shared(t, folder+"/index.json"))), &entries); err != nil {
		t.Fatal(err)
	}
	for i := range entries {
		entries[i].File = testenv.Shared(t, folder+"/"+entries[i].File)
	}
	return entries
}

// errors gives the shares of the busy windows that were missed, and of the quiet ones that were flagged.
func (l labelled) errors(windows []sensed) (missed, flagged float64) {
	length := 1000 * (windows[1].Start - windows[0].Start)
	share := func(stretches [][2]float64, wrong bool) float64 {
		var inside, wrongly float64
		for _, w := range windows {
			if slices.ContainsFunc(stretches, func(s [2]float64) bool { return 1000*w.Start > s[0]-1e-6 && 1000*w.Start+length < s[1]+1e-6 }) {
				inside++
				if w.Busy == wrong {
					wrongly++
				}
			}
		}
		return wrongly / max(1, inside)
	}
	return share(l.Busy, false), share(l.Quiet, true)
}

// piped gives sense the file's bytes, and in flags what its name says.
func (l labelled) piped(t *testing.T, flags []string) ran {
	recording := testenv.Must(iq.Open(l.File, iq.Info{}))
	_ = recording.Close()
	info, args := recording.Info(), []string{"sense", "-"}
	if filepath.Ext(l.File) != ".wav" {
		args = append(args, "--format", info.Format.String())
	}
	for flag, value := range map[string]float64{"--sample-rate": float64(info.Rate), "--center": float64(info.Center)} {
		if value > 0 {
			args = append(args, flag, strconv.FormatFloat(value, 'f', -1, 64))
		}
	}
	cmd := exec.Command(testenv.Must(os.Executable()), append(args, flags...)...)
	cmd.Stdin = strings.NewReader(contents(l.File))
	return launch(t, cmd).end()
}

func TestOtherPeoplesRecordingsAreRightAsFilesAndThroughPipes(t *testing.T) {
	t.Parallel()
	for _, l := range append(index(t, "faults/sensing"), index(t, "captures")...) {
		t.Run(filepath.Base(l.File), func(t *testing.T) {
			flags := append(strings.Fields(l.Flags), "--json")
			if l.Rule == "right once calibrated" {
				cr(append([]string{"sense", l.File}, flags...)...).want(t, exitDone, "calibrate")
				firstSecond, path := testenv.File(t, filepath.Base(l.File), contents(l.File)[:200000]), filepath.Join(t.TempDir(), "floor.json")
				cr(append([]string{"sense", firstSecond, "--save-calibration", path}, flags...)...).want(t, exitDone)
				flags = append(flags, "--calibration", path)
			}
			_, word, mayWarn := strings.Cut(l.Rule, "a warning with: ")
			var verdicts [2][]sensed
			for i, o := range []ran{cr(append([]string{"sense", l.File}, flags...)...), l.piped(t, flags)} {
				verdicts[i] = lines[sensed](t, o.want(t, exitDone))
				missed, flagged := l.errors(verdicts[i])
				warnings, _, _ := strings.Cut(o.stderr, " windows are busy")
				if (missed > 0.01 || flagged > 0.04) && (!mayWarn || !strings.Contains(warnings, word)) {
					t.Errorf("%.3f are missed and %.3f flagged: %s", missed, flagged, o.stderr)
				}
				if len(l.Quiet) == 0 && !strings.Contains(warnings, "a signal is on in every window") {
					t.Error(o.stderr)
				}
				if last := l.Busy; len(last) > 0 && 1000*verdicts[i][len(verdicts[i])-1].Start < last[len(last)-1][1]-2 {
					t.Errorf("the recording is cut after %d windows", len(verdicts[i]))
				}
			}
			if !slices.Equal(verdicts[0], verdicts[1]) {
				t.Error("a file and a pipe differ")
			}
		})
	}
}

func TestSenseDrawsItsVerdicts(t *testing.T) {
	path, plot := synthesise(t, "site.sigmf-meta", 0.05, 0.1), filepath.Join(t.TempDir(), "site.svg")
	flags := []string{"sense", path, "--tau", "1ms", "--json"}
	plain, drawn := cr(flags...).want(t, exitDone), cr(append(flags, "--plot", plot)...).want(t, exitDone)
	if plain != drawn || strings.Contains(plain.stderr, "warning") {
		t.Error(plain.stderr, drawn.stderr)
	}
	for _, want := range []string{`preserveAspectRatio="none" xlink:href="data:image/png;`, "frequency (MHz)", "threshold", "busy", "time (s)"} {
		if !strings.Contains(contents(plot), want) {
			t.Errorf("the plot lacks %s", want)
		}
	}
	cr("sense", testenv.File(t, "zeros_250k.cs8", strings.Repeat("\x00", 5000)), "--tau", "1ms", "--plot", plot).want(t, exitDone, "only zeros")
}

// The primary fills the capture, 20 dB over the noise, for the first 4 s and again from 11 to 14 s.
func TestANodeThatStartsUnderAPrimaryKeepsOffItWhenItReturns(t *testing.T) {
	if testing.Short() {
		t.Skip("renders samples in real time, which -short leaves out")
	}
	t.Parallel()
	processors.RLock()
	t.Cleanup(processors.RUnlock)
	dongle, dir := testenv.NewRTLTCP(t), filepath.Join(t.TempDir(), "run")
	scheduler, url := startScheduler(t, testenv.File(t, "site.toml", `
slot = { duration = "250ms", sensing = "2ms", guard = "230ms", packet_bits = 256 }
radio = { sample_rate = "1.024MHz" }
band = [{ name = "b", frequency = "433.92MHz", bandwidth = "200kHz", availability = 0.5 }]
user = [{ name = "u", saturated = true, success = 1 }]`), "--out", dir)
	dongle.Raise(20)
	start := time.Now()
	startNode(t, url, "u", "receiver")
	sender := startNode(t, url, "u", "secondary", "--calibration", prompt(t), "--rx", "rtltcp://"+dongle.Address)
	raise := func(at time.Duration, decibels float64) int64 {
		time.Sleep(time.Until(start.Add(at)))
		dongle.Raise(decibels)
		return time.Now().UnixNano()
	}
	quiet, returned, gone := raise(4*time.Second, 0), raise(11*time.Second, 20), raise(14*time.Second, 0)
	scheduler.interrupt()
	sender.interrupt().want(t, exitDone, "trusting a learned floor")
	turns, slots := map[bool]map[string]int{true: {}, false: {}}, table(dir, "slots.csv")
	for i, row := range table(dir, "bands.csv") {
		// A device's samples are placed in time only to within its latency's jitter.
		const margin = int64(100 * time.Millisecond)
		if at := testenv.Must(strconv.ParseInt(row[1], 10, 64)); at > quiet+margin && at < gone-margin && (at < returned-margin || at > returned+margin) {
			turns[at > returned][slots[i][3]]++
		}
	}
	if on, off := turns[true], turns[false]; on["sent"] > 0 || on["deferred"] < 5 || off["sent"] < 12 || off["deferred"] > 5 {
		t.Errorf("while the primary was on: %v; while it was off: %v", on, off)
	}
}
