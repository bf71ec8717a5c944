package flow

import (
	"math"
	"slices"
	"time"
)

// Cause is why a datagram was dropped.
type Cause int

// The causes. The protocol has their numbers.
const (
	// NotDropped stands for none.
	NotDropped Cause = iota
	QueueFull
	Deadline
	NoRoute
	HostDown
	// Overdue is an IP packet that waited too long, and Refused one that the destination's interface did not take.
	Overdue
	Refused
	// Lost is one that went with a process, or was given up for lost.
	Lost
	// Causes is their number.
	Causes
)

func (c Cause) String() string {
	return [...]string{"", "queue_full", "deadline", "no_route", "host_down", "overdue", "refused", "lost"}[c]
}

// Notice is a word to one end of a flow. With a cause, it tells the destination that a datagram will not come. Without, it
// tells the source that all before that one have been delivered or dropped.
type Notice struct {
	Flow     int    `json:"flow"`
	Life     uint16 `json:"life"`
	Sequence uint32 `json:"sequence"`
	Cause    Cause  `json:"cause,omitempty"`
}

// Addressee is the host that a notice is for.
func (n *Network) Addressee(notice Notice) int {
	if notice.Cause == NotDropped {
		return n.Flow(notice.Flow).From
	}
	return n.Flow(notice.Flow).To
}

// Counts are what one process has counted of a flow in a run. A datagram that has left its source is counted by its
// destination alone, so a copy of it is never counted twice.
type Counts struct {
	Flow      int           `json:"flow"`
	Arrived   int64         `json:"arrived,omitempty"`
	Delivered int64         `json:"delivered,omitempty"`
	Dropped   [Causes]int64 `json:"dropped"`
	// Held datagrams would be lost with the process.
	Held int64 `json:"held,omitempty"`
	// Over the delivered datagrams, these sum the bits, the delays, and the changes in delay from one to the next.
	Bits   int64   `json:"bits,omitempty"`
	Delay  float64 `json:"delay_s,omitempty"`
	Jitter float64 `json:"jitter_s,omitempty"`
}

// Drops is their number, whatever the cause.
func (c *Counts) Drops() (drops int64) {
	for _, count := range c.Dropped {
		drops += count
	}
	return drops
}

// Add adds another process's.
func (c *Counts) Add(other *Counts) {
	c.Arrived += other.Arrived
	c.Delivered += other.Delivered
	c.Held += other.Held
	c.Bits += other.Bits
	c.Delay += other.Delay
	c.Jitter += other.Jitter
	for cause, count := range other.Dropped {
		c.Dropped[cause] += count
	}
}

// Delay is a delivered datagram's.
type Delay struct {
	Flow int           `json:"flow"`
	Time time.Duration `json:"ns"`
}

// Backlog is what waits in a host at the end of a slot, in packets.
type Backlog struct {
	// Roaming is the flows that back-pressure routes, by destination. Links has the rest.
	Roaming []Waiting   `json:"roaming,omitempty"`
	Links   []Committed `json:"links,omitempty"`
}

// Waiting is the packets for a destination.
type Waiting struct {
	To      int     `json:"to"`
	Packets float64 `json:"packets"`
}

// Committed is the packets that must take a link. The Pressing ones are a part of those.
type Committed struct {
	Link     int     `json:"link"`
	Packets  float64 `json:"packets"`
	Pressing float64 `json:"pressing,omitempty"`
}

// CopyFrom keeps its own memory.
func (b *Backlog) CopyFrom(other *Backlog) {
	b.Roaming, b.Links = append(b.Roaming[:0], other.Roaming...), append(b.Links[:0], other.Links...)
}

// News is what has happened in a host since its last.
type News struct {
	// Number rises with each, which may overtake another on a different connection.
	Number int64 `json:"number"`
	// Resumed is set once the host has brought datagrams along from another scheduler's run.
	Resumed bool     `json:"resumed,omitempty"`
	Counts  []Counts `json:"counts,omitempty"`
	Delays  []Delay  `json:"delays,omitempty"`
	Notices []Notice `json:"notices,omitempty"`
}

// Empty reports whether nothing has happened.
func (n *News) Empty() bool { return len(n.Counts)+len(n.Delays)+len(n.Notices) == 0 }

// Plausible reports whether a host of the network can have said this. The backlog may be nil.
func (n *Network) Plausible(news *News, b *Backlog) bool {
	fine := true
	for _, c := range news.Counts {
		counts := append(c.Dropped[:], c.Arrived, c.Delivered, c.Held, c.Bits)
		fine = fine && n.Has(c.Flow) && slices.Min(counts) >= 0 && slices.Max(counts) < 1<<53
		fine = fine && min(c.Delay, c.Jitter) >= 0 && max(c.Delay, c.Jitter) < 1e30
	}
	for _, d := range news.Delays {
		fine = fine && n.Has(d.Flow) && d.Time >= 0
	}
	for _, notice := range news.Notices {
		fine = fine && n.Fits(notice)
	}
	if b == nil {
		return fine
	}
	isBacklog := func(packets float64) bool { return packets >= 0 && packets <= math.MaxUint32 }
	for _, w := range b.Roaming {
		fine = fine && w.To >= 0 && w.To < len(n.Hosts) && isBacklog(w.Packets)
	}
	for _, c := range b.Links {
		fine = fine && c.Link >= 0 && c.Link < n.Links && isBacklog(c.Packets) && isBacklog(c.Pressing)
	}
	return fine
}

// Fits reports whether a notice can be of one of the network's flows.
func (n *Network) Fits(notice Notice) bool {
	return n.Has(notice.Flow) && notice.Cause >= NotDropped && notice.Cause < Causes && n.Flow(notice.Flow).To != NextHost
}
