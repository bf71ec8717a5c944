package scenario_test

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"crnode/internal/network/scenario"
	"crnode/test/testenv"
)

const lab = `seed = 7

[slot]
duration = "10ms"
sensing = "1ms"
packet_bits = 1_024

[[band]]
name = "b1"
bandwidth = "200 khz"
availability = 0.25

[[band]]
name = "b.2"
frequency = 915e6
bandwidth = "1M"
primary = { arrival_rate = 0.3, snr_db = "12 dB" }

[[user]]
name = "sø"
arrival_rate = 0.4
success = [0.7,
           0.8]

[[user]]
name = "s2"
arrival_rate = 0
snr_db = 9
`

func parse(text string, overrides ...scenario.Override) (*scenario.Scenario, error) {
	return scenario.Source{Name: "lab.toml", Text: []byte(text)}.Parse(overrides...)
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	encode := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, bom).NewEncoder().String(strings.ReplaceAll(lab, "\n", "\r\n"))
		return text
	}
	for name, text := range map[string]string{
		"plain": lab, "BOM": "\ufeff" + lab, "CR": strings.ReplaceAll(lab, "\n", "\r"), "legacy comment": lab + "# 5 \xb5s\n",
		"UTF-16LE": encode(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": encode(unicode.BigEndian, unicode.UseBOM),
		"UTF-16 unmarked": encode(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		path := filepath.Join(t.TempDir(), "lab.toml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		s, err := scenario.Load(path)
		if err != nil {
			t.Fatal(name, err)
		}
		if b := s.Bands[1]; s.Seed != 7 || s.Slot.Sensing != time.Millisecond || s.Slot.PacketBits != 1024 || s.Bands[0].Bandwidth != 200e3 ||
			b.Frequency != 915e6 || *b.Primary != (scenario.Primary{ArrivalRate: 0.3, SNR: 12}) || b.SensedSNR != 12 ||
			s.Users[0].Name != "sø" || s.Users[0].Success[1] != 0.8 || s.Users[1].SNR[1] != 9 {
			t.Errorf("%s: %+v", name, s)
		}
	}
}

func TestErrorsGiveThePlaceAndTheCause(t *testing.T) {
	for _, c := range []struct{ old, now, want string }{
		{`"1ms"`, `"12ms"`, "lab.toml:5: sensing (12ms) must be shorter than the slot (10ms)"},
		{`"1ms"`, "\"1ms\"\nguard = \"9ms\"", "lab.toml:6: sensing (1ms) and guard (9ms) leave nothing"},
		{`"10ms"`, `10`, "lab.toml:4: duration: a bare number is ambiguous"},
		{`"10ms"`, `10ms`, "lab.toml:4: not valid TOML"},
		{`"b1"`, `“b1”`, "straight quotes"},
		{"0.25", "1.25", "lab.toml:11: availability (1.25) is a probability"},
		{"0.25", "nan", "lab.toml:11: availability must be a finite number, not nan"},
		{"0.8]", "-inf]", "lab.toml:23: success must be a finite number"},
		{"0.8]", "0.8, 0.9]", "lab.toml:22: success has 3 values, and there are 2 bands"},
		{`"s2"`, `"sø"`, `lab.toml:26: duplicate user name "sø": line 19`},
		{"availability", "availabilty", `lab.toml:11: unknown key "availabilty" in [[band]]: did you mean "availability"?`},
		{"snr_db = 9", "snr = 9", `did you mean "snr_db"?`},
		{"snr_db = 9", "snr_db = 9\nseed = 1", "lab.toml:29: unknown key \"seed\" in [[user]]: it belongs at the top"},
		{"snr_db = 9", "snr_db = 9\nsuccess = 1", "lab.toml:29: user \"s2\" has both snr_db and success"},
		{"snr_db = 9", "snr_db = 9\nsnr_db = 8", "lab.toml:29: not valid TOML"},
		{"snr_db = 9", "snr_db = 9\nfixed_band = \"b3\"", `lab.toml:29: there is no band "b3"`},
		{"snr_db = 9", "snr_db = 9\n[[change]]\nslot = 5\nband = \"b1\"\narrival_rate = 0", "lab.toml:29: a band's change needs availability, primary, markov, on_off, occupancy, hopping or jammer"},
		{`bandwidth = "200 khz"`, "", `lab.toml:28: snr_db needs a bandwidth, and band "b1" (lab.toml:8) has none`},
		{"915e6", "915", "lab.toml:15: frequency (915Hz) is below half the bandwidth"},
		{"availability = 0.25", "", `lab.toml:8: band "b1" needs availability, primary, markov, on_off, occupancy, hopping, jammer or recording`},
		{"1_024", "10.5", "lab.toml:6: packet_bits must be a whole number"},
		{"seed = 7", "[detector]\nfalse_alarm = 0", "lab.toml:2: false_alarm must be above 0"},
		{"seed = 7", "scheduler.policy = 'best'", `lab.toml:1: there is no policy "best"`},
		{lab, "# nothing\n", "lab.toml: the file is empty"},
		{lab, lab + strings.Repeat("[[user]]\n", 1023), "the limit is 1024"},
	} {
		if _, err := parse(strings.Replace(lab, c.old, c.now, 1)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.30q: %v\nwant %s", c.now, err, c.want)
		}
	}
}

func TestOverrides(t *testing.T) {
	var overrides []scenario.Override
	for _, text := range []string{"user.*.arrival_rate=0.1", "user.sø.success.2=0.5", "band.b.2.primary.snr_db=3", "band.1.availability=1", "scheduler.learn=true"} {
		o, err := scenario.ParseOverride(text)
		if err != nil {
			t.Fatal(err)
		}
		overrides = append(overrides, o)
	}
	s, err := parse(lab, overrides...)
	if err != nil || s.Users[0].ArrivalRate != 0.1 || s.Users[1].ArrivalRate != 0.1 || s.Users[0].Success[1] != 0.5 ||
		s.Bands[1].Primary.SNR != 3 || s.Bands[0].Availability != 1 || !s.Scheduler.Learn {
		t.Fatalf("%+v, %v", s, err)
	}
	for key, want := range map[string]string{
		"slot.sensng": `slot.sensng=2: unknown key "sensng"`, "user.s9.snr_db": `no user "s9"`,
		"user.s2.arrival_rate": "user.s2.arrival_rate=2: arrival_rate (2) is a probability", "seed.x": "one value",
	} {
		if _, err := parse(lab, scenario.Override{Key: key, Value: "2"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", key, err)
		}
	}
}

func TestASettingIsTheSameAsAnEditOfTheFile(t *testing.T) {
	const s2, b1 = "arrival_rate = 0\nsnr_db = 9\n", "availability = 0.25\n"
	for _, c := range []struct{ setting, old, edited string }{
		{"user.s2.snr_db=[9,6]", "snr_db = 9", "snr_db = [9, 6]"},
		{"user.s2.success=0.5", "snr_db = 9", "success = 0.5"},
		{"user.s2.saturated=true", "arrival_rate = 0\n", "saturated = true\n"},
		{"user.s2.saturated=false", s2, s2},
		{"user.s2={ saturated = true, success = [1, 0.5] }", s2, "saturated = true\nsuccess = [1, 0.5]\n"},
		{"user.s3={arrival_rate=0.1,snr_db=3}", s2, s2 + "[[user]]\nname = 's3'\narrival_rate = 0.1\nsnr_db = 3\n"},
		{`change.+={ slot = 5, band = "b1", availability = 0 }`, s2, s2 + "[[change]]\nslot = 5\nband = 'b1'\navailability = 0\n"},
		{`band.b1.on_off={ mean_idle = "20ms", mean_busy = "5ms" }`, b1, "on_off = { mean_idle = '20ms', mean_busy = '5ms' }\n"},
		{"band.b1.hopping={ order = 'random' }", b1, "hopping = { order = 'random' }\n"},
		{"detector={ false_alarm = 0.2 }", s2, s2 + "[detector]\nfalse_alarm = 0.2\n"},
		{"user.s2.name=[7]", `"s2"`, `"[7]"`},
	} {
		s, err := parse(lab, set(c.setting)...)
		if err != nil {
			t.Errorf("%s: %v", c.setting, err)
			continue
		}
		edited := testenv.Must(parse(strings.Replace(lab, c.old, c.edited, 1)))
		if got, want := testenv.Must(reread(t, s).Files("s"))["s"], testenv.Must(edited.Files("s"))["s"]; string(got) != string(want) {
			t.Errorf("%s gives\n%s\nand the edit\n%s", c.setting, got, want)
		}
	}
}

func TestMistakesInListsAndTablesAreNamed(t *testing.T) {
	for setting, want := range map[string]string{
		"user.s2.snr_db=[9,6":               "write a list or a table as in the file",
		"user.s2.snr_db=[9,6,3]":            "user.s2.snr_db=[9,6,3]: ",
		"user.s3.arrival_rate=0.1":          "give it a whole table",
		"user.s3={ arival_rate = 0.1 }":     `did you mean "arrival_rate"`,
		"band.b3={ availability = 1 }":      "success",
		"band.b1.hopping={ order = 'up' }":  "sweep",
		"band.b1.jammer={ delay_slots = 0}": "delay_slots",
	} {
		if _, err := parse(lab, set(setting)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", setting, err)
		}
	}
}

func TestPhasesApplyChangesInOrder(t *testing.T) {
	s, err := parse(lab + `
[[change]]
slot = 90
user = "s2"
arrival_rate = 0.9
[[change]]
slot = 30
band = "b.2"
availability = 0.5
`)
	if err != nil {
		t.Fatal(err)
	}
	p := s.Phases()
	if len(p) != 3 || p[1].Start != 30 || p[0].Bands[1].Primary == nil || p[2].Bands[1].Primary != nil ||
		p[1].Users[1].ArrivalRate != 0 || p[2].Users[1].ArrivalRate != 0.9 {
		t.Fatalf("%+v", p)
	}
}

func TestBuiltInNetworksAreThePapers(t *testing.T) {
	for _, name := range []string{"two-users", "three-users", "four-users"} {
		var loaded [2]*scenario.Scenario
		for i, path := range []string{name, testenv.Shared(t, "scenarios/"+name+".toml")} {
			s, err := scenario.Load(path)
			if err != nil {
				t.Fatal(err)
			}
			for j := range s.Bands {
				s.Name, s.Radio.Place, s.Bands[j].Place, s.Users[j].Place = "", "", "", ""
			}
			s.Inputs = nil
			loaded[i] = s
		}
		if !reflect.DeepEqual(loaded[0], loaded[1]) {
			t.Errorf("%s differs", name)
		}
	}
}

func TestStarterWorksWithItsOptionalKeysOn(t *testing.T) {
	source, _ := scenario.Example("starter")
	text := regexp.MustCompile(`(?m)^# (\[|[a-z_]+ = )`).ReplaceAllString(string(source.Text), "$1")
	s, err := parse(strings.Replace(text, "\nrecording", "\n#", 1))
	if err != nil || len(s.Changes) != 1 || !s.Scheduler.Learn {
		t.Fatal(s, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(lab)
	for _, name := range scenario.Examples() {
		source, _ := scenario.Example(name)
		if _, err := source.Parse(); err != nil {
			f.Fatal(err)
		}
		f.Add(string(source.Text))
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := parse(text)
		if err != nil && !strings.HasPrefix(err.Error(), "lab.toml") {
			t.Fatalf("no place in %v", err)
		}
		if err == nil && (s.Slot.Validate() != nil || len(s.Phases()) == 0) {
			t.Fatalf("accepted %+v", s)
		}
	})
}
