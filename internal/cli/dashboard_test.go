package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"crnode/internal/network/analysis"
	"crnode/test/testenv"
)

// request posts if there is a body. Headers come as pairs.
func request(url, body string, headers ...string) (status int, answer string) {
	r := testenv.Must(http.NewRequest(map[bool]string{true: "GET", false: "POST"}[body == ""], url, strings.NewReader(body)))
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
		if headers[i] == "Host" {
			r.Host = headers[i+1]
		}
	}
	response, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}}).Do(r)
	if err != nil {
		return 0, err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	return response.StatusCode, string(testenv.Must(io.ReadAll(response.Body)))
}

func TestControlsHaveTheNodesAccessRules(t *testing.T) {
	const change, secret = `{"policy":"maxweight"}`, "the testbed's own secret"
	cr("run", "two-users", "--http", "0.0.0.0:0").want(t, exitBadInput, "needs a token")
	_, open := startRun(t, "two-users")
	run, guarded := startRun(t, "two-users", "--token-file", testenv.File(t, "token", secret), "--http-view", "0")
	view := run.logs(`view=(http\S+)`)
	for _, c := range []struct {
		want      int
		url, body string
		headers   []string
	}{
		{204, open + "api/steer", change, []string{"Origin", strings.TrimSuffix(open, "/")}},
		{403, open + "api/steer", change, []string{"Origin", "http://elsewhere.example"}},
		{403, open + "api/steer", change, []string{"Origin", "null"}},
		{403, open + "api/state", "", []string{"Host", "rebound.example"}},
		{400, open + "api/steer", strings.Repeat(" ", 10000) + change, nil},
		{400, open + "api/steer", `{}`, nil},
		{400, open + "api/steer", `{"user":"s1","arrival_rate":1.5}`, nil},
		{400, open + "api/steer", `{"user":"s9","arrival_rate":0.5}`, nil},
		{400, open + "api/steer", `{"band":"b1","arrival_rate":0.5}`, nil},
		{400, open + "api/steer", `{"sensing":"2"}`, nil},
		{400, open + "api/steer", `{"policy":"best"}`, nil},
		{401, guarded + "api/steer", change, []string{"Authorization", "Bearer another"}},
		{400, open + "api/steer", `{"user":"s1","snr_db":10}`, nil},
		{400, open + "api/steer", `{"user":"s1","success":1.1}`, nil},
		{400, open + "api/steer", `{"user":"s1","success":[0.1,0.2,0.3]}`, nil},
		{400, open + "api/steer", `{"user":"s1","success":[]}`, nil},
		{400, open + "api/steer", `{"user":"s1","success":[0.5,null]}`, nil},
		{400, open + "api/steer", `{"band":"b1","success":0.5}`, nil},
		{204, open + "api/steer", `{"user":"s1","success":[0.1,0.2]}`, nil},
		{200, view + "api/state", "", nil},
		{200, view + "api/region?x=0&y=1", "", nil},
		{403, view + "api/state", "", []string{"Host", "rebound.example"}},
		{403, view + "api/steer", change, nil},
		{403, view + "api/steer", change, []string{"Authorization", "Bearer " + secret}},
		{401, guarded + "api/state", "", nil},
		{401, guarded + "api/region", "", nil},
		{401, guarded + "metrics", "", nil},
		{204, guarded + "api/steer", change, []string{"Authorization", "Bearer " + secret}},
	} {
		if status, answer := request(c.url, c.body, c.headers...); status != c.want {
			t.Errorf("%.60v: %d %s", c, status, answer)
		}
	}
}

func TestPromtoolAcceptsTheMetrics(t *testing.T) {
	t.Parallel()
	check := exec.Command(testenv.Tool(t, "promtool", "prometheus"), "check", "metrics")
	_, url := startRun(t, awkward...)
	var metrics string
	eventually(t, "a delivery", func() bool {
		_, metrics = request(url+"metrics", "")
		return !strings.Contains(metrics, `crnode_delivered_packets_total{user="=1+1"} 0`)
	})
	check.Stdin = strings.NewReader(metrics)
	if out, err := check.CombinedOutput(); err != nil || !strings.Contains(metrics, fmt.Sprintf("crnode_queued_packets{user=%q}", scriptName)) {
		t.Errorf("%v: %s\n%s", err, out, metrics)
	}
}

// awaitSlots waits until so many more slots have passed under the plan that has a text in it.
func awaitSlots(t *testing.T, url, text string, slots int) (answer string) {
	eventually(t, text, func() bool {
		var state struct {
			Plan struct {
				Start int `json:"start_slot"`
			}
			Result struct{ Slots int }
		}
		_, answer = request(url+"api/state", "")
		return json.Unmarshal([]byte(answer), &state) == nil && strings.Contains(answer, text) && state.Result.Slots > state.Plan.Start+slots
	})
	return answer
}

// The primaries are so weak that 1 ms misses them in a tenth of their slots, and 8 ms never does.
func TestSteeringReachesTheDetectorsThePrimariesAndTheRecord(t *testing.T) {
	t.Parallel()
	for _, radio := range []string{"model", "iq"} {
		t.Run(radio, func(t *testing.T) {
			if radio == "iq" && testing.Short() {
				t.Skip("renders samples in real time, which -short leaves out")
			}
			t.Parallel()
			dir := filepath.Join(t.TempDir(), "run")
			run, url := startRun(t, "weak-primary", "--radio", radio, "--out", dir)
			for _, change := range []string{`{"sensing":"8ms"}`, `{"band":"open","arrival_rate":0}`, `{"policy":"maxweight"}`} {
				if status, answer := request(url+"api/steer", change); status != http.StatusNoContent {
					t.Fatal(answer)
				}
			}
			awaitSlots(t, url, `"policy":"maxweight"`, 250)
			run.interrupt()
			plans := lines[struct {
				Start   int     `json:"start_slot"`
				Sensing float64 `json:"sensing_s"`
			}](t, ran{stdout: contents(dir, "plans.jsonl")})
			last, owned := plans[len(plans)-1], 0
			for _, row := range table(dir, "bands.csv")[2*(last.Start+50):] {
				// The senders are not known in a slot whose report came too late.
				switch on, senders := row[3] == "1", row[4]; {
				case on && (row[2] == "open" || (senders != "0" && senders != "")):
					t.Errorf("after the change: %q", row)
				case on && senders == "0":
					owned++
				}
			}
			if last.Sensing != 0.008 || owned < 40 {
				t.Errorf("%+v; the primary had %d slots", plans, owned)
			}
		})
	}
}

func TestAChangeByHandKeepsTheScenariosOtherChanges(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "run")
	run, url := startRun(t, testenv.File(t, "changes.toml", `
slot = { duration = "20ms", sensing = "1ms", packet_bits = 64 }
band = [{ name = "b", availability = 1 }]
user = [{ name = "u", arrival_rate = 0.2, success = 1 }]
change = [{ slot = 200, user = "u", success = 0.1, arrival_rate = 0.3 }, { slot = 210, band = "b", availability = 0.9 }]
`), "--out", dir)
	request(url+"api/steer", `{"user":"u","success":0.5,"sensing":"2ms"}`)
	awaitSlots(t, url, `"start_slot":210`, 5)
	run.interrupt()
	plans := lines[analysis.Report](t, ran{stdout: contents(dir, "plans.jsonl")})
	if p := plans[len(plans)-1]; p.Success[0][0] != 0.5 || p.Users[0].ArrivalRate != 0.3 || p.Bands[0].Availability != 0.9 || p.SensingSeconds != 0.002 {
		t.Errorf("%+v", p)
	}
}

func TestASchedulerShowsSteersAndRecordsItsNodes(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "run")
	scheduler, url := startScheduler(t, "two-users", "--http", "0", "--out", dir)
	page := scheduler.logs(`url=(http\S+)`)
	startNode(t, url, "s1", "receiver")
	sender := startNode(t, url, "s1", "secondary")
	awaitSlots(t, page, `"event":"ack"`, 50)
	request(page+"api/steer", `{"user":"s1","arrival_rate":1}`)
	if state := awaitSlots(t, page, `"stable":false`, 300); !strings.Contains(state, `"name":"s2","role":"receiver","connected":false`) {
		t.Error(state)
	}
	if counts := sender.counts(); counts.Queued < 50 {
		t.Errorf("%+v", counts)
	}
	scheduler.interrupt()
	cr("report", dir).want(t, exitDone)
	if !strings.Contains(contents(dir, "slots.csv"), ",s1,b2,sent,,ack,1,") {
		t.Error("the table has no delivery")
	}
}

func TestAllOfStderrCanBeJSON(t *testing.T) {
	logs := cr("run", "two-users", "--slots", "5", "--http", "0", "--log-json", "--set", "user.*.arrival_rate=1").want(t, exitDone).stderr +
		cr("run", "none", "--log-json").want(t, exitBadInput).stderr
	var levels []string
	for _, line := range lines[struct{ Level string }](t, ran{stdout: logs}) {
		levels = append(levels, line.Level)
	}
	if fmt.Sprint(levels) != "[WARN INFO INFO ERROR]" {
		t.Error(logs)
	}
}

func startRun(t *testing.T, args ...string) (p *process, url string) {
	p = spawn(t, append([]string{"run", "--slots", "0", "--json", "--http", "0"}, args...)...)
	return p, p.logs(`url=(http\S+)`)
}
