// Package relay is a host's part in the flows: it makes their datagrams, queues and forwards them, and hands them on in order.
// A datagram's way through a host is:
//
//  1. It is generated at the end of a slot, comes from the host's interface, or comes in by an [Inlet].
//  2. It waits in its flow's lane. The routing table says which links owe the lane a turn.
//  3. When a link has a free band, its [Outlet] packs the datagram, and keeps it until the next host has acknowledged it.
//  4. At its destination it waits in the flow's sink, until all before it have come or are known to be dropped.
//
// A host has no goroutines or sockets. Its links' ends call it, from any goroutine. Times count from 1970, or in virtual time
// from slot 0.
package relay

import (
	"log/slog"
	"reflect"
	"slices"
	"sync"
	"time"

	"crnode/internal/network/flow"
	"crnode/mac"
)

// One piece of news has at most so many counts, and so many delays and notices each.
const mostCounts, mostEntries = 256, 2048

// Config is what a process gives its hosts.
type Config struct {
	// Life tells one run of the process from the next.
	Life uint32
	// Steady is the process's clock. Without one time is virtual, and no notice is ever lost.
	Steady func() time.Duration
	// Interface, if set, takes the IP packets for the host. Flows between addresses then describe that traffic, and are not
	// generated.
	Interface func(packet []byte) error
	// MaxDelay, if set, takes CoDel's place for IP packets.
	MaxDelay time.Duration
	// Delivered, if set, is told of each datagram that a flow's destination hands on.
	Delivered func(flow int, life uint16, sequence uint32)
	Log       *slog.Logger
}

// Setup is what the scheduler tells a host.
type Setup struct {
	flow.Setup
	Timing mac.Timing
	Seed   uint64
}

// Host is safe for concurrent use.
type Host struct {
	Config
	mu    sync.Mutex
	setup Setup
	// room is the bytes that one record can have in a packet.
	room  int
	table flow.Table

	streams map[int]*stream
	// These list the streams that begin here, that have had a queue here, that end here, and whose counts have changed.
	sources, lanes, sinks, changed []*stream
	outlets                        []*Outlet
	// waiting counts the generated datagrams in all lanes, which is at most capacity.
	waiting, capacity int

	// end is that of the latest slot, and settled that of the latest in which the sinks were looked at. The scheduler's time
	// is the steady clock's plus offset.
	end, settled, offset time.Duration
	// finished counts the slots whose datagrams have been generated.
	finished int64
	// outage is when one was last heard of, or zero.
	outage     time.Duration
	news       flow.News
	unroutable unroutable
}

// stream is all that a host keeps of one flow.
type stream struct {
	flow.Flow
	number, rank    int
	pressing, roams bool
	counts          flow.Counts
	// listed tells which of the host's lists have it.
	listed struct{ lanes, sinks, changed bool }
	source
	lane
	sink
}

// New returns a host without links.
func New(c Config, s Setup) *Host {
	return &Host{Config: c, setup: s, room: s.PacketBytes(s.Timing) - flow.RecordHead, streams: map[int]*stream{}}
}

// stream takes a number that the network has.
func (h *Host) stream(number int) *stream {
	s := h.streams[number]
	if s == nil {
		s = &stream{number: number, counts: flow.Counts{Flow: number}}
		h.describe(s)
		h.streams[number] = s
	}
	return s
}

func (h *Host) describe(s *stream) {
	s.Flow = h.setup.Flow(s.number)
	s.rank, s.pressing, s.roams = s.Rank(), h.setup.Pressing(&s.Flow), h.setup.Roams(&s.Flow)
}

// Rejoin takes the setup of each welcome, and reports whether it is for the same flows. Under a new scheduler the counts
// begin anew, with what the host holds.
func (h *Host) Rejoin(s Setup) (same bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	sameEnds := func(a, b flow.Flow) bool { return a.From == b.From && a.To == b.To }
	if s.Host != h.setup.Host || s.Links != h.setup.Links || !reflect.DeepEqual(s.Hosts, h.setup.Hosts) ||
		!slices.EqualFunc(s.Flows, h.setup.Flows, sameEnds) {
		return false
	}
	restarted := s.Run != h.setup.Run
	if h.setup = s; restarted {
		h.outage, h.news.Resumed, h.news.Delays = h.now(), true, h.news.Delays[:0]
	}
	for _, st := range h.streams {
		if h.describe(st); restarted {
			st.counts = flow.Counts{Flow: st.number, Arrived: st.held()}
		}
	}
	// The news that was on its way may have been lost.
	for _, list := range [][]*stream{h.sources, h.lanes, h.sinks} {
		for _, st := range list {
			h.count(st)
		}
	}
	return true
}

func (h *Host) now() time.Duration {
	if h.Steady == nil {
		return h.end
	}
	return h.Steady() + h.offset
}

// Synchronise tells the host that the scheduler's time is so far ahead of the steady clock.
func (h *Host) Synchronise(offset time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.offset = offset
}

// count returns a stream's counts, to be changed.
func (h *Host) count(s *stream) *flow.Counts {
	if !s.listed.changed {
		s.listed.changed, h.changed = true, append(h.changed, s)
	}
	return &s.counts
}

// drop counts a datagram that has not left its source. Of any other the destination is told, which alone knows whether a copy
// has arrived.
func (h *Host) drop(s *stream, d *datagram, cause flow.Cause) {
	if counts := h.count(s); !d.numbered {
		counts.Dropped[cause]++
		return
	}
	h.notify(flow.Notice{Flow: s.number, Life: d.life, Sequence: d.sequence, Cause: cause})
}

// notify keeps as many notices as there can be datagrams, while no news can be sent.
func (h *Host) notify(n flow.Notice) {
	if len(h.news.Notices) < h.capacity+mostEntries {
		h.news.Notices = append(h.news.Notices, n)
	}
}

// Follow puts a routing table in force. A link that has lost a route gives back what it has not delivered.
func (h *Host) Follow(t flow.Table) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if t.Outages != h.table.Outages {
		h.outage = max(1, h.now())
	}
	h.table = t
	h.reroute()
}

func (h *Host) reroute() {
	for _, s := range h.lanes {
		h.route(s)
	}
	for _, o := range h.outlets {
		if h.table.Down || o.any(func(c *carried) bool { return c.stream.share(o) == nil }) {
			o.recall()
		}
	}
	for _, s := range h.lanes {
		for h.table.Down && s.To != flow.NextHost && s.queue.size > 0 {
			h.dropFirst(s, flow.HostDown)
		}
		for s.bypassed && s.queue.size > 0 {
			h.dropFirst(s, flow.NoRoute)
		}
	}
}

// Hear takes notices that are for the host.
func (h *Host) Hear(notices ...flow.Notice) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, n := range notices {
		if !h.setup.Fits(n) || h.setup.Addressee(n) != h.setup.Host {
			continue
		}
		if s := h.stream(n.Flow); n.Cause != flow.NotDropped {
			h.arrive(s, &datagram{since: h.end, sequence: n.Sequence, life: n.Life, dropped: n.Cause})
		} else if n.Life == uint16(h.Life) && int32(n.Sequence-s.confirmed) > 0 {
			s.confirmed = n.Sequence
		}
	}
}

// News hands on what has waited long enough, and then writes what has happened since the last call. That may take several
// calls.
func (h *Host) News(dst *flow.News) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.settled != h.end {
		h.settled = h.end
		for _, s := range h.sinks {
			h.release(s)
		}
	}
	h.news.Number++
	dst.Number, dst.Resumed, dst.Counts = h.news.Number, h.news.Resumed, dst.Counts[:0]
	told := min(len(h.changed), mostCounts)
	for _, s := range h.changed[:told] {
		s.listed.changed, s.counts.Held = false, s.held()
		if dst.Counts = append(dst.Counts, s.counts); s.Traffic.Saturated && s.listed.sinks {
			h.notify(flow.Notice{Flow: s.number, Life: s.life, Sequence: s.next})
		}
	}
	h.changed = slices.Delete(h.changed, 0, told)
	dst.Delays, h.news.Delays = move(dst.Delays, h.news.Delays)
	dst.Notices, h.news.Notices = move(dst.Notices, h.news.Notices)
}

func move[T flow.Delay | flow.Notice](dst, from []T) (moved, rest []T) {
	n := min(len(from), mostEntries)
	return append(dst[:0], from[:n]...), slices.Delete(from, 0, n)
}

func (s *stream) held() int64 { return int64(s.queue.size + s.carried + s.early.size - s.notices) }

// Backlog writes what waits.
func (h *Host) Backlog(dst *flow.Backlog) {
	h.mu.Lock()
	defer h.mu.Unlock()
	dst.Roaming, dst.Links = dst.Roaming[:0], dst.Links[:0]
	for _, s := range h.lanes {
		if s.roams && s.queue.size > 0 {
			dst.Roaming = append(dst.Roaming, flow.Waiting{To: s.To, Packets: max(1, float64(s.bytes)/float64(h.room))})
		}
	}
	for _, o := range h.outlets {
		if c := o.committed(); c.Packets > 0 {
			dst.Links = append(dst.Links, c)
		}
	}
}
