package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"crnode/internal/network/outcome"
	"crnode/test/testenv"
)

// hostProcess is the id of the process that `up` last started for a host.
func (p *process) hostProcess(name string) int {
	p.t.Helper()
	return testenv.Must(strconv.Atoi(p.logs(`(?s).*msg=started host=` + name + ` pid=(\d+)`)))
}

// alive is false for a process that has ended, even if nobody has waited for it.
func alive(id int) bool {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", id))
	return err == nil && !strings.Contains(string(stat), ") Z ")
}

func (p *process) awaitNoHosts() {
	p.t.Helper()
	for _, match := range regexp.MustCompile(`pid=(\d+)`).FindAllStringSubmatch(p.stderr.String(), -1) {
		eventually(p.t, "a host to end", func() bool { return !alive(testenv.Must(strconv.Atoi(match[1]))) })
	}
}

func TestUpCarriesATriangleOneLinkAtATime(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "run")
	up := spawn(t, "up", "triangle", "--slots", "400", "--out", dir, "--json")
	result := decode[outcome.Result](t, up.end().want(t, exitDone, "msg=joined host=h1", "msg=joined host=h3"))
	for _, u := range result.Users {
		if u.PresentSlots != 400 || u.Arrived < 40 || u.Queued > 15 {
			t.Errorf("%+v", u)
		}
	}
	// Any two links of a triangle share a host.
	granted := map[string]bool{}
	for _, row := range table(dir, "slots.csv") {
		if row[2] != "" && granted[row[0]] {
			t.Errorf("a host does two things: %q", row)
		}
		granted[row[0]] = granted[row[0]] || row[2] != ""
	}
	if !strings.Contains(contents(dir, "hosts/h2/summary.json"), `"name": "s1"`) || !strings.Contains(contents(dir, "hosts/h2/log.jsonl"), "joined") {
		t.Error("the record lacks a host's files")
	}
	cr("report", dir).want(t, exitDone)
	cr("sim", filepath.Join(dir, "scenario.toml"), "--slots", "10").want(t, exitDone)
	up.awaitNoHosts()
}

func TestAKilledHostRejoinsAndTheRecordSaysWhatWasLost(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "run")
	up := spawn(t, "up", "triangle", "--set", "user.s2.arrival_rate=1", "--out", dir, "--http", "0")
	page := up.logs(`url=(http\S+)`)
	awaitSlots(t, page, `"event":"ack"`, 60)
	testenv.Must(0, testenv.Must(os.FindProcess(up.hostProcess("h2"))).Kill())
	up.logs(`started again" host=h2`)
	var state string
	eventually(t, "the host to rejoin", func() bool {
		_, state = request(page+"api/state", "")
		return regexp.MustCompile(`"until_slot":\d`).MatchString(state)
	})
	awaitSlots(t, page, "", testenv.Must(strconv.Atoi(regexp.MustCompile(`"until_slot":(\d+)`).FindStringSubmatch(state)[1]))+50)
	if text := up.interrupt().stdout; !strings.Contains(text, "h2: away from slot") {
		t.Error(text)
	}
	summary := decode[outcome.Result](t, ran{stdout: strings.ReplaceAll(contents(dir, "summary.json"), "\n", "")})
	outages, link := summary.Hosts[1].Outages, summary.Users[1]
	if len(outages) != 1 || outages[0].LostPackets != link.Dropped || link.Dropped < 10 || !strings.Contains(outages[0].Cause, "killed") {
		t.Errorf("%+v, %+v", outages, link)
	}
	rows := table(dir, "slots.csv")
	if last := rows[len(rows)-3:]; len(summary.Hosts[0].Outages) > 0 || slices.ContainsFunc(last, func(row []string) bool { return row[3] == "absent" }) {
		t.Errorf("%+v, %q", summary.Hosts, last)
	}
	up.awaitNoHosts()
}

func TestNoHostOutlivesAKilledUp(t *testing.T) {
	t.Parallel()
	up := spawn(t, "up", "two-users")
	up.logs(`joined host=s1 `)
	up.logs(`joined host=s2 `)
	up.kill()
	up.awaitNoHosts()
}

func TestAHostThatFailsIsNamedWithItsCause(t *testing.T) {
	t.Parallel()
	sends := []string{"--set", "host.*.rx=rtlsdr://0", "--set", "host.h1.tx=soapy://driver=none", "--set", "host.h1.allow=868MHz-869MHz"}
	cr(append([]string{"up", "triangle"}, sends...)...).want(t, exitBadInput, `host "h1"`, "--transmit")
	cr("up", "triangle", "--set", "host.h1.address=10.78.0.1/24", "--set", "host.h2.address=10.78.0.2/24").want(t, exitBadInput, "on this machine")
	for setting, cause := range map[string]string{"host.h2.calibration=none.json": "none.json", "host.h2.rx=dongle": "dongle"} {
		up := spawn(t, "up", "triangle", "--set", setting)
		if end := up.end().want(t, exitBadInput, `cr-node: host "h2"`, cause); end.stdout != "" {
			t.Error(end.stdout)
		}
		up.awaitNoHosts()
	}
	// No clock is known to a microsecond.
	spawn(t, "up", "triangle", "--set", "slot.sensing=19.995ms").end().want(t, exitFailed, `host "h3"`, "too wide", "make the slot at least")
}

func TestADryRunStartsNothingAndShowsNoTextOfTheScenarioInACommand(t *testing.T) {
	const odd = "$(x); 'y"
	steps := decode[dryRun](t, cr("up", "triangle", "--dry-run", "--json", "--set", "host.h2.ssh=pi@lab.invalid", "--set", "host.h2.rx="+odd).want(t, exitDone)).Hosts
	if s := steps[1]; !strings.Contains(s.Command, " -- pi@lab.invalid 'sh -c ") || strings.Contains(s.Command, "(x)") || s.Devices[0] != odd {
		t.Errorf("%+v", s)
	}
}

func TestANodeServesAHostByHand(t *testing.T) {
	t.Parallel()
	scheduler, url := startScheduler(t, "triangle", "--slots", "200")
	for _, host := range []string{"h1", "h2", "h3"} {
		spawn(t, "node", "--scheduler", url, "--scenario", "triangle", "--host", host)
	}
	cr("node", "--scheduler", url, "--scenario", "triangle", "--host", "h4").want(t, exitBadInput, `no host "h4"`)
	for _, u := range decode[outcome.Result](t, scheduler.end()).Users {
		if u.Delivered == 0 {
			t.Errorf("%+v", u)
		}
	}
}

// Each host has one receiver and one transmitter for its three links. In the second case each band has its own capture.
func TestLongHostsShareTheirDevicesOnTheAir(t *testing.T) {
	testenv.Long(t)
	environment := testenv.SoapyAir(t)
	for name, set := range map[string][]string{
		"one capture": nil,
		"retuned":     {"--set", "band.open.frequency=915MHz", "--set", "radio.retune=50ms", "--set", "scheduler.hold_slots=3"},
	} {
		t.Run(name, func(t *testing.T) {
			bands, _, _ := strings.Cut(airScenario, "user =")
			links := bands + `user = [
  { name = "s1", from = "a", to = "b", saturated = true, snr_db = [25, -20] },
  { name = "s2", from = "a", to = "b", saturated = true, snr_db = [-20, 25] },
  { name = "s3", from = "b", to = "a", saturated = true, snr_db = [25, 25] },
]
`
			set = append(set, "--set", "band.*.availability=1")
			_, at := startAir(t, testenv.File(t, "air.toml", links+`host = [{ name = "a" }, { name = "b" }]`), set...)
			for _, host := range []string{"a", "b"} {
				links += fmt.Sprintf("[[host]]\nname = %q\nrx = %q\ntx = %q\ncalibration = %q\nallow = ['867MHz-869MHz', '914MHz-916MHz']\n",
					host, "rtltcp://"+at.Receive["s3"], "soapy://driver=air,tx="+port(at.Transmit), prompt(t))
			}
			dir := filepath.Join(t.TempDir(), "run")
			cmd := command(append([]string{"up", testenv.File(t, "hosts.toml", links), "--transmit", "--slots", "60", "--json", "--out", dir}, set...)...)
			cmd.Env = append(cmd.Environ(), environment...)
			result := decode[outcome.Result](t, launch(t, cmd).end().want(t, exitDone))
			for _, u := range result.Users {
				if u.Radio != "over-the-air" || u.Delivered < 3 || 3*u.Delivered < 2*u.Sent {
					t.Errorf("%+v", u)
				}
			}
			if all := result.Total(); all.MissedSlots > 20 || !strings.Contains(contents(dir, "hosts/a/calibration.json"), "latency_ns") {
				t.Errorf("%+v", all)
			}
			t.Logf("%+v", result.Total())
		})
	}
}
