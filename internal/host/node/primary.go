package node

import (
	"errors"
	"time"

	"crnode/internal/wire/datagram"
	"crnode/mac"
	"crnode/radio"
)

// primary fills the slots in which the scheduler says that its band's owner is on.
type primary struct {
	*Node
	slot   radio.Slot
	sent   int64
	misses map[string]int64
}

func newPrimary(n *Node) (*primary, error) {
	if n.radios.Transmitter == nil {
		return nil, errors.New("a primary needs a transmitter: give --tx")
	}
	return &primary{Node: n, misses: map[string]int64{}}, nil
}

// due leaves half a slot to hand the burst to the transmitter.
func (p *primary) due() time.Duration { return p.at(p.slot, -p.timing.Duration/2) }

func (p *primary) wake() error {
	slot := p.slot
	p.slot++
	grant, _ := p.grant(slot)
	if grant.Band == mac.NoBand {
		return nil
	}
	if !p.synchronised() {
		p.misses[mac.MissClock.String()]++
		return nil
	}
	// Its burst leaves out the guard's last part, like a secondary's, so a clock's error stays inside the slot.
	timing := p.timing
	timing.Duration -= 2 * Slack(timing)
	err := mac.NewPrimary(timing, grant.Band, mac.NewQueue(p.setup.Link, 0), p.radios.Transmitter).Occupy(slot)
	if err == nil {
		p.sent++
		return nil
	}
	cause := mac.MissOf(err)
	p.misses[cause.String()]++
	if cause == mac.MissRadio {
		return err
	}
	return nil
}

func (p *primary) datagram(datagram.Datagram) {}

func (p *primary) status(s *Status) { s.Sent, s.MissedByCause = p.sent, p.misses }
