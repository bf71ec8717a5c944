package combinations

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"crnode/internal/experiment/testbed"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/radio"
	"crnode/scheduler"
	"crnode/test/testenv"
)

// The parts that the scenarios below are made of.
const (
	slow      = `slot = { duration = "50ms", sensing = "200us", packet_bits = 1024 }` + "\n"
	twoRounds = `slot = { duration = "10ms", sensing = "1ms", packet_bits = 512, rounds = 2 }` + "\n"
	rounds3   = `slot = { duration = "50ms", sensing = "5ms", packet_bits = 4096, rounds = 3 }` + "\n"
	low       = `name = "a", frequency = "868.1MHz", bandwidth = "200kHz"`
	high      = `name = "b", frequency = "868.6MHz", bandwidth = "200kHz"`
	greedy    = `user = [{ name = "u", saturated = true, success = 1 }]` + "\n"
	three     = `user = [{ name = "u", saturated = true, success = 1 }, { name = "v", saturated = true, success = 1 },
		{ name = "w", saturated = true, success = 1 }]` + "\n"
	oneHost = `host = [{ name = "x" }, { name = "y" }]
		user = [{ name = "u", from = "x", to = "y", saturated = true, success = 0.5 },
		{ name = "v", from = "x", to = "y", saturated = true, snr_db = 8 }]` + "\n"
)

func duty(share float64, window string) string {
	return fmt.Sprintf("duty = [{ range = \"868MHz-868.4MHz\", share = %g, window = %q }]\n", share, window)
}

// trial is a scenario's plan and its run.
type trial struct {
	*outcome.Result
	plan     *analysis.Plan
	warnings string
}

func attempt(t *testing.T, r analysis.Radio, slots radio.Slot, text string, settings ...string) (tr trial, err error) {
	t.Helper()
	if testing.Short() {
		t.Skip("a long simulation, which -short leaves out")
	}
	path := text
	if strings.Contains(text, "\n") {
		path = filepath.Join(folder(t), "scenario.toml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	phases := testenv.Must(analysis.Load(path, settings, r, func(warning string) { tr.warnings += warning + "\n" }))
	tr.plan = phases[0].Plan
	tr.Result, err = testbed.Simulate(t.Context(), testbed.Experiment{Phases: phases, Seed: 1, Slots: slots})
	return tr, err
}

func sim(t *testing.T, text string, settings ...string) trial {
	t.Helper()
	return testenv.Must(attempt(t, analysis.ModelRadio{}, 300_000, text, settings...))
}

// wantHits fails unless the first band's cap is kept, and is mostly used.
func (tr trial) wantHits(t *testing.T, limit float64) {
	t.Helper()
	if hit := float64(tr.Bands[0].Hit); hit > 1.05*limit || hit < 0.5*limit || tr.plan.Hit[0] > limit+1e-9 {
		t.Errorf("under %s the primary is hit in %g, and in %g by the plan; its cap is %g", tr.Policy, hit, tr.plan.Hit[0], limit)
	}
}

// wantPlanMet fails unless each user's prediction is exact or a lower bound, and holds.
func (tr trial) wantPlanMet(t *testing.T) {
	t.Helper()
	for _, u := range tr.Users {
		ratio := u.Throughput / u.PredictedThroughput
		if !(ratio > 0.96) || (u.Side != analysis.LowerBound && (u.Side != analysis.Exact || ratio > 1.04)) {
			t.Errorf("%s gets %.4f of %s", u.Name, u.Throughput, u.Prediction())
		}
	}
}

const weakQueue = `detector.false_alarm = 0.01
	band = [{ ` + low + `, primary = { arrival_rate = 0.2, snr_db = 20 }, sensed_snr_db = -6, max_collision = 0.05 },
	{ name = "b", frequency = "915MHz", bandwidth = "200kHz", availability = 0.01 }]` + "\n"

func TestACapHoldsWhenThePrimarySendsAgainIntoAHeldBand(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"lp", "maxweight", "myopic", "only-first"} {
		sim(t, slow+weakQueue+greedy, "scheduler.hold_slots=20", "scheduler.policy="+policy).wantHits(t, 0.05)
	}
	sim(t, slow+weakQueue+greedy, "scheduler.hold_slots=20").wantPlanMet(t)
	// This one holds the band by itself, and just when the primary is on.
	sim(t, slow+weakQueue+greedy, "scheduler.policy=pouncer", "band.b.availability=1").wantHits(t, 0.05)
}

func TestLongACapHoldsWhenARetuneSetsTheHold(t *testing.T) {
	testenv.Long(t)
	const text = `slot = { duration = "10ms", sensing = "500us", guard = "1ms", packet_bits = 256 }
		radio.retune = "5ms"` + "\n" + weakQueue + greedy
	tr := testenv.Must(attempt(t, analysis.IQRadio{}, 40_000, text))
	// Three standard errors are 0.007.
	testenv.Near(t, "the hits", tr.Bands[0].Hit, 0.05, 0.007)
}

const sharedBand = slow + three + `detector.detection = 0.95
	band = [{ ` + low + `, availability = 0.5, sensed_snr_db = 0, max_collision = 0.06 }]`

func TestACapHoldsWhenUsersShareABand(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"rho-rand", "wild", "program"} {
		sim(t, sharedBand, "scheduler.policy="+policy).wantHits(t, 0.06)
	}
	sim(t, sharedBand, "scheduler.policy=fixed", "user.v.priority=2", "user.w.priority=3").wantHits(t, 0.06)
}

func TestACapSettlesNoCollisionForRandomUsersWhoHoldABand(t *testing.T) {
	sim(t, `slot = { duration = "20ms", sensing = "500us", packet_bits = 256 }
		scheduler = { policy = "random", hold_slots = 2 }
		channel = { capture = true }
		detector = { signal = "constant-envelope" }
		user = [{ name = "u", saturated = true, success = 0.81 }, { name = "v", saturated = true, snr_db = 6.37 }]
		[[band]]
		name = "a"
		bandwidth = "50kHz"
		sensed_snr_db = -6
		on_off = { mean_idle = "387ms", mean_busy = "217ms" }
		max_collision = 0.05
		`).wantPlanMet(t)
}

func TestMaxWeightServesEqualUsersEqually(t *testing.T) {
	for _, u := range sim(t, sharedBand, "scheduler.policy=maxweight").Users {
		testenv.Near(t, u.Name, u.Throughput, 0.166, 0.003)
	}
}

func TestRoundsDoNoHarmToRandomUsersWhoCannotHearEachOther(t *testing.T) {
	t.Parallel()
	const text = slow + three + `detector.false_alarm = 0.01
		scheduler.policy = "random"
		band = [{ ` + low + `, availability = 0.5, sensed_snr_db = -6, max_collision = 0.05 }]`
	one, several := sim(t, text), sim(t, text, "slot.rounds=3")
	if several.Total().Throughput < one.Total().Throughput || several.plan.Headroom < one.plan.Headroom {
		t.Errorf("three rounds give %v, and one gives %v", several.Total().Throughput, one.Total().Throughput)
	}
	several.wantHits(t, 0.05)
	sim(t, text, "slot.rounds=3", "scheduler.learn=true", "scheduler.memory_slots=50000").wantHits(t, 0.05)
}

// scripted gives the same orders in every slot.
type scripted []scheduler.Order

func (s scripted) Assign(dst scheduler.Assignment, _ []float64, _ *rand.Rand) {
	for k := range dst {
		dst[k] = s[k].First()
	}
}

func (s scripted) Orders() []scheduler.Order { return s }

func init() {
	for name, orders := range map[string]scripted{
		"b-then-a":   {{{Band: 1}, {Round: 1, Band: 0}}},
		"no-such":    {{{Band: 1}, {Round: 1, Band: 7}}},
		"too-late":   {{{Band: 1}, {Round: 2, Band: 0}}},
		"twice":      {{{Band: 1}, {Round: 1, Band: 1}}},
		"nothing":    {nil},
		"only-first": {{{Band: 0}}},
		"two-clash":  {{{Band: 0}}, {{Band: 1}}, nil},
	} {
		scheduler.Register(name, func(scheduler.Problem) (scheduler.Policy, error) { return orders, nil })
	}
}

func TestOwnOrdersAreHeldToTheDutyCycleAndChecked(t *testing.T) {
	text := twoRounds + greedy + duty(0.01, "10s") + `band = [{ ` + low + `, availability = 1 }, { ` + high + `, availability = 0 }]`
	// A burst has 9 ms of a slot's 10.
	testenv.Near(t, "the time on the air", 0.9*sim(t, text, "scheduler.policy=b-then-a").Users[0].Throughput, 0.0097, 0.0003)
	for policy, cause := range map[string]string{"no-such": "band 7", "too-late": "round 2", "twice": "no band twice"} {
		if _, err := attempt(t, analysis.ModelRadio{}, 10, text, "scheduler.policy="+policy); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("%s: %v", policy, err)
		}
	}
}

func TestNoTryIsAddedToAPolicyOfOnesOwn(t *testing.T) {
	if sent := sim(t, "three-rounds", "scheduler.policy=nothing").Users[0].Sent; sent > 0 {
		t.Errorf("a user without a band has sent %d packets", sent)
	}
	u := sim(t, "three-rounds", "scheduler.policy=only-first").Users[0]
	testenv.Near(t, "the slots in which it sends", float64(u.Sent)/300_000, 0.5, 0.004)
}

func TestQueuePoliciesRunWithRoundsAndDutyCyclesOrCapture(t *testing.T) {
	text := rounds3 + `band = [{ ` + low + `, availability = 0.7 }]
		user = [{ name = "u", snr_db = 3, arrival_rate = 0.05 }, { name = "v", snr_db = 8, arrival_rate = 0.05 }]` + "\n"
	for _, more := range []string{duty(0.3, "10s"), "channel.capture = true"} {
		for _, policy := range []string{"maxweight", "myopic", "whittle"} {
			testenv.Near(t, policy, sim(t, text+more, "scheduler.policy="+policy).Total().Throughput, 0.1, 0.002)
		}
	}
}

func TestTheBandThatIsSeldomFreeIsTriedFirstIfItIsTheBetter(t *testing.T) {
	tr := sim(t, twoRounds+`band = [{ name = "a", bandwidth = "100kHz", availability = 0.4 }, { name = "b", bandwidth = "100kHz", availability = 0.9 }]
		user = [{ name = "u", saturated = true, success = [1.0, 0.5] }]`)
	testenv.Near(t, "the plan", tr.plan.Headroom, 0.6425, 1e-4)
	tr.wantPlanMet(t)
}

func TestPlansUnderDutyCyclesAreMet(t *testing.T) {
	twoBands := `band = [{ ` + low + `, availability = 0.71 }, { ` + high + `, availability = 0.7 }]` + "\n"
	for name, text := range map[string]string{
		"a burst outside the range is not charged": twoRounds + duty(0.4, "10s") + `scheduler.policy = "fixed"
			band = [{ ` + low + `, availability = 0.4 }, { ` + high + `, availability = 0.9 }]
			user = [{ name = "u", arrival_rate = 0.6, success = [1.0, 0.5], fixed_band = "a" }]`,
		"maxweight with a hold": slow + twoBands + duty(0.1, "1h") + `scheduler = { policy = "maxweight", hold_slots = 20 }
			user = [{ name = "u", snr_db = 25, arrival_rate = 0.6 }]`,
		"a host with a hold": slow + oneHost + duty(0.05, "1h") + `scheduler.hold_slots = 20
			band = [{ ` + low + `, on_off = { mean_idle = "2s", mean_busy = "600ms" } }]`,
		"a host with rounds": rounds3 + oneHost + twoBands + duty(0.1, "1h"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			sim(t, text).wantPlanMet(t)
		})
	}
}

func TestAShortWindowMakesThePlanAnUpperBound(t *testing.T) {
	for _, activity := range []string{"availability = 0.39", `on_off = { mean_idle = "500ms", mean_busy = "600ms" }`} {
		tr := sim(t, slow+greedy+duty(0.3, "2s")+`band = [{ `+low+`, `+activity+` }]`)
		if u := tr.Users[0]; tr.plan.Side != analysis.UpperBound || u.Side != analysis.UpperBound || u.Throughput > u.PredictedThroughput {
			t.Errorf("%s: it gets %v of %s", activity, u.Throughput, u.Prediction())
		}
	}
}

func TestWithCaptureAPacketCanSurviveAMissedPrimary(t *testing.T) {
	tr := sim(t, `slot = { duration = "50ms", sensing = "200us", packet_bits = 4096 }
		channel.capture = true
		detector.false_alarm = 0.01
		band = [{ `+low+`, availability = 0.53, sensed_snr_db = -6 }]
		user = [{ name = "u", saturated = true, success = 0.607 }]`)
	testenv.Near(t, "the plan", tr.plan.Headroom, 0.488, 0.002)
	tr.wantPlanMet(t)
}

func TestALearnerThatSwapsFixedBandsIsJudgedByItsQueues(t *testing.T) {
	tr := sim(t, slow+`scheduler = { policy = "fixed", learn = true }
		band = [{ `+low+`, availability = 0.481 }, { `+high+`, availability = 0.875 }]
		user = [{ name = "u", snr_db = [25, 15], arrival_rate = 0.63 }, { name = "v", snr_db = 15, arrival_rate = 0.55 }]`)
	if tr.plan.Stable() || tr.Verdict != outcome.Unproven || tr.Total().Queued > 1000 {
		t.Errorf("it is %s, with %d packets left", tr.Verdict, tr.Total().Queued)
	}
}

func TestEvenTurnsDoNotLockOntoAPeriodicPrimary(t *testing.T) {
	sim(t, slow+`scheduler.evenly = true
		band = [{ name = "a", occupancy = { file = "`+periodicFile+`", threshold_db = -85 } }]
		user = [{ name = "u", arrival_rate = 0.2, success = 1 }, { name = "v", arrival_rate = 0.2, success = 1 }]`).wantPlanMet(t)
}

func TestNoIdleFractionIsPredictedWhereItDependsOnAnUnknownPolicy(t *testing.T) {
	tr := sim(t, slow+weakQueue+greedy, "scheduler.policy=rho-rand")
	if tr.Bands[0].PredictedIdle.Exists() || tr.Bands[1].PredictedIdle != 0.01 || tr.Bands[1].IdleSide != analysis.Exact {
		t.Errorf("%+v", tr.Bands)
	}
}

func TestAQueueThatOverflowsIsNotSaidToGrow(t *testing.T) {
	tr := sim(t, slow+`band = [{ name = "a", availability = 0.5 }]
		user = [{ name = "u", arrival_rate = 0.3, burst_slots = 50, queue_limit = 10, success = 1 }]`)
	if notes := strings.Join(tr.Notes(), " "); !strings.Contains(notes, "queue_limit of 10 dropped") || strings.Contains(notes, "grows") {
		t.Error(notes)
	}
	if tr.Verdict != outcome.Unproven || tr.Users[0].Side != analysis.UpperBound {
		t.Errorf("%s, %s", tr.Verdict, tr.Users[0].Prediction())
	}
}

func TestAChangeIsPlannedOnlyIfItComes(t *testing.T) {
	path := testenv.File(t, "changes.toml", slow+greedy+`band = [{ name = "a", availability = 0.5 }]
		change = [{ slot = 5, band = "a", availability = 0.4 }, { slot = 10, band = "a", availability = 0.3 }]`)
	var networks []*analysis.Network
	for _, phase := range testenv.Must(analysis.Load(path, nil, analysis.ModelRadio{}, func(string) {})) {
		networks = append(networks, phase.Network)
	}
	for _, run := range []testbed.Runner{testbed.Simulate, testbed.Run} {
		var planned []radio.Slot
		phases := testenv.Must(analysis.PlanPhases(networks, func(p analysis.Phase) { planned = append(planned, p.Start) }))
		testenv.Must(run(t.Context(), testbed.Experiment{Phases: phases, Slots: 10}))
		if !slices.Equal(planned, []radio.Slot{0, 5}) {
			t.Errorf("ten slots have planned the phases from %v", planned)
		}
	}
}

func TestAHigherPriorityKeepsItsLoadOrThePolicyWarns(t *testing.T) {
	t.Parallel()
	for _, policy := range scheduler.Policies() {
		if _, own := testenv.Must(scheduler.NewPolicy(policy, scheduler.Problem{Delivery: [][]float64{{1}}, Load: []float64{1}})).(scripted); own {
			continue
		}
		honours := slices.Contains([]string{"lp", "fixed", "maxweight", "myopic", "whittle"}, policy)
		for _, learn := range []string{"false", "true"} {
			settings := []string{"user.low.arrival_rate=0.9", "scheduler.policy=" + policy, "scheduler.learn=" + learn}
			tr := testenv.Must(attempt(t, analysis.ModelRadio{}, 30_000, "priority", settings...))
			if strings.Contains(tr.warnings, "does not honour priority") == honours {
				t.Errorf("%s warns: %s", policy, tr.warnings)
			}
			if honours && (tr.Users[0].Queued > 20 || tr.Users[1].Throughput < 0.26) {
				t.Errorf("under %s, learn = %s: %d packets of high wait, and low gets %v", policy, learn, tr.Users[0].Queued, tr.Users[1].Throughput)
			}
		}
	}
}

func TestClashingLinksHaveEqualOdds(t *testing.T) {
	tr := sim(t, "triangle", "scheduler.policy=two-clash", "user.*.arrival_rate=1", "user.*.success=1", "band.*.availability=1")
	for k, want := range []float64{0.5, 0.5, 0} {
		testenv.Near(t, tr.Users[k].Name, tr.Users[k].Throughput, want, 0.004)
	}
}

func TestKeysThatDoNothingAreNamed(t *testing.T) {
	for _, c := range []struct{ key, setting, idleUnder, usedUnder string }{
		{"fixed_band", "user.s1.fixed_band=b1", "scheduler.policy=lp", "scheduler.policy=fixed"},
		{"evenly", "scheduler.evenly=true", "scheduler.policy=maxweight", "scheduler.policy=lp"},
		{"evenly", "scheduler.evenly=true", "scheduler.policy=random", "scheduler.policy=fixed"},
		{"memory_slots", "scheduler.memory_slots=2000", "scheduler.learn=false", "scheduler.learn=true"},
	} {
		idle := testenv.Must(attempt(t, analysis.ModelRadio{}, 1, "two-users", c.setting, c.idleUnder))
		used := testenv.Must(attempt(t, analysis.ModelRadio{}, 1, "two-users", c.setting, c.usedUnder))
		if !strings.Contains(idle.warnings, c.key+" does nothing") || used.warnings != "" {
			t.Errorf("%+v: %q and %q", c, idle.warnings, used.warnings)
		}
	}
}

// Each small datagram goes first, and so has a packet to itself: the link needs 0.3 + 0.8 packets a slot, and not 0.05 + 0.8.
func TestPartFilledPacketsAreNotPromisedAway(t *testing.T) {
	network := slow + `band = [{ name = "b", availability = 1 }]
		host = [{ name = "x" }, { name = "y" }]
		user = [{ name = "u", from = "x", to = "y", success = 1 }]
		flow = [{ name = "small", from = "x", to = "y", arrival_rate = 0.3, size_bytes = 20 },
			{ name = "whole", from = "x", to = "y", arrival_rate = 0.8, priority = 2 }]`
	full := testenv.Must(attempt(t, analysis.ModelRadio{}, 20_000, network))
	if f := full.Flows[1]; full.plan.Side != analysis.UpperBound || f.Side != analysis.UpperBound || f.Throughput > 0.76 {
		t.Errorf("the plan is marked %q, and the flow has %.3f for %s", full.plan.Side, f.Throughput, f.Prediction())
	}
	light := testenv.Must(attempt(t, analysis.ModelRadio{}, 20_000, network, "flow.whole.arrival_rate=0.4"))
	if light.plan.Side != analysis.UpperBound || light.Verdict != outcome.Stable {
		t.Errorf("the plan is marked %q, and the verdict is %s", light.plan.Side, light.Verdict)
	}
}
