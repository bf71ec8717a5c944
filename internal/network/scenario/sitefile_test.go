package scenario_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"crnode/internal/network/scenario"
	"crnode/test/testenv"
	"crnode/unit"
)

const k7 = `{"location": "lab", "node_count": 5, "channels": [11, 26]}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
2018-01-11T16:32:22.0,0,1,11,-70,1.0,100
2018-01-11 16:40:00,0,1,11,-80.5,0.1,100,
2018-01-11 16:41:00,0,1,11,,0,100
2018-01-11 16:42:00,1,0,,-60,,
2018-01-11 16:43:00,,,11,-10,1,100
2018-01-11 16:44:00,2,3,26,-90,1,100
`

const eel = `# two radios, and a third that comes later
0.0 nem:1 pathloss nem:2,90,95
-Inf nem:1 location gps 45,5,2
0.0 nem:2 location gps 45.01,5,2,msl
0.0 nem:3 location gps 45,5.01,2
0.0 nem:2 velocity 180.0,0.0,10.0

2.5 nem:2 pathloss nem:1,100   nem:3,80 # both ways
1.005 nem:2 location gps 45.02,5,2,agl
3 nem:1 antennaprofile 1,60.0,0.0
`

func measured(t *testing.T, content, keys, more string) (*scenario.Scenario, error) {
	return parse(slotAndBand + fmt.Sprintf("propagation = { file = %q %s }\n", testenv.File(t, "site", content), keys) + more)
}

func loss(s *scenario.Scenario, band int, from, to string) unit.Decibel {
	return -snr(s, band, from, to) + 174 - 6 - unit.Decibels(float64(s.Bands[band].Bandwidth))
}

func TestAK7PathIsThePlainMeanOfItsRows(t *testing.T) {
	slot, _, _ := strings.Cut(slotAndBand, "band")
	s := testenv.Must(parse(slot + fmt.Sprintf("propagation = { file = %q, measured_at_dbm = 3 }", testenv.File(t, "site", k7))))
	if !slices.Equal(s.HostNames(), []string{"0", "1", "2", "3", "4"}) || !slices.Equal(s.BandNames(), []string{"ch11", "ch26"}) ||
		s.Bands[1].Frequency != 2480*unit.MHz || !slices.Equal(s.UserNames(), []string{"0-1", "1-0", "2-3"}) {
		t.Fatal(s.HostNames(), s.Bands, s.UserNames())
	}
	testenv.Near(t, "0 to 1", loss(s, 0, "0", "1"), 78.25, 1e-9)
	testenv.Near(t, "a row for all channels", loss(s, 1, "1", "0"), 63.0, 1e-9)
	if !math.IsInf(float64(loss(s, 1, "0", "1")), 1) || !math.IsInf(float64(loss(s, 1, "3", "2")), 1) {
		t.Error("a pair without an entry has a path")
	}
}

func TestGrenobleIsReadAsItsNotesSay(t *testing.T) {
	slot, _, _ := strings.Cut(slotAndBand, "band")
	s := testenv.Must(parse(slot + fmt.Sprintf("propagation.file = %q", testenv.Shared(t, "sites/grenoble.k7.gz"))))
	if len(s.Hosts) != 50 || len(s.Bands) != 16 || len(s.Users) != 477 {
		t.Errorf("%d hosts, %d bands, %d links", len(s.Hosts), len(s.Bands), len(s.Users))
	}
	testenv.Near(t, "0 to 18", loss(s, 0, "0", "18"), 67.66, 0.005)
	testenv.Near(t, "18 to 0", loss(s, 0, "18", "0"), 67.52, 0.005)
	testenv.Near(t, "0 to 42", loss(s, 15, "0", "42"), 84.60, 0.005)
}

func TestEELEventsTakeEffectAtTheirTimes(t *testing.T) {
	s := testenv.Must(measured(t, eel, "", ""))
	phases := s.Phases()
	if len(phases) != 3 || phases[1].Start != 101 || phases[2].Start != 250 || len(s.Users) != 4 {
		t.Fatalf("%d phases, and the users %v", len(phases), s.UserNames())
	}
	if len(s.Warnings) != 1 || !strings.HasSuffix(s.Warnings[0], "velocity, antennaprofile") {
		t.Error(s.Warnings)
	}
	for _, c := range []struct {
		phase    int
		from, to string
		want     float64
	}{{0, "1", "2", 90}, {0, "2", "1", 95}, {1, "1", "2", 90}, {2, "1", "2", 100}, {2, "3", "2", 80}} {
		testenv.Near(t, fmt.Sprint(c), loss(phases[c.phase].Scenario, 0, c.from, c.to), c.want, 1e-9)
	}
	// With a model, its locations count: a hundredth of a degree is 1111 m.
	phases = testenv.Must(measured(t, eel, `, model = "free-space"`, "")).Phases()
	testenv.Near(t, "at first", loss(phases[0].Scenario, 0, "1", "2"), firstMetre+20*math.Log10(1111.3), 0.01)
	testenv.Near(t, "later", loss(phases[1].Scenario, 0, "1", "2"), firstMetre+20*math.Log10(2222.6), 0.01)
}

func TestEMANEsTutorialFilesLoad(t *testing.T) {
	for file, want := range map[string][3]int{"four-radios.eel": {4, 12, 60}, "three-islands.eel": {9, 16, 90}} {
		s := testenv.Must(parse(slotAndBand + fmt.Sprintf("propagation.file = %q", testenv.Shared(t, "sites/"+file))))
		if got := [3]int{len(s.Hosts), len(s.Users), int(math.Round(float64(loss(s, 0, "3", "1"))))}; got != want {
			t.Errorf("%s has the hosts, links and loss %v, want %v", file, got, want)
		}
	}
}

// Each table says that 1 loses 80.5 dB to 2 and 85 back, that 2 loses 90 to 0, and that 0 does not reach 1.
func TestTablesOfLossesAsPeopleSaveThem(t *testing.T) {
	for name, text := range map[string]string{
		"rows":                  "1,2,80.5\n2,1,85\n2,0,90\n",
		"rows under a header":   "from,to,dB\n1,2,80.5\n2,1,85\n2,0,90\n0,1,\n",
		"other headings":        "a b loss\n1 2 80.5\n2 1 85\n2 0 90\n",
		"other columns":         "Path loss (dB),note,RX,TX\n80.5,x,2,1\n85,,1,2\n90,,0,2\ninf,,1,0\n",
		"pandas":                ",src,dst,loss_db\n0,1.0,2.0,80.5\n1,2.0,1.0,85.0\n2,2.0,0.0,90.0\n",
		"a German spreadsheet":  "\ufeffsep=;\r\nMessung, Halle 2\r\nvon;nach;Verlust;;\r\n1;2;80,5;;\r\n2;1;85 dB;;\r\n;;;;\r\n\"2\";0;90;;\r\n",
		"a matrix":              "0,,95\n,0,80.5\n90,85,0\n",
		"with names above":      "0,1,2\nnan,inf,95\nnan,nan,80.5\n90,85,nan\n",
		"with names all round":  "tx/rx,0,1,2\n0,-,-,95\n1,-,-,80.5\n2,90,85,-\n",
		"in another order":      "\t2\t0\t1\n1\t80.5\t\t0\n2\t0\t90\t85\n0\t95\t0\t\n",
		"with names at the end": "2,1,0,host\n95,,,0\n80.5,,,1\n,85,90,2\n",
		"without a corner":      "\"0\" \"1\" \"2\"\n\"0\" 0 NA 95\n\"1\" NA 0 80.5\n\"2\" 90 85 0\n",
		"numpy, with a comment": "# losses\n0.0e+00 inf 9.5e+01\ninf 0.0e+00 8.05e+01\n9.0e+01 8.5e+01 0.0e+00\n",
	} {
		s, err := measured(t, text, "", "")
		if err != nil || !slices.Equal(s.HostNames(), []string{"0", "1", "2"}) {
			t.Errorf("%s: %v", name, err)
			continue
		}
		got := []unit.Decibel{loss(s, 0, "1", "2"), loss(s, 0, "2", "1"), loss(s, 0, "2", "0"), loss(s, 0, "0", "1")}
		if !slices.Equal(got, []unit.Decibel{80.5, 85, 90, unit.Decibel(math.Inf(1))}) {
			t.Errorf("%s: %v", name, got)
		}
	}
}

func TestLossesOfOneDirectionAreNotGuessedForTheOther(t *testing.T) {
	const triangle = "roof,lab,80\nroof,yard,90\n"
	if s := testenv.Must(measured(t, triangle, "", "")); len(s.Users) != 2 || !strings.Contains(s.Warnings[0], "reciprocal = true") {
		t.Error(s.UserNames(), s.Warnings)
	}
	testenv.Near(t, "the way back", loss(testenv.Must(measured(t, triangle, ", reciprocal = true", "")), 0, "yard", "roof"), 90.0, 1e-9)
	testenv.Near(t, "headings in capitals", loss(testenv.Must(measured(t, ",X,Y\nx,,80\ny,85,", "", "")), 0, "y", "x"), 85.0, 1e-9)
	named := testenv.Must(measured(t, "0,80\n85,0", "", `host = [{ name = "x" }, { name = "y" }]`))
	testenv.Near(t, "a matrix for the scenario's hosts", loss(named, 0, "y", "x"), 85.0, 1e-9)
}

func TestMistakesInSiteFilesAreNamed(t *testing.T) {
	const rows = "a,b,80\nb,a,80\n"
	for want, c := range map[string][3]string{
		`in site there is no host "c"`:          {rows, "", `user = [{ from = "a", to = "c" }]`},
		`in site there is no host "d"`:          {rows, "", `host = [{ name = "d" }]`},
		"site has no channel at 1GHz":           {k7},
		"so the model would do nothing":         {rows, ", exponent = 3"},
		"is for a k7 file's signal strengths":   {rows, ", measured_at_dbm = 3"},
		"its paths were measured where it":      {rows, "", `change = [{ slot = 1, host = "a", position = [1, 2] }]`},
		"has its place in site already":         {eel, "", `host = [{ name = 1, position = { latitude = 1, longitude = 1 } }]`},
		"the file is empty":                     {"# nothing\n"},
		"site:2: the loss from b to a is -80":   {"a,b,80\nb,a,-80\n"},
		"site:1: the loss from 0 to 1 is 0":     {"0,0,90,90\n80,0,90,90\n80,80,0,90\n80,80,80,0\n"},
		`site:2: "8o" is not a loss`:            {"a,b,80\nb,a,8o\n"},
		`site:1: "8o" is not a loss`:            {"a,b,8o\nb,a,80\n"},
		"site:3: line 1 has another loss":       {rows + "a,b,81\n"},
		"site:2: each row needs 3 columns":      {"a,b,80\nb,a,80,5\n"},
		"or put them in that order":             {"loss,x,y\n80,1,2\n"},
		"site:3: this row has 3 losses":         {",a,b,c,d\na,0,1,1,1\nb,1,0,1\nc,1,1,0,1\nd,1,1,1,0\n"},
		"this has 5 columns and 2 rows":         {"1,2,3,4,5\n1,2,3,4,5\n"},
		"site:2: \"nem:2,x\" is not a radio":    {"0 nem:1 pathloss nem:2,90\n0 nem:1 pathloss nem:2,x\n"},
		"site:1: location needs a latitude":     {"0 nem:1 location gps 95,5,1\n"},
		"site:2: \"soon nem:1\" is not an even": {"0 nem:1 pathloss nem:2,90\nsoon nem:1\n"},
		"site:9: this row ends before":          {k7 + "2018-01-11,0,1"},
		"site:9: mean_rssi must be in dBm":      {k7 + "2018-01-11,0,1,11,loud,1,100\n"},
	} {
		if _, err := measured(t, c[0], c[1], c[2]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzSiteFiles(f *testing.F) {
	for _, text := range []string{k7, eel, "a,b,80\n", ",a,b\na,0,80\nb,80,0\n", "0 1\n1 0", "x\n\"", ",\n,a"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := measured(t, text, "", ""); err == nil && len(reread(t, s).Users) != len(s.Users) {
			t.Error("its record has other links")
		}
	})
}
