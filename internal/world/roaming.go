package world

import (
	"math/rand/v2"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/scenario"
	"crnode/internal/network/traffic"
	"crnode/radio"
)

// roamer is a primary that hops over its bands, or follows the secondaries over them.
type roamer struct {
	scenario.Roaming
	bands []int
	rng   *rand.Rand
	// on is its band in the latest slot that began, and aim the one that a jammer has heard last.
	on, aim int
	// aims is a ring of those after the latest slots. It has listened since one slot, and up to one that is settled.
	aims           [scenario.LongestJamDelay + 1]int
	since, settled radio.Slot
}

// roamers are those of a network, and by band the one that visits it, or nil.
type roamers struct {
	network *analysis.Network
	all     []*roamer
	of      []*roamer
	// started counts those that there have been.
	started int
}

// follow keeps the roamers that a new network still has, and starts the others.
func (rs *roamers) follow(slot radio.Slot, n *analysis.Network, seed uint64) {
	earlier := map[scenario.Roaming]*roamer{}
	for _, r := range rs.all {
		earlier[r.Roaming] = r
	}
	rs.network, rs.all, rs.of = n, nil, make([]*roamer, len(n.Bands))
	for j, b := range n.Bands {
		if b.Roaming == nil || rs.of[j] != nil {
			continue
		}
		r := earlier[*b.Roaming]
		if r == nil {
			rng := traffic.Stream(seed, traffic.FirstRoamerStream+rs.started)
			r = &roamer{Roaming: *b.Roaming, rng: rng, on: -1, aim: -1, since: slot, settled: -1}
			rs.started++
		}
		r.bands, rs.all = n.Roamed(nil, r.Roaming), append(rs.all, r)
		for _, band := range r.bands {
			rs.of[band] = r
		}
	}
}

// begin moves each to its band for a slot.
func (rs *roamers) begin(slot radio.Slot, n *analysis.Network, seed uint64) {
	if n != rs.network {
		rs.follow(slot, n, seed)
	}
	for _, r := range rs.all {
		switch {
		case r.Delay > 0:
			r.on = r.recall(slot - radio.Slot(r.Delay))
		case !r.Random:
			r.on = r.bands[slot/radio.Slot(r.Dwell)%radio.Slot(len(r.bands))]
		case slot%radio.Slot(r.Dwell) == 0:
			r.on = -1
		}
		if r.on < 0 || rs.of[r.on] != r {
			r.on = r.bands[r.rng.IntN(len(r.bands))]
		}
	}
}

// recall is a jammer's aim after a slot, or where it is if it has none. In real time that slot may not be over yet, and it
// then goes by the latest that is.
func (r *roamer) recall(slot radio.Slot) int {
	if slot = min(slot, r.settled); slot >= r.since && r.aims[ringIndex(slot, len(r.aims))] >= 0 {
		return r.aims[ringIndex(slot, len(r.aims))]
	}
	return r.on
}

// settle has each jammer aim at one of its bands on which somebody has sent.
func (rs *roamers) settle(record *outcome.Slot) {
	for _, r := range rs.all {
		if r.Delay == 0 {
			continue
		}
		used := 0
		for _, band := range r.bands {
			if record.Bands[band].Senders == 0 {
				continue
			}
			if used++; r.rng.IntN(used) == 0 {
				r.aim = band
			}
		}
		r.aims[ringIndex(record.Number, len(r.aims))], r.settled = r.aim, record.Number
	}
}

// isOn reports whether a band's roamer is there.
func (rs *roamers) isOn(band int) bool { return rs.of[band] != nil && rs.of[band].on == band }
