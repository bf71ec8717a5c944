package cli

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crnode/internal/network/outcome"
	"crnode/internal/world/airserver"
	"crnode/test/testenv"
)

// The guard is long enough for rtl_tcp's blocks, and the slot for the untimed module's buffer.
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
	processors.RLock()
	t.Cleanup(processors.RUnlock)
	p := spawn(t, append([]string{"air", scenario, "--json", "--listen", "127.0.0.1:0"}, flags...)...)
	eventually(t, "the air's addresses", func() bool { return p.stdout.String() != "" || p.over() })
	return p, decode[airserver.Addresses](t, ran{stdout: p.stdout.String()})
}

func port(address string) string { return address[strings.LastIndex(address, ":")+1:] }

// prompt is a calibration that vouches for a device, so that a busy host does not get it refused.
func prompt(t *testing.T) string {
	return testenv.File(t, "device.json", `{"device_calibration_version":1,"latency_ns":70000000,"retune_ns":50000000}`)
}

// withSoapyAir returns a startNode whose processes load the stand-in module.
func withSoapyAir(t *testing.T) func(t *testing.T, url, name, role string, flags ...string) *process {
	environment := testenv.SoapyAir(t)
	return func(t *testing.T, url, name, role string, flags ...string) *process {
		cmd := nodeProcess(url, name, role, flags...)
		cmd.Env = append(cmd.Environ(), environment...)
		return launch(t, cmd)
	}
}

func TestPacketsCrossTheAirBetweenProcesses(t *testing.T) {
	t.Parallel()
	startNode := withSoapyAir(t)
	for name, c := range map[string]struct {
		rx, tx   string
		set, air []string
	}{
		"timed, received through SoapySDR": {rx: "soapy://driver=air,rx="},
		"untimed, received over rtl_tcp":   {rx: "rtltcp://127.0.0.1:", tx: ",like=untimed?latency=10ms"},
		"hopping, with 50 ms retunes and 64 ms blocks": {
			rx: "rtltcp://127.0.0.1:", set: []string{"--set", "band.open.frequency=915MHz", "--set", "radio.retune=50ms", "--set", "radio.sample_rate=1.024M"},
			air: []string{"--block", "131072"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			scenario := testenv.File(t, "air.toml", airScenario)
			air, at := startAir(t, scenario, slices.Concat(c.air, c.set, []string{"--primaries=false"})...)
			scheduler, url := startScheduler(t, scenario, c.set...)
			epoch := testenv.Must(strconv.ParseInt(scheduler.logs(`epoch_unix_ns=(\d+)`), 10, 64))
			tx := []string{"--transmit", "--allow", "867.9MHz-868.5MHz", "--allow", "914MHz-916MHz", "--tx", "soapy://driver=air,tx=" + port(at.Transmit)}
			const datagrams = 16
			var sinks []*sink
			var senders []*process
			for _, user := range []string{"s1", "s2"} {
				sinks = append(sinks, newSink(t))
				startNode(t, url, user, "receiver", "--calibration", prompt(t), "--rx", c.rx+port(at.Receive[user]), "--udp-out", sinks[len(sinks)-1].address)
				flags := append([]string{"--calibration", prompt(t), "--rx", c.rx + port(at.Sense)}, append(carrying, tx...)...)
				flags[len(flags)-1] += c.tx
				senders = append(senders, startNode(t, url, user, "secondary", flags...))
				senders[len(senders)-1].feed(datagrams)
			}
			// The detectors have their floors before the primary begins.
			sinks[0].await(t, 1)
			sinks[1].await(t, 1)
			primary := startNode(t, url, "owned", "primary", tx...)
			for _, s := range sinks {
				s.wantInOrder(t, datagrams)
			}
			var strays []string
			eventually(t, "the primary to send", func() bool {
				var primaries int
				primaries, strays = checkBursts(t, air, epoch)
				return primaries >= 3
			})
			primary.interrupt()
			// If the host stalls in a write to a device without a clock, the node takes the burst back and counts it
			// as broken. This module has put it on the air by then.
			takenBack := 0
			if c.tx != "" {
				takenBack = senders[0].counts().Missed["broken_burst"] + senders[1].counts().Missed["broken_burst"]
			}
			if len(strays) > takenBack {
				t.Errorf("these bursts left their slots, and %d were taken back: %q", takenBack, strays)
			}
		})
	}
}

// The scenario is good-link, with a slot that has room for a guard. Its crystals are tens of kilohertz apart.
func TestLongBurstsCrossTheAirBetweenProcesses(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	startNode := withSoapyAir(t)
	set := []string{"--set", "slot.duration=180ms", "--set", "slot.guard=160ms", "--set", "radio.crystal_ppm=50"}
	_, at := startAir(t, "good-link", set...)
	scheduler, url := startScheduler(t, "good-link", append(set, "--json")...)
	receiver := startNode(t, url, "s1", "receiver", "--calibration", prompt(t), "--rx", "rtltcp://"+at.Receive["s1"])
	startNode(t, url, "s1", "secondary", "--calibration", prompt(t), "--rx", "rtltcp://"+at.Sense,
		"--transmit", "--allow", "867.9MHz-868.9MHz", "--tx", "soapy://driver=air,tx="+port(at.Transmit))
	receiver.logs("heard the link")
	time.Sleep(30 * 180 * time.Millisecond)
	scheduler.interrupt()
	u := decode[outcome.Result](t, scheduler.end()).Users[0]
	t.Logf("%+v, %v", u, u.Reception)
	if u.Delivered < 60 || u.Reception == nil || !strings.Contains(u.Reception.Scheme, "qam") || math.Abs(u.Reception.PPM) > 100 {
		t.Error("the link does not use its SNR")
	}
}

// checkBursts fails the test on a burst that meets another. It counts the primary's, and lists those that leave their slots.
func checkBursts(t *testing.T, air *process, epoch int64) (primaries int, strays []string) {
	used := map[string]bool{}
	for _, b := range lines[airserver.Heard](t, ran{stdout: air.stdout.String()})[1:] {
		slot := time.Duration((b.Start+b.End)/2-epoch) / airSlot
		start, end := time.Duration(b.Start-epoch)-slot*airSlot, time.Duration(b.End-epoch)-slot*airSlot
		earliest := airSensing
		if end-start > airSlot/2 {
			earliest, primaries = -airSlack, primaries+1
		}
		place := fmt.Sprint("slot ", int(slot), " at ", b.Frequency)
		switch burst := fmt.Sprintf("in %s, from %v to %v", place, start, end); {
		case start < earliest || end > airSlot:
			strays = append(strays, burst)
		case b.Late:
		case used[place]:
			t.Fatal("a burst meets another ", burst)
		default:
			used[place] = true
		}
	}
	return primaries, strays
}

func TestLongANodeSendsOnlyWhereItsOperatorAllows(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	startNode := withSoapyAir(t)
	scenario := testenv.File(t, "air.toml", airScenario)
	air, at := startAir(t, scenario, "--primaries=false")
	_, url := startScheduler(t, scenario, "--policy", "random", "--set", "band.*.availability=1", "--set", "user.*.arrival_rate=1")
	flags := []string{"--calibration", prompt(t), "--rx", "rtltcp://" + at.Sense, "--tx", "soapy://driver=air,tx=" + port(at.Transmit)}
	startNode(t, url, "s1", "secondary", flags...).end().want(t, exitBadInput, "--transmit")
	flags = append(flags, "--transmit")
	startNode(t, url, "s1", "secondary", flags...).end().want(t, exitBadInput, "--allow")
	startNode(t, url, "s2", "secondary", append(flags, "--allow", "433MHz-434MHz")...).end().want(t, exitBadInput, "covers none")
	_, url = startScheduler(t, scenario, "--set", "band.*.availability=1", "--set", "user.*.arrival_rate=1")
	var senders []*process
	for _, user := range []string{"s1", "s2"} {
		startNode(t, url, user, "receiver", "--calibration", prompt(t), "--rx", "rtltcp://"+at.Receive[user])
		senders = append(senders, startNode(t, url, user, "secondary", append(flags, "--allow", "868.19MHz-868.4MHz")...))
	}
	eventually(t, "bursts", func() bool { return strings.Count(air.stdout.String(), "\n") > 8 })
	// A sender on the air is of no use to a receiver that listens to UDP.
	_, other := startScheduler(t, scenario)
	startNode(t, other, "s1", "receiver").logs("joined")
	startNode(t, other, "s1", "secondary", append(flags, "--allow", "868MHz-869MHz")...).end().want(t, exitFailed, "has --tx", "no --rx")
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

// Playing the recording takes most of a processor, so this test and the next run alone.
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

func TestLongTheSenseOnlyRigRunsFromTheRealRecording(t *testing.T) {
	testenv.Long(t)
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

func TestTheAirPlaysThePrimaries(t *testing.T) {
	t.Parallel()
	scenario := testenv.File(t, "air.toml", airScenario)
	_, at := startAir(t, scenario, "--set", "slot.duration=20ms", "--set", "slot.sensing=1ms", "--set", "slot.guard=0s", "--set", "slot.packet_bits=512")
	for frequency, want := range map[string]float64{"868.1MHz": 0.5, "868.3MHz": 0} {
		heard := cr("sense", "rtltcp://"+at.Sense, "--frequency", frequency, "--bandwidth", "100kHz", "--sample-rate", "1.024M",
			"--tau", "2ms", "--duration", "3s", "--json").want(t, exitDone)
		// The noise in 100 kHz is at −37 dBFS, and the primary 15 dB above that.
		windows, loud := lines[struct {
			Power float64 `json:"power_dbfs"`
		}](t, heard), 0.0
		for _, w := range windows {
			if w.Power > -30 {
				loud++
			}
		}
		testenv.Near(t, "the share of loud windows at "+frequency, loud/float64(len(windows)), want, 0.01+0.3*want)
	}
}

func TestTheAirHonoursAClientsGain(t *testing.T) {
	t.Parallel()
	_, at := startAir(t, testenv.File(t, "air.toml", airScenario), "--primaries=false")
	// The noise in 100 kHz is at −37 dBFS for a gain of 30 dB.
	for gain, want := range map[string]float64{"22": -45, "42": -25} {
		windows := lines[struct {
			Power float64 `json:"power_dbfs"`
		}](t, cr("sense", "rtltcp://"+at.Sense+"?gain="+gain, "--frequency", "868.3MHz", "--bandwidth", "100kHz",
			"--tau", "20ms", "--duration", "700ms", "--json").want(t, exitDone))
		testenv.Near(t, "the noise at a gain of "+gain, windows[len(windows)-1].Power, want, 0.7)
	}
}
