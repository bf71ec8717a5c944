package cli

import (
	"path/filepath"
	"strings"
	"testing"

	"crnode/internal/network/outcome"
	"crnode/test/testenv"
)

// shellAgent is written from docs/policies.md. It runs a command for each question, with the slot in $slot.
func shellAgent(t *testing.T, each string) string {
	testenv.Tool(t, "sh", "dash")
	return `read setup; echo loading; echo '{"ready":true}'; answer() { echo "{\"slot\":$slot,\"bands\":[$1]}"; }; ` +
		`while read line; do slot=${line#*:}; slot=${slot%%,*}; ` + each + `; done`
}

func TestAProgramIsThePolicyAsFixedWouldBe(t *testing.T) {
	t.Parallel()
	agent, dir := shellAgent(t, "answer 1,0"), filepath.Join(t.TempDir(), "run")
	pins := []string{"--slots", "500", "--json", "--set", "user.s1.fixed_band=b2", "--set", "user.s2.fixed_band=b1"}
	got := decode[outcome.Result](t, spawn(t, append([]string{"sim", "two-users", "--policy-command", agent, "--out", dir}, pins...)...).end().want(t, exitDone, "loading"))
	want := decode[outcome.Result](t, cr(append([]string{"sim", "two-users", "--policy", "fixed"}, pins...)...))
	for k, u := range got.Users {
		if u.Delivered != want.Users[k].Delivered || u.Delivered == 0 || got.Policy != "command" {
			t.Errorf("%s: %+v", got.Policy, u)
		}
	}
	cr("report", dir).want(t, exitDone)
	cr("plan", filepath.Join(dir, "scenario.toml")).want(t, exitDone)
	swept := spawn(t, "sweep", "two-users", "--policy-command", agent, "--vary", "user.s1.arrival_rate=0,0.1", "--slots", "200", "--seeds", "2")
	if text := swept.end().want(t, exitDone).stdout; !strings.Contains(text, "0.0000") || !strings.Contains(text, "0.1  ") {
		t.Error(text)
	}
}

func TestAWrongProgramEndsASimulationWithTheCause(t *testing.T) {
	t.Parallel()
	for agent, cause := range map[string]string{
		"no-such-program":                    "exit status 127",
		`echo '{"slot":0,"bands":[0,1]}'`:    "must answer the setup",
		shellAgent(t, "answer 0"):            "1 bands for 2 users",
		shellAgent(t, "answer 0,2"):          "user 1 band 2",
		shellAgent(t, "answer 0.5,1"):        "is not like",
		shellAgent(t, "echo thinking"):       "standard error",
		shellAgent(t, "slot=7; answer 0,1"):  "not for slot 0",
		shellAgent(t, "answer 0,null; exit"): "slot 1: the policy",
	} {
		spawn(t, "sim", "two-users", "--policy-command", agent).end().want(t, exitFailed, cause)
	}
}

func TestAProgramThatDoesNotAnswerIsToldToFlush(t *testing.T) {
	t.Parallel()
	p := spawn(t, "sim", "two-users", "--policy-command", shellAgent(t, "[ $slot = 7 ] || answer 0,1"))
	p.logs(`flushing.* slot=(7)`)
	p.interrupt()
}

func TestCtrlCEndsASimulationWhoseProgramHangs(t *testing.T) {
	t.Parallel()
	sim := spawn(t, "sim", "two-users", "--policy-command", shellAgent(t, "echo pid=$$ >&2; sleep 600"))
	sim.logs("pid=")
	sim.interrupt()
	sim.awaitNoHosts()
}

// The agent goes by the questions that it has had, since a busy host may skip slots.
func TestInRealTimeASlotThatIsNotDecidedIsSilent(t *testing.T) {
	t.Parallel()
	agent := shellAgent(t, `n=$((n+1)); if [ $n = 100 ]; then exit 3; elif [ $n = 50 ]; then sleep 0.4; answer 0,0,0; `+
		`elif [ $n -gt 70 ]; then answer 5,5,5; else answer 0,1,0; echo decided $slot. >&2; fi`)
	for _, command := range []string{"run", "up"} {
		dir := filepath.Join(t.TempDir(), "run")
		end := spawn(t, command, "triangle", "--slots", "300", "--json", "--out", dir, "--policy-command", agent).end().want(t, exitDone, "exit status 3")
		all := decode[*outcome.Result](t, end).Total()
		if missed := all.MissedByCause; missed["policy_late"] < 30 || missed["policy_wrong"] < 15 || missed["policy_dead"] < 60 || all.Delivered == 0 {
			t.Errorf("%s: %+v", command, all)
		}
		granted := map[string]bool{}
		for _, row := range table(dir, "slots.csv") {
			if row[2] == "" {
				continue
			}
			if granted[row[0]] || !strings.Contains(end.stderr, "decided "+row[0]+".") {
				t.Errorf("%s: a grant that was not decided, or that clashes: %q", command, row)
			}
			granted[row[0]] = true
		}
	}
}

// Three bands are each free half of the time, and all three are tried in 7 of 8 slots.
func TestTriesAreAddedToAProgramOnlyIfItAsks(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		ready, answer string
		sends         float64
	}{{`true`, "0", 0.5}, {`true`, "-1", 0}, {`true,"more_tries":true`, "0", 0.875}, {`true,"more_tries":true`, "-1", 0}} {
		agent := strings.Replace(shellAgent(t, "answer "+c.answer), "true", c.ready, 1)
		sim := spawn(t, "sim", "three-rounds", "--policy-command", agent, "--set", "user.s1.arrival_rate=1", "--slots", "2000", "--json")
		testenv.Near(t, c.ready+" "+c.answer, float64(decode[outcome.Result](t, sim.end()).Users[0].Sent)/2000, c.sends, 0.08*c.sends)
	}
}

func TestUsersThatChooseByThemselvesHaveNoArbiter(t *testing.T) {
	t.Parallel()
	for view, want := range map[string]int64{"scheduler": 99, "users": 0} {
		agent := strings.Replace(shellAgent(t, "answer 0,0,0"), "true", `true,"view":"`+view+`"`, 1)
		sim := spawn(t, "sim", "triangle", "--policy-command", agent, "--slots", "100", "--json",
			"--set", "user.*.arrival_rate=1", "--set", "user.*.success=1", "--set", "band.*.availability=1")
		if r := decode[outcome.Result](t, sim.end()); r.Total().Delivered != want {
			t.Errorf("with the view %s they deliver %d", view, r.Total().Delivered)
		}
	}
}
