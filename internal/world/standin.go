package world

import (
	"slices"

	"crnode/internal/network/analysis"
	"crnode/mac"
	"crnode/radio"
	"crnode/sensing"
)

// A node in another process cannot reach the world's radios. Its scheduler tells it ahead of each slot what
// they would have given, and tells the world afterwards whether it sent. That takes a world without samples.

// Forecast is what a slot has in store for a user.
type Forecast struct {
	// Busy is the sensor's verdict, and Decision the level behind it, if there is a detector.
	Busy     bool
	Decision sensing.Decision
	// Lost tells that a packet would fade, or meet the primary's. With bursts it tells only the second, and the
	// fading leaves Room for so many packets.
	Lost bool
	Room int
}

// Foresee draws a user's luck under a grant, whose slot is open, in a round.
func (w *World) Foresee(user int, g mac.Grant, round int) (f Forecast, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	s, sensor := w.slot(g.Slot), w.links[user].Sensor
	n := s.network
	f.Busy, err = sensor.Sense(n.Slot.SensingSpan(g, round))
	f.Decision = sensor.(detector).Decision()
	packet := s.bands[g.Band].packet
	switch {
	case (packet.on || packet.returned) && !w.outlives(n, user, g.Band, round):
		f.Lost = true
	case n.Slot.MaxPackets > 1:
		for luck := w.rng.Float64(); f.Room < n.Slot.MaxPackets && luck < n.Odds(round, g.Band, user, f.Room+1); {
			f.Room++
		}
	default:
		f.Lost = w.rng.Float64() >= n.Odds(round, g.Band, user, 1)
	}
	return f, err
}

// outlives draws whether a user's burst survives one that overlaps it.
func (w *World) outlives(n *analysis.Network, user, band, round int) bool {
	return n.Capture && w.rng.Float64() < n.Outlives(band, n.ByRound[round].Packets[band][user], n.Slot.InRound(round).Airtime())
}

// standIn is a link without a simulated radio that has sent, after a round.
type standIn struct{ user, round int }

// Sent puts a frame on a band for a user who has sent there after a round, if the slot is still open, so that it costs
// the primary its packet. It returns the users whose packets are lost by meeting.
func (w *World) Sent(user int, g mac.Grant, round int) (lost []int, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	s, newcomer := w.slot(g.Slot), standIn{user, round}
	if s == nil || slices.Contains(s.bands[g.Band].standIns, newcomer) {
		return nil, nil
	}
	b := &s.bands[g.Band]
	for _, earlier := range b.standIns {
		for _, one := range []standIn{earlier, newcomer} {
			if !w.outlives(s.network, one.user, g.Band, one.round) && !slices.Contains(lost, one.user) {
				lost = append(lost, one.user)
			}
		}
	}
	b.standIns = append(b.standIns, newcomer)
	return lost, w.links[user].Transmitter.Transmit(s.network.Slot.InRound(round).SendingSpan(g), radio.Frame{Link: user})
}
