//go:build promises && unix

package promises

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"crnode/test/testenv"
)

const apidiff = "golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5"

func TestTheExportedAPIStays(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		dir := t.TempDir()
		in := func(source string, args ...string) string {
			cmd := exec.Command(args[0], args[1:]...)
			cmd.Dir, cmd.Env = source, append(cmd.Environ(), "GOBIN="+dir)
			var stderr strings.Builder
			cmd.Stderr = &stderr
			out, err := cmd.Output()
			if err != nil {
				t.Fatalf("%q: %v: %s", args, err, &stderr)
			}
			return string(out)
		}
		in(dir, "go", "install", apidiff)
		tool, before, after := filepath.Join(dir, "apidiff"), filepath.Join(dir, "before"), filepath.Join(dir, "after")
		in(old.source, tool, "-m", "-w", before, "crnode")
		in(testenv.Root(), tool, "-m", "-w", after, "crnode")
		if broken := in(dir, tool, "-m", "-incompatible", before, after); broken != "" {
			t.Error(broken)
		}
		// The other way round all that was added is gone, which shows that the tool sees the packages.
		reverse := in(dir, tool, "-m", "-incompatible", after, before)
		if old.commit == releases[0] && !strings.Contains(reverse, "Quiet: removed") {
			t.Errorf("apidiff misses an addition: %s", reverse)
		}
	})
}

func TestEveryCommandAndFlagStays(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		subcommands := regexp.MustCompile(`(?m)^  ([a-z]+)   *[A-Z]`)
		flags := regexp.MustCompile(`(?m)^ +(?:-\w, )?--[\w-]+(?: \S+)?  `)
		checked := 0
		for commands := [][]string{{}}; len(commands) > 0; commands = commands[1:] {
			args := slices.Concat(commands[0], []string{"--help"})
			before, after := old.binary.run(t, args...), newBinary.run(t, args...)
			for _, flag := range flags.FindAllString(before, -1) {
				checked++
				if !strings.Contains(after, strings.TrimLeft(flag, " ")) {
					t.Errorf("%q has lost %s", commands[0], flag)
				}
			}
			_, list, _ := strings.Cut(before, "Usage:")
			for _, sub := range subcommands.FindAllStringSubmatch(list, -1) {
				commands = append(commands, slices.Concat(commands[0], sub[1:]))
			}
		}
		if checked < 100 {
			t.Errorf("only %d flags were found", checked)
		}
	})
}

// flatten gives each value in lines of JSON under its path. Without indices, a list's items share one path.
func flatten(t *testing.T, text string, indices bool) map[string]any {
	values := map[string]any{}
	var walk func(path string, value any)
	item := func(path string, i int) string {
		if !indices {
			i = 0
		}
		return fmt.Sprintf("%s[%d]", path, i)
	}
	walk = func(path string, value any) {
		switch v := value.(type) {
		case map[string]any:
			for key, inner := range v {
				walk(path+"."+key, inner)
			}
		case []any:
			for i, inner := range v {
				walk(item(path, i), inner)
			}
		default:
			if _, seen := values[path]; !seen || value != nil {
				values[path] = value
			}
		}
	}
	for i, lines := 0, json.NewDecoder(strings.NewReader(text)); lines.More(); i++ {
		var value any
		if err := lines.Decode(&value); err != nil {
			t.Fatal(err, text)
		}
		walk(item("", i), value)
	}
	if len(values) == 0 {
		t.Fatal("there is no JSON")
	}
	return values
}

// wantKeys fails unless each key is still there, with its type or null. The causes of missed slots and the
// timeline's cells have keys only for what happened.
func wantKeys(t *testing.T, what, before, after string) {
	t.Helper()
	now := flatten(t, after, false)
	for path, was := range flatten(t, before, false) {
		is, there := now[path]
		byChance := strings.Contains(path, "missed_by_cause") || strings.Contains(path, ".columns")
		if (!there && !byChance) || (was != nil && is != nil && fmt.Sprintf("%T", was) != fmt.Sprintf("%T", is)) {
			t.Errorf("%s: %s was %v, and is %v", what, path, was, is)
		}
	}
}

func TestEveryJSONKeyStays(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		recording := testenv.Shared(t, testenv.Capture)
		for _, line := range []string{
			"plan weak-primary --best-tau",
			"plan ism-868 --radio iq --maximize near",
			"region two-users --x s1 --y s2",
			"sim weak-primary --slots 1000",
			"run two-users --slots 100",
			"sweep two-users --vary seed=1,2 --slots 100",
			"sense " + recording + " --tau 1ms",
			"doctor",
		} {
			args := append(strings.Fields(line), "--json")
			wantKeys(t, line, old.binary.run(t, args...), newBinary.run(t, args...))
		}
	})
}

func TestTheDashboardsRoutesAndMetricsStay(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		answers := func(b binary) (texts []string) {
			run := b.start(t, "run", "ism-868", "--slots", "0", "--http", "0")
			defer run.stop()
			url := run.logs(`url=(http\S+)`)
			run.logs(`slot \d+: \d+ delivered`)
			for _, route := range []string{"api/state", "api/region?x=0&y=1", "metrics"} {
				response, err := (&http.Client{Transport: &http.Transport{}}).Get(url + route)
				if err != nil {
					t.Fatal(err)
				}
				texts = append(texts, string(testenv.Must(io.ReadAll(response.Body))))
				_ = response.Body.Close()
			}
			return texts
		}
		before, after := answers(old.binary), answers(newBinary)
		wantKeys(t, "api/state", before[0], after[0])
		wantKeys(t, "api/region", before[1], after[1])
		series := regexp.MustCompile(`(?m)^crnode_\S+ `).FindAllString(before[2], -1)
		for _, name := range series {
			if !strings.Contains(after[2], name) {
				t.Errorf("the metric %s is gone", name)
			}
		}
		if len(series) < 50 {
			t.Error(before[2])
		}
	})
}

// A published figure names its seed, so a seed must go on giving the same counts.
func TestASeedGivesWhatItGave(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		for _, line := range []string{"four-users", "weak-primary", "learning", "three-users --policy random", "ism-868 --policy maxweight"} {
			args := append([]string{"sim", "--json", "--slots", "20000"}, strings.Fields(line)...)
			now := flatten(t, newBinary.run(t, args...), true)
			for path, was := range flatten(t, old.binary.run(t, args...), true) {
				if !strings.Contains(path, "predicted") && now[path] != was {
					t.Errorf("%s: %s was %v, and is %v", line, path, was, now[path])
				}
			}
		}
	})
}
