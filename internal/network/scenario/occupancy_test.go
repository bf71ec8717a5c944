package scenario_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"crnode/internal/network/scenario"
	"crnode/test/testenv"
)

func occupied(path, band string) (*scenario.Scenario, error) {
	return parse(fmt.Sprintf(`slot = { duration = "10ms", sensing = "1ms", packet_bits = 8 }
user = [{ name = "u", saturated = true, success = 1 }]
band = [{ name = "b", %s occupancy = { file = %q, threshold_db = -20 } }]`, band, path))
}

// states has x for each busy slot, and a dot for each free one.
func states(s *scenario.Scenario) (text string) {
	if s == nil {
		return ""
	}
	for _, busy := range s.Bands[0].Occupancy.Busy {
		text += map[bool]string{true: "x", false: "."}[busy]
	}
	return text
}

// The surveys' rows are in the formats of each program's own printf.
func TestLevelsAndSurveysAsTheyAreWritten(t *testing.T) {
	const levels = "-30\n-20\n-10.5\n\n-25 \n"
	rtl := func(second int, tail string) string {
		return fmt.Sprintf("2026-02-15, 12:00:%02d, 100000000, 101000000, 500000.00, 8, -1.00, -1.00, -1.00\n", second) +
			fmt.Sprintf("2026-02-15, 12:00:%02d, 101000000, 102000000, 500000.00, 8, %s\n", second, tail)
	}
	hackrf := func(micro int, level float64) (sweep string) {
		for i, low := range []int{2400, 2410, 2405, 2415} {
			sweep += fmt.Sprintf("2026-02-15, 12:00:00.%06d, %d000000, %d000000, 1000000.00, 20, -1.00, -1.00, %.2f, -1.00, -1.00\n",
				micro+i/2, low, low+5, map[bool]float64{true: level, false: -1}[low == 2405])
		}
		return sweep
	}
	soapy := func(second int, level float64) string {
		return fmt.Sprintf("2026-02-15, 12:00:%02d, 100000000.0, 101000000.0, 500000.0, 4096, -1.25, -1.25\n", second) +
			fmt.Sprintf("2026-02-15, 12:00:%02d, 101000000.0, 102000000.0, 500000.0, 4096, -1.25, %g\n", second+1, level)
	}
	const upper = "frequency = 101.7e6,"
	for name, c := range map[string]struct{ text, band, want, warning string }{
		"levels":                {text: levels, want: ".xx."},
		"from Windows":          {text: "\ufeff" + strings.ReplaceAll(levels, "\n", "\r\n"), want: ".xx."},
		"from PowerShell":       {text: testenv.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(levels)), want: ".xx."},
		"with carriage returns": {text: strings.ReplaceAll(levels, "\n", "\r"), want: ".xx."},
		"Osmocom's":             {text: rtl(0, "-1, -30, -30") + rtl(0, "-30, -5, -5") + rtl(1, "-1, -40, -40"), band: upper, want: ".x."},
		"from a spreadsheet":    {text: strings.NewReplacer(", ", ";", ".", ",").Replace(rtl(0, "-1, -20.5")+rtl(1, "-30, -19.5")) + ";;;\n", band: upper, want: ".x"},
		"keenerd's":             {text: rtl(0, "-1, -30") + rtl(1, "-30, -5"), band: upper, want: ".x"},
		"not numbers":           {text: rtl(0, "-1, -inf") + rtl(1, "-1, -nan(ind)") + rtl(2, "-1, -1.#J") + rtl(3, "nan, -30"), band: upper, want: "xxx.", warning: "3 of its 4"},
		"a wide band":           {text: rtl(0, "-30, -30") + rtl(1, "-5, -30"), band: "frequency = 101.5e6, bandwidth = 1e6,", want: ".x"},
		"killed in a row":       {text: rtl(0, "-1, -30") + rtl(1, "-1, -5") + rtl(2, "")[:110], band: upper, want: ".x", warning: "cut short"},
		"hackrf_sweep":          {text: hackrf(0, -60) + hackrf(2, -10) + hackrf(4, -60), band: "frequency = 2407.5e6, bandwidth = 1e6,", want: ".x."},
		"soapy_power":           {text: soapy(0, -5.123456789) + soapy(1, -95.5), band: upper, want: "x."},
	} {
		s, err := occupied(testenv.File(t, "site.csv", c.text), c.band)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		if warnings := strings.Join(s.Warnings, ""); states(s) != c.want || !strings.Contains(warnings, c.warning) || (c.warning == "") != (warnings == "") {
			t.Errorf("%s: %s, %q", name, states(s), warnings)
		}
	}
}

func TestTheRealSurvey(t *testing.T) {
	path := testenv.Shared(t, "occupancy/rtl_power.csv")
	for megahertz := 80; megahertz < 1000; megahertz += 23 {
		var want string
		for row := range strings.Lines(string(testenv.Must(os.ReadFile(path)))) {
			if cells := strings.Split(row, ", "); cells[2] == fmt.Sprint(megahertz, "000000") {
				want += map[bool]string{true: "x", false: "."}[testenv.Must(strconv.ParseFloat(cells[6], 64)) >= -20]
			}
		}
		if got := states(testenv.Must(occupied(path, fmt.Sprintf("frequency = %d.5e6,", megahertz)))); got != want || len(got) != 7 {
			t.Errorf("%d MHz: %s, not %s", megahertz, got, want)
		}
	}
}

func TestAFileThatIsNoOccupancyIsRefused(t *testing.T) {
	const row = "2026-02-15, 12:00:00, 100000000, 102000000, 500000.00, 8, -1, -1, -1, -1\n"
	for _, c := range [][3]string{
		{"", "", "no levels"},
		{"time,level\n1,-80\n", "", "site.csv:1: \"time,level\": it is neither"},
		{"# rtl-power-fftw output\n8.8e7 -80.5\n", "frequency = 88e6,", "two or more"},
		{"\x89PNG\x00\x01", "", "it is neither"},
		{"\x89PNG\r\n\x1a\n", "", "it is a picture"},
		{"-80\n-80,5\n", "", "site.csv:2: \"-80,5\" is not a level"},
		{row, "", "has none"},
		{row, "frequency = 868e6,", "covers 100MHz-102MHz"},
		{row + row[:60] + "\n" + row, "frequency = 101e6,", "site.csv:2"},
	} {
		if _, err := occupied(testenv.File(t, "site.csv", c[0]), c[1]); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q: %v is not %q", c[0], err, c[2])
		}
	}
}

// A signal is on in every second sweep, in one bin. Each log lacks or repeats rows in its own way.
func TestSweepsAreSplitWhereTheyBegin(t *testing.T) {
	rows := func(order []int, sweep int) (text string) {
		for _, row := range order {
			level := map[bool]int{true: -10, false: -70}[row == 2 && sweep%2 == 1]
			text += fmt.Sprintf("2026-02-15, 12:00:00, %d, %d, 2500000, 20, -70, %d\n", (2400+5*row)*1e6, (2405+5*row)*1e6, level)
		}
		return text
	}
	hackrf, rising := []int{0, 2, 1, 3, 4, 6, 5, 7}, []int{0, 1, 2, 3}
	for name, c := range map[string]struct {
		usual  []int
		sweeps map[int][]int
		want   string
	}{
		"hackrf_sweep":         {hackrf, nil, ".x.x.x"},
		"it dwells":            {[]int{0, 2, 0, 2, 0, 2, 1, 3, 1, 3, 1, 3}, nil, ".x.x.x"},
		"rows are repeated":    {[]int{0, 0, 1, 1, 2, 2, 3, 3}, nil, ".x.x.x"},
		"it begins half-way":   {hackrf, map[int][]int{0: hackrf[3:]}, "x.x.x"},
		"it ends half-way":     {hackrf, map[int][]int{5: hackrf[:5]}, ".x.x."},
		"the band lacks a row": {hackrf, map[int][]int{2: {0, 2, 3, 4, 6, 5, 7}}, ".xxx.x"},
		"others lack theirs":   {hackrf, map[int][]int{1: hackrf[:7], 2: hackrf[1:], 4: {0, 2, 1, 3, 7}}, ".x.x.x"},
		"the first has a hole": {rising, map[int][]int{0: {0, 2, 3}}, "xx.x.x"},
		"two tunings":          {[]int{1, 2}, nil, ".x.x.x"},
		"from high to low":     {[]int{3, 2, 1, 0}, nil, ".x.x.x"},
	} {
		var text string
		for sweep := range 6 {
			order, odd := c.sweeps[sweep]
			text += rows(map[bool][]int{true: order, false: c.usual}[odd], sweep)
		}
		if s, err := occupied(testenv.File(t, "site.csv", text), "frequency = 2410e6, bandwidth = 10e6,"); err != nil || states(s) != c.want {
			t.Errorf("%s: %v, %v", name, states(s), err)
		}
	}
	s := testenv.Must(occupied(testenv.File(t, "site.csv", rows(rising, 0)+rows(rising, 0)), "frequency = 2419e6, bandwidth = 10e6,"))
	if states(s) != "xx" || !strings.Contains(s.Warnings[0], "only a part") {
		t.Error("half a band:", states(s), s.Warnings)
	}
}

func TestRTLPowerFFTWsLinesAreSweeps(t *testing.T) {
	hop := func(first int, levels ...string) string {
		text := "# rtl-power-fftw output\n# Acquisition start: 2026-02-15 12:00:00 UTC\n#\n# frequency [Hz] power spectral density [dB/Hz]\n"
		for i, level := range levels {
			if level != "" {
				text += fmt.Sprintf("%.5e %s\n", float64(first+i)*1e6, level)
			}
		}
		return text + "\n"
	}
	quiet, loud, other := hop(100, "-70", "-70", "-70", "-70", "-70"), hop(100, "-70", "-70", "-5", "-70", "-70"), hop(104, "-1", "-1", "-1")
	for text, want := range map[string]string{
		quiet + loud + quiet:                                     ".x.",
		quiet + other + "\n" + loud + other + "\n":               ".x",
		quiet + hop(100, "-70", "-70", "", "-70", "-70") + quiet: ".x.",
		hop(103, "-70", "-70") + quiet + loud + quiet:            "x.x.",
		quiet + loud + "1.00000e+08 -70\n":                       ".x",
		quiet + loud + quiet + "1.00000e+08 -70\n1.01":           ".x.",
	} {
		if s, err := occupied(testenv.File(t, "site.txt", text), "frequency = 102e6,"); err != nil || states(s) != want {
			t.Errorf("%v, not %s: %v", err, want, states(s))
		}
	}
}

func TestATableHasAColumnForEachChannel(t *testing.T) {
	for _, c := range []struct{ text, keys, want, said string }{
		{"index,ch2,ch3\n0,0,1\n1,1,0\n2,1,1.0\n", `column = "ch3", busy_value = 0`, ".x.", ""},
		{"Site A\n\n\"t\";\"CH 3\"\r\n0;-80,5\r\n1;-19,5\r\n", `column = "ch 3", threshold_db = -20`, ".x", ""},
		{"a\tb\tc\n1\t\t1\n\t0\t1\n1\t-1\t1\n1\n1\t1\t1\n", `column = "b", busy_value = 1`, "x.xxx", "3 of its 5"},
		{"a,b\n1,busy\n2,idle\n3,idle\n4,error\n", `column = "b", busy_value = "Busy"`, "x..x", "1 of its 4"},
		{"a,b\n1,TRUE\n2,FALSE\n", `column = "b", busy_value = true`, "x.", ""},
		{",0,1\n0,0,1\n1,1,0\n", `column = 1, busy_value = 1`, "x.", ""},
		{"0 1\n1 0\n", `column = 2, busy_value = 1`, "x.", ""},
		{"1\n0\n", `busy_value = 0`, ".x", ""},
		{"a,b\n1,-80\n2,NA\n3,-inf\n", `column = "b", threshold_db = -20`, ".xx", "2 of its 3"},
		{"a,b\n1,0\n", `column = "c", busy_value = 0`, "", `no column "c", but a, b`},
		{"b,b\n1,0\n", `column = "b", busy_value = 0`, "", "two columns"},
		{"a,b\n1,0\n", `busy_value = 0`, "", "give the column"},
		{"a,b\n1,0\n", `column = "b", busy_value = 0, threshold_db = 3`, "", "busy_value"},
		{"a,b\n1,0\n", `column = "b"`, "", "threshold_db"},
	} {
		s, err := parse(fmt.Sprintf(`slot = { duration = "10ms", sensing = "1ms", packet_bits = 8 }
user = [{ name = "u", saturated = true, success = 1 }]
band = [{ name = "b", occupancy = { file = %q, %s } }]`, testenv.File(t, "t.csv", c.text), c.keys))
		said := fmt.Sprint(err)
		if err == nil {
			said = strings.Join(s.Warnings, "")
		}
		if states(s) != c.want || !strings.Contains(said, c.said) || (c.said == "") != (said == "") {
			t.Errorf("%q with %s: %s, %s", c.text, c.keys, states(s), said)
		}
	}
}

func TestWhatUnpacksWithoutEndIsRefused(t *testing.T) {
	for filling, want := range map[string]string{"\x01": "a line has over 64 MiB", "\n": "empty lines and comments"} {
		var member bytes.Buffer
		w := gzip.NewWriter(&member)
		testenv.Must(w.Write(bytes.Repeat([]byte(filling), 1<<20)))
		testenv.Must(0, w.Close())
		if _, err := occupied(testenv.File(t, "site.csv.gz", strings.Repeat(member.String(), 4096)), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", filling, err)
		}
	}
}
