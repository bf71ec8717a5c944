package station

import (
	"crnode/internal/schedule"
	"crnode/mac"
	"crnode/radio"
)

// Receiver is a link's far end.
type Receiver struct {
	mac    *mac.Receiver
	timing mac.Timing
	round  int // that mac is timed for
}

// NewReceiver returns a receiver that hands each packet to deliver, once and in order.
func NewReceiver(t mac.Timing, link int, rx radio.Receiver, deliver func(radio.Frame)) *Receiver {
	return &Receiver{mac: mac.NewReceiver(t, link, rx, deliver), timing: t}
}

// Retime changes the slot's layout, from the next Listen on.
func (r *Receiver) Retime(t mac.Timing) {
	r.timing, r.round = t, 0
	r.mac.Retime(t)
}

// Listen receives wherever an order may have had the sender send, until it hears it. It gives an answer unless the
// order is empty.
func (r *Receiver) Listen(slot radio.Slot, order schedule.Order, answer *mac.Feedback) (answered bool, err error) {
	for _, try := range order {
		if try.Round != r.round {
			r.round = try.Round
			r.mac.Retime(r.timing.InRound(try.Round))
		}
		if *answer, err = r.mac.Step(mac.Grant{Slot: slot, Band: try.Band}); err != nil || answer.Ack {
			break
		}
	}
	return len(order) > 0 && err == nil, err
}
