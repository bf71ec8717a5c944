package peers

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"crnode/internal/clock"
	"crnode/internal/experiment/testbed"
	"crnode/internal/network/analysis"
	"crnode/radio"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

// The two take turns of a hundred slots of 2 ms.
func BenchmarkLatenessAgainstSleep(b *testing.B) {
	var sleeper clock.Sleeper
	var late [2][]time.Duration
	for b.Loop() {
		for turn := range 100 {
			slots := clock.Slots{Epoch: time.Now(), Duration: 2 * time.Millisecond}
			for slot := range radio.Slot(100) {
				start := slots.At(slot+1, 0)
				if turn%2 == 0 {
					sleeper.Until(b.Context(), start)
				} else {
					time.Sleep(time.Until(start))
				}
				late[turn%2] = append(late[turn%2], time.Since(start))
			}
		}
	}
	var p99 [2]float64
	for side, all := range late {
		slices.Sort(all)
		p99[side] = 1e6 * all[len(all)*99/100].Seconds()
	}
	report(b, "p99-µs", p99[0], p99[1], p99[1]/p99[0])
}

// idleMisses counts the slots for which a loop wakes too late, though it does nothing else.
func idleMisses(b *testing.B, slots radio.Slot, length time.Duration) (missed int) {
	var sleeper clock.Sleeper
	ticks := clock.Slots{Epoch: time.Now(), Duration: length}
	for slot := range slots {
		sleeper.Until(b.Context(), ticks.At(slot, length/10))
		if ticks.Over(slot) {
			missed++
		}
	}
	return missed
}

// Each runs for 30 s, beside a loop that does nothing but wake for each slot: what that misses is the host's doing.
func BenchmarkMissesAgainstAnIdleLoop(b *testing.B) {
	for _, c := range []struct {
		name  string
		users int
		slot  time.Duration
	}{{"16-users-10ms", 16, 10 * time.Millisecond}, {"4-users-2ms", 4, 2 * time.Millisecond}} {
		b.Run(c.name, func(b *testing.B) {
			phases := networks.Model(networks.Crowd(b, c.users, c.users), "slot.duration="+c.slot.String(), "slot.sensing="+(c.slot/10).String())
			for b.Loop() {
				slots, idleMissed := radio.Slot(30*time.Second/c.slot), 0
				var idle sync.WaitGroup
				idle.Go(func() { idleMissed = idleMisses(b, slots, c.slot) })
				r := testenv.Must(testbed.Run(b.Context(), testbed.Experiment{Phases: phases, Seed: 1, Slots: slots}))
				idle.Wait()
				b.ReportMetric(100*float64(r.Total().MissedSlots)/float64(slots)/float64(c.users), "ours-%")
				b.ReportMetric(100*float64(idleMissed)/float64(slots), "peer-%")
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}

// bare is the paper's model with nothing else: queues that are counters, and the same draws from the same
// generator. It returns the throughput of all users.
func bare(p analysis.Phase, slots int) float64 {
	rng, queues, free, delivered := rand.New(rand.NewPCG(1, 2)), make([]int, len(p.Users)), make([]bool, len(p.Bands)), 0
	for range slots {
		drawn := p.Plan.Assignments
		for u := rng.Float64(); len(drawn) > 1 && u >= drawn[0].Probability; drawn = drawn[1:] {
			u -= drawn[0].Probability
		}
		for j := range free {
			free[j] = rng.Float64() < p.Bands[j].Availability
		}
		for k, j := range drawn[0].Bands {
			if j >= 0 && free[j] && queues[k] > 0 && rng.Float64() < p.Success[j][k] {
				queues[k]--
				delivered++
			}
			if rng.Float64() < p.Users[k].ArrivalRate {
				queues[k]++
			}
		}
	}
	return float64(delivered) / float64(slots)
}

func BenchmarkSimAgainstABareLoop(b *testing.B) {
	const slots = 200_000
	e := testbed.Experiment{Phases: networks.Model("four-users"), Seed: 1, Slots: slots}
	var ours, peer float64
	race(b, "Mslots/s",
		func() float64 {
			ours = float64(testenv.Must(testbed.Simulate(b.Context(), e)).Total().Throughput)
			return slots
		},
		func() float64 { peer = bare(e.Phases[0], slots); return slots })
	testenv.Near(b, "the throughput", ours, peer, 0.01)
}
