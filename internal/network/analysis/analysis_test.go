package analysis_test

import (
	"math"
	"strings"
	"testing"

	"crnode/internal/network/analysis"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

func TestEachPlanSaysWhatItIs(t *testing.T) {
	for line, want := range map[string]analysis.Side{
		"four-users":                          analysis.Exact,
		"four-users scheduler.policy=fixed":   analysis.Exact,
		"two-users scheduler.policy=random":   analysis.Exact,
		"triangle scheduler.policy=maxweight": analysis.Exact,
		"three-rounds":                        analysis.Exact,
		"priority":                            analysis.Exact,
		"ism-868":                             analysis.Exact,

		"four-users scheduler.policy=random":  analysis.LowerBound,
		"four-users slot.rounds=2":            analysis.LowerBound,
		"priority scheduler.policy=lp":        analysis.LowerBound,
		"weak-primary scheduler.hold_slots=5": analysis.LowerBound,

		"four-users scheduler.learn=true":    analysis.UpperBound,
		"four-users scheduler.policy=mctopm": analysis.UpperBound,

		"markov-bands scheduler.policy=myopic":                   analysis.Estimate,
		"four-users slot.rounds=2 scheduler.learn=true":          analysis.Estimate,
		"four-users scheduler.policy=fixed scheduler.learn=true": analysis.Estimate,
	} {
		words := strings.Fields(line)
		if got := networks.Model(words[0], words[1:]...)[0].Plan.Side; got != want {
			t.Errorf("%s is %q, not %q", line, got, want)
		}
	}
}

// Whatever a policy believes of a slot, the weights of its verdicts must average to the slot's true chance of a hit.
func TestVerdictsWeighASlotWithoutBias(t *testing.T) {
	path := testenv.File(t, "s.toml", `
slot = { duration = "20ms", sensing = "1ms", packet_bits = 256 }
scheduler.policy = "myopic"
detector.detection = 0.8
band = [{ name = "b", markov = { stay_free = 0.9, become_free = 0.3 }, sensed_snr_db = -8, max_collision = 0.05 }]
user = [{ name = "u", saturated = true, success = 1 }]`)
	n := networks.Model(path)[0]
	c, falseAlarm := n.Caps()[0], n.Owners[0].FalseAlarm
	testenv.Near(t, "the exposure", c.Exposure, 0.2, 1e-6)
	for _, on := range []float64{0, 0.25, 0.7, 1} {
		busy := on*0.8 + (1-on)*falseAlarm
		// In the long run the primary is on in a quarter of the slots.
		testenv.Near(t, "the mean weight", busy*c.IfBusy+(1-busy)*c.IfFree, on/0.25, 1e-5)
	}
}

// The hits of a plan that is drawn anew in each slot leave the availability π = 1 − ρ/(1−h).
func TestAPlanAgreesWithItsOwnHits(t *testing.T) {
	p := networks.Model("weak-primary")[0]
	for j, o := range p.Owners {
		hit := o.Miss * p.Plan.Use[j]
		testenv.Near(t, "the hits", p.Plan.Hit[j], hit, 1e-12)
		testenv.Near(t, "the availability", p.Plan.Availability[j], 1-o.Load/(1-hit), 1e-12)
	}
	for k, rate := range p.Plan.ServiceRate {
		var want float64
		for j, row := range p.Plan.Share {
			want += row[k] * p.Plan.Availability[j] * 0.95 * p.Success[j][k]
		}
		testenv.Near(t, "a rate", rate, want, 1e-9)
	}
}

func TestADelayIsPredictedOnlyWhereItsFormulaIsExact(t *testing.T) {
	testenv.Near(t, "the delay", networks.Model("two-users")[0].Delay(0), 0.6/(0.4*1.168323864-0.4), 1e-6)
	for _, setting := range []string{"scheduler.evenly=true", "scheduler.hold_slots=2", "user.s1.queue_limit=5", "user.s1.burst_slots=3", "slot.rounds=2"} {
		if delay := networks.Model("two-users", setting)[0].Delay(0); !math.IsNaN(delay) {
			t.Errorf("with %s it is %g", setting, delay)
		}
	}
}
