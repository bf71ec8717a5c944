package world

import (
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/scenario"
	"crnode/radio"
)

// sendUnslotted takes a primary that ignores the slots through one. What a secondary finds is its state when the
// sensing ends. With samples each spell goes on the air as it is. The paper's channel knows only whole packets, so
// there the primary fills the slot if it is found, or else sends from when it returns.
func (p *primary) sendUnslotted(slot radio.Slot, n *analysis.Network, o *scenario.OnOff, packet *primaryPacket, frame radio.Frame) error {
	t := n.Slot
	from, to := t.Sensing+t.Turnaround(), t.Sensing+t.Turnaround()+t.Airtime()
	var met bool
	var meeting time.Duration
	for start := time.Duration(0); ; p.busy = !p.busy {
		mean := o.MeanIdle
		if p.busy {
			mean = o.MeanBusy
		}
		// A spell has no memory, so one that goes on into the next slot is drawn anew there.
		end := min(t.Duration, start+time.Duration(p.rng.ExpFloat64()*float64(mean)))
		if start <= t.Sensing && t.Sensing < end {
			packet.on = p.busy
		}
		if p.busy && !met && start < to && end > from {
			met, meeting = true, max(start, from)
		}
		if p.busy && p.sampled {
			if err := p.Transmitter.Transmit(radio.Span{Slot: slot, Band: p.band, Start: start, Length: end - start}, frame); err != nil {
				return err
			}
		}
		if end == t.Duration {
			break
		}
		start = end
	}
	packet.returned = met && !packet.on
	switch {
	case p.sampled:
	case packet.on:
		return p.Transmitter.Transmit(p.span(slot, n), frame)
	case packet.returned:
		return p.returnAt(meeting, slot, n)
	}
	return nil
}
