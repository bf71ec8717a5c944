package cli

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"html"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"crnode/internal/view/figure"
	"crnode/test/testenv"
)

const scriptName, formulaName = `<script>window.ran=1</script>"\,`, "=1+1"

var awkward = []string{"two-users", "--set", "user.1.name=" + scriptName, "--set", "user.2.name=" + formulaName, "--set", "band.1.name=" + formulaName}

func recorded(t *testing.T, args ...string) (dir string, o ran) {
	dir = filepath.Join(t.TempDir(), "run")
	return dir, cr(append(args, "--json", "--out", dir)...).want(t, exitDone)
}

func contents(path ...string) string {
	return string(testenv.Must(os.ReadFile(filepath.Join(path...))))
}

func table(path ...string) [][]string {
	return testenv.Must(csv.NewReader(strings.NewReader(contents(path...))).ReadAll())[1:]
}

func TestARecordRepeatsItsRunAndIsNeverOverwritten(t *testing.T) {
	trace := testenv.File(t, "t.csv", "slot,packets\n0,1\n9,2\n")
	traffic := testenv.File(t, "traffic.toml", fmt.Sprintf(`slot = { duration = "1.5ms", sensing = "10us", packet_bits = 8 }
detector = { detection = 0.9 }
band = [{ name = "a", availability = 0 }, { name = "b", availability = 1 }, { name = "c", availability = 0.5 }]
user = [{ name = "t", trace = %q, success = 0.5, fixed_band = "b" }, { name = "s", saturated = true, success = 1 }, { name = "o", arrival_rate = 0.1, burst_slots = 5, success = 1 }]
change = [{ slot = 50, user = "o", arrival_rate = 0 }, { slot = 90, band = "c", availability = 0 }]`, trace))
	for _, args := range [][]string{awkward, {traffic}, {"learning"}, {"weak-primary", "--seed", "7"}, {"ism-868", "--radio", "iq"}} {
		common := []string{"sim", "--slots", "300", "--json"}
		dir, first := recorded(t, append(common, args...)...)
		unrecorded := cr(append(common, args...)...)
		if args[0] == "ism-868" {
			common = append(common, args[1:]...)
		}
		again := cr(append(common, filepath.Join(dir, "scenario.toml"))...).want(t, exitDone)
		if _, rest, _ := strings.Cut(first.stdout, `"policy"`); unrecorded.stdout != first.stdout || !strings.HasSuffix(again.stdout, rest) {
			t.Errorf("%q:\n%s%s%s", args, first.stdout, unrecorded.stdout, again.stdout)
		}
		before := contents(dir, "summary.json")
		cr("sim", "two-users", "--out", dir).want(t, exitBadInput, "overwritten")
		if contents(dir, "summary.json") != before {
			t.Error("the summary was changed")
		}
	}
}

func TestTheTableAndThePlotsAgreeWithTheRunAndKeepNamesAsText(t *testing.T) {
	dir, o := recorded(t, append([]string{"sim", "--slots", "2000"}, awkward...)...)
	arrived, acked := map[string]int{}, map[string]int{}
	for _, row := range table(dir, "slots.csv") {
		arrived[row[1]] += testenv.Must(strconv.Atoi(row[7]))
		acked[row[1]] += testenv.Must(strconv.Atoi(row[6]))
	}
	for k, cell := range []string{scriptName, "'" + formulaName} {
		if u := decode[measured](t, o).Users[k]; arrived[cell] != u.Arrived || acked[cell] != u.Delivered {
			t.Errorf("the table has %v and %v; the run had %+v", arrived, acked, u)
		}
	}
	if cell := table(dir, "bands.csv")[0][2]; cell != "'"+formulaName {
		t.Error(cell)
	}
	cr("report", dir).want(t, exitDone)
	page := contents(dir, "report.html")
	embedded := regexp.MustCompile(`"data:([^"]*);base64,([^"]*)"`).FindAllStringSubmatch(page, -1)
	if len(embedded) < 8 || strings.Contains(page, "<script") || strings.Contains(page, "://") {
		t.Fatalf("%d things are embedded in %.2000s", len(embedded), page)
	}
	for _, match := range embedded {
		text := string(testenv.Must(base64.StdEncoding.DecodeString(html.UnescapeString(match[2]))))
		var svg struct {
			Texts []string `xml:"g>text"`
		}
		if match[1] == "text/csv" {
			if regexp.MustCompile(`(?m)(^|,)=`).MatchString(text) {
				t.Errorf("a formula is in %.200s", text)
			}
		} else if err := xml.Unmarshal([]byte(text), &svg); err != nil || !strings.Contains(strings.Join(svg.Texts, ""), scriptName) {
			t.Errorf("%v: %q", err, svg.Texts)
		}
	}
}

func TestTsharkDecodesTheFrames(t *testing.T) {
	tshark := testenv.Tool(t, "tshark", "tshark")
	dir, o := recorded(t, "sim", "ism-868", "--slots", "300", "--policy", "random")
	read := exec.Command(tshark, "-n", "-r", "-", "-X", "lua_script:"+filepath.Join(dir, "crnode.lua"), "-Y", "crnode.primary == 0", "-T", "fields")
	for _, field := range strings.Fields("crnode.slot frame.interface_name crnode.band crnode.fate crnode.frequency frame.time_epoch crnode.link crnode.sequence crnode.payload") {
		read.Args = append(read.Args, "-e", field)
	}
	read.Stdin = strings.NewReader(contents(dir, "frames.pcapng"))
	frames := strings.Split(strings.TrimSpace(string(testenv.Must(read.Output()))), "\n")
	names, bands, fates := []string{"near", "middle", "far"}, []string{"low", "mid", "high"}, []string{"nack", "ack", "collision"}
	sequence := map[string]int{}
	for _, row := range slices.DeleteFunc(table(dir, "slots.csv"), func(row []string) bool { return row[3] != "sent" }) {
		band := slices.Index(bands, row[2])
		want := fmt.Sprintf("%s\t%s\t%d\t%d\t%d\t%.9f\t%d\t%d\t0000", row[0], row[1], band, slices.Index(fates, row[5]), 868100000+200000*band,
			0.02*testenv.Must(strconv.ParseFloat(row[0], 64))+0.00175, slices.Index(names, row[1]), sequence[row[1]])
		if len(frames) == 0 || !strings.HasPrefix(frames[0], want) || len(frames[0]) != len(want)-4+2*128 {
			t.Fatalf("want %q, got %.1q", want, frames)
		}
		frames, sequence[row[1]] = frames[1:], sequence[row[1]]+testenv.Must(strconv.Atoi(row[6]))
	}
	if len(frames) > 0 || sequence["near"] != decode[measured](t, o).Users[0].Delivered || sequence["near"] == 0 {
		t.Errorf("%d frames are left over; %v", len(frames), sequence)
	}
}

type sigmf struct {
	Global      map[string]json.RawMessage
	Captures    []map[string]float64
	Annotations []struct {
		Start *int64  `json:"core:sample_start"`
		Count int64   `json:"core:sample_count"`
		Low   float64 `json:"core:freq_lower_edge"`
		High  float64 `json:"core:freq_upper_edge"`
		Label string  `json:"core:label"`
	}
}

func readSigMF(t *testing.T, dir string) (meta sigmf) {
	if err := json.Unmarshal([]byte(contents(dir, "air-1.sigmf-meta")), &meta); err != nil {
		t.Fatal(err)
	}
	if _, starts := meta.Captures[0]["core:sample_start"]; !starts || string(meta.Global["core:datatype"]) != `"cf32_le"` || string(meta.Global["core:version"]) != `"1.2.0"` {
		t.Errorf("%s", meta.Global)
	}
	for i, a := range meta.Annotations {
		if a.Start == nil || a.Count <= 0 || a.Low >= a.High || (i > 0 && *a.Start < *meta.Annotations[i-1].Start) {
			t.Fatalf("annotation %d is %+v", i, a)
		}
	}
	return meta
}

func TestSenseFindsThePrimariesWhereTheSigMFMarksThem(t *testing.T) {
	dir, _ := recorded(t, "sim", "ism-868", "--radio", "iq", "--slots", "100", "--iq")
	windows := lines[struct{ Busy bool }](t, cr("sense", filepath.Join(dir, "air-1.sigmf-meta"),
		"--tau", "1ms", "--frequency", "868.1MHz", "--bandwidth", "100kHz", "--false-alarm", "1e-6", "--json").want(t, exitDone))
	marked := map[int]bool{}
	for _, a := range readSigMF(t, dir).Annotations {
		if a.Label == "primary" && a.Low == 868.05e6 {
			marked[int(*a.Start/1024)] = true
		}
	}
	if len(windows) != 2000 || len(marked) < 30 {
		t.Fatalf("%d windows, %d bursts", len(windows), len(marked))
	}
	for first := 0; first < len(windows); first += 20 {
		if windows[first].Busy != marked[first] {
			t.Errorf("slot %d is busy: %t", first/20, windows[first].Busy)
		}
	}
	cr("sim", "ism-868", "--iq", "--out", filepath.Join(dir, "other")).want(t, exitBadInput, "--radio iq")
}

func TestReportOpensWhatAKilledRunWrote(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "run")
	run := spawn(t, "run", "--slots", "0", "--iq", "--out", dir)
	eventually(t, "some slots", func() bool {
		text, _ := os.ReadFile(filepath.Join(dir, "summary.json"))
		return regexp.MustCompile(`"slots": \d\d`).Match(text)
	})
	run.kill()
	if len(readSigMF(t, dir).Annotations) == 0 {
		t.Error("no annotation was written")
	}
	// A kill can come in the middle of any line.
	for _, name := range []string{"slots.csv", "plans.jsonl"} {
		text := contents(dir, name)
		for cut := range 4 {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(text[:len(text)-7*cut]), 0o666); err != nil {
				t.Fatal(err)
			}
			cr("report", dir).want(t, exitDone, "not finished")
		}
	}
	if page := contents(dir, "report.html"); !strings.Contains(page, "has not finished") || !strings.Contains(page, "Queues") {
		t.Errorf("%.3000s", page)
	}
	cr("report", t.TempDir()).want(t, exitBadInput, "--out")
}

func TestAFullDiskEndsTheRunWithAnError(t *testing.T) {
	unshare := testenv.Tool(t, "unshare", "util-linux")
	disk := t.TempDir()
	onSmallDisk := func(args ...string) *exec.Cmd {
		return exec.Command(unshare, append([]string{"--mount", "sh", "-c", `mount -t tmpfs -o size=120k none "$0" && exec "$@"`, disk}, args...)...)
	}
	if onSmallDisk("true").Run() != nil {
		testenv.Missing(t, "root, to mount a small disk")
	}
	for _, command := range [][]string{{"sim", "--slots", "1e9"}, {"run", "--slots", "0"}} {
		args := append(append([]string{testenv.Must(os.Executable())}, command...), "two-users", "--out", filepath.Join(disk, "run"))
		launch(t, onSmallDisk(args...)).end().want(t, exitFailed, "the record is incomplete", "no space left")
	}
}

// The record in testdata was written by the first release, and must open in every later one.
func TestARecordOfVersion1Opens(t *testing.T) {
	dir, page := filepath.Join("testdata", "record-1"), filepath.Join(t.TempDir(), "page.html")
	cr("report", dir, "--out", page).want(t, exitDone)
	cr("plan", filepath.Join(dir, "scenario.toml")).want(t, exitDone)
	if text := contents(page); !strings.Contains(text, "12 slots of 20ms") || strings.Count(text, "<figure>") != 5 {
		t.Errorf("%.3000s", text)
	}
}

func TestReportOpensWhatASpreadsheetHasSaved(t *testing.T) {
	dir, _ := recorded(t, "sim", "ism-868", "--slots", "1100", "--set", "user.far.name=007")
	page := func() string {
		cr("report", dir).want(t, exitDone)
		return contents(dir, "report.html")
	}
	want, written := page(), contents(dir, "slots.csv")
	european := strings.NewReplacer(",", ";", ".", ",", "\n", "\r\n").Replace(written)
	for name, text := range map[string]string{
		"semicolons, decimal commas, a byte-order mark and CRLF": "\ufeff" + european,
		"Excel's first line, and empty rows":                     "sep=;\r\n" + european + ";;;;;;;;;;\r\n\r\n",
		"tabs, and a name that became a number":                  strings.NewReplacer(",007,", "\t7\t", ",", "\t").Replace(written),
		"quoted decimal commas":                                  regexp.MustCompile(`(-?\d+)\.(\d+)`).ReplaceAllString(written, `"$1,$2"`),
		"points between thousands":                               regexp.MustCompile(`(?m)^1(\d{3});`).ReplaceAllString(european, "1.$1;"),
		"an old Mac's line ends, and none at the end":            strings.ReplaceAll(strings.TrimSpace(written), "\n", "\r"),
	} {
		testenv.Must(0, os.WriteFile(filepath.Join(dir, "slots.csv"), []byte(text), 0o666))
		if page() != want {
			t.Errorf("with %s the page is another", name)
		}
	}
	rows := strings.SplitAfter(european, "\n")
	rows[1], rows[2] = rows[2], rows[1]
	testenv.Must(0, os.WriteFile(filepath.Join(dir, "slots.csv"), []byte(strings.Join(rows, "")), 0o666))
	cr("report", dir).want(t, exitBadInput, "line 2", "keep their order")
}

// figureData returns the CSV of each of a report's figures.
func figureData(page string) (tables []string) {
	for _, match := range regexp.MustCompile(`"data:text/csv;base64,([^"]*)"`).FindAllStringSubmatch(page, -1) {
		tables = append(tables, string(testenv.Must(base64.StdEncoding.DecodeString(html.UnescapeString(match[1])))))
	}
	return tables
}

func TestAReportsRegionHasTheRunsRounds(t *testing.T) {
	dir, set := filepath.Join(t.TempDir(), "run"), []string{"two-users", "--set", "slot.rounds=2"}
	cr(append([]string{"sim", "--slots", "2000", "--out", dir}, set...)...).want(t, exitDone)
	cr("report", dir).want(t, exitDone)
	page := contents(dir, "report.html")
	tables := figureData(page)
	want := lines[region](t, cr(append([]string{"region", "--json", "--x", "s1", "--y", "s2"}, set...)...))
	top := func(r region) string { return "lp,0," + figure.Cell(r.Points[0][1]) }
	if !strings.Contains(page, "region, with 2 rounds;") || !strings.Contains(tables[3], top(want[0])) || top(want[0]) == top(want[1]) {
		t.Errorf("the report has %s, and the region is %+v", tables[3], want)
	}
	row := strings.Split(strings.Split(tables[0], "\n")[1], ",")
	if !strings.HasPrefix(tables[0], "user,throughput,ci95_low,ci95_high,") || row[0] != "s1" || row[2] >= row[1] || row[1] >= row[3] {
		t.Error(tables[0])
	}
}

func TestASteeredRunsReportListsItsPolicies(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "run")
	run, page := startRun(t, "two-users", "--out", dir)
	awaitSlots(t, page, "", 5)
	request(page+"api/steer", `{"policy":"maxweight"}`)
	awaitSlots(t, page, `"policy":"maxweight","policies"`, 5)
	run.interrupt()
	cr("report", dir).want(t, exitDone)
	if text := contents(dir, "report.html"); !regexp.MustCompile(`policy lp, then maxweight from slot \d+`).MatchString(text) {
		t.Errorf("%.3000s", text)
	}
}

// An annotation must hold all of its burst's power, and no silence at either end.
func TestAnAnnotationHasItsBurstsRealSpan(t *testing.T) {
	path := testenv.File(t, "lab.toml", `slot = { duration = "100ms", sensing = "5ms", guard = "40ms", packet_bits = 2048 }
band = [{ name = "b", frequency = "868.3MHz", bandwidth = "200kHz", availability = 1 }]
host = [{ name = "a" }, { name = "z" }]
user = [{ name = "s", from = "a", to = "z", saturated = true, snr_db = 30 }]`)
	plan := lines[struct {
		Airtime float64 `json:"airtime_s"`
		Rate    float64 `json:"sample_rate_hz"`
		Bands   []struct {
			Burst float64 `json:"burst_s"`
		}
	}](t, cr("plan", path, "--radio", "iq", "--json").want(t, exitOverloaded))[0]
	if plan.Airtime != 0.055 || math.Abs(plan.Bands[0].Burst-0.029) > 0.0005 {
		t.Errorf("%+v", plan)
	}
	for _, command := range []string{"sim", "up"} {
		dir := filepath.Join(t.TempDir(), "run")
		spawn(t, command, path, "--radio", "iq", "--slots", "8", "--iq", "--out", dir).end().want(t, exitDone)
		data := []byte(contents(dir, "air-1.sigmf-data"))
		power := func(from int64) (sum float64) {
			for i := 8 * from; i < 8*(from+200); i += 4 {
				sum += math.Pow(float64(math.Float32frombits(binary.LittleEndian.Uint32(data[i:]))), 2)
			}
			return sum
		}
		marks := readSigMF(t, dir).Annotations
		if len(marks) == 0 {
			t.Fatalf("%s: no burst", command)
		}
		for _, a := range marks {
			start, end := *a.Start, *a.Start+a.Count
			if power(start) < 2*power(start-200) || power(end-200) < 2*power(end) || math.Abs(float64(a.Count)/plan.Rate-plan.Bands[0].Burst) > 1e-4 {
				t.Errorf("%s: samples %d to %d are not the burst", command, start, end)
			}
		}
	}
}
