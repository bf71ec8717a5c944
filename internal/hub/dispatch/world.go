package dispatch

import (
	"math/rand/v2"

	"crnode/internal/network/analysis"
	"crnode/internal/network/traffic"
	"crnode/radio"
	"crnode/scheduler"
)

// world is the part of a scenario that the scheduler plays: when primary nodes send, and what becomes of
// nodes that have no radio. A primary's queue here loses packets to fading, and never to a collision.
type world struct {
	rng    *rand.Rand
	on     []bool
	queues []int64
}

func newWorld(n *analysis.Network, seed uint64) *world {
	return &world{traffic.Stream(seed, traffic.MediumStream), make([]bool, len(n.Bands)), make([]int64, len(n.Bands))}
}

func (w *world) step(n *analysis.Network, slot radio.Slot) {
	for j, b := range n.Bands {
		if b.Primary == nil {
			w.on[j] = n.Occupied(j, slot, w.rng)
			continue
		}
		w.on[j] = w.queues[j] > 0
		if w.on[j] && w.rng.Float64()*n.Owners[j].Load < b.Primary.ArrivalRate {
			w.queues[j]--
		}
		if w.rng.Float64() < b.Primary.ArrivalRate {
			w.queues[j]++
		}
	}
}

// radio draws what a user senses on its band, and whether its packet is lost. It counts as lost whenever
// another user has the band too, since the scheduler cannot know whether that one sends.
func (w *world) radio(n *analysis.Network, user int, bands scheduler.Assignment) (busy, lost bool) {
	band := bands[user]
	lost = w.on[band] || w.rng.Float64() >= n.Success[band][user]
	if w.on[band] {
		busy = w.rng.Float64() >= n.Owners[band].Miss
	} else {
		busy = w.rng.Float64() < n.Owners[band].FalseAlarm
	}
	for other, its := range bands {
		lost = lost || (other != user && its == band)
	}
	return busy, lost
}
