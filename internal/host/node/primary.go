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
	// unconfirmed is the report of a burst that the transmitter took and may yet say has failed, or nil.
	unconfirmed *control.Report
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
	p.confirm()
	slot := p.slot
	p.slot++
	grant, _ := p.grant(slot)
	if grant.Band == mac.NoBand {
		return nil
	}
	report := &control.Report{Slot: slot - p.bias, Unsure: !p.synchronised()}
	if report.Unsure {
		p.miss(report, mac.MissClock)
		return nil
	}
	err := p.occupy(slot, grant.Band)
	if err == nil {
		p.unconfirmed = report
		return nil
	}
	p.miss(report, mac.MissOf(err))
	if report.Miss == mac.MissRadio {
		return err
	}
	return nil
}

// confirm reports the latest burst, which is under way by now.
func (p *primary) confirm() {
	report := p.unconfirmed
	p.unconfirmed = nil
	if report == nil {
		return
	}
	if err := p.fault(); err != nil {
		p.miss(report, mac.MissOf(err))
		return
	}
	report.Turn = mac.Sent
	p.sent++
	p.tell(control.Message{Report: report})
}

func (p *primary) miss(report *control.Report, cause mac.Miss) {
	report.Turn, report.Miss = mac.Missed, cause
	p.misses[cause.String()]++
	p.tell(control.Message{Report: report})
}

// occupy leaves out the guard's last part, as a secondary does, so that a clock's error stays inside the slot.
func (p *primary) occupy(slot radio.Slot, band int) error {
	timing := p.timing
	timing.Duration -= 2 * control.Slack(timing)
	return mac.NewPrimary(timing, band, mac.NewQueue(p.setup.Link, 0), p).Occupy(slot)
}

// Transmit implements [radio.Transmitter]. It begins as late as the clock may be early, so never in the slot before.
func (p *primary) Transmit(span radio.Span, f radio.Frame) error {
	span.Start += p.bound
	span.Length -= p.bound
	return p.radios.Transmitter.Transmit(p.onRadio(span), f)
}

func (p *primary) datagram(datagram.Datagram) {}

func (p *primary) counts() outcome.Counts {
	return outcome.Counts{Sent: p.sent, MissedByCause: maps.Clone(p.misses)}
}

func (p *primary) next() radio.Slot { return p.slot }

func (p *primary) stop() { p.confirm() }
