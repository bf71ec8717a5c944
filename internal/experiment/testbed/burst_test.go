package testbed

import (
	"context"
	"math"
	"testing"

	"crnode/internal/network/analysis"
	"crnode/test/testenv"
)

const fullBursts = "user.s1.arrival_rate=16"

func TestAGoodLinkUsesItsSNR(t *testing.T) {
	t.Parallel()
	u := simulate(t, onAir("good-link", 1500, fullBursts)).Users[0]
	if bits := 2048 * u.Throughput; bits < 14000 {
		t.Errorf("it delivers %.0f bits a slot", bits)
	}
	testenv.Near(t, "against the plan", u.Throughput/u.PredictedThroughput, 1.0, 0.03)
}

// n packets get through Rayleigh fading with the probability exp(−(2^(nb/(W(T−τ)))−1)/snr).
func TestBurstsOnTheModelRadioMeetTheOutageFormula(t *testing.T) {
	var best float64
	for n := 1.0; n <= 16; n++ {
		best = max(best, n*math.Exp(-(math.Exp2(n*2048/(200e3*0.019))-1)/1000))
	}
	u := simulate(t, experiment("good-link", 30000, fullBursts)).Users[0]
	testenv.Near(t, "the plan", float64(u.PredictedThroughput), best, 1e-9)
	testenv.Near(t, "the throughput", float64(u.Throughput), best, 0.015*best)
}

func TestLongLoadsAboveOnePacketFollowThePlan(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	for _, policy := range []string{"lp", "maxweight", "fixed", "random"} {
		settings := []string{"slot.max_packets=12", "user.*.snr_db=25", "scheduler.policy=" + policy}
		most := experiment("ism-868", 1, append(settings, saturated)...).Phases[0].Plan.Headroom
		for _, part := range []float64{0.93, 1.5} {
			e := experiment("ism-868", 30000, append(settings, loads(part*most, part*most, part*most)...)...)
			all := simulate(t, e).Total()
			if carried := all.Queued < all.Arrived/100; most < 1 || carried != (part < 1) {
				t.Errorf("%s at %g of a load of %g: %+v", policy, part, most, all)
			}
		}
	}
}

func TestALearnerFindsTheBursts(t *testing.T) {
	t.Parallel()
	settings := []string{"slot.max_packets=12", "user.*.snr_db=25"}
	load := 0.85 * experiment("ism-868", 1, append(settings, saturated)...).Phases[0].Plan.Headroom
	all := simulate(t, experiment("ism-868", 30000, append(append(settings, "scheduler.learn=true"), loads(load, load, load)...)...)).Total()
	testenv.Near(t, "the throughput", float64(all.Throughput), 3*load, 0.05*load)
}

func TestLongBurstsOnTheAirFollowThePlan(t *testing.T) {
	testenv.Long(t)
	for name, settings := range map[string][]string{
		"a weak link":      {"user.s1.snr_db=8"},
		"small packets":    {"user.s1.snr_db=18", "slot.packet_bits=256", "slot.max_packets=64", "user.s1.arrival_rate=64"},
		"one packet":       {"user.s1.snr_db=5", "slot.max_packets=1", saturated},
		"cheap and narrow": {"radio.crystal_ppm=50", "radio.eight_bit=true", "radio.dc_offset=0.05", "band.open.bandwidth=12.5kHz", "slot.duration=100ms", "slot.sensing=5ms", "slot.packet_bits=512"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			u := simulate(t, onAir("good-link", 3000, append([]string{fullBursts}, settings...)...)).Users[0]
			testenv.Near(t, "against the plan", u.Throughput/u.PredictedThroughput, 1.0, 0.05)
		})
	}
}

// The plan knows nothing of rooms. A rate that went by the SNR alone would lose nearly all in the fast one.
func TestALinkBacksOffInARoom(t *testing.T) {
	t.Parallel()
	for setting, least := range map[string]analysis.Number{"radio.delay_spread=2us": 5.5, "radio.doppler=100Hz": 2} {
		if u := simulate(t, onAir("good-link", 400, fullBursts, setting)).Users[0]; u.Throughput < least || u.Throughput > 0.97*u.PredictedThroughput {
			t.Errorf("%s: %+v", setting, u)
		}
	}
}

func TestBurstsRunOverSockets(t *testing.T) {
	r, err := Run(context.Background(), experiment("good-link", 60, fullBursts))
	if err != nil || r.Total().Delivered < 3*60 {
		t.Fatal(r, err)
	}
	checkCounts(t, r)
}
