package cli

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crnode/internal/network/outcome"
	"crnode/test/testenv"
)

// sameShare allows two shares of so many trials four standard errors of their difference.
func sameShare(t *testing.T, what string, count, trials, simCount, simTrials int64) {
	t.Helper()
	want := float64(simCount) / float64(simTrials)
	t.Logf("%s: %d of %d, and in sim %.4f", what, count, trials, want)
	pooled := float64(count+simCount+1) / float64(trials+simTrials+2)
	testenv.Near(t, what, float64(count)/float64(trials), want, 4*math.Sqrt(pooled*(1-pooled)*(1/float64(trials)+1/float64(simTrials))))
}

// The line's slot is shortened, and its weak link loaded, so that there is something to count.
func TestLongARehearsalHasTheLossesAndCollisionsOfSim(t *testing.T) {
	testenv.Long(t)
	line := []string{
		testenv.Shared(t, "sites/line.toml"), "--set", "slot.duration=15ms", "--set", "slot.guard=2ms", "--set", "slot.packet_bits=256",
		"--set", "user.cb.arrival_rate=0.15", "--set", "user.cb.snr_db=-2", "--set", "band.c1.sensed_snr_db=-8",
	}
	for _, args := range [][]string{line, {"hidden-primary"}, {"hidden-primary", "--set", "band.tv.max_collision=1", "--set", "user.*.arrival_rate=0.5"}} {
		dir, args := filepath.Join(t.TempDir(), "run"), append(args, "--radio", "iq", "--json")
		sim := decode[outcome.Result](t, cr(slices.Concat([]string{"sim", "--slots", "3000", "--seed", "2"}, args)...).want(t, exitDone))
		up := decode[outcome.Result](t, spawn(t, slices.Concat([]string{"up", "--slots", "1000", "--out", dir}, args)...).end().want(t, exitDone))
		for k, u := range up.Users {
			sameShare(t, u.Name+"'s losses", int64(u.Nacks), u.Sent, int64(sim.Users[k].Nacks), sim.Users[k].Sent)
			if u.Radio != "iq" || u.Sent < sim.Users[k].Sent/6 || u.Reception == nil {
				t.Errorf("%+v", u)
			}
		}
		busy := func(r outcome.Result) int64 {
			return int64(math.Round(float64(r.Slots) * float64(1-r.Bands[0].IdleFraction)))
		}
		sameShare(t, "the collisions", int64(up.Bands[0].PrimaryCollisions), busy(up), int64(sim.Bands[0].PrimaryCollisions), busy(sim))
		for _, row := range table(dir, "bands.csv") {
			if start := testenv.Must(strconv.ParseInt(row[1], 10, 64)); start%int64(math.Round(up.SlotSeconds*1e9)) != 0 || row[3] == "" {
				t.Fatalf("a slot is off the clock's multiples, or its primary is not known: %q", row)
			}
		}
	}
}

func TestLongEachKindOfNetworkRehearses(t *testing.T) {
	testenv.Long(t)
	for _, example := range []string{"three-rounds", "priority", "cooperative", "good-link", "relays"} {
		args := []string{"up", example, "--radio", "iq", "--slots", "100", "--set", "slot.duration=30ms", "--json"}
		r := decode[outcome.Result](t, spawn(t, args...).end().want(t, exitDone))
		if all := r.Total(); r.Radio != "iq" || all.Delivered < all.Arrived/4 || all.MissedSlots > 10*int64(len(r.Users)) {
			t.Errorf("%s: %+v", example, all)
		}
	}
	cr("up", "hidden-primary", "--radio", "iq", "--set", "detector.sensors=3").want(t, exitBadInput, "needs a place")
	cr("up", "triangle", "--rehearse", "--radio", "model").want(t, exitBadInput, "--radio iq")
}

func TestLongHostsBehindSSHReachTheAir(t *testing.T) {
	testenv.Long(t)
	l := newCampus(t)
	scenario := strings.NewReplacer("packet_bits = 24320", "packet_bits = 4096", `"10ms"`, `"20ms"`,
		`"b1",`, `"b1", frequency = "868.1MHz", bandwidth = "400kHz",`, `"b2",`, `"b2", frequency = "868.7MHz", bandwidth = "400kHz",`,
		`"100us"`, `"1ms"`).Replace(meshOf("", bothWays, "west relay", "relay east"))
	up := l.upWith(scenario, "LogLevel error", "--radio", "iq", "--json")
	l.awaitTheMesh()
	if r := decode[outcome.Result](t, up.interrupt()); r.Radio != "iq" || r.Users[0].Reception == nil {
		t.Errorf("%+v", r)
	}
}

// The air and the scheduler are started a part of a slot apart.
func TestLongNodesByHandShareTheAirsSlots(t *testing.T) {
	testenv.Long(t)
	set := []string{"--set", "slot.duration=40ms", "--set", "user.*.arrival_rate=1", "--set", "band.*.sensed_snr_db=15"}
	air, at := startAir(t, "triangle", set...)
	time.Sleep(17 * time.Millisecond)
	scheduler, url := startScheduler(t, "triangle", append(set, "--json", "--slots", "150")...)
	for k, host := range []string{"h1", "h2", "h3"} {
		user := fmt.Sprint("s", k+1)
		startNode(t, url, user, "secondary", "--rx", at.Hosts[host], "--tx", at.Hosts[host])
		startNode(t, url, user, "receiver", "--rx", at.Device)
	}
	r := decode[outcome.Result](t, scheduler.end())
	if all := r.Total(); all.Delivered < 30 || r.Users[0].Radio != "iq" {
		t.Errorf("%+v", all)
	}
	_, url = startScheduler(t, "triangle", set...)
	startNode(t, url, "s1", "receiver", "--rx", at.Hosts["h3"]).end().want(t, exitBadInput, `at host "h2"`)
	_, url = startScheduler(t, "triangle")
	startNode(t, url, "s1", "receiver", "--rx", at.Device).end().want(t, exitBadInput, "one scenario")
	startNode(t, url, "s1", "receiver", "--rx", "air://"+at.Sense).end().want(t, exitFailed, "another protocol")
	if log := air.interrupt().stderr; strings.Count(log, "collisions=0") != 2 {
		t.Error(log)
	}
}

// hackRFScenario has a sender with a dongle and a HackRF, and a receiver with a dongle.
func hackRFScenario(t *testing.T, calibration string) string {
	scenario := strings.Replace(siteScenario, `name = "s1",`, `name = "s1", from = "a", to = "b",`, 1)
	return testenv.File(t, "rig.toml", scenario+fmt.Sprintf(`host = [
  { name = "a", rx = "rtlsdr://0", tx = "soapy://driver=hackrf", allow = "868MHz-868.6MHz@50%%", calibration = %q },
  { name = "b", rx = "rtlsdr://1", calibration = %[1]q },
]`, calibration))
}

// rehearsesWithTheSameRefusal has the rig of the test through Debian's real module, which has given a refusal. No library could be loaded.
func rehearsesWithTheSameRefusal(t *testing.T, calibration, refusal string) {
	scenario, state := hackRFScenario(t, calibration), t.TempDir()
	rehearse := func(duration, guard string) ran {
		cmd := command("up", scenario, "--rehearse", "--slots", "60", "--json", "--set", "slot.duration="+duration, "--set", "slot.guard="+guard,
			"--set", "slot.sensing=1ms", "--set", "slot.packet_bits=512", "--set", "band.open.availability=0")
		cmd.Env = append(cmd.Environ(), "CR_NODE_LIBSOAPYSDR=/none", "CR_NODE_LIBRTLSDR=/none", "XDG_STATE_HOME="+state)
		return launch(t, cmd).end()
	}
	words := regexp.MustCompile(`this rig cannot keep.* slot.duration to (\w+) and slot.guard to (\w+)`).FindStringSubmatch(refusal)
	rehearse("20ms", "8ms").want(t, exitBadInput, words[0])
	spawn(t, "up", scenario, "--rehearse", "--set", "host.a.rx=soapy://driver=hackrf").end().want(t, exitBadInput, "half duplex")
	end := rehearse(words[1], words[2]).want(t, exitDone)
	r := decode[outcome.Result](t, end)
	if u := r.Users[0]; u.Delivered < 10 || r.Bands[0].PrimaryCollisions != 0 || strings.Contains(end.stderr, "slot.guard") {
		t.Errorf("%+v: %s", r, end.stderr)
	}
	if kept := testenv.Must(os.ReadDir(state)); len(kept) > 0 {
		t.Error("the rehearsal has used up a real duty cycle")
	}
}
