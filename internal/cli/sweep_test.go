package cli

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"crnode/internal/experiment/sweep"
	"crnode/internal/network/analysis"
	"crnode/test/testenv"
)

func TestShardsMergeToTheWholeSweep(t *testing.T) {
	lab := edited(t, `"s1"`, `"=1+1"`)
	t.Chdir(t.TempDir())
	sweep := func(more ...string) ran {
		return cr(append([]string{"sweep", lab, "--vary", "user.1.arrival_rate=0.1:0.3:0.1", "--seeds", "4", "--slots", "20000"}, more...)...)
	}
	whole := sweep("--csv", "whole.csv", "--plot", "whole.svg").want(t, exitDone)
	for _, shard := range []string{"1/3", "2/3", "3/3"} {
		sweep("--shard", shard).want(t, exitDone, "4 of the 12")
	}
	merge := []string{"sweep", "--merge", "shard-1-of-3.jsonl", "shard-2-of-3.jsonl", "shard-3-of-3.jsonl"}
	cr(merge[:4]...).want(t, exitBadInput, "4 of the 12 runs are missing")

	// A shard that was killed in the middle of a line goes on from there.
	if err := os.Truncate(merge[2], testenv.Must(os.Stat(merge[2])).Size()-50); err != nil {
		t.Fatal(err)
	}
	cr(merge...).want(t, exitBadInput, "1 of the 12")
	sweep("--shard", "1/3").want(t, exitDone)
	merged := cr(append(merge, "--csv", "merged.csv")...).want(t, exitDone)
	text := string(testenv.Must(os.ReadFile("merged.csv")))
	if merged.stdout != whole.stdout || text != string(testenv.Must(os.ReadFile("whole.csv"))) {
		t.Errorf("merged:\n%s\nwhole:\n%s", merged.stdout, whole.stdout)
	}

	rows := testenv.Must(csv.NewReader(strings.NewReader(text)).ReadAll())
	rows = slices.DeleteFunc(rows, func(row []string) bool { return row[2] != "'=1+1" || row[3] != "mean_delay_slots" })
	if len(rows) != 3 {
		t.Fatal(text)
	}
	for _, row := range rows {
		number := func(i int) float64 { return testenv.Must(strconv.ParseFloat(row[i], 64)) }
		testenv.Near(t, "delay", number(4), (1-number(0))/(0.45-number(0)), number(6)-number(5))
	}

	sweep("--seed", "9", "--out", merge[2]).want(t, exitBadInput, "another sweep")
	sweep("--seed", "9", "--out", "other.jsonl").want(t, exitDone)
	cr(append(merge, "other.jsonl")...).want(t, exitBadInput, "different sweeps")
	sweep("--out", "whole.csv").want(t, exitBadInput, "not a sweep's results")
}

func TestASweepPutsAProgramBesideTheBuiltInPolicies(t *testing.T) {
	t.Parallel()
	args := []string{"sweep", "two-users", "--slots", "300", "--seeds", "2", "--json", "--set", "user.s1.fixed_band=b2", "--set", "user.s2.fixed_band=b1"}
	means := func(more ...string) map[string]analysis.Number {
		byPolicy := map[string]analysis.Number{}
		for _, row := range decode[struct{ Rows []sweep.Row }](t, spawn(t, append(args, more...)...).end().want(t, exitDone)).Rows {
			if row.Kind == "total" && row.Metric == "throughput" {
				byPolicy[strings.Join(row.Values, "")] = row.Mean
			}
		}
		return byPolicy
	}
	mixed := means("--vary", "scheduler.policy=lp,fixed", "--policy-command", shellAgent(t, "answer 1,0"))
	if unvaried := means(); len(mixed) != 3 || mixed["command"] != mixed["fixed"] || mixed["lp"] == mixed["fixed"] || unvaried[""] != mixed["lp"] {
		t.Errorf("%v, and without --vary %v", mixed, unvaried)
	}
	cr("sweep", "two-users", "--vary", "scheduler.policy=lp,command").want(t, exitBadInput, "--policy-command")
}

func TestAFigureHasTheUsersWordsAndNoCaption(t *testing.T) {
	plot, cdf := filepath.Join(t.TempDir(), "plot.svg"), filepath.Join(t.TempDir(), "cdf.svg")
	cr("sweep", "two-users", "--vary", "user.s1.arrival_rate=0.01,0.1", "--set", "user.s2.arrival_rate=0", "--slots", "2000",
		"--metric", "mean_delay_slots", "--plot", plot, "--cdf", cdf, "--log-x", "--log-y", "--label", "s1=Alice", "--label", "s9=Nobody",
	).want(t, exitDone, "plot.svg: Bars are 95%", `no label "s9"`)
	// The second user has no packets, and so no delays.
	for text, wanted := range map[string]bool{">Alice<": true, "Alice, predicted": true, "arrival rate of s1": true, "Bars": false, ">user s2<": false} {
		if strings.Contains(contents(plot), text) != wanted {
			t.Errorf("the plot has %q: %v", text, !wanted)
		}
	}
	if !strings.Contains(contents(cdf), "arrival rate of s1 = 0.01") {
		t.Error("the CDF does not name its points")
	}
	cr("sweep", "two-users", "--slots", "200", "--plot", plot, "--caption", "--vary", "user.s1.success=[1,0.5],[0.5,1]").want(t, exitDone)
	if !strings.Contains(contents(plot), "Bars") || !strings.Contains(contents(plot), "[1,0.5]") {
		t.Error("the plot lacks its caption, or a list")
	}
}
