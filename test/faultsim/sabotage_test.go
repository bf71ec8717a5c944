//go:build sabotage

package faultsim

import (
	"strings"
	"testing"

	"crnode/test/testenv"
)

// Each case builds the simulation over a product with one line changed, and expects a rule to notice.
func TestEachRuleCanBeBroken(t *testing.T) {
	for _, c := range []struct{ name, rule, file, old, new string }{
		{"two get one band", ruleAlone, "internal/hub/planner/planner.go", "p.gate.Pass(", "for _, o := range s {\nif len(o) > 0 {\no[0].Band = min(o[0].Band, 1)\n}\n}\np.gate.Pass("},
		{"old grants are not waited out", ruleAlone, "internal/hub/dispatch/dispatcher.go", "maxLead + time.Duration(d.horizon+2)*d.timing.Duration", "d.timing.Duration"},
		{"a follower does not wait", ruleAlone, "internal/host/node/rounds.go", "s.judge(true, radio.ErrLate)", "s.judge(false, nil)"},
		{"a follower comes too soon to hear", ruleAlone, "internal/network/analysis/rounds.go", "Lag: n.Slot.Lag()", "Lag: 1"},
		{"the plan ignores the hosts", ruleHost, "internal/network/analysis/network.go", "Radio: r, Mesh: mesh}", "Radio: r, Mesh: (*scheduler.Mesh)(nil)}\n_ = mesh"},
		{"the caps take no notice of places", ruleCap, "internal/network/analysis/places.go", "Tolerated: n.tolerated(j, s.learning)", "Tolerated: 1"},
		{"an old grant passes", ruleGranted, "internal/wire/control/grants.go", " && place.Slot == slot", ""},
		{"a suspension goes unnoticed", "no sending without", "internal/clock/sync.go", "(skew - s.skew).Abs() > maxSkew", "false"},
		{"stale samples count as free", ruleDecided, "internal/host/station/station.go", "s.verdict.Err = busy, err", "s.verdict.Err = busy, nil"},
		{"repeats are delivered", ruleOnce, "mac/receiver.go", "!r.started || frame.Sequence+1 != r.next", "true"},
		{"any ACK removes a packet", ruleOnce, "mac/queue.go", "f.Sequence + 1 - q.sequence", "min(1, q.aired)"},
		{"a transmission is not counted", ruleCounts, "mac/queue.go", "q.stats.Sent += int64(len(q.last))", ""},
		{"an earlier run's counts are kept", ruleFigures, "internal/network/outcome/counts.go", "l.latest.Plus(-1, l.first)", "l.latest"},
		{"a link is present without an end", ruleFigures, "internal/hub/dispatch/links.go", "case !l.present:", "case l.nonce == \"\" && !l.sender.taken():"},
		{"a node stays away", ruleRecovers, "internal/hub/planner/replan.go", "p.absent[user] = !present", "p.absent[user] = !present || (user == 0)"},
	} {
		t.Run(c.name, func(t *testing.T) {
			network := map[bool]string{true: "mesh", false: "lp"}[c.rule == ruleHost]
			if strings.Contains(c.name, "follower") {
				network = "priority"
			} else if c.rule == ruleCap {
				network = "hidden"
			}
			out, err := testenv.Sabotaged(t, c.file, c.old, c.new, "-run", "TestRulesHoldUnderFaults/^"+network, "-seeds", "1000", "-rule", c.rule)
			if err == nil || !strings.Contains(out, `rule "`+c.rule) || !strings.Contains(out, "-seed ") {
				t.Errorf("%v: %s", err, out)
			}
		})
	}
}
