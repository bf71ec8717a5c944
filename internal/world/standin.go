package world

import (
	"slices"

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

// Foresee draws a user's luck under a grant, whose slot is open.
func (w *World) Foresee(user int, g mac.Grant) (f Forecast, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	s, sensor := w.slot(g.Slot), w.links[user].Sensor
	f.Busy, err = sensor.Sense(radio.Span{Slot: g.Slot, Band: g.Band, Length: s.network.Slot.Sensing})
	f.Decision = sensor.(detector).Decision()
	switch n := s.network; {
	case s.bands[g.Band].packet.on || s.bands[g.Band].packet.returned:
		f.Lost = true
	case n.Slot.MaxPackets > 1:
		for luck := w.rng.Float64(); f.Room < n.Slot.MaxPackets && luck < n.Odds(g.Band, user, f.Room+1); {
			f.Room++
		}
	default:
		f.Lost = w.rng.Float64() >= n.Success[g.Band][user]
	}
	return f, err
}

// Sent puts a frame on a band for a user who has sent there, if the slot is still open, so that it costs the
// primary its packet. It returns the users whose packets have now met each other's.
func (w *World) Sent(user int, g mac.Grant) (collided []int, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	s := w.slot(g.Slot)
	if s == nil || slices.Contains(s.bands[g.Band].standIns, user) {
		return nil, nil
	}
	b := &s.bands[g.Band]
	b.standIns = append(b.standIns, user)
	if len(b.standIns) > 1 {
		collided = slices.Clone(b.standIns)
	}
	return collided, w.links[user].Transmitter.Transmit(s.network.Slot.SendingSpan(g), radio.Frame{Link: user})
}
