package cli

import (
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"crnode/internal/offline/survey"
	"crnode/test/testenv"
	"crnode/unit"
)

func TestASurveyWritesAPlotAndAScenarioThatRuns(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for i, args := range [][]string{
		{synthesise(t, "site.sigmf-meta", 0.05, 0.1), "--channels", "433.82MHz:434.02MHz:50kHz"},
		{testenv.Shared(t, "occupancy/rtl_power.csv"), "--channels", "470M:790M:8M"},
	} {
		scenario, plot := filepath.Join(dir, fmt.Sprint(i, ".toml")), filepath.Join(dir, fmt.Sprint(i, ".svg"))
		args = append([]string{"survey", "--scenario", scenario, "--plot", plot}, args...)
		if o := cr(args...).want(t, exitDone, "too short"); !strings.Contains(o.stdout, "availability (95%)") || strings.Count(o.stdout, "rank") != 1 {
			t.Error(o.stdout)
		}
		if !strings.Contains(contents(plot), "occupancy") || strings.Count(contents(scenario), "[[band]]") != 3 {
			t.Error(contents(scenario))
		}
		if o := cr("plan", scenario).want(t, exitDone); o.stderr != "" {
			t.Error(o.stderr)
		}
		cr("run", scenario, "--slots", "20").want(t, exitDone)
		cr(args...).want(t, exitBadInput, "exists already")
	}
}

func TestASurveyReadsPipes(t *testing.T) {
	t.Parallel()
	for _, c := range [][]string{
		{testenv.Shared(t, "faults/surveys/two-columns.csv"), "--channels", "2400M:2424M:2M"},
		{synthesise(t, "site.cf32", 0.05, 0.1), "--channels", "433.82M:434.02M:50k", "--center", "433.92M", "--sample-rate", "250k", "--format", "cf32"},
	} {
		cmd := exec.Command(command().Path, append([]string{"survey", "-", "--json"}, c[1:]...)...)
		cmd.Stdin = strings.NewReader(contents(c[0]))
		piped, file := launch(t, cmd).end().want(t, exitDone), cr(append([]string{"survey", "--json"}, c...)...).want(t, exitDone)
		channels := decode[survey.Survey](t, file).Channels
		if piped.stdout != file.stdout || channels[0].Availability < 0.5 || channels[len(channels)-1].Availability > 0.8 {
			t.Error(piped.stdout, file.stdout)
		}
	}
}

func TestASurveysBadInputIsNamed(t *testing.T) {
	site, log := synthesise(t, "site.sigmf-meta", 0, 0), testenv.File(t, "a.csv", "2026-02-15, 12:00:00, 100000000, 102000000, 500000, 8, -1, -1, -1, -1\n")
	for want, args := range map[string][]string{
		"--channels is missing":  {site},
		"LOW:HIGH:WIDTH":         {site, "--channels", "433M-434M"},
		"is a unit missing":      {site, "--channels", "433:434:0.1"},
		"no channel":             {site, "--channels", "434M:433M:100k"},
		"there can be 1024":      {site, "--channels", "433M:434M:10"},
		"433.795MHz to":          {site, "--channels", "868M:869M:100k"},
		"covers 100MHz-102MHz":   {log, "--channels", "868M:869M:100k"},
		"whole number of window": {site, "--channels", "433.9M:434M:50k", "--tau", "3ms", "--slot", "10ms"},
		"are for a device":       {site, "--channels", "433.9M:434M:50k", "--duration", "1s"},
		"give --center":          {testenv.File(t, "a_250k.cu8", "\x80\x7f"), "--channels", "433.9M:434M:50k"},
		"no survey by rtl_power": {testenv.File(t, "b.csv", strings.Repeat("name, level\n", 9)), "--channels", "433.9M:434M:50k"},
		"no such file":           {"none.csv", "--channels", "433.9M:434M:50k"},
		"give --sample-rate":     {"zmq://127.0.0.1:1", "--channels", "433.9M:434M:50k"},
	} {
		cr(append([]string{"survey"}, args...)...).want(t, exitBadInput, want)
	}
}

// The bands lie in three captures. The fourth is always on, and the last has short bursts that ignore the slots.
const surveyedAir = `
slot = { duration = "20ms", sensing = "1ms", packet_bits = 512 }
radio = { sample_rate = "1.024MHz" }
band = [
  { name = "a", frequency = "868.1MHz", bandwidth = "200kHz", markov = { stay_free = 0.9, become_free = 0.3 } },
  { name = "b", frequency = "868.9MHz", bandwidth = "200kHz", markov = { stay_free = 0.7, become_free = 0.15 } },
  { name = "c", frequency = "869.3MHz", bandwidth = "200kHz", markov = { stay_free = 0.6, become_free = 0.6 } },
  { name = "d", frequency = "869.7MHz", bandwidth = "200kHz", availability = 0 },
  { name = "e", frequency = "870.1MHz", bandwidth = "200kHz", on_off = { mean_idle = "60ms", mean_busy = "20ms" } },
]
user = [{ name = "s1", arrival_rate = 0.1, snr_db = 20 }]
`

func TestLongASurveyThroughTheAirRecoversEachBandsChain(t *testing.T) {
	testenv.Long(t)
	_, air := startAir(t, testenv.File(t, "air.toml", surveyedAir))
	args := []string{"survey", "rtltcp://" + air.Sense, "--channels", "868MHz:870.4MHz:200kHz", "--sample-rate", "1.024MHz", "--slot", "20ms", "--json"}
	scenario := filepath.Join(t.TempDir(), "site.toml")
	o := spawn(t, append(args, "--duration", "25s", "--scenario", scenario, "--best", "12")...).end().want(t, exitDone, "listening around")
	// Each has its availability, stay_free, become_free, and mean idle and busy times.
	back := 0.75 * (1 - math.Exp(-20.0/60-1))
	truths := map[unit.Hertz][5]float64{
		868.1e6: {0.75, 0.9, 0.3, 0.2, 0.02 / 0.3}, 868.9e6: {1.0 / 3, 0.7, 0.15, 0.02 / 0.3, 0.02 / 0.15},
		869.3e6: {0.6, 0.6, 0.6, 0.05, 0.02 / 0.6}, 870.1e6: {0.75, 1 - back/3, back, 0.06, 0.02},
	}
	for _, c := range decode[survey.Survey](t, o).Channels {
		truth, used := truths[c.Frequency]
		if !used {
			testenv.Near(t, fmt.Sprint("the availability at ", c.Frequency), c.Availability, map[bool]float64{true: 0, false: 1}[c.Frequency == 869.7e6], 0.01)
			continue
		}
		// Each interval misses once in twenty runs, and the air's slots are not the same twice. Twice its width misses once in 10,000.
		for i, bounds := range []survey.Interval{c.AvailabilityInterval, c.StayFreeInterval, c.BecomeFreeInterval, c.MeanIdleInterval, c.MeanBusyInterval} {
			low, high := *bounds[0], *bounds[1]
			t.Logf("at %v figure %d is %.3f, and its interval from %.3f to %.3f", c.Frequency, i, truth[i], low, high)
			if testenv.Near(t, fmt.Sprint("figure ", i, " at ", c.Frequency), (low+high)/2, truth[i], high-low); high-low > max(0.35, truth[i]) {
				t.Errorf("figure %d at %v is only known from %g to %g", i, c.Frequency, low, high)
			}
		}
	}
	if cr("plan", scenario).want(t, exitDone); strings.Count(contents(scenario), "on_off") != 4 || strings.Contains(contents(scenario), "869.7MHz") {
		t.Error(contents(scenario))
	}

	p := spawn(t, append(args, "--duration", "10m", "--dwell", "1m")...)
	p.logs("listening around")
	channels := decode[survey.Survey](t, p.interrupt().want(t, exitDone, "were not measured")).Channels
	if measured := slices.IndexFunc(channels, func(c survey.Channel) bool { return c.Measured == 0 }); measured != 4 || channels[0].Availability < 0.99 {
		t.Errorf("after Ctrl-C %d channels are measured", measured)
	}
}
