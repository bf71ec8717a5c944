package cli

import (
	"encoding/csv"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crnode/test/testenv"
)

// The two bands need two captures, and their duty cycles make the one user hop between them. The stand-in
// dongle "site" hears a primary on the first in every third slot.
const (
	siteSlot, siteSensing = 250 * time.Millisecond, 10 * time.Millisecond

	siteScenario = `
slot = { duration = "250ms", sensing = "10ms", guard = "120ms", packet_bits = 3000 }
radio = { sample_rate = "2.4MHz", retune = "40ms" }
band = [
  { name = "owned", frequency = "868.1MHz", bandwidth = "100kHz", availability = 0.67 },
  { name = "open", frequency = "915MHz", bandwidth = "100kHz", availability = 1 },
]
user = [{ name = "s1", arrival_rate = 1, snr_db = 20 }]
duty = [{ range = "868MHz-868.6MHz", share = 0.24 }, { range = "914MHz-916MHz", share = 0.24 }]
`
	shortSlot     = 70 * time.Millisecond
	shortScenario = `
slot = { duration = "70ms", sensing = "1ms", guard = "59ms", packet_bits = 512 }
band = [{ name = "owned", frequency = "868.1MHz", bandwidth = "100kHz", availability = 0.67 }]
user = [{ name = "s1", arrival_rate = 1, snr_db = 20 }]
`
	ownerScenario = `
slot = { duration = "40ms", sensing = "4ms", guard = "8ms", packet_bits = 512 }
band = [{ name = "b1", frequency = "868.1MHz", bandwidth = "100kHz", availability = 0.1 }]
user = [{ name = "s1", arrival_rate = 0.05, snr_db = 20 }]
`
)

// bench starts nodes whose SoapySDR has Debian's real modules, over the stand-ins for the vendors' libraries.
type bench struct{ environment []string }

func newBench(t *testing.T) bench {
	environment, libraries := testenv.SoapyDevices(t)
	return bench{append(environment, "LD_PRELOAD="+strings.Join(libraries, ":"), "CR_NODE_LIBRTLSDR="+testenv.Librtlsdr(t))}
}

func (b bench) startNode(t *testing.T, url, name, role string, flags ...string) *process {
	cmd := nodeProcess(url, name, role, flags...)
	cmd.Env = append(cmd.Environ(), b.environment...)
	return launch(t, cmd)
}

// sender is a transmitter, and the file in which it logs what airs.
type sender struct{ address, log string }

func soapySender(t *testing.T, device string) sender {
	return sender{"soapy://driver=" + device, filepath.Join(t.TempDir(), "aired")}
}

func (b bench) startSender(t *testing.T, url, name, role string, tx sender, flags ...string) *process {
	b.environment = append(slices.Clone(b.environment), "STANDIN_LOG="+tx.log)
	return b.startNode(t, url, name, role, append(flags, "--tx", tx.address, "--transmit")...)
}

// covers reports whether so many bursts can have aired whole. Each that counts as sent must have. After a stall the
// node cannot tell, and counts the burst as broken.
func (c nodeCounts) covers(whole int) bool {
	return c.Sent <= whole && whole <= c.Sent+c.Missed["broken_burst"]
}

func epochOf(scheduler *process) time.Duration {
	return time.Duration(testenv.Must(strconv.ParseInt(scheduler.logs(`epoch_unix_ns=(\d+)`), 10, 64)))
}

func TestLongNoSampleLeavesItsSlotOrItsBand(t *testing.T) {
	testenv.Long(t)
	b, serve, startPluto := newBench(t), testenv.RealRTLTCP(t), testenv.Plutos(t)
	primaryEvery := func(slot time.Duration) string { return "STANDIN_SLOT_NS=" + strconv.Itoa(int(slot)) }
	t.Run("secondary", func(t *testing.T) {
		for _, device := range []string{"hackrf", "bladerf", "uhd,late=4", "lime,late=5"} {
			t.Run(device, func(t *testing.T) {
				t.Parallel()
				hopsAroundAPrimary(t, b, serve(t, "site", primaryEvery(siteSlot)), soapySender(t, device))
			})
		}
	})
	t.Run("a Pluto in both directions", func(t *testing.T) {
		p := startPluto(t, primaryEvery(siteSlot))
		hopsAroundAPrimary(t, b, p.Address(), sender{p.Address(), p.Log})
	})
	t.Run("a Pluto in short slots on a loaded host", func(t *testing.T) {
		for range 2 * runtime.NumCPU() {
			launch(t, exec.Command("sh", "-c", "while :; do :; done"))
		}
		keepsShortSlots(t, b, startPluto(t, primaryEvery(shortSlot)))
	})
	t.Run("primary", func(t *testing.T) {
		for _, device := range []string{"bladerf", "lime"} {
			t.Run(device, func(t *testing.T) {
				t.Parallel()
				fillsSlotAfterSlot(t, b, soapySender(t, device))
			})
		}
	})
	t.Run("a duty cycle of the node's own", func(t *testing.T) { keepsItsOwnDutyCycleThroughAKill(t, b) })
	t.Run("a slot too short for a HackRF", func(t *testing.T) { refusesWithASlotThatWillDo(t, b) })
}

func hopsAroundAPrimary(t *testing.T, b bench, rx string, tx sender) {
	record := filepath.Join(t.TempDir(), "record")
	scheduler, url := startScheduler(t, testenv.File(t, "site.toml", siteScenario), "--out", record)
	calibration := testenv.File(t, "device.json", `{"device_calibration_version":1,"latency_ns":60000000,"retune_ns":40000000}`)
	// The receiver hears nothing, so the sender never runs out of packets.
	b.startNode(t, url, "s1", "receiver", "--calibration", calibration, "--rx", "rtlsdr://0")
	// The first range has no room for the oscillator below its band, where the scheduler has put it.
	sender := b.startSender(t, url, "s1", "secondary", tx, "--calibration", calibration, "--rx", rx,
		"--allow", "868.05MHz-868.25MHz", "--allow", "914.8MHz-915.2MHz")
	log := tx.log
	eventually(t, "bursts in both captures", func() bool {
		aired := testenv.Airings(log)
		low := len(slices.DeleteFunc(slices.Clone(aired), func(a testenv.Airing) bool { return a.Center > 900e6 }))
		return min(low, len(aired)-low) >= 6 || sender.over()
	})
	counts, epoch := sender.counts(), epochOf(scheduler)
	scheduler.interrupt()
	granted := map[string]string{}
	for _, row := range testenv.Must(csv.NewReader(strings.NewReader(string(testenv.Must(os.ReadFile(filepath.Join(record, "slots.csv")))))).ReadAll()) {
		granted[row[0]] = row[2]
	}
	aired := testenv.Airings(log)
	for _, a := range aired {
		slot := (a.Start - epoch) / siteSlot
		begins, band := epoch+slot*siteSlot, granted[strconv.Itoa(int(slot))]
		middle, oscillator := 915e6, [2]float64{914.8e6, 915.2e6}
		if a.Center < 900e6 {
			middle, oscillator = 868.1e6, [2]float64{868.15e6, 868.25e6}
		}
		switch {
		case a.Start < begins+siteSensing || a.End > begins+siteSlot:
			t.Errorf("a burst lasts from %v to %v in its slot", a.Start-begins, a.End-begins)
		case a.Center < oscillator[0] || a.Center > oscillator[1] || math.Abs(a.Center-middle) < 50e3 || math.Abs(a.Frequency-middle) > 10e3:
			t.Errorf("a burst is at %.0f Hz, with the oscillator at %.0f Hz", a.Frequency, a.Center)
		case band != "" && band != map[float64]string{868.1e6: "owned", 915e6: "open"}[middle]:
			t.Errorf("in slot %d a burst is at %.0f Hz, and the grant was for %q", slot, a.Frequency, band)
		case middle < 900e6 && begins/siteSlot%3 == 0:
			t.Errorf("in slot %d a burst meets the primary", slot)
		}
	}
	// A packet takes 82 ms.
	if got := testenv.Whole(aired, 82*time.Millisecond); !counts.covers(got) || (strings.Contains(tx.address, "late") && counts.Missed["late"] < 2) {
		t.Errorf("%d whole bursts aired of %d, and the node counts %+v", got, len(aired), counts)
	}
}

// Nothing is set or measured by hand.
func keepsShortSlots(t *testing.T, b bench, p *testenv.Pluto) {
	scheduler, url := startScheduler(t, testenv.File(t, "short.toml", shortScenario))
	b.startNode(t, url, "s1", "receiver", "--rx", "rtlsdr://0")
	node := b.startSender(t, url, "s1", "secondary", sender{p.Address(), p.Log}, "--rx", p.Address(), "--allow", "868MHz-868.6MHz")
	eventually(t, "forty bursts", func() bool { return len(testenv.Airings(p.Log)) >= 40 || node.over() })
	counts, aired, epoch := node.counts(), testenv.Airings(p.Log), epochOf(scheduler)
	var length time.Duration
	for _, a := range aired {
		length = max(length, a.End-a.Start-a.Holes)
		begins := a.Start - (a.Start-epoch)%shortSlot
		if a.Start < begins+time.Millisecond || a.End > begins+shortSlot || begins/shortSlot%3 == 0 || math.Abs(a.Frequency-868.1e6) > 10e3 {
			t.Errorf("in slot %d a burst lasts from %v to %v, at %.0f Hz", begins/shortSlot, a.Start-begins, a.End-begins, a.Frequency)
		}
	}
	if got := testenv.Whole(aired, length); !counts.covers(got) || got < 20 || strings.Contains(node.stderr.String(), "slot.guard") {
		t.Errorf("%d whole bursts aired of %d, and the node counts %+v; it says %s", got, len(aired), counts, node.stderr.String())
	}
}

// A bladeRF pads a burst by up to 8 ms at its lowest rate, and only 2 ms lie between these.
func fillsSlotAfterSlot(t *testing.T, b bench, tx sender) {
	const slot = 40 * time.Millisecond
	scheduler, url := startScheduler(t, testenv.File(t, "owner.toml", ownerScenario))
	primary, log := b.startSender(t, url, "b1", "primary", tx, "--allow", "868MHz-868.6MHz"), tx.log
	epoch, inARow := epochOf(scheduler), 0
	eventually(t, "bursts in ten slots in a row", func() bool {
		aired := testenv.Airings(log)
		for i := 9; i < len(aired) && inARow == 0; i++ {
			if aired[i].Start-aired[i-9].Start < 9*slot+slot/2 {
				inARow++
			}
		}
		return inARow > 0 || primary.over()
	})
	counts, aired := primary.counts(), testenv.Airings(log)
	// A primary fills what is left of its 38 ms, so each burst has a length of its own.
	const length = 36*time.Millisecond + 100*time.Microsecond
	for _, a := range aired {
		if (a.Start-epoch)/slot != (a.End-epoch)/slot {
			t.Errorf("a burst begins %v into a slot, and lasts %v", (a.Start-epoch)%slot, a.End-a.Start)
		}
	}
	if got := testenv.Whole(aired, length); !counts.covers(got) {
		t.Errorf("%d whole bursts aired of %+v, and the node counts %+v", got, aired, counts)
	}
}

// The scheduler knows of no duty cycle. The second life may have two bursts of 38 ms in 20 s.
func keepsItsOwnDutyCycleThroughAKill(t *testing.T, b bench) {
	_, url := startScheduler(t, testenv.File(t, "owner.toml", ownerScenario))
	state := t.TempDir()
	start := func(cycle string) (*process, string) {
		tx := soapySender(t, "uhd")
		return b.startSender(t, url, "b1", "primary", tx, "--state", state, "--allow", "868MHz-868.6MHz@"+cycle), tx.log
	}
	first, log := start("50%/10m")
	eventually(t, "three bursts", func() bool { return len(testenv.Airings(log)) >= 3 })
	first.kill()
	// Had it forgotten, it would have earned a burst after 7.6 s.
	second, log := start("0.5%/20s")
	second.logs("the transmitter is ready")
	time.Sleep(9 * time.Second)
	if counts := second.counts(); counts.Sent != 0 || counts.Missed["duty_cycle"] == 0 || len(testenv.Airings(log)) != 0 {
		t.Errorf("the node counts %+v", counts)
	}
}

func refusesWithASlotThatWillDo(t *testing.T, b bench) {
	scenario := testenv.File(t, "short.toml", siteScenario)
	flags := []string{"--calibration", testenv.File(t, "device.json", `{"device_calibration_version":1,"latency_ns":4000000,"retune_ns":40000000}`),
		"--rx", "rtlsdr://0", "--tx", "soapy://driver=hackrf", "--transmit", "--allow", "868MHz-868.6MHz"}
	start := func(duration, guard string) *process {
		_, url := startScheduler(t, scenario, "--set", "slot.duration="+duration, "--set", "slot.guard="+guard,
			"--set", "slot.sensing=1ms", "--set", "slot.packet_bits=512")
		return b.startNode(t, url, "s1", "secondary", flags...)
	}
	refusal := start("20ms", "8ms").end().want(t, exitBadInput, "at 20MHz", "a latency of up to 28.9ms")
	advice := regexp.MustCompile(`slot.duration to (\w+) and slot.guard to (\w+)`).FindStringSubmatch(refusal.stderr)
	second := start(advice[1], advice[2])
	second.logs("the transmitter is ready")
	if log := second.interrupt().stderr; strings.Contains(log, "slot.guard") {
		t.Errorf("the slot that was advised gives %s", log)
	}
	rehearsesWithTheSameRefusal(t, flags[1], refusal.stderr)
}
