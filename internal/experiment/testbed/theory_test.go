package testbed

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"testing"

	"crnode/internal/network/outcome"
	"crnode/radio"
	"crnode/test/testenv"
)

const million = 1000000

// The headrooms are HiGHS's.
const twoUsersRate, fourUsersRate = 0.4 * 1.168323864, 0.27 * 1.157589557

func TestDelayAndIdleFractionsFollowTheory(t *testing.T) {
	t.Parallel()
	r := simulate(t, experiment("two-users", million, loads(0.3, 0.3)...))
	for _, u := range r.Users {
		want := (1 - 0.3) / (twoUsersRate - 0.3)
		testenv.Near(t, "delay", u.MeanDelay, want, 0.02*want)
		testenv.Near(t, "predicted delay", u.PredictedDelay, want, 1e-6)
		testenv.Near(t, "throughput", u.Throughput, 0.3, 0.002)
	}
	for j, want := range []float64{0.25, 0.875} {
		testenv.Near(t, "idle fraction", r.Bands[j].IdleFraction, want, 0.002)
		if r.Bands[j].PrimaryCollisions != 0 {
			t.Errorf("perfect sensing hit a primary: %+v", r.Bands[j])
		}
	}
}

func TestSaturatedThroughputIsTheServiceRate(t *testing.T) {
	t.Parallel()
	for _, u := range simulate(t, experiment("four-users", million, saturated, "user.*.queue_limit=50")).Users {
		testenv.Near(t, u.Name, u.Throughput, fourUsersRate, 0.002)
		if u.Queued > 50 || u.Dropped == 0 {
			t.Errorf("the queue is not bounded: %+v", u)
		}
	}
}

func TestQueuedPrimariesAndFadingFollowTheory(t *testing.T) {
	t.Parallel()
	path := testenv.File(t, "s.toml", `
slot = { duration = "10ms", sensing = "2ms", guard = "3ms", packet_bits = 1000 }
band = [{ name = "b", bandwidth = "100kHz", primary = { arrival_rate = 0.3, snr_db = 3 } }]
user = [{ name = "u", arrival_rate = 1, snr_db = 10, queue_limit = 9 }]`)
	// The primary sends at 1 bit/s/Hz, and the secondary at 2.
	idle := 1 - 0.3/math.Exp(-1/math.Pow(10, 0.3))
	r := simulate(t, experiment(path, million))
	testenv.Near(t, "idle fraction", r.Bands[0].IdleFraction, idle, 0.004)
	testenv.Near(t, "predicted idle fraction", r.Bands[0].PredictedIdle, idle, 1e-9)
	testenv.Near(t, "throughput", r.Users[0].Throughput, idle*math.Exp(-0.3), 0.004)
	testenv.Near(t, "NACKs", ratio(int64(r.Users[0].Nacks), r.Users[0].Sent), 1-math.Exp(-0.3), 0.003)
}

func TestLongEachPolicyHasItsBoundary(t *testing.T) {
	testenv.Long(t)
	for _, c := range []struct {
		example, policy string
		boundary        []float64 // from paper.json, and for fixed from the two bands' own rates
	}{
		{"two-users", "lp", []float64{0.3, 0.650595238}},
		{"two-users", "maxweight", []float64{0.3, 0.650595238}},
		{"two-users", "random", []float64{0.3, 0.2439}},
		{"two-users", "random", []float64{0.2, 0.361}},
		{"two-users", "fixed", []float64{0.5, 0.2125}},
		{"four-users", "lp", []float64{0.25, 0.313992248, 0.35, 0.35}},
		{"four-users", "maxweight", []float64{0.25, 0.313992248, 0.35, 0.35}},
	} {
		for _, factor := range []float64{0.95, 1.05} {
			t.Run(fmt.Sprint(c, factor), func(t *testing.T) {
				t.Parallel()
				var rates []float64
				for _, rate := range c.boundary {
					rates = append(rates, factor*rate)
				}
				e := experiment(c.example, million, append(loads(rates...), "scheduler.policy="+c.policy)...)
				all := simulate(t, e).Total()
				if left := all.Queued + all.Dropped; (factor < 1 && left > 500) || (factor > 1 && left < 5000) {
					t.Errorf("%d packets are left", left)
				}
				if e.Phases[0].Plan.Stable() != (factor < 1) {
					t.Errorf("the plan's headroom is %g", e.Phases[0].Plan.Headroom)
				}
			})
		}
	}
}

func TestRandomAccessDeliversItsRatesWithCollisions(t *testing.T) {
	t.Parallel()
	e := experiment("four-users", million/2, saturated, "user.*.queue_limit=9", "scheduler.policy=random", "band.b2.availability=0")
	r := simulate(t, e)
	for k, u := range r.Users {
		testenv.Near(t, u.Name, u.Throughput, e.Phases[0].Plan.ServiceRate[k], 0.003)
	}
	var collisions int64
	for _, b := range r.Bands {
		collisions += b.SecondaryCollisions
	}
	if collisions == 0 {
		t.Error("four users shared three bands at random without a collision")
	}
}

func TestMaxWeightCutsTheDelay(t *testing.T) {
	t.Parallel()
	for _, example := range []string{"two-users", "four-users"} {
		lp := simulate(t, experiment(example, million/2)).Total().MeanDelay
		if got := simulate(t, experiment(example, million/2, "scheduler.policy=maxweight")).Total().MeanDelay; !(got <= 0.6*lp) {
			t.Errorf("%s: %g slots against lp's %g", example, got, lp)
		}
	}
}

func TestLearningIsStableBeforeAndAfterASwap(t *testing.T) {
	t.Parallel()
	availability := []float64{0.45, 0.2, 0.6, 0.4}
	for _, policy := range []string{"lp", "maxweight"} {
		for a := range availability {
			for b := range a {
				e := experiment("learning", 0, "scheduler.policy="+policy, fmt.Sprint("seed=", 4*a+b),
					fmt.Sprint("change.1.band=b", a+1), fmt.Sprint("change.1.availability=", availability[b]),
					fmt.Sprint("change.2.band=b", b+1), fmt.Sprint("change.2.availability=", availability[a]))
				for _, e.Slots = range []radio.Slot{20000, 40000} {
					if all := simulate(t, e).Total(); all.Queued+all.Dropped > 150 {
						t.Errorf("%s, bands %d and %d: %d packets are queued after %d slots", policy, a, b, all.Queued, e.Slots)
					}
				}
			}
		}
	}
	// The swap is one that matters: a scheduler that keeps its first plan falls behind.
	e := experiment("learning", 40000, "scheduler.learn=false")
	e.Phases[1].Plan = e.Phases[0].Plan
	if queued := simulate(t, e).Total().Queued; queued < 1000 {
		t.Errorf("the old plan leaves only %d packets", queued)
	}
}

func TestLearningNeverReadsTheScenariosRates(t *testing.T) {
	t.Parallel()
	told := experiment("four-users", 3000, "scheduler.learn=true")
	misled := experiment("four-users", 3000, "scheduler.learn=true")
	misled.Phases[0].Plan = experiment("four-users", 1, "band.b1.availability=0", "user.s1.arrival_rate=0").Phases[0].Plan
	if a, b := simulate(t, told).Total(), simulate(t, misled).Total(); a.Sent != b.Sent || a.MeanDelay != b.MeanDelay {
		t.Errorf("%+v\n%+v", a, b)
	}
}

func TestLongSensingErrorsFollowThePlanAndTheCapHolds(t *testing.T) {
	testenv.Long(t)
	for _, setting := range []string{"scheduler.policy=lp", "scheduler.policy=fixed", "scheduler.policy=random", "detector.signal=constant-envelope"} {
		t.Run(setting, func(t *testing.T) {
			t.Parallel()
			e := experiment("weak-primary", 300000, saturated, "user.*.queue_limit=9", setting)
			plan, r := e.Phases[0].Plan, simulate(t, e)
			testenv.Near(t, "missed detections", e.Phases[0].Owners[0].Miss, 0.1, 0.02)
			for k, u := range r.Users {
				testenv.Near(t, u.Name, u.Throughput, plan.ServiceRate[k], 0.02*plan.ServiceRate[k])
			}
			for j, b := range r.Bands {
				margin := 3 * math.Sqrt(plan.Hit[j]/(float64(r.Slots)*(1-plan.Availability[j])))
				testenv.Near(t, b.Name+" hit", b.Hit, plan.Hit[j], margin)
				testenv.Near(t, b.Name+" idle", b.IdleFraction, plan.Availability[j], 0.006)
			}
			if plan.Hit[0] > 0.05+1e-9 {
				t.Errorf("the plan hits the capped band with probability %g", plan.Hit[0])
			}
		})
	}
}

func TestLongTheCapHoldsUnderPoliciesThatFollowTheQueues(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	for _, setting := range []string{"scheduler.policy=maxweight", "scheduler.learn=true"} {
		if hit := simulate(t, experiment("weak-primary", 200000, saturated, "user.*.queue_limit=99", setting)).Bands[0].Hit; !(hit < 0.052 && hit > 0.04) {
			t.Errorf("%s: the primary is hit with probability %g", setting, hit)
		}
	}
}

func TestChangesApplyAtTheirSlots(t *testing.T) {
	t.Parallel()
	path := testenv.File(t, "s.toml", `
slot = { duration = "10ms", sensing = "1ms", packet_bits = 8 }
band = [{ name = "b", availability = 1 }]
user = [{ name = "u", arrival_rate = 0, success = 1 }]
change = [{ slot = 10, user = "u", arrival_rate = 1 }, { slot = 30, band = "b", availability = 0 }]`)
	r := simulate(t, experiment(path, 100))
	if u := r.Users[0]; u.Arrived != 90 || u.Delivered != 19 || u.MeanDelay != 1 || r.Bands[0].IdleFraction != 0.3 {
		t.Errorf("%+v", r)
	}
	testenv.Near(t, "predicted throughput", r.Users[0].PredictedThroughput, 0.2, 1e-12)
}

func TestASeedRepeatsARun(t *testing.T) {
	t.Parallel()
	for _, example := range []string{"ism-868", "learning"} {
		counts := func(seed string) [3]int64 {
			all := simulate(t, experiment(example, 5000, "seed="+seed)).Total()
			return [3]int64{all.Arrived, all.Sent, int64(1e9 * all.MeanDelay)}
		}
		if a, b, other := counts("7"), counts("7"), counts("8"); a != b || a == other {
			t.Errorf("%s: %v, %v, and with another seed %v", example, a, b, other)
		}
	}
}

func TestMemoryDoesNotGrowWithTheSlots(t *testing.T) {
	allocated := func(e Experiment) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		simulate(t, e)
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	// The queues' rings grow with their longest backlog.
	for example, slots := range map[string]radio.Slot{"four-users": million, "relays": million / 5} {
		if short, long := allocated(experiment(example, slots/10)), allocated(experiment(example, slots)); long > short+200<<10 {
			t.Errorf("%s: ten times the slots allocate %d bytes, not %d", example, long, short)
		}
	}
}

func TestACancelledRunHasAResult(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	e := experiment("two-users", 0)
	e.OnProgress = func(*outcome.Result) { cancel() }
	r, err := Simulate(ctx, e)
	if err != nil || r.Slots == 0 {
		t.Fatal(r, err)
	}
	checkCounts(t, r)
}

func TestTheSteadySlotAllocatesNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("-short is for the race detector, whose build allocates where the product's does not")
	}
	for _, e := range []Experiment{
		experiment("four-users", 0), experiment("four-users", 0, "scheduler.policy=maxweight"), experiment("ism-868", 0), onAir("ism-868", 0),
		experiment("good-link", 0), onAir("good-link", 0), experiment("relays", 0), experiment("relays", 0, "scheduler.policy=maxweight"),
	} {
		// The queues have their whole rings from early on.
		for k := range e.Phases[0].Users {
			e.Phases[0].Users[k].QueueLimit = 2
		}
		s := testenv.Must(newSimulation(e))
		steps := func() {
			for range 20 {
				if err := s.step(s.ledger.Slots()); err != nil {
					t.Fatal(err)
				}
			}
		}
		for range 20 {
			steps()
		}
		// The mean is rounded down, which lets the ledger begin a new series of backlogs now and then.
		if allocations := testing.AllocsPerRun(20, steps); allocations > 0 {
			t.Errorf("%s on the %s radio: %g allocations in 20 slots", e.Phases[0].Name, e.Phases[0].Radio.Name(), allocations)
		}
	}
}
