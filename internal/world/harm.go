package world

import (
	"slices"

	"crnode/internal/network/outcome"
	"crnode/mac"
)

// judgeHarm sets what those who met on each band of a network with places did to each other.
//
// A receiver only knows that a packet was lost. Whether it would have arrived alone is drawn by its probability given that,
// which is exact on the model radio. Nobody listens for a primary without a queue, so all of its fate is drawn.
func (w *World) judgeHarm(s *openSlot, record *outcome.Slot) {
	n := s.network
	for j := range s.bands {
		s.bands[j].senders = s.bands[j].senders[:0]
	}
	for k, u := range record.Users {
		if u.Turn == mac.Sent && u.Band != mac.NoBand {
			s.bands[u.Band].senders = append(s.bands[u.Band].senders, k)
		}
	}
	onAir := func(user int) bool { return record.Radios[user] == outcome.OverTheAir }
	failed := func(user int) bool { return record.Users[user].Delivered == 0 }
	for j := range s.bands {
		open, b := &s.bands[j], &record.Bands[j]
		// What a real burst does at a real receiver is not known, so any overlap counts, unless all senders got through.
		if slices.ContainsFunc(open.senders, onAir) {
			b.Harm = outcome.Harm{Known: true, Hit: true, Clashed: slices.ContainsFunc(open.senders, failed)}
			continue
		}
		b.Harm = outcome.Harm{Known: true, Clashed: w.clashed(s, j, record)}
		switch alone, spared := n.Owners[j].Success, n.Spared(0, j, len(n.Users)+j, 1, open.senders); {
		case !b.Met():
		case n.Bands[j].Receiver == nil:
			b.Harm.Hit = len(open.senders) > 0
		case n.Bands[j].Primary == nil:
			b.Harm.Faded = w.rng.Float64() >= alone
			b.Harm.Hit = !b.Harm.Faded && w.rng.Float64() >= spared
		case !open.packet.queued:
			b.Harm.Hit = w.blames(alone, spared)
			b.Harm.Faded = !b.Harm.Hit
		}
	}
}

// blames draws whether a packet that was lost would have arrived without some senders. It arrives without them with one
// probability, and they then spare it with another.
func (w *World) blames(without, spared float64) bool {
	return w.rng.Float64()*(1-without*spared) < without*(1-spared)
}

// clashed draws whether any secondary has lost its burst on a band to another.
func (w *World) clashed(s *openSlot, band int, record *outcome.Slot) bool {
	n, senders := s.network, s.bands[band].senders
	for i := 0; i < len(senders) && len(senders) > 1; i++ {
		u := &record.Users[senders[i]]
		if u.Delivered > 0 || u.Round >= len(n.ByRound) {
			continue
		}
		// The others are all but the first.
		senders[0], senders[i] = senders[i], senders[0]
		user, packets := senders[0], n.ByRound[u.Round].Packets[band][senders[0]]
		without := n.Odds(u.Round, band, user, packets)
		if record.Bands[band].Met() {
			without *= n.Spared(u.Round, band, user, packets, []int{len(n.Users) + band})
		}
		if w.blames(without, n.Spared(u.Round, band, user, packets, senders[1:])) {
			return true
		}
	}
	return false
}
