package cli

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crnode/internal/dsp"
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
user = [{ name = "u", saturated = true, success = 1 }]`), "--out", dir, "--http", "0")
	page := scheduler.logs(`url=(http\S+)`)
	dongle.Raise(20)
	startNode(t, url, "u", "receiver")
	sender := startNode(t, url, "u", "secondary", "--calibration", prompt(t), "--rx", "rtltcp://"+dongle.Address)
	// A busy host misses slots, so each level lasts until so many more were not missed.
	kept := 0
	raise := func(after int, decibels float64) int64 {
		until := kept + after
		eventually(t, "slots that are not missed", func() bool {
			_, answer := request(page+"api/state", "")
			link := decode[struct{ Result runResult }](t, ran{stdout: answer}).Result.Users[0]
			kept = link.Present - link.Missed
			return kept >= until || sender.over()
		})
		dongle.Raise(decibels)
		return time.Now().UnixNano()
	}
	quiet, returned, gone := raise(6, 0), raise(26, 20), raise(12, 0)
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

func TestEachFaultyRecordingMeetsItsRule(t *testing.T) {
	t.Parallel()
	// These are not judged, but named. The others must be right, and say the text if they have one.
	named := map[string]string{
		"signed.iq": "look like cs8", "unsigned.iq": "look like cu8", "matrix.mat": "numpy.save", "audio_868000000Hz.wav": "demodulated audio",
		"chirp_sf7_125k_868M.cu8": "125kHz in its name",
	}
	says := map[string][]string{"light-cells_739M_1920k.cu8": {"cyclic prefix"}, "bits24.sigmf-meta": {"-30.5 dBFS", "clipped"}}
	for _, l := range index(t, "faults/recordings") {
		for _, tau := range []string{"1ms", "2ms"} {
			name, flags := filepath.Base(l.File), append(strings.Fields(l.Flags), "--tau", tau, "--json")
			runs := []ran{cr(append([]string{"sense", l.File}, flags...)...)}
			if strings.Contains(name, "k.c") && named[name] == "" {
				runs = append(runs, l.piped(t, flags))
			}
			for _, o := range runs {
				if text := named[name]; text != "" {
					if !strings.Contains(o.stderr, text) || strings.Contains(o.stderr, "--format") || strings.Contains(o.stderr, "lower the gain") {
						t.Errorf("%s: %s", name, o.stderr)
					}
				} else if missed, flagged := l.errors(lines[sensed](t, o.want(t, exitDone, says[name]...))); missed > 0.01 || flagged > 0.04 {
					t.Errorf("%s at %s: %.3f are missed and %.3f flagged: %s", name, tau, missed, flagged, o.stderr)
				}
			}
		}
	}
}

// The load's own lines in the products at the prefix's lag are stronger than the symbols'.
func TestAny80msOfLightlyLoadedCellsAreBusy(t *testing.T) {
	t.Parallel()
	const length = 2 * 1920 * 80
	cells := contents(testenv.Shared(t, "faults/recordings/light-cells_739M_1920k.cu8"))
	for from := 0; from+length <= len(cells); from += length / 2 {
		path := testenv.File(t, "cells_739M_1920k.cu8", cells[from:from+length])
		cr("sense", path, "--tau", "1ms").want(t, exitDone, "80 of 80", "cyclic prefix")
		cr("sense", path, "--tau", "1ms", "--frequency", "738.7MHz", "--bandwidth", "50kHz").want(t, exitDone, "80 of 80")
	}
}

func TestEachFaultySurveyAndTraceMeetsItsRule(t *testing.T) {
	type planned struct {
		Bands []struct{ Availability float64 }
		Users []struct {
			ArrivalRate float64 `json:"arrival_rate"`
		}
	}
	plan := func(name string, flags ...string) ran {
		return cr(append([]string{"plan", testenv.Shared(t, "faults/"+name+".toml"), "--json"}, flags...)...)
	}
	for _, name := range []string{"lost-row", "mid-sweep-start", "dwell", "dwell-wide", "two-columns"} {
		testenv.Near(t, name, decode[planned](t, plan("surveys/"+name)).Bands[0].Availability, 0.5, 0.015)
	}
	plan("surveys/wide").want(t, exitBadInput, "give the column")
	testenv.Near(t, "wide", decode[planned](t, plan("surveys/wide", "--set", "band.b.occupancy.column=channel3")).Bands[0].Availability, 0.5, 0)
	for _, name := range []string{"minus-inf", "windows-j", "edge"} {
		if o := plan("surveys/" + name); decode[planned](t, o).Bands[0].Availability != 0 || !strings.Contains(o.stderr, "count as busy") {
			t.Errorf("%s: %s", name, o.stderr)
		}
	}
	for _, name := range []string{"early-second", "time-of-day", "reference", "pcap", "flow-log"} {
		testenv.Near(t, name, decode[planned](t, plan("traffic/"+name)).Users[0].ArrivalRate, 0.2, 0.002)
	}
	plan("traffic/clock-set").want(t, exitBadInput, "the time jumps")
	plan("traffic/delta-time").want(t, exitBadInput, "does not rise")
}

// Every second slot has a burst of 0.5 ms, long after the sensing time. With τ = 4 ms it lies beyond the slot's whole windows.
func TestABurstThatBeginsAfterTheSensingTimeIsACollision(t *testing.T) {
	t.Parallel()
	samples := make([]complex64, 200*2500)
	dsp.AddNoise(samples, 1e-3, rand.New(rand.NewPCG(1, 1)))
	for slot := 0; slot < 200; slot += 2 {
		dsp.MixAdd(samples[slot*2500+2200:][:125], slices.Repeat([]complex64{1}, 125), 0.3, 0.1)
	}
	recording := func(samples []complex64) string {
		return testenv.File(t, "site_868M_250k.cf32", string(testenv.Must(iq.ParseFormat("cf32")).Append(nil, samples)))
	}
	path := testenv.File(t, "site.toml", fmt.Sprintf(`
slot = { duration = "10ms", sensing = "1ms", packet_bits = 256 }
band = [{ name = "b", bandwidth = "100kHz", recording = %q }]
user = [{ name = "u", saturated = true, snr_db = 30 }]`, recording(samples)))
	type collided struct {
		Bands []struct {
			Collisions float64 `json:"primary_collisions"`
			Return     float64 `json:"return_probability"`
		}
	}
	for _, flags := range [][]string{{}, {"--set", "slot.sensing=4ms"}, {"--radio", "iq"}} {
		o := cr(append([]string{"sim", path, "--slots", "200", "--json"}, flags...)...).want(t, exitDone)
		if testenv.Near(t, fmt.Sprint("the collisions with ", flags), decode[collided](t, o).Bands[0].Collisions, 98.0, 3); strings.Contains(o.stderr, "too short") {
			t.Error(o.stderr)
		}
	}
	testenv.Near(t, "returns", decode[collided](t, cr("plan", path, "--json")).Bands[0].Return, 0.5, 0.02)
	guarded := cr("plan", path, "--json", "--set", "slot.guard=8ms", "--set", "slot.packet_bits=8")
	testenv.Near(t, "returns in the guard", decode[collided](t, guarded).Bands[0].Return, 0.0, 0)
	cr("plan", path, "--set", "band.b.recording="+recording(samples[:13*2500]), "--json").want(t, exitOverloaded, "too short", "13 slots")
}
