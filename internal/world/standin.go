package world

import (
	"slices"

	"crnode/internal/schedule"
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

// Foresee draws what a user meets with a try, in a slot that is open.
func (w *World) Foresee(user int, slot radio.Slot, try schedule.Try) (f Forecast, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	s, sensor, g := w.slot(slot), w.links[user].Sensor.(detector), mac.Grant{Slot: slot, Band: try.Band}
	t := s.network.Slot
	f.Busy, err = sensor.Sense(t.SensingSpan(g, try.Round))
	f.Decision = sensor.Decision()
	fitting := w.medium.(*modelMedium).Foresee(user, t.InRound(try.Round).SendingSpan(g))
	if packet := s.bands[g.Band].packet; t.MaxPackets > 1 {
		f.Lost, f.Room = fitting == 0 && (packet.on || packet.returned), fitting
	} else {
		f.Lost = fitting == 0
	}
	return f, err
}

// standIn is a link without a simulated radio that has sent, after a round.
type standIn struct{ user, round int }

// Sent puts a frame on a band for a user who has sent there, if the slot is still open, so that it costs the primary its
// packet. It returns the users whose packets are lost by meeting.
func (w *World) Sent(user int, slot radio.Slot, try schedule.Try) (lost []int, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	s := w.slot(slot)
	if s == nil || slices.Contains(s.bands[try.Band].standIns, standIn{user, try.Round}) {
		return nil, nil
	}
	b, n := &s.bands[try.Band], s.network
	b.standIns = append(b.standIns, standIn{user, try.Round})
	span := n.Slot.InRound(try.Round).SendingSpan(mac.Grant{Slot: slot, Band: try.Band})
	err = w.links[user].Transmitter.Transmit(span, radio.Frame{Link: user})
	for _, one := range b.standIns {
		// It has not said how many packets it sent, so they are taken to be as many as planned.
		heard, _, _ := radio.ReceiveBurst(w.links[one.user].Receiver, span, one.user)
		if len(b.standIns) > 1 && heard.Room < n.ByRound[one.round].Packets[try.Band][one.user] {
			lost = append(lost, one.user)
		}
	}
	return lost, err
}
