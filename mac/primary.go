package mac

import "crnode/radio"

// Primary is a band's licensed user. It asks nobody and does not listen.
type Primary struct {
	timing Timing
	band   int
	queue  *Queue
	tx     radio.Transmitter
	filler []byte
}

// NewPrimary returns the owner of a band.
func NewPrimary(t Timing, band int, q *Queue, tx radio.Transmitter) *Primary {
	return &Primary{t, band, q, tx, make([]byte, t.PacketBytes())}
}

// Step sends the head packet, if there is one. Call it as the slot begins.
func (p *Primary) Step(slot radio.Slot) (sent bool, err error) {
	return p.queue.send(p.tx, p.timing.primarySpan(Grant{slot, p.band}), 1)
}

// Occupy fills a slot with a frame that nobody acknowledges, in place of Step. It is for a primary
// that is known by its activity and not by its queue.
func (p *Primary) Occupy(slot radio.Slot) error {
	frame := radio.Frame{Link: p.queue.link, Sequence: uint32(slot), Payload: p.filler}
	return p.tx.Transmit(p.timing.primarySpan(Grant{slot, p.band}), frame)
}
