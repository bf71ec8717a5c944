package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"crnode/internal/world/airserver"
	"crnode/test/testenv"
)

// The guard is long enough for rtl_tcp's blocks, and the slot for a HackRF's buffer.
const (
	airSlot, airSensing, airSlack = 300 * time.Millisecond, 25 * time.Millisecond, 20 * time.Millisecond

	airScenario = `
slot = { duration = "300ms", sensing = "25ms", guard = "160ms", packet_bits = 2048 }
band = [
  { name = "owned", frequency = "868.1MHz", bandwidth = "100kHz", availability = 0.5, sensed_snr_db = 15 },
  { name = "open", frequency = "868.3MHz", bandwidth = "100kHz", availability = 1 },
]
user = [{ name = "s1", arrival_rate = 0.6, snr_db = 20 }, { name = "s2", arrival_rate = 0.6, snr_db = 20 }]
`
)

func startAir(t *testing.T, scenario string, flags ...string) (*process, airserver.Addresses) {
	if testing.Short() {
		t.Skip("renders samples in real time, which -short leaves out")
	}
	p := spawn(t, append([]string{"air", scenario, "--json", "--listen", "127.0.0.1:0"}, flags...)...)
	eventually(t, "the air's addresses", func() bool { return p.stdout.String() != "" || p.over() })
	return p, decode[airserver.Addresses](t, ran{stdout: p.stdout.String()})
}

func port(address string) string { return address[strings.LastIndex(address, ":")+1:] }

// prompt is a calibration that vouches for a device, so that a busy host does not get it refused.
func prompt(t *testing.T) string {
	return testenv.File(t, "device.json", `{"device_calibration_version":1,"latency_ns":70000000,"retune_ns":50000000}`)
}

func TestPacketsCrossTheAirBetweenProcesses(t *testing.T) {
	testenv.SoapyAir(t)
	for name, c := range map[string]struct {
		rx, tx   string
		set, air []string
	}{
		"timed, received through SoapySDR": {rx: "soapy://driver=air,rx="},
		"untimed, received over rtl_tcp":   {rx: "rtltcp://127.0.0.1:", tx: ",like=hackrf?latency=10ms"},
		"hopping, with 50 ms retunes and 64 ms blocks": {
			rx: "rtltcp://127.0.0.1:", set: []string{"--set", "band.open.frequency=915MHz", "--set", "radio.retune=50ms", "--set", "radio.sample_rate=1.024M"},
			air: []string{"--block", "131072"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			scenario := testenv.File(t, "air.toml", airScenario)
			air, at := startAir(t, scenario, append(c.air, c.set...)...)
			scheduler, url := startScheduler(t, scenario, c.set...)
			epoch := testenv.Must(strconv.ParseInt(scheduler.logs(`epoch_unix_ns=(\d+)`), 10, 64))
			tx := []string{"--transmit", "--allow", "867.9MHz-868.5MHz", "--allow", "914MHz-916MHz", "--tx", "soapy://driver=air,tx=" + port(at.Transmit)}
			const datagrams = 16
			var sinks []*sink
			for _, user := range []string{"s1", "s2"} {
				sinks = append(sinks, newSink(t))
				startNode(t, url, user, "receiver", "--calibration", prompt(t), "--rx", c.rx+port(at.Receive[user]), "--udp-out", sinks[len(sinks)-1].address)
				flags := append([]string{"--calibration", prompt(t), "--rx", c.rx + port(at.Sense)}, append(carrying, tx...)...)
				flags[len(flags)-1] += c.tx
				startNode(t, url, user, "secondary", flags...).feed(datagrams)
			}
			// The detectors have their floors before the primary begins.
			sinks[0].await(t, 1)
			sinks[1].await(t, 1)
			primary := startNode(t, url, "owned", "primary", tx...)
			for _, s := range sinks {
				s.wantInOrder(t, datagrams)
			}
			eventually(t, "the primary to send", func() bool { return checkBursts(t, air, epoch) >= 3 })
			primary.interrupt()
		})
	}
}

// checkBursts fails the test on a burst that leaves its slot or meets another, and counts the primary's.
func checkBursts(t *testing.T, air *process, epoch int64) (primaries int) {
	used := map[string]bool{}
	for _, b := range lines[airserver.Heard](t, ran{stdout: air.stdout.String()})[1:] {
		slot := time.Duration((b.Start+b.End)/2-epoch) / airSlot
		start, end := time.Duration(b.Start-epoch)-slot*airSlot, time.Duration(b.End-epoch)-slot*airSlot
		earliest := airSensing
		if end-start > airSlot/2 {
			earliest, primaries = -airSlack, primaries+1
		}
		place := fmt.Sprint("slot ", int(slot), " at ", b.Frequency)
		if start < earliest || end > airSlot || (used[place] && !b.Late) {
			t.Fatalf("in %s a burst lasts from %v to %v; another is there too: %t", place, start, end, used[place])
		}
		used[place] = used[place] || !b.Late
	}
	return primaries
}

func TestANodeSendsOnlyWhereItsOperatorAllows(t *testing.T) {
	testenv.SoapyAir(t)
	scenario := testenv.File(t, "air.toml", airScenario)
	air, at := startAir(t, scenario)
	_, url := startScheduler(t, scenario, "--policy", "random", "--set", "band.*.availability=1", "--set", "user.*.arrival_rate=1")
	flags := []string{"--calibration", prompt(t), "--rx", "rtltcp://" + at.Sense, "--tx", "soapy://driver=air,tx=" + port(at.Transmit)}
	startNode(t, url, "s1", "secondary", flags...).end().want(t, exitBadInput, "--transmit")
	flags = append(flags, "--transmit")
	startNode(t, url, "s1", "secondary", flags...).end().want(t, exitBadInput, "--allow")
	startNode(t, url, "s2", "secondary", append(flags, "--allow", "433MHz-434MHz")...).end().want(t, exitBadInput, "covers none")
	_, url = startScheduler(t, scenario, "--set", "band.*.availability=1", "--set", "user.*.arrival_rate=1")
	var senders []*process
	for _, user := range []string{"s1", "s2"} {
		startNode(t, url, user, "receiver")
		senders = append(senders, startNode(t, url, user, "secondary", append(flags, "--allow", "868.19MHz-868.4MHz")...))
	}
	eventually(t, "bursts", func() bool { return strings.Count(air.stdout.String(), "\n") > 8 })
	forbidden := senders[0].counts().Missed["forbidden"] + senders[1].counts().Missed["forbidden"]
	if heard := air.stdout.String(); forbidden == 0 || strings.Count(heard, `"frequency_hz":868300000`) != strings.Count(heard, "frequency_hz") {
		t.Errorf("%d slots were forbidden, and the air heard %s", forbidden, heard)
	}
}

func recordedScenario(t *testing.T) string {
	return testenv.File(t, "site.toml", fmt.Sprintf(`
slot = { duration = "131ms", sensing = "1ms", guard = "100ms", packet_bits = 1024 }
band = [{ name = "meters", frequency = "868.95MHz", bandwidth = "200kHz", recording = %q }]
user = [{ name = "s1", arrival_rate = 0.5, snr_db = 20 }]`, testenv.Shared(t, testenv.Capture)))
}

func TestRTL433ReadsTheRecordingFromTheAir(t *testing.T) {
	rtl433 := testenv.Tool(t, "rtl_433", "rtl-433")
	_, at := startAir(t, recordedScenario(t))
	samples := filepath.Join(t.TempDir(), "heard_868.95M_1600k.cu8")
	launch(t, exec.Command(rtl433, "-c", os.DevNull, "-d", "rtl_tcp:"+at.Sense, "-f", "868.95M", "-s", "1600k", "-n", "3200000", "-w", samples)).end().want(t, 0)
	// Two seconds hold the recording's 21.4 ms of bursts three times.
	loud := 0
	for _, w := range lines[struct {
		Power     float64 `json:"power_dbfs"`
		Threshold float64 `json:"threshold_dbfs"`
	}](t, cr("sense", samples, "--tau", "1ms", "--bandwidth", "200kHz", "--json").want(t, exitDone)) {
		if w.Power > w.Threshold+6 {
			loud++
		}
	}
	testenv.Near(t, "loud milliseconds", float64(loud), 67.0, 23)
}

func TestTheSenseOnlyRigRunsFromTheRealRecording(t *testing.T) {
	scenario := recordedScenario(t)
	_, at := startAir(t, scenario)
	// The sensing time is a good part of the recording, so that its bursts fall into many windows.
	scheduler, url := startScheduler(t, scenario, "--set", "slot.duration=200ms", "--set", "slot.sensing=70ms")
	far := newSink(t)
	startNode(t, url, "s1", "receiver", "--udp-out", far.address)
	sender := startNode(t, url, "s1", "secondary", append(carrying, "--calibration", prompt(t), "--rx", "rtltcp://"+at.Sense)...)
	sender.feed(30)
	far.wantInOrder(t, 30)
	sender.interrupt()
	band := decode[struct {
		Bands []struct {
			Idle float64 `json:"idle_fraction"`
		}
	}](t, scheduler.interrupt()).Bands[0]
	if band.Idle < 0.3 || band.Idle == 1 {
		t.Errorf("the band was free in %g of the slots", band.Idle)
	}
}
