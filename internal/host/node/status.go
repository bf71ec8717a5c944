package node

import (
	"time"

	"crnode/internal/clock"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
)

// Status is what a node has done.
type Status struct {
	Name string       `json:"name"`
	Role control.Role `json:"role"`
	// Counts are a secondary's; a receiver has only Delivered, and a primary Sent and its misses.
	outcome.Counts
	// IgnoredDatagrams were forged, replayed, malformed or under an old key.
	IgnoredDatagrams int64 `json:"ignored_datagrams"`
}

// Status returns the counts so far.
func (n *Node) Status() Status {
	return Status{Name: n.Name, Role: n.Role, Counts: n.counts(), IgnoredDatagrams: n.ignored}
}

func (n *Node) counts() outcome.Counts {
	c := outcome.Counts{MissedByCause: map[string]int64{}}
	if n.part != nil {
		c = n.part.counts()
	}
	if n.Tunnel != nil && n.relay == nil {
		c.Tunnel = n.Tunnel()
	}
	return c
}

func (n *Node) ping() {
	reading := n.host.Now()
	ping := &control.Ping{
		Number:     n.sync.Ask(reading),
		ClockError: -1,
		Pair:       n.path.nonce,
		HearsPeer:  n.path.hears(reading.Steady),
		SourceAway: n.awaySince != never,
	}
	n.nextPing = reading.Steady + pingEagerly
	if n.synchronised() {
		n.nextPing = reading.Steady + pingEvery
	}
	if n.bound != clock.Unbounded {
		ping.ClockError = n.bound
	}
	n.host.Send(control.Message{Ping: ping})
}

// watchSource logs one line when the samples stop, and one when they return.
func (n *Node) watchSource(now time.Duration) {
	switch away := n.radios.Away != nil && n.radios.Away(); {
	case away && n.awaySince == never:
		n.awaySince = now
		n.Log.Warn("the sample source is away, so slots are missed until it returns", "source", n.radios.Source)
	case !away && n.awaySince != never:
		n.Log.Info("the sample source is back", "source", n.radios.Source, "after", (now - n.awaySince).Round(100*time.Millisecond))
		n.awaySince = never
	}
}
