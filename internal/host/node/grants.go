package node

import (
	"errors"

	"crnode/internal/wire/control"
	"crnode/mac"
	"crnode/radio"
)

// inRun reports whether one of the node's own slots is one that it takes part in.
func (n *Node) inRun(slot radio.Slot) bool {
	return n.run.timed && slot-n.bias >= n.run.first && slot-n.bias < n.run.end
}

// onRadio gives a span the slot's number by which the node's radios go.
func (n *Node) onRadio(span radio.Span) radio.Span {
	if n.radios.Simulated {
		span.Slot -= n.bias
	}
	return span
}

// grant returns the grant for one of the node's own slots, and that slot's timing. One that clashes has no band.
func (n *Node) grant(slot radio.Slot) (control.Grant, mac.Timing) {
	g, held := n.grants.Get(slot - n.bias)
	timing := n.timing
	if held {
		g.Slot, timing.Sensing = slot, g.Sensing
	}
	if n.clashes(slot) {
		g.Band = mac.NoBand
	}
	return g, timing
}

// clashes reports whether both the node and a sibling have a band in one of its own slots. Neither then uses it.
func (n *Node) clashes(slot radio.Slot) bool {
	g, _ := n.grants.Get(slot - n.bias)
	return g.Band != mac.NoBand && n.sibling.rivalBand(slot-n.bias) != mac.NoBand
}

// fault is why the latest burst did not air whole, or nil.
func (n *Node) fault() error {
	if n.radios.Fault == nil {
		return nil
	}
	return n.radios.Fault()
}

// prepare retunes for a slot, if its band is known. The radio is this node's to retune, also for a sibling, unless
// a sibling has it in the slot before.
func (n *Node) prepare(slot radio.Slot) error {
	if n.radios.Prepare == nil || n.sibling.rivalBand(slot-1-n.bias) != mac.NoBand {
		return nil
	}
	g, _ := n.grant(slot)
	if band := max(g.Band, n.sibling.rivalBand(slot-n.bias)); band != mac.NoBand {
		if err := n.radios.Prepare(band); !errors.Is(err, radio.ErrStale) {
			return err
		}
	}
	return nil
}
