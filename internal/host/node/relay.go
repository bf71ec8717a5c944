package node

import (
	"time"

	"crnode/internal/host/relay"
	"crnode/internal/network/flow"
	"crnode/internal/wire/control"
	"crnode/radio"
)

func relaySetup(s control.Setup) relay.Setup {
	return relay.Setup{Setup: *s.Relay, Timing: s.Timing(), Seed: s.Seed}
}

// rejoinRelay reports whether a welcome is for the flows that the node's host has, if it has any.
func (n *Node) rejoinRelay(s control.Setup) (same bool) {
	if n.relay == nil || s.Relay == nil {
		return n.relay == nil && (s.Relay == nil || n.Relay == nil)
	}
	return n.relay.Rejoin(relaySetup(s))
}

// endOf is when one of the node's own slots ends, by the scheduler's wall clock. It also sets the host's clock.
func (n *Node) endOf(slot radio.Slot) time.Duration {
	zero := n.run.epoch - n.at(n.bias, 0)
	n.relay.Synchronise(zero + n.lead)
	return zero + n.at(slot+1, 0)
}

// tellNews passes on what has happened in the host, unless a sibling has done so.
func (n *Node) tellNews() {
	if n.relay == nil || !n.connected || n.run.revision < control.FlowsRevision {
		return
	}
	news := new(flow.News)
	if n.relay.News(news); !news.Empty() {
		n.host.Send(control.Message{News: news})
	}
}
