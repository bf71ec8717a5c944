package testbed

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/scheduler"
	"crnode/test/testenv"
)

type models struct {
	Markov struct {
		Myopic []struct {
			Bands                           int
			P01, P11, Simulated, Memoryless float64
		}
		Stale []struct {
			Delay      int
			Throughput float64
		} `json:"stale_reports"`
		Unlike struct {
			Bands           [][2]float64
			Myopic, Whittle float64
		} `json:"unlike_bands"`
	}
	Queued    struct{ Load, Service, P11, P01 float64 } `json:"queued_primary"`
	Unslotted struct {
		Formula struct {
			Free, P11 float64
			Collision float64 `json:"collision_per_packet"`
		}
	}
}

// alone is a scenario of one saturated user, whose bands have these keys.
func alone(t *testing.T, bands ...string) string {
	text := `slot = { duration = "20ms", sensing = "1ms", packet_bits = 256 }` + "\n" + `user = [{ name = "u", saturated = true, success = 1 }]` + "\n"
	for j, keys := range bands {
		text += fmt.Sprintf("[[band]]\nname = \"b%d\"\nfrequency = %d\nbandwidth = 50e3\n%s\n", j, 868_000_000+100_000*j, keys)
	}
	return testenv.File(t, "alone.toml", text)
}

func markov(become, stay float64) string {
	return fmt.Sprintf("markov = { stay_free = %g, become_free = %g }", stay, become)
}

// Four standard errors of such a run are about 0.006.
const memorySlots, memoryTolerance = 300_000, 0.007

func throughput(t *testing.T, path string, settings ...string) analysis.Number {
	return simulate(t, experiment(path, memorySlots, settings...)).Users[0].Throughput
}

func TestLongPoliciesWithMemoryMeetTheReference(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	reference := testenv.Reference[models](t, "models.json").Markov
	for _, policy := range []string{"myopic", "whittle"} {
		for _, c := range reference.Myopic {
			path := alone(t, slices.Repeat([]string{markov(c.P01, c.P11)}, c.Bands)...)
			testenv.Near(t, fmt.Sprint(policy, c.Bands), throughput(t, path, "scheduler.policy="+policy), c.Simulated, memoryTolerance)
			testenv.Near(t, "the plan", experiment(path, 1).Phases[0].Plan.Headroom, c.Memoryless, 1e-9)
		}
		for _, c := range reference.Stale {
			got := throughput(t, "markov-bands", saturated, "scheduler.policy="+policy, fmt.Sprint("scheduler.observation_delay=", c.Delay))
			testenv.Near(t, fmt.Sprint(policy, " at a delay of ", c.Delay), got, c.Throughput, memoryTolerance)
		}
	}
	c := reference.Unlike
	unlike := alone(t, markov(c.Bands[0][0], c.Bands[0][1]), markov(c.Bands[1][0], c.Bands[1][1]))
	testenv.Near(t, "myopic on unlike bands", throughput(t, unlike, "scheduler.policy=myopic"), c.Myopic, memoryTolerance)
	testenv.Near(t, "whittle on unlike bands", throughput(t, unlike, "scheduler.policy=whittle"), c.Whittle, memoryTolerance)
	learnt := throughput(t, "markov-bands", saturated, "scheduler.policy=myopic", "scheduler.learn=true")
	testenv.Near(t, "myopic that is told nothing", learnt, reference.Stale[0].Throughput, 0.02)
}

func TestALoadThatOnlyMemoryCarriesIsNotCalledAnOverload(t *testing.T) {
	for policy, want := range map[string]outcome.Verdict{"lp": outcome.Overloaded, "myopic": outcome.Unproven} {
		if r := simulate(t, experiment("markov-bands", 10000, "user.s1.arrival_rate=0.6", "scheduler.policy="+policy)); r.Verdict != want {
			t.Errorf("%s: %+v", policy, r)
		}
	}
}

func TestAQueuedPrimarysChain(t *testing.T) {
	c := testenv.Reference[models](t, "models.json").Queued
	// 256 bits in 20 ms on 50 kHz get through with the probability exp(−(2^0.256−1)/snr).
	snr := 10 * math.Log10((math.Exp2(0.256)-1)/-math.Log(c.Service))
	got := experiment(alone(t, fmt.Sprintf("primary = { arrival_rate = %g, snr_db = %g }", c.Load, snr)), 1).Phases[0].Plan.Problem.Chains[0]
	testenv.Near(t, "staying free", got.StayFree, c.P11, 1e-5)
	testenv.Near(t, "becoming free", got.BecomeFree, c.P01, 1e-5)
}

const unslotted = `on_off = { mean_idle = "200ms", mean_busy = "50ms" }`

func TestAnUnslottedPrimaryReturnsInMidPacket(t *testing.T) {
	t.Parallel()
	want, path := testenv.Reference[models](t, "models.json").Unslotted.Formula, alone(t, unslotted)
	e := experiment(path, memorySlots)
	r, plan := simulate(t, e), e.Phases[0].Report(e.Phases[0].Plan).Bands[0]
	testenv.Near(t, "the idle fraction", r.Bands[0].IdleFraction, want.Free, memoryTolerance)
	testenv.Near(t, "collisions a packet", ratio(int64(r.Bands[0].PrimaryCollisions), r.Users[0].Sent), want.Collision, 0.003)
	testenv.Near(t, "the throughput", r.Users[0].Throughput, r.Users[0].PredictedThroughput, memoryTolerance)
	testenv.Near(t, "the primary's share that is hit", r.Bands[0].Hit, plan.Hit, memoryTolerance)
	testenv.Near(t, "the plan's return", plan.Return, want.Collision, 1e-6)
	testenv.Near(t, "the plan's chain", plan.StayFree, want.P11, 1e-6)

	// With samples a packet can outlive a collision.
	r = simulate(t, onAir(path, 3000, "user.u.success=0.99"))
	testenv.Near(t, "on the air", ratio(int64(r.Bands[0].PrimaryCollisions), r.Users[0].Sent), want.Collision, 0.02)
	testenv.Near(t, "its throughput", r.Users[0].Throughput, r.Users[0].PredictedThroughput+0.02, 0.05)
	if r.Users[0].Nacks < r.Bands[0].PrimaryCollisions/3 {
		t.Errorf("the primary is not on the air: %+v", r)
	}
}

// pouncer takes the band in every slot after one in which it was not known to be busy.
type pouncer struct{}

func (pouncer) Decide(dst scheduler.Assignment, s *scheduler.Situation, _ *rand.Rand) error {
	if !slices.ContainsFunc(s.Observations, func(o scheduler.Observation) bool { return o.Verdict == scheduler.Busy }) {
		dst[0] = 0
	}
	return nil
}

func init() { scheduler.RegisterAdaptive("pouncer", func() scheduler.Adaptive { return pouncer{} }) }

func TestACollisionCapBindsEveryPolicy(t *testing.T) {
	t.Parallel()
	path := alone(t, unslotted+"\nmax_collision = 0.1")
	for _, policy := range []string{"lp", "maxweight", "random", "myopic", "whittle", "mctopm", "pouncer", "hostless"} {
		if hit := simulate(t, experiment(path, memorySlots, "scheduler.policy="+policy)).Bands[0].Hit; hit > 0.104 || hit < 0.08 {
			t.Errorf("%s hits %g", policy, hit)
		}
	}
}

// The figures are those of the shared README.
func TestMeasuredOccupancy(t *testing.T) {
	t.Parallel()
	const key = "occupancy = { file = %q, threshold_db = -85 }"
	file := testenv.Shared(t, "occupancy/meyer-heavy.txt")
	whole := experiment(alone(t, fmt.Sprintf(key, file)), 1).Phases[0].Plan.Problem.Chains[0]
	testenv.Near(t, "busy", 1-whole.Availability(), 0.53, 0.005)
	testenv.Near(t, "staying busy", 1-whole.BecomeFree, 0.86, 0.005)

	var quarters []string
	levels := strings.Fields(string(testenv.Must(os.ReadFile(file))))
	for part := range slices.Chunk(levels, len(levels)/4) {
		quarters = append(quarters, fmt.Sprintf(key, testenv.File(t, "quarter.txt", strings.Join(part, "\n"))))
	}
	path := alone(t, quarters...)
	testenv.Near(t, "the best band", throughput(t, path), 0.52, 0.006)
	testenv.Near(t, "myopic", throughput(t, path, "scheduler.policy=myopic"), 0.83, 0.006)
	testenv.Near(t, "on old reports", throughput(t, path, "scheduler.policy=myopic", "scheduler.observation_delay=6"), 0.65, 0.006)
}
