package world

import (
	"math"
	"math/rand/v2"
	"testing"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/schedule"
	"crnode/radio"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

const slots = 20_000

// each opens so many slots of a scenario's world for nodes without radios, and returns the share in which the first
// band's primary was on.
func each(n *analysis.Network, play func(w *World, slot radio.Slot, on bool) (senders int)) (busy float64) {
	w := testenv.Must(New(Config{First: n, Seed: 1, OpenSlots: 4}))
	record := outcome.NewSlot(len(n.Users), len(n.Bands))
	for slot := range radio.Slot(slots) {
		record.Number = slot
		testenv.Must(0, w.Begin(slot, n, record.Bands))
		on := record.Bands[0].Primary == outcome.On
		if on {
			busy += 1.0 / slots
		}
		record.Bands[0].Senders = play(w, slot, on)
		testenv.Must(0, w.Settle(record))
	}
	return busy
}

// With b = TW, a burst of 9 ms needs the SNR θ = 2^(10/9) − 1. At 10 dB it survives its fade with exp(−θ/10), and another
// as strong with 1/(1+θ).
func TestStandInsThatMeetSurviveAsRayleighFadingSays(t *testing.T) {
	theta := math.Exp2(10.0/9) - 1
	for capture, want := range map[string]float64{"true": math.Exp(-theta/10) / (1 + theta), "false": 0} {
		var alone, together float64
		each(networks.Model("capture", "slot.packet_bits=1000", "channel.capture="+capture)[0].Network, func(w *World, slot radio.Slot, _ bool) int {
			forecast := testenv.Must(w.Foresee(0, slot, schedule.Try{}))
			testenv.Must(w.Foresee(1, slot, schedule.Try{}))
			if lost := testenv.Must(w.Sent(0, slot, schedule.Try{})); lost != nil {
				t.Fatalf("a lone burst has cost %v theirs", lost)
			}
			lost := testenv.Must(w.Sent(1, slot, schedule.Try{}))
			if !forecast.Lost {
				alone += 1.0 / slots
			}
			if !forecast.Lost && (lost == nil || lost[0] != 0) {
				together += 1.0 / slots
			}
			return 2
		})
		testenv.Near(t, "alone", alone, math.Exp(-theta/10), 0.01)
		testenv.Near(t, "beside another", together, want, 0.012)
	}
}

// A queue that is served with the probability μ is busy in a share λ/μ of the slots.
func TestAPrimaryThatIsHitSendsAgain(t *testing.T) {
	n := networks.Model("weak-primary", "band.capped.primary.snr_db=60")[0].Network
	rng := rand.New(rand.NewPCG(1, 2))
	busy := each(n, func(w *World, slot radio.Slot, _ bool) int {
		if rng.IntN(3) > 0 {
			return 0
		}
		testenv.Must(w.Sent(0, slot, schedule.Try{}))
		return 1
	})
	testenv.Near(t, "its share of the slots", busy, 0.4/(1-1.0/3), 0.02)
}

func TestATeamsVotesMissAsOftenAsTheTheorySays(t *testing.T) {
	for _, fusion := range []string{"sum", "or", "majority"} {
		n := networks.Model("cooperative", "detector.fusion="+fusion, "slot.sensing=200us", "detector.false_alarm=0.1")[0].Network
		var missed, alarms float64
		busy := each(n, func(w *World, slot radio.Slot, on bool) int {
			if f := testenv.Must(w.Foresee(0, slot, schedule.Try{})); f.Busy != f.Decision.Busy() {
				t.Fatalf("the verdict is %t, and its level says otherwise", f.Busy)
			} else if on && !f.Busy {
				missed += 1.0 / slots
			} else if !on && f.Busy {
				alarms += 1.0 / slots
			}
			return 0
		})
		testenv.Near(t, fusion+": misses", missed/busy, n.Owners[0].Miss, 0.02)
		testenv.Near(t, fusion+": false alarms", alarms/(1-busy), 0.1, 0.012)
	}
}
