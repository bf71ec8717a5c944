package cli

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/world/airserver"
	"crnode/test/testenv"
	"crnode/unit"
)

func TestExtensionsThatCannotWorkAreRefused(t *testing.T) {
	for args, cause := range map[string]string{
		"three-rounds --set slot.rounds=10":                                               "at most 9 fit",
		"three-rounds --set slot.rounds=0":                                                "between 1 and 64",
		"priority --set user.low.priority=1":                                              "different priorities",
		"priority --set slot.sensing=5ms":                                                 "room for only 1 rounds",
		"two-users --set channel.capture=true":                                            "bandwidth",
		"cooperative --set detector.fusion=6-of-5":                                        `like "2-of-5"`,
		"three-rounds --radio iq --set slot.guard=2ms --set radio.latency=1.2ms":          "latency of 1.2ms",
		"three-rounds --radio iq --set band.b3.frequency=915MHz --set radio.retune=0.1ms": "retune, which takes 100µs",
	} {
		cr(append([]string{"plan"}, strings.Fields(args)...)...).want(t, exitBadInput, cause)
	}
}

func TestRegionShowsThePapersSystemsBesideAnExtension(t *testing.T) {
	regions := lines[region](t, cr("region", "capture", "--json"))
	if len(regions) != 3 || regions[0].Extensions == nil || regions[1].Policy != "lp" || regions[2].Policy != "random" || regions[2].Extensions != nil {
		t.Fatalf("%+v", regions)
	}
	// Without capture, two users of one band have √x + √y = √s.
	most := regions[2].Points[0][1]
	for _, p := range regions[0].Points {
		if aloha := math.Pow(math.Sqrt(most)-math.Sqrt(p[0]), 2); p[1] < aloha-1e-3 {
			t.Errorf("capture carries %v, and ALOHA %v", p, aloha)
		}
	}
	// The second of two priorities has what the first leaves, so the boundary is a straight line.
	line := lines[region](t, cr("region", "priority", "--json"))[0].Points
	if len(line) != 2 || !(line[0][1] < line[1][0] && line[0][1] > 0.95*line[1][0]) {
		t.Errorf("%v", line)
	}
}

func TestNodesWithoutRadiosTakeTurnsByPriority(t *testing.T) {
	t.Parallel()
	scheduler, url := startScheduler(t, "priority", "--set", "slot.duration=30ms", "--set", "user.low.arrival_rate=1", "--slots", "250")
	startEnds(t, url, "high")
	startEnds(t, url, "low")
	r := decode[outcome.Result](t, scheduler.end())
	if r.Bands[0].SecondaryCollisions > 0 || r.Users[0].Delivered < 20 || r.Users[1].Delivered < 20 {
		t.Errorf("%+v", r)
	}
}

// The long guard makes the second user wait three rounds, until it can hear the first.
func TestLongPrioritiesAndRoundsCrossTheAir(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	startNode := withSoapyAir(t)
	scenario := testenv.File(t, "air.toml", `
slot = { duration = "540ms", sensing = "80ms", guard = "140ms", packet_bits = 2048, rounds = 2 }
scheduler = { policy = "fixed" }
band = [
  { name = "shared", frequency = "868.1MHz", bandwidth = "100kHz", availability = 1, sensed_snr_db = 15 },
  { name = "other", frequency = "868.3MHz", bandwidth = "100kHz", availability = 1, sensed_snr_db = 15 },
]
user = [
  { name = "high", arrival_rate = 0.5, snr_db = 20, fixed_band = "shared" },
  { name = "low", arrival_rate = 1, snr_db = 20, fixed_band = "shared", priority = 2 },
]`)
	air, at := startAir(t, scenario)
	scheduler, url := startScheduler(t, scenario, "--slots", "50")
	tx := []string{"--transmit", "--allow", "867.9MHz-868.5MHz", "--tx", "soapy://driver=air,tx=" + port(at.Transmit)}
	for _, user := range []string{"high", "low"} {
		startNode(t, url, user, "receiver", "--calibration", prompt(t), "--rx", "rtltcp://"+at.Receive[user])
		startNode(t, url, user, "secondary", append(tx, "--calibration", prompt(t), "--rx", "rtltcp://"+at.Sense)...)
	}
	r := decode[outcome.Result](t, scheduler.end())
	// A burst that reached the air late was not there to be heard, but its sender has counted it.
	unheard, ends := int64(0), map[unit.Hertz]int64{}
	for _, b := range lines[airserver.Heard](t, ran{stdout: air.stdout.String()})[1:] {
		if b.Late {
			unheard++
			continue
		}
		if b.Start < ends[b.Frequency] {
			t.Errorf("%+v meets the burst before it", b)
		}
		ends[b.Frequency] = b.End
	}
	if r.Bands[0].SecondaryCollisions+r.Bands[1].SecondaryCollisions > unheard || r.Users[0].Delivered < 8 || r.Users[1].Delivered < 8 {
		t.Errorf("with %d late bursts: %+v", unheard, r)
	}
	_, url = startScheduler(t, scenario, "--set", "slot.sensing=40ms")
	startNode(t, url, "low", "secondary", "--calibration", prompt(t), "--rx", "rtltcp://"+at.Sense).end().want(t, exitBadInput, "latency of 70ms", "at least 88ms")
}

const teamScenario = `
slot = { duration = "70ms", sensing = "2ms", guard = "56ms", packet_bits = 256 }
detector = { false_alarm = 0.05, fading = true, sensors = 4 }
radio = { sample_rate = "250k" }
band = [{ name = "faded", frequency = "868.1MHz", bandwidth = "50kHz", availability = 0.5, sensed_snr_db = -6 }]
user = [{ name = "s1", arrival_rate = 1, snr_db = 20 }]
`

func TestLongSensorsProtectAFadedPrimary(t *testing.T) {
	testenv.Long(t)
	startNode := withSoapyAir(t)
	scenario, calibration := testenv.File(t, "team.toml", teamScenario), t.TempDir()+"/device.json"
	plan := decode[analysis.Report](t, cr("plan", scenario, "--radio", "iq", "--json", "--set", "user.s1.arrival_rate=0.1")).Bands[0]
	quiet, at := startAir(t, scenario, "--primaries=false", "--block", "1024")
	spawn(t, "doctor", "rtltcp://"+at.Sense, "--scenario", scenario, "--save", calibration, "--duration", "6s").end().want(t, exitDone)
	quiet.kill()

	// hit is the share of the primary's slots in which the link sends too, when so many of its sensors are killed.
	hit := func(killed int) (share, tolerance float64) {
		air, at := startAir(t, scenario, "--block", "1024")
		scheduler, url := startScheduler(t, scenario)
		rx := []string{"--calibration", calibration, "--rx", "rtltcp://" + at.Sense}
		var sensors []*process
		for i := range 3 {
			sensors = append(sensors, startNode(t, url, fmt.Sprint("dongle", i), "sensor", rx...))
		}
		startNode(t, url, "s1", "receiver", "--calibration", calibration, "--rx", "rtltcp://"+at.Receive["s1"])
		startNode(t, url, "s1", "secondary", append(rx, "--transmit", "--allow", "867.9MHz-868.5MHz", "--tx", "soapy://driver=air,tx="+port(at.Transmit))...)
		scheduler.logs("working=3")
		for _, sensor := range sensors[:killed] {
			sensor.kill()
		}
		time.Sleep(400 * 70 * time.Millisecond)
		u := decode[outcome.Result](t, scheduler.interrupt()).Users[0]
		air.interrupt()
		if u.Delivered < 100 || (killed > 0 && !strings.Contains(fmt.Sprint(u.Warnings), "fewer than the 3")) {
			t.Errorf("with %d killed: %+v", killed, u)
		}
		on := float64(int64(u.PresentSlots)-u.MissedSlots) / 2
		share = testenv.Must(strconv.ParseFloat(air.logs(`collisions=(\d+)`), 64)) / on
		t.Logf("with %d killed, %.3f are hit; the plan has %.3f, and %.3f alone; %+v", killed, share, plan.Miss, plan.MissAlone, u.MissedByCause)
		return share, 4 * math.Sqrt(max(share, plan.Miss)/on)
	}
	share, tolerance := hit(0)
	testenv.Near(t, "the whole team's hits", share, plan.Miss, tolerance)
	if share > plan.MissAlone/2 {
		t.Error("the team is no better than the link alone")
	}
	for _, killed := range []int{1, 3} {
		if share, tolerance := hit(killed); share > plan.MissAlone+tolerance {
			t.Errorf("killing %d sensors has made things worse than having none", killed)
		}
	}
}

func TestLongUpStartsAHostThatIsASensor(t *testing.T) {
	testenv.Long(t)
	const network = `
slot = { duration = "300ms", sensing = "5ms", guard = "250ms", packet_bits = 256 }
detector = { sensors = 2 }
band = [{ name = "b", frequency = "868.1MHz", bandwidth = "50kHz", availability = 0.7 }]
`
	_, at := startAir(t, testenv.File(t, "air.toml", network+`user = [{ name = "s1", arrival_rate = 1, snr_db = 20 }]`), "--block", "1024")
	hosts := fmt.Sprintf(`user = [{ name = "s1", from = "near", to = "far", arrival_rate = 1, snr_db = 20 }]
host = [
  { name = "near", rx = "rtltcp://%[1]s", calibration = %[2]q },
  { name = "far" },
  { name = "window", rx = "rtltcp://%[1]s", calibration = %[2]q, sensor = true },
]`, at.Sense, prompt(t))
	up := spawn(t, "up", testenv.File(t, "hosts.toml", network+hosts), "--slots", "25", "--json")
	up.logs("working=1")
	if u := decode[outcome.Result](t, up.end().want(t, exitDone)).Users[0]; u.Delivered < 5 {
		t.Errorf("%+v", u)
	}
}
