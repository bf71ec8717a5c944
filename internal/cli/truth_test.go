//go:build unix

package cli

import (
	"math"
	"net"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"crnode/internal/wire/impair"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

// These tests hold the scheduler's figures against what its nodes' processes did.

type linkResult struct {
	Radio                    string
	Present                  int `json:"present_slots"`
	Arrived, Delivered, Sent int
	Throughput               *float64
	Predicted                *float64       `json:"predicted_throughput"`
	Bound                    string         `json:"predicted_throughput_bound"`
	Missed                   int            `json:"missed_slots"`
	Causes                   map[string]int `json:"missed_by_cause"`
	Grows                    bool           `json:"queue_grows"`
	Warnings                 []string
	Tunnel                   *struct{ Offered, Packed, Overdue, Undelivered int }
}

type bandResult struct {
	Idle      *float64 `json:"idle_fraction"`
	Observed  int      `json:"observed_slots"`
	Secondary int      `json:"secondary_collisions"`
	Primary   *int     `json:"primary_collisions"`
}

type runResult struct {
	Radio, Verdict string
	Slots          int
	Users          []linkResult
	Bands          []bandResult
}

func startEnds(t *testing.T, url, user string) (sender, receiver *process) {
	return startNode(t, url, user, "secondary"), startNode(t, url, user, "receiver")
}

// delayed returns the URL of a relay before a scheduler.
func delayed(t *testing.T, url string, eachWay time.Duration) string {
	address := strings.TrimSuffix(strings.TrimPrefix(url, "ws://"), "/control")
	relay := testenv.Must(impair.NewRelay(address, impair.Link{Delay: eachWay}, 1))
	t.Cleanup(relay.Close)
	return "ws://" + relay.Address()
}

// clockAdvice finds the first warning of a clock's error, and the slot that it recommends.
func clockAdvice(text string) (clockError, slot time.Duration, found bool) {
	match := regexp.MustCompile(`clock error .* too wide.*±(\S+), where .*make the slot at least (\S+),`).FindStringSubmatch(text)
	if match == nil {
		return 0, 0, false
	}
	return testenv.Must(time.ParseDuration(match[1])), testenv.Must(time.ParseDuration(match[2])), true
}

func TestARehearsalMissesTheSlotsThatProcessesMissBehindARelay(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		slot, slots string
		least, most float64
	}{{"10ms", "300", 0.95, 1.25}, {"200ms", "25", 0, 0.1}} {
		t.Run(c.slot, func(t *testing.T) {
			t.Parallel()
			scenario, flags := networks.Crowd(t, 1, 2), []string{"--slots", c.slots, "--set", "slot.duration=" + c.slot}
			rehearsal := spawn(t, append([]string{"run", scenario, "--json", "--control-delay", "8ms"}, flags...)...)
			scheduler, url := startScheduler(t, scenario, flags...)
			sender, _ := startEnds(t, delayed(t, url, 8*time.Millisecond), "u0")
			var link linkResult
			for _, p := range []*process{rehearsal, scheduler} {
				ended := p.end().want(t, exitDone)
				link = decode[runResult](t, ended).Users[0]
				if share := float64(link.Missed) / float64(link.Present); !(share >= c.least && share <= c.most) {
					t.Errorf("%s missed %g of its slots: %+v", p.Args[1], share, link)
				}
				for _, text := range []string{ended.stderr, strings.Join(link.Warnings, "")} {
					clockError, slot, advised := clockAdvice(text)
					// The error is half the round trip, which a busy host lengthens. It needs 8 times as much airtime.
					sound := clockError >= 8*time.Millisecond && slot > 8*clockError && slot < 11*clockError
					if advised != (c.least > 0) || advised != sound {
						t.Errorf("%s says %s", p.Args[1], text)
					}
				}
			}
			// The scheduler does not wait long for the last reports, and says how many slots it has none of.
			own := sender.counts()
			differs := func(its, ours int) bool { return its < ours || its > ours+link.Causes["no_report"] }
			if differs(own.Missed["unsynchronised"], link.Causes["unsynchronised"]) || differs(own.Arrived, link.Arrived) {
				t.Errorf("the node counts %+v, and the scheduler %+v", own, link)
			}
		})
	}
}

func TestARehearsalSurvivesJitterAndLoss(t *testing.T) {
	t.Parallel()
	for flags, cause := range map[string]string{"--control-loss 1": "probability", "--control-delay 2s": "time out", "--control-jitter -1ms": "negative"} {
		cr(append([]string{"run", "two-users"}, strings.Fields(flags)...)...).want(t, exitBadInput, cause)
	}
	r := decode[runResult](t, cr("run", "two-users", "--json", "--slots", "150", "--set", "slot.duration=40ms", "--set", "user.*.success=1",
		"--control-delay", "1ms", "--control-jitter", "1ms", "--control-loss", "0.2").want(t, exitDone))
	// Nothing fades, so each repeat is for a lost ACK. The run fails if a packet is delivered twice.
	sent, delivered := r.Users[0].Sent+r.Users[1].Sent, r.Users[0].Delivered+r.Users[1].Delivered
	if delivered < 30 || sent < delivered+5 {
		t.Errorf("%+v", r)
	}
}

func TestRatesAreOverTheSlotsInWhichALinkWasPresent(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "run")
	scheduler, url := startScheduler(t, "two-users", "--set", "slot.duration=20ms", "--set", "user.s1.arrival_rate=0.5", "--http", "0", "--out", dir)
	page := scheduler.logs(`url=(http\S+)`)
	awaitSlots(t, page, "", 120)
	startEnds(t, url, "s1")
	awaitSlots(t, page, "", 420)
	_, metrics := request(page+"metrics", "")
	ended := scheduler.interrupt()
	r := decode[runResult](t, ended)
	late, never := r.Users[0], r.Users[1]
	if late.Present > r.Slots-120 || *late.Throughput != float64(late.Delivered)/float64(late.Present) || *late.Predicted != 0.5 {
		t.Errorf("%+v of %d slots", late, r.Slots)
	}
	testenv.Near(t, "the late link's throughput", *late.Throughput, 0.5, 0.12)
	if never.Present != 0 || never.Throughput != nil || never.Predicted != nil || never.Radio != "none" || never.Missed != 0 {
		t.Errorf("the link that never came: %+v", never)
	}
	// The one link is always on the better band, so nobody has sensed the other.
	if unsensed := r.Bands[0]; unsensed.Idle != nil || unsensed.Primary != nil || r.Bands[1].Idle == nil {
		t.Errorf("%+v", r.Bands)
	}
	if strings.Contains(metrics, `crnode_idle_ratio{band="b1"}`) || !strings.Contains(metrics, `crnode_present_slots_total{user="s2"} 0`) {
		t.Error(metrics)
	}
	rows := slices.DeleteFunc(table(dir, "slots.csv"), func(row []string) bool { return row[1] != "s1" || row[3] == "absent" })
	// A sender that is slow to join reports the slots that it missed before the link was whole.
	for len(rows) > late.Present && rows[0][3] == "missed" {
		rows = rows[1:]
	}
	if len(rows) != late.Present {
		t.Errorf("the record has the link in %d slots, and the result in %d", len(rows), late.Present)
	}
}

func TestNodesWithoutARadioAreCalledThatAndTheRunEndsCleanly(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "run")
	scheduler := spawn(t, "scheduler", "ism-868", "--listen", "127.0.0.1:0", "--slots", "100", "--out", dir)
	url := scheduler.logs(`url=(ws\S+)`)
	sender, receiver := startEnds(t, url, "near")
	passer := startNode(t, url, "far", "receiver")
	passer.logs("joined")
	passer.interrupt()
	ended := scheduler.end().want(t, exitDone, `reason="the node was stopped"`)
	if !strings.Contains(ended.stdout, "model radio") || !strings.Contains(ended.stdout, "present") || !strings.Contains(contents(dir, "run.json"), `"radio": "model"`) {
		t.Error(ended.stdout, contents(dir, "run.json"))
	}
	logs := ended.stderr
	for _, p := range []*process{sender, receiver} {
		p.logs(`reason="the run is over"`)
		logs += p.interrupt().stderr
	}
	if strings.Contains(logs, "WARN") || strings.Contains(logs, "abnormal") {
		t.Error(logs)
	}
}

func TestLongDevicesWithoutAPrimaryNodeAndASourceThatGoesAway(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	scenario := testenv.File(t, "air.toml", airScenario)
	air, at := startAir(t, scenario)
	scheduler, url := startScheduler(t, scenario, "--policy", "fixed", "--set", "user.s1.fixed_band=owned")
	far := newSink(t)
	startNode(t, url, "s1", "receiver", "--udp-out", far.address)
	sender := startNode(t, url, "s1", "secondary", append(carrying, "--calibration", prompt(t), "--rx", "rtltcp://"+at.Sense)...)
	sender.feed(100)
	far.await(t, 12)
	_ = air.Process.Signal(syscall.SIGSTOP)
	sender.logs("source is away")
	scheduler.logs("source of the secondary is away")
	time.Sleep(time.Second)
	_ = air.Process.Signal(syscall.SIGCONT)
	sender.logs("source is back")
	if logs := sender.interrupt().stderr; strings.Count(logs, "sample source") != 2 {
		t.Error(logs)
	}
	r := decode[runResult](t, scheduler.interrupt())
	// The air plays the owned band's primary, and only the dongle tells the scheduler of it.
	owned := r.Bands[0]
	if owned.Primary != nil || owned.Idle == nil || r.Bands[1].Idle != nil || r.Users[0].Radio != "sense-only" || r.Radio != "iq" {
		t.Errorf("%+v", r)
	}
	air.interrupt().want(t, exitDone, `msg="played a primary" band=owned`)
}

func TestEndsThatCannotHearEachOtherAreRefused(t *testing.T) {
	t.Parallel()
	scenario := testenv.File(t, "air.toml", airScenario)
	_, at := startAir(t, scenario)
	scheduler, url := startScheduler(t, scenario)
	dongle := func(user string) *process {
		return startNode(t, url, user, "receiver", "--calibration", prompt(t), "--rx", "rtltcp://"+at.Receive[user])
	}
	bothEnds := func(user string) []string {
		return []string{`the secondary of "` + user + `"`, "no --tx", `the receiver of "` + user + `"`, "has --rx"}
	}
	dongle("s1").logs("joined")
	startNode(t, url, "s1", "secondary").end().want(t, exitFailed, bothEnds("s1")...)
	startNode(t, url, "s2", "secondary").logs("joined")
	dongle("s2").end().want(t, exitFailed, bothEnds("s2")...)
	for _, link := range decode[runResult](t, scheduler.interrupt()).Users {
		if link.Sent != 0 || link.Present != 0 || len(link.Warnings) != 1 {
			t.Errorf("%+v", link)
		}
	}
}

func TestTheSchedulerCountsWhatTheTunnelDrops(t *testing.T) {
	t.Parallel()
	scheduler, url := startScheduler(t, networks.Crowd(t, 1, 2), "--http", "0")
	page := scheduler.logs(`url=(http\S+)`)
	// The receiver has nowhere to send datagrams, and the sender gets far more than it can carry in time.
	receiver := startNode(t, url, "u0", "receiver")
	sender := startNode(t, url, "u0", "secondary", "--udp-in", "0", "--max-delay", "200ms")
	awaitSlots(t, page, `"event":"empty"`, 0)
	sender.feed(400)
	eventually(t, "the drops to show", func() bool {
		_, metrics := request(page+"metrics", "")
		return regexp.MustCompile(`tunnel_dropped_datagrams_total\{cause="overdue",user="u0"\} \d{3}`).MatchString(metrics)
	})
	type summary struct {
		Tunnel struct{ Offered, Overdue, Undelivered int }
	}
	near, far := decode[summary](t, sender.interrupt()).Tunnel, decode[summary](t, receiver.interrupt()).Tunnel
	got := decode[runResult](t, scheduler.interrupt()).Users[0].Tunnel
	if got == nil || got.Offered != near.Offered || got.Overdue != near.Overdue || got.Undelivered != far.Undelivered || far.Undelivered == 0 {
		t.Errorf("the sender counts %+v, the receiver %+v, and the scheduler %+v", near, far, got)
	}
}

func TestWhatMayPassDoesNotEndAProcessAsBadInput(t *testing.T) {
	t.Parallel()
	scheduler, url := startScheduler(t, "ism-868")
	first := startNode(t, url, "near", "receiver")
	first.logs("joined")
	// A supervisor's new process finds the seat held until the scheduler has given the old one up.
	_ = first.Process.Signal(syscall.SIGSTOP)
	second := startNode(t, url, "near", "receiver")
	second.logs("has a receiver already")
	second.logs("joined")

	held := testenv.Must(net.ListenPacket("udp", "127.0.0.1:0"))
	defer func() { _ = held.Close() }()
	for _, flags := range [][]string{{"--udp", held.LocalAddr().String()}, {"--udp-in", held.LocalAddr().String()}, {"--rx", "rtltcp://" + testenv.FreeAddress()}} {
		startNode(t, url, "far", "secondary", flags...).end().want(t, exitFailed)
	}
	cr("scheduler", "two-users", "--listen", scheduler.logs(`url=ws://([^/]+)`)).want(t, exitFailed, "in use")
	cr("scheduler", "two-users", "--listen", "127.0.0.1:99999").want(t, exitBadInput)
	startNode(t, url, "nobody", "secondary").end().want(t, exitBadInput, "no user")
}

// One world: a collision costs a primary its packet, and so takes idle slots from the band, under each command.
func TestLongSimRunAndSchedulerHaveOneWorld(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	// A primary this faint is missed in half of its slots, so without collisions "open" would be idle in 0.69 of them.
	flags := []string{"--set", "band.*.sensed_snr_db=-9.3", "--set", "user.*.arrival_rate=1", "--set", "slot.duration=10ms", "--set", "slot.packet_bits=1024"}
	want := decode[runResult](t, cr(append([]string{"sim", "weak-primary", "--json"}, flags...)...).want(t, exitDone))
	flags = append(flags, "--slots", "1500")
	rehearsal := spawn(t, append([]string{"run", "weak-primary", "--json"}, flags...)...)
	scheduler, url := startScheduler(t, "weak-primary", flags...)
	startEnds(t, url, "s1")
	startEnds(t, url, "s2")
	for _, p := range []*process{rehearsal, scheduler} {
		got := decode[runResult](t, p.end().want(t, exitDone))
		missed := float64(got.Users[0].Missed+got.Users[1].Missed) / float64(got.Slots)
		for j, b := range got.Bands {
			// Over seeds, 1500 slots give standard deviations of up to 0.027 and 0.017.
			testenv.Near(t, p.Args[1]+"'s idle fraction", *b.Idle, *want.Bands[j].Idle, 0.1+missed/4)
			rate := float64(*want.Bands[j].Primary) / float64(want.Slots)
			testenv.Near(t, p.Args[1]+"'s primary collisions", float64(*b.Primary)/float64(b.Observed), rate, math.Min(0.06, 0.7*rate)+missed*rate)
		}
	}
}

func TestLinksWithoutARadioCollideOnlyWhenBothSend(t *testing.T) {
	t.Parallel()
	scenario := networks.Crowd(t, 2, 1)
	scheduler, url := startScheduler(t, scenario, "--policy", "random", "--slots", "300",
		"--set", "slot.duration=20ms", "--set", "user.*.success=1", "--set", "band.*.availability=1", "--set", "user.*.arrival_rate=0.2")
	startEnds(t, url, "u0")
	startEnds(t, url, "u1")
	r := decode[runResult](t, scheduler.end().want(t, exitDone))
	// Nothing else loses a packet here, but for a few that a busy host makes late.
	lost := r.Users[0].Sent + r.Users[1].Sent - r.Users[0].Delivered - r.Users[1].Delivered
	if collisions := r.Bands[0].Secondary; collisions == 0 || math.Abs(float64(lost-2*collisions)) > 6+float64(collisions)/2 {
		t.Errorf("%d packets were lost: %+v", lost, r)
	}
}
