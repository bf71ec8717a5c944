package sensing_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"crnode/sensing"
	"crnode/test/testenv"
	"crnode/unit"
)

func TestTeamsMeetTheReference(t *testing.T) {
	c := testenv.Models(t).Cooperative
	for signal, rules := range c.BySignal() {
		for _, rule := range rules {
			team := sensing.Team{Sensors: c.Sensors, Fading: true, Signal: signal}
			_, _ = fmt.Sscanf(rule.Rule, "%d-of", &team.Votes)
			energy := c.Samples
			switch rule.Rule {
			case "alone":
				team = team.Alone()
			case "sum":
				energy *= float64(c.Sensors)
			}
			threshold := team.Threshold(c.Samples, c.FalseAlarm)
			testenv.Near(t, rule.Rule+" threshold", threshold*energy, rule.Threshold, 1e-5)
			testenv.Near(t, rule.Rule+" false alarms", team.FalseAlarm(c.Samples, threshold), c.FalseAlarm, 1e-9)
			testenv.Near(t, rule.Rule+" detection", team.Detection(c.Samples, threshold, c.SNR), rule.Detection, 2e-5)
			testenv.Near(t, rule.Rule+" by detection", team.DetectionThreshold(c.Samples, rule.Detection, c.SNR), threshold, 1e-4)
		}
	}
}

// Given its fade, a Gaussian signal's power is gamma distributed, so no samples need be drawn.
func TestFadedTheoryHoldsFarFromTheReference(t *testing.T) {
	const trials = 40000
	rng := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		samples float64
		snr     unit.Decibel
		sensors int
	}{{2, 5, 3}, {2, 40, 1}, {20000, -18, 4}, {200, -30, 2}, {50, -12, 32}, {1000, 10, 1}, {100, -100, 2}, {100, 100, 2}} {
		team := sensing.Team{Sensors: c.sensors, Fading: true}
		threshold, found := team.Threshold(c.samples, 0.05), 0.0
		for range trials {
			powers := make([]float64, c.sensors)
			for i := range powers {
				powers[i] = (1 + c.snr.Ratio()*rng.ExpFloat64()) * distuv.Gamma{Alpha: c.samples, Beta: c.samples, Src: rng}.Rand()
			}
			if team.Fuse(powers) > threshold {
				found++
			}
		}
		testenv.Near(t, fmt.Sprint(c), team.Detection(c.samples, threshold, c.snr), found/trials, 0.008)
	}
}

func TestAMissingVoteNeverMakesABandLookFreer(t *testing.T) {
	const samples, falseAlarm = 100, 0.01
	rng := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		team := sensing.Team{Sensors: 4, Votes: rng.IntN(5)}
		floor := sensing.Floor{Power: 3, Samples: samples}
		votes := make([]sensing.Vote, team.Sensors)
		for i := range votes {
			votes[i] = sensing.NewVote(sensing.Decision{Power: 3 * (0.8 + 0.6*rng.Float64()), Threshold: floor.Threshold(team.Each(falseAlarm))}, floor)
		}
		come, whole := 1+rng.IntN(4), team.Busy(votes, falseAlarm)
		if busy, sure := team.BusyWithout(votes[:come], 4-come, falseAlarm); (whole && !busy) || (sure && busy != whole) {
			t.Fatalf("%+v says %t of %v, and %t (sure: %t) of the first %d", team, whole, votes, busy, sure, come)
		}
		// A team that is known to be short is at least as careful as the sender alone.
		if come < 4 && votes[0].Level > sensing.Threshold(samples, falseAlarm) && !team.Busy(votes[:come], falseAlarm) {
			t.Fatalf("%+v overrules its sender with %v", team, votes[:come])
		}
	}
}
