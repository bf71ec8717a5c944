package scenario_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"crnode/internal/network/scenario"
	"crnode/test/testenv"
	"crnode/unit"
)

const slotAndBand = `slot = { duration = "10ms", sensing = "1ms", packet_bits = 1000 }
band = [{ name = "b", frequency = "1GHz", bandwidth = "100kHz", availability = 0.5 }]
`

// With 100 kHz and a noise figure of 6 dB the noise is −118 dBm, and at 1 GHz the first metre costs 32.45 dB.
const noise, firstMetre = -118, 32.45

// In village, a and b are near each other, c is just within b's reach, and d within nobody's.
const village = slotAndBand + `propagation = { exponent = 3 }
[[host]]
name = "a"
position = [0, 0]
[[host]]
name = "b"
position = [100, 0]
power_dbm = "10 dBm"
[[host]]
name = "c"
position = [1100, 0]
[[host]]
name = "d"
position = [0, 9000]
`

func snr(s *scenario.Scenario, band int, from, to string) unit.Decibel {
	names := s.HostNames()
	return s.SNR(band, s.Station(slices.Index(names, from)), s.Station(slices.Index(names, to)))
}

func set(settings ...string) (overrides []scenario.Override) {
	for _, text := range settings {
		overrides = append(overrides, testenv.Must(scenario.ParseOverride(text)))
	}
	return overrides
}

func TestLinksFollowFromPlaces(t *testing.T) {
	s := testenv.Must(parse(village, set("user.*.arrival_rate=0.1", "user.b-c.arrival_rate=0.2")...))
	if !slices.Equal(s.UserNames(), []string{"a-b", "b-a", "b-c"}) || s.Users[0].ArrivalRate != 0.1 || s.Users[2].ArrivalRate != 0.2 {
		t.Errorf("the users are %+v", s.Users)
	}
	if len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], `host "d" is out of every other's reach`) {
		t.Error(s.Warnings)
	}
	testenv.Near(t, "b to c", snr(s, 0, "b", "c"), 10-firstMetre-90-noise, 0.01)
	later := testenv.Must(parse(village + "[[change]]\nslot = 5\nhost = \"d\"\nposition = [0, 50]"))
	if !slices.Contains(later.UserNames(), "d-a") {
		t.Errorf("a host that comes near has no link: %v", later.UserNames())
	}
	testenv.Near(t, "d to a", snr(later.Phases()[1].Scenario, 0, "d", "a"), -firstMetre-30*math.Log10(50)-noise, 0.01)
}

func TestWaypointsAreTakenAtTheirSpeedInSmallSteps(t *testing.T) {
	s := testenv.Must(parse(village + "waypoints = [[0, 1000], [300, 600, 1.5]]\nspeed = 20"))
	phases := s.Phases()
	for i, p := range phases[1:] {
		gone := min(8500, 0.2*float64(p.Start))
		want := scenario.Position{X: 0.6 * max(0, gone-8000), Y: 9000 - min(8000, gone) - 0.8*max(0, gone-8000), Height: 1.5}
		testenv.Near(t, fmt.Sprint("the way at slot ", p.Start), p.Hosts[3].Position.Distance(want), 0.0, 1e-6)
		testenv.Near(t, "a step", snr(p.Scenario, 0, "d", "a"), snr(phases[i].Scenario, 0, "d", "a"), 1.1)
	}
	if last := phases[len(phases)-1]; last.Start != 42_500 || s.Hosts[3].Position.Y != 9000 {
		t.Errorf("it arrives in slot %d", last.Start)
	}
}

// reread writes a scenario as a record does, and reads that.
func reread(t *testing.T, s *scenario.Scenario) *scenario.Scenario {
	dir := t.TempDir()
	for name, text := range testenv.Must(s.Files("lab.toml")) {
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return testenv.Must(scenario.Load(filepath.Join(dir, "lab.toml")))
}

func TestPlacesAreWrittenAsTheyWereRead(t *testing.T) {
	const primary = `[[band]]
name = "tv"
frequency = "2405MHz"
bandwidth = "100kHz"
primary = { arrival_rate = 0.2 }
`
	slot, _, _ := strings.Cut(slotAndBand, "band")
	for name, text := range map[string]string{
		"metres": slot + "propagation = { model = \"two-ray\", shadowing_db = 4, power_dbm = 3 }\n" + primary + `
transmitter = { position = [5, 5, 30], power_dbm = 20 }
receiver = { host = "c" }
[[host]]
name = "a"
position = [0, 0]
waypoints = [[50, 50], [90, 0, 4]]
speed = 30
[[host]]
name = "b"
position = [100, 0]
[[host]]
name = "c"
position = [0, 200]
sensor = true
[[change]]
slot = 7
host = "b"
position = [120, 0]`,
		"degrees": slot + "propagation = {}\n" + primary + `
transmitter = { position = { latitude = 45.2, longitude = 5.7 } }
receiver = { position = { latitude = 45.201, longitude = 5.7, height = 9 } }
[[host]]
name = "a"
position = { latitude = 45.19, longitude = 5.72 }
waypoints = [{ latitude = 45.191, longitude = 5.72 }]
speed = 50
[[host]]
name = "b"
position = { latitude = 45.19, longitude = 5.721 }`,
		"k7": slot + fmt.Sprintf("propagation = { file = %q, measured_at_dbm = 3, reciprocal = true }\n", testenv.File(t, "a.k7", k7)) +
			primary + "transmitter = { host = 2 }\nreceiver = { host = 3 }",
		"EEL": slotAndBand + fmt.Sprintf(`propagation = { file = %q, model = "free-space" }`, testenv.File(t, "a.eel", eel)),
	} {
		s := testenv.Must(parse(text))
		again := reread(t, s)
		if len(again.Phases()) != len(s.Phases()) || !slices.Equal(again.UserNames(), s.UserNames()) || again.Team() != s.Team() {
			t.Fatalf("%s is read again as %+v", name, again)
		}
		for i, p := range again.Phases() {
			stations := func(s *scenario.Scenario) (all []scenario.Station) {
				if b := s.Bands[0]; b.Transmitter != nil {
					all = append(all, *b.Transmitter, *b.Receiver)
				}
				return append(all, s.Station(0), s.Station(1))
			}
			before := s.Phases()[i].Scenario
			for pair := range len(stations(before)) * len(stations(before)) {
				from, to := pair/len(stations(before)), pair%len(stations(before))
				got, want := p.SNR(0, stations(p.Scenario)[from], stations(p.Scenario)[to]), before.SNR(0, stations(before)[from], stations(before)[to])
				testenv.Near(t, name, max(-300, got), max(-300, want), 1e-6)
			}
		}
	}
}

func TestMistakesInPlacesAreNamed(t *testing.T) {
	primary := func(keys string) string { return strings.Replace(village, "availability = 0.5", keys, 1) }
	for want, text := range map[string]string{
		`lab.toml:17: host "e" has no place`:             village + "[[host]]\nname = \"e\"",
		"snr_db cannot stand beside [propagation]":       village + "[[user]]\nfrom = \"a\"\nto = \"b\"\nsnr_db = 9",
		"success cannot stand beside [propagation]":      village + "[[change]]\nslot = 1\nuser = \"a-b\"\nsuccess = 1",
		`user "u" needs from and to`:                     village + "[[user]]\nname = \"u\"",
		"[[user]] needs to":                              village + "[[user]]\nfrom = \"a\"",
		"position is for a network with places":          strings.Replace(village, "propagation = { exponent = 3 }", "", 1),
		"this has 1 values":                              strings.Replace(village, "[0, 9000]", "[9000]", 1),
		"cannot be negative":                             strings.Replace(village, "[0, 9000]", "[0, 9, -1]", 1),
		"give all in one way":                            strings.Replace(village, "[0, 9000]", "{ latitude = 1, longitude = 2 }", 1),
		"latitude (91) must be between":                  strings.Replace(village, "[0, 0]", "{ latitude = 91, longitude = 2 }", 1),
		`did you mean "longitude"`:                       strings.Replace(village, "[0, 0]", "{ latitude = 1, lon = 2 }", 1),
		"choose from log-distance, free-space, two-ray":  strings.Replace(village, "exponent = 3", `model = "hata"`, 1),
		"no two hosts can deliver":                       strings.Replace(village, "exponent = 3", "exponent = 9", 1),
		"describes a file of measurements":               strings.Replace(village, "exponent = 3", "reciprocal = true", 1),
		`band "b" needs a frequency`:                     strings.Replace(village, `frequency = "1GHz", `, "", 1),
		`band "b" needs a bandwidth`:                     strings.Replace(village, `bandwidth = "100kHz", `, "", 1),
		"needs a transmitter too":                        primary("availability = 1, receiver = { position = [1, 2] }"),
		"transmitter needs position or host":             primary("availability = 1, transmitter = { power_dbm = 3 }"),
		"sensed_snr_db cannot stand beside":              primary("availability = 1, sensed_snr_db = 3, transmitter = { position = [1, 2] }"),
		"it follows from their places":                   primary(`primary = { arrival_rate = 0.1, snr_db = 9 }, transmitter = { host = "c" }, receiver = { host = "d" }`),
		"a position to start from, waypoints, and a spe": village + "speed = 3",
		"waypoints must be a list of":                    village + "speed = 3\nwaypoints = [5, 5]",
		"so a change cannot move it too":                 village + "speed = 3\nwaypoints = [[5, 5]]\n[[change]]\nslot = 1\nhost = \"d\"\nposition = [1, 1]",
		"a host's change needs position":                 village + "[[change]]\nslot = 1\nhost = \"d\"",
		"so it must be at least 2":                       "detector.sensors = 1\n" + village + "sensor = true",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
