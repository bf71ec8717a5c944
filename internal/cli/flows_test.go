package cli

import (
	"path/filepath"
	"strings"
	"testing"

	"crnode/internal/network/outcome"
	"crnode/test/testenv"
)

func TestAFlowsFiguresAreInTheJSONTheRecordAndTheReport(t *testing.T) {
	script := testenv.File(t, "voice.mgn", "0 ON 1 UDP DST 127.0.0.1/5000 PERIODIC [50 172]\n")
	table := testenv.File(t, "sizes.csv", "time_s,size_bytes\n0,1500\n0.02,40\n0.999,40\n")
	text := contents(testenv.Root(), "examples/relays.toml")
	text = strings.Replace(text, "arrival_rate = 0.5   # datagrams a slot\nsize_bytes = 60", "trace = '"+script+"'", 1)
	text = strings.Replace(text, "arrival_rate = 0.07\nsize_bytes = 1500", "trace = '"+table+"'", 1)
	dir := filepath.Join(t.TempDir(), "run")
	first := cr("sim", testenv.File(t, "relays.toml", text), "--slots", "1000", "--json", "--out", dir).want(t, exitDone)
	flows := decode[outcome.Result](t, first).Flows
	if flows[0].Arrived != 500 || flows[1].Arrived != 30 || flows[1].OnTime.Exists() {
		t.Errorf("%+v", flows)
	}
	testenv.Near(t, "the voice", float64(flows[0].Rate), float64(flows[0].Delivered)*172*8/10, 1e-6)
	again := cr("sim", filepath.Join(dir, "scenario.toml"), "--slots", "1000", "--json").want(t, exitDone)
	if _, want, _ := strings.Cut(first.stdout, `"policy"`); !strings.HasSuffix(again.stdout, want) {
		t.Errorf("%s\nis run again as\n%s", first.stdout, again.stdout)
	}
	cr("report", dir).want(t, exitDone)
	if page := contents(dir, "report.html"); !strings.Contains(page, ">voice<") || !strings.Contains(page, flows[0].OnTime.Text(4)) {
		t.Error("the report lacks the flows")
	}
}

func TestASweepHasTheFlowsFigures(t *testing.T) {
	dir := t.TempDir()
	grid := []string{"--vary", "flow.voice.deadline=10ms,2s", "--seeds", "2", "--slots", "1000", "--csv", filepath.Join(dir, "s.csv")}
	cr(append([]string{"sweep", "relays", "--metric", "on_time", "--plot", filepath.Join(dir, "s.svg")}, grid...)...).want(t, exitDone)
	// Two hops take two slots at least.
	if rows := contents(dir, "s.csv"); !strings.Contains(rows, "10ms,flow,voice,on_time,0,") || !strings.Contains(rows, "2s,flow,voice,on_time,0.99") {
		t.Error(rows)
	}
	if !strings.Contains(contents(dir, "s.svg"), "on time") {
		t.Error("the plot has another metric")
	}
	cr(append([]string{"sweep", "relays", "--metric", "p99"}, grid...)...).want(t, exitDone)
	cr("sweep", "two-users", "--vary", "user.s1.arrival_rate=0.1,0.2", "--slots", "100", "--metric", "delay_s.p95", "--csv", filepath.Join(dir, "s.csv"))
	if !strings.Contains(contents(dir, "s.csv"), "0.2,user,s1,delay_s.p95,0.") {
		t.Error(contents(dir, "s.csv"))
	}
	cr("sweep", "two-users", "--vary", "seed=1,2", "--metric", "jitter_s").want(t, exitBadInput, "no [[flow]]")
}
