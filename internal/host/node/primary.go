package node

import (
	"errors"
	"maps"
	"time"

	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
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
	report := &control.Report{Slot: slot - p.bias, Turn: mac.Missed, Miss: mac.MissClock, Unsure: !p.synchronised()}
	var err error
	if p.synchronised() {
		err = p.occupy(slot, grant.Band)
		report.Miss = mac.MissOf(err)
	}
	if p.synchronised() && err == nil {
		report.Turn, report.Miss = mac.Sent, 0
		p.sent++
	} else {
		p.misses[report.Miss.String()]++
	}
	p.tell(control.Message{Report: report})
	if report.Miss == mac.MissRadio {
		return err
	}
	return nil
}

// occupy leaves out the guard's last part, as a secondary does, so that a clock's error stays inside the slot.
func (p *primary) occupy(slot radio.Slot, band int) error {
	timing := p.timing
	timing.Duration -= 2 * control.Slack(timing)
	return mac.NewPrimary(timing, band, mac.NewQueue(p.setup.Link, 0), p.radios.Transmitter).Occupy(slot)
}

func (p *primary) datagram(datagram.Datagram) {}

func (p *primary) counts() outcome.Counts {
	return outcome.Counts{Sent: p.sent, MissedByCause: maps.Clone(p.misses)}
}

func (p *primary) next() radio.Slot { return p.slot }

func (p *primary) stop() {}
