package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"crnode/internal/network/scenario"
	"crnode/test/testenv"
)

type ran struct {
	status         int
	stdout, stderr string
}

func cr(args ...string) ran {
	var stdout, stderr bytes.Buffer
	status := execute(context.Background(), args, &stdout, &stderr)
	return ran{status, stdout.String(), stderr.String()}
}

func (o ran) want(t *testing.T, status int, inStderr ...string) ran {
	t.Helper()
	if o.status != status {
		t.Fatalf("the status is %d, want %d: %s", o.status, status, o.stderr)
	}
	for _, text := range inStderr {
		if !strings.Contains(o.stderr, text) {
			t.Errorf("stderr lacks %q: %s", text, o.stderr)
		}
	}
	return o
}

func lines[T any](t *testing.T, o ran) (values []T) {
	t.Helper()
	for line := range strings.Lines(o.stdout) {
		var value T
		if err := json.Unmarshal([]byte(line), &value); err != nil {
			t.Fatal(err, line)
		}
		values = append(values, value)
	}
	return values
}

func decode[T any](t *testing.T, o ran) T {
	t.Helper()
	values := lines[T](t, o)
	if len(values) != 1 {
		t.Fatalf("stdout has %d values: %s", len(values), o.stderr)
	}
	return values[0]
}

// measured has the contract's keys, apart from the product's own types.
type measured struct {
	Slots int `json:"slots"`
	Users []struct {
		Name                                string
		Arrived, Delivered, Queued, Dropped int
		Nacks                               int
		Throughput                          float64
		Delay                               *float64 `json:"mean_delay_slots"`
		Missed                              *int     `json:"missed_slots"`
	}
	Bands []struct {
		Idle      float64 `json:"idle_fraction"`
		Secondary *int    `json:"secondary_collisions"`
		Primary   *int    `json:"primary_collisions"`
	}
}

const small = `[slot]
duration = "10ms"
sensing = "1ms"
packet_bits = 1024
[[band]]
name = "b1"
bandwidth = "200kHz"
availability = 0.5
[[user]]
name = "s1"
arrival_rate = 0.2
success = [0.9]
`

func edited(t *testing.T, pairs ...string) string {
	return testenv.File(t, "lab.toml", strings.NewReplacer(pairs...).Replace(small))
}

func TestBadScenariosExitWithThePlaceAndTheCause(t *testing.T) {
	for _, c := range [][4]string{
		{`"1ms"`, `"10ms"`, "lab.toml:3", "shorter than the slot"},
		{"0.5", "1.5", "lab.toml:8", "between 0 and 1"},
		{"0.2", "nan", "lab.toml:11", "arrival_rate"},
		{"[0.9]", "[0.9, 0.8]", "lab.toml:12", "band"},
		{"[0.9]\n", "[0.9]\n[[user]]\nname = \"s1\"\n", "lab.toml:14", "duplicate"},
		{"availability", "availabilty", "lab.toml:8", `"availability"`},
		{small, "", "lab.toml", "empty"},
		{"availability = 0.5", `recording = "none.cu8"`, "lab.toml:8", "none.cu8"},
		{`"200kHz"` + "\navailability = 0.5", `"1kHz"` + "\navailability = 0.5\n[detector]", "lab.toml:5", "sense for at least 2ms"},
	} {
		for _, command := range []string{"plan", "sim", "run"} {
			if o := cr(command, edited(t, c[0], c[1])).want(t, exitBadInput, c[2], c[3]); o.stdout != "" {
				t.Errorf("%v: stdout has %s", c, o.stdout)
			}
		}
	}
}

func TestBadFlags(t *testing.T) {
	for line, want := range map[string]string{
		"sim":                                 "missing",
		"sim two-users three-users":           "too many",
		"sim nowhere":                         "no such example",
		"sim two-users --slots 0":             "at least 1",
		"sim two-users --slots -5":            "not negative",
		"sim two-users --slots 1.5":           "whole number",
		"sim two-users --seed x":              "seed=x",
		"sim two-users --policy best":         "maxweight",
		"sim two-users --radio ham":           "model",
		"sim two-users --set slot.sensin=2ms": `"sensing"`,
		"plan two-users --maximize s9":        "s1, s2",
		"plan two-users --best-tau":           "[detector]",
		"region two-users --x s1 --y s1":      "two users",
		"region two-users --plot a.gif":       ".svg",
		"region two-users --plot no/a.svg":    "no folder",
		"sense a.cu8":                         "--tau",
		"sense a.cu8 --tau 5":                 "unit",
		"sense a.cu8 --tau 1ms":               "a.cu8",
		"sweep two-users --vary seed=1,x":     "seed=x",
		"sweep two-users --shard 5/4":         "i/n",
		"simulate":                            "unknown command",
	} {
		t.Run(line, func(t *testing.T) { cr(strings.Fields(line)...).want(t, exitBadInput, want) })
	}
	crowded := edited(t, "[0.9]\n", "[0.9]\n[[user]]\nname = \"s2\"\narrival_rate = 0.1\nsuccess = 1\n")
	cr("sim", crowded, "--policy", "fixed").want(t, exitBadInput, "at least as many bands")
}

func TestEveryExampleIsStableAndRuns(t *testing.T) {
	for _, name := range scenario.Examples() {
		cr("plan", name).want(t, exitDone)
		first := cr("sim", name, "--slots", "2e3", "--json").want(t, exitDone)
		if r := decode[measured](t, first); r.Slots != 2000 || r.Users[0].Delivered == 0 || first != cr("sim", name, "--slots", "2000", "--json") {
			t.Errorf("%s: %+v", name, r)
		}
	}
}

func TestRunPrintsTheContractsKeys(t *testing.T) {
	r := decode[measured](t, cr("run", "two-users", "--slots", "100", "--json").want(t, exitDone, "running two-users for 1s"))
	for _, u := range r.Users {
		if u.Delivered == 0 || u.Arrived != u.Delivered+u.Queued+u.Dropped || u.Delay == nil || u.Missed == nil {
			t.Errorf("%+v", u)
		}
	}
	if b := r.Bands[1]; r.Slots != 100 || b.Idle < 0.7 || *b.Secondary+*b.Primary != 0 {
		t.Errorf("%+v", r)
	}
}

func TestInitWritesAScenarioAndKeepsAnOldOne(t *testing.T) {
	path := filepath.Join(t.TempDir(), "lab.toml")
	cr("init", path).want(t, exitDone)
	cr("plan", path).want(t, exitDone)
	before := testenv.Must(os.ReadFile(path))
	cr("init", path, "--from", "two-users").want(t, exitBadInput, "exists")
	if !bytes.Equal(before, testenv.Must(os.ReadFile(path))) {
		t.Error("init replaced a file")
	}
}
