package testbed

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/sensing"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

// The reference has b = TW.
const asReference = "slot.packet_bits=1000"

func TestThePapersFutureWorkMeetsTheReference(t *testing.T) {
	want := testenv.Models(t).Future
	for _, c := range []struct {
		example  string
		settings []string
		rate     float64 // of the last user
	}{
		{"three-rounds", []string{saturated, "slot.rounds=1"}, want.OneBand},
		{"three-rounds", []string{saturated}, want.Rounds.Formula},
		{"three-rounds", []string{saturated, "scheduler.policy=maxweight"}, want.Rounds.Formula},
		{"priority", []string{"user.low.arrival_rate=1"}, want.Priority.Formula},
		{"capture", []string{saturated}, want.Capture.Formula},
		{"staggered", []string{saturated}, want.Staggered.Formula / 3},
	} {
		e := experiment(c.example, 200_000, append(c.settings, asReference)...)
		last := len(e.Phases[0].Users) - 1
		testenv.Near(t, c.example+" planned", e.Phases[0].Plan.ServiceRate[last], c.rate, 1e-6)
		testenv.Near(t, c.example, simulate(t, e).Users[last].Throughput, c.rate, 0.005)
	}
}

func TestLongCooperativeSensingMeetsTheReference(t *testing.T) {
	testenv.Long(t)
	const slots = 60_000
	for signal, rules := range testenv.Models(t).Cooperative.BySignal() {
		for _, rule := range rules {
			settings := []string{saturated, "detector.fusion=" + rule.Rule}
			if rule.Rule == "alone" {
				settings = []string{saturated, "detector.sensors=1"}
			}
			if signal == sensing.ConstantEnvelope {
				settings = append(settings, "detector.signal=constant-envelope")
			}
			e := experiment("cooperative", slots, settings...)
			r := simulate(t, e)
			testenv.Near(t, rule.Rule+" planned", e.Phases[0].Owners[0].Miss, 1-rule.Detection, 2e-5)
			testenv.Near(t, rule.Rule, r.Bands[0].Hit, 1-rule.Detection, 4*math.Sqrt(rule.Detection*(1-rule.Detection)/(slots/2)))
			free := float64(r.Bands[0].IdleFraction) * slots
			testenv.Near(t, rule.Rule+" false alarms", 1-float64(r.Users[0].Sent-int64(r.Bands[0].PrimaryCollisions))/free, 0.01, 0.0025)
		}
	}
}

func TestLongTheExtensionsWorkOnSamples(t *testing.T) {
	testenv.Long(t)
	for example, setting := range map[string]string{"three-rounds": saturated, "priority": "user.low.arrival_rate=1", "cooperative": saturated} {
		r := simulate(t, onAir(example, 5000, setting))
		for _, u := range r.Users {
			testenv.Near(t, example, u.Throughput, u.PredictedThroughput, 0.025)
		}
		if example == "cooperative" {
			testenv.Near(t, "hits", r.Bands[0].Hit, onAir(example, 1).Phases[0].Owners[0].Miss, 0.02)
		}
	}
	for example, plain := range map[string]string{"staggered": "slot.rounds=1", "capture": "channel.capture=false"} {
		with, without := simulate(t, onAir(example, 3000, saturated)), simulate(t, onAir(example, 3000, saturated, plain))
		if got := with.Total().Throughput; got < 1.08*without.Total().Throughput || got < 0.9*with.Total().PredictedThroughput {
			t.Errorf("%s delivers %v, against %v without it", example, got, without.Total().Throughput)
		}
	}
}

func TestTheExtensionsRunOverSockets(t *testing.T) {
	for _, example := range []string{"three-rounds", "priority", "staggered", "capture", "cooperative"} {
		t.Run(example, func(t *testing.T) {
			t.Parallel()
			e := experiment(example, 150, "slot.duration=20ms")
			later := 0
			e.OnSlot = func(s *outcome.Slot) error {
				for _, u := range s.Users {
					later += u.Round * u.Delivered
				}
				return nil
			}
			r := testenv.Must(Run(t.Context(), e))
			checkCounts(t, r)
			if all := r.Total(); all.Delivered < all.Arrived/2 || (later > 0) != e.Phases[0].HasRounds() {
				t.Errorf("%d in later rounds, of %+v", later, all)
			}
		})
	}
}

// extended is a small network with whatever extensions the seed gives it.
func extended(rng *rand.Rand) string {
	var text strings.Builder
	fmt.Fprintf(&text, "slot = { duration = \"20ms\", sensing = \"1ms\", guard = \"%dms\", packet_bits = 2000, rounds = %d }\n", 2*rng.IntN(2), 1+rng.IntN(4))
	fmt.Fprintf(&text, "channel = { capture = %t }\n", rng.IntN(2) == 0)
	bands := 1 + rng.IntN(5)
	for j := range bands {
		fmt.Fprintf(&text, "[[band]]\nname = \"b%d\"\nbandwidth = \"100kHz\"\navailability = %.2f\n", j, 0.2+0.7*rng.Float64())
	}
	for k := range 2 + rng.IntN(3) {
		fmt.Fprintf(&text, "[[user]]\nname = \"u%d\"\narrival_rate = %.2f\npriority = %d\nsnr_db = [", k, 0.05+0.95*rng.Float64(), 1+k*rng.IntN(2))
		for range bands {
			fmt.Fprintf(&text, "%d,", rng.IntN(15))
		}
		text.WriteString("]\n")
	}
	return text.String()
}

func TestNoUserGetsLessThanThePlanPromises(t *testing.T) {
	const slots = 20_000
	rng := rand.New(rand.NewPCG(1, 2))
	for range 25 {
		text := extended(rng)
		path := testenv.File(t, "extended.toml", text)
		for _, policy := range []string{"lp", "random"} {
			e := experiment(path, slots, "scheduler.policy="+policy)
			for _, u := range simulate(t, e).Users {
				if u.Throughput < u.PredictedThroughput-0.015 {
					t.Fatalf("under %s, %s gets %v of %v in\n%s", policy, u.Name, u.Throughput, u.PredictedThroughput, text)
				}
			}
			plain := testenv.Must(testenv.Must(e.Phases[0].WithoutExtensions()).Plan("lp", analysis.Headroom))
			if got := e.Phases[0].Plan.Headroom; policy == "lp" && got < plain.Headroom-1e-9 {
				t.Fatalf("rounds lower the headroom from %v to %v in\n%s", plain.Headroom, got, text)
			}
		}
	}
}

// Each band is free half of the time, and a burst after round r has 10 − r ms. Tries are only added after the first
// round, so that one is the policy's own.
func TestEveryPolicyUsesTheRounds(t *testing.T) {
	var want float64
	for round, reach := 1.0, 1.0; round <= 3; round, reach = round+1, reach/2 {
		want += reach / 2 * math.Exp(-(math.Exp2(512/(100*(10-round)))-1)/10)
	}
	for _, setting := range []string{"policy=fixed", "policy=maxweight", "policy=myopic", "policy=mctopm", "learn=true"} {
		e, first := experiment("three-rounds", 10_000, saturated, "scheduler."+setting), 0.0
		e.OnSlot = func(s *outcome.Slot) error {
			if s.Users[0].Turn == mac.Sent && s.Users[0].Round == 0 {
				first += 1.0 / 10_000
			}
			return nil
		}
		testenv.Near(t, setting, simulate(t, e).Users[0].Throughput, want, 0.015)
		testenv.Near(t, setting+" in the first round", first, 0.5, 0.02)
	}
}

func TestAnIdleUsersBandGoesToAnother(t *testing.T) {
	settings := append(loads(1, 0.01), "scheduler.policy=fixed")
	plain, rounds := simulate(t, experiment("two-users", 10_000, settings...)), simulate(t, experiment("two-users", 10_000, append(settings, "slot.rounds=2")...))
	if rounds.Users[0].Throughput < plain.Users[0].Throughput+0.02 || rounds.Users[1].Queued > 5 {
		t.Errorf("with rounds %+v, and without %+v", rounds.Users, plain.Users)
	}
}

func TestCapsHoldThoughMoreUsersListen(t *testing.T) {
	for _, settings := range [][]string{
		{"slot.rounds=3"},
		{"slot.rounds=3", "scheduler.policy=maxweight"},
		{"slot.rounds=3", "scheduler.policy=random"},
		{"user.s2.priority=2", "user.*.fixed_band=capped", "scheduler.policy=fixed"},
	} {
		r := testenv.Must(Simulate(t.Context(), experiment("weak-primary", 20_000, append(settings, saturated)...)))
		if hit := r.Bands[0].Hit; hit > 0.058 || hit < 0.01 {
			t.Errorf("%v: the primary, whose cap is 0.05, is hit in %v", settings, hit)
		}
	}
}

// The packet takes 8 ms, so by itself it would be over before the lower user's round begins.
func TestAShortPacketHoldsItsBandAgainstLaterRounds(t *testing.T) {
	slot := []string{"slot.duration=150ms", "slot.sensing=30ms", "slot.guard=20ms", "slot.packet_bits=128"}
	phases := networks.On(analysis.IQRadio{}, "priority", append(slot, "user.low.arrival_rate=1", "radio.frame=2")...)
	r := testenv.Must(Simulate(t.Context(), Experiment{Phases: phases, Seed: 1, Slots: 60}))
	if r.Bands[0].SecondaryCollisions > 0 || r.Users[0].Delivered < 5 || r.Users[1].Delivered < 5 {
		t.Errorf("%+v, %+v", r.Bands, r.Users)
	}
}
