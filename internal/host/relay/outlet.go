package relay

import (
	"math"
	"slices"
	"time"

	"crnode/internal/host/tunnel"
	"crnode/internal/network/flow"
	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/radio"
)

// OutletConfig describes a link that leaves a host.
type OutletConfig struct {
	Link, QueueLimit int
	// Traffic is its own. It has none if it CarriesIP.
	Traffic   traffic.Pattern
	CarriesIP bool
}

// Outlet is where a link's sender gets its packets.
type Outlet struct {
	OutletConfig
	host *Host
	own  *stream
	// The slot at hand has an end, and a word on whom to serve. So many slots are finished, and it leads if it was the
	// host's first link to finish the latest.
	end      time.Duration
	serve    flow.Serve
	finished int64
	leads    bool

	// begun are the datagrams that are partly packed. The second has interrupted the first. encoded has their bytes.
	begun   []carried
	encoded [2][]byte
	// flight are those that are packed, in order. So many packets have been made, and so many acknowledged.
	flight               []carried
	packed, acknowledged int64
	// recalled is set once those packets are void, until the sender knows.
	recalled bool
	// datagrams counts the IP packets, and dropped its own packets that found no room.
	datagrams outcome.Datagrams
	dropped   int64
}

// carried is a datagram that a link has taken.
type carried struct {
	datagram
	stream *stream
	// So many of its bytes have gone, in the packets from first to last.
	gone        int
	first, last int64
}

// Outlet adds a link. flows are those of its own setup.
func (h *Host) Outlet(l OutletConfig, flows []flow.Flow) *Outlet {
	h.mu.Lock()
	defer h.mu.Unlock()
	o := &Outlet{OutletConfig: l, host: h, own: h.stream(h.setup.Own(l.Link))}
	rng := traffic.Stream(h.setup.Seed, traffic.FirstLinkStream+l.Link)
	o.own.generator = traffic.NewGenerator(rng, h.setup.Timing.Packets())
	h.outlets, h.capacity = append(h.outlets, o), h.capacity+l.QueueLimit
	h.addSources(l.Link, flows)
	h.reroute()
	return o
}

// PacketBytes is the size of the link's packets.
func (o *Outlet) PacketBytes() int { return o.host.room + flow.RecordHead }

// Begin opens the slot with some end. The link gives back what it has failed to deliver, if all of that is too late by now, or
// if it stands in the way of a higher rank and none of it has crossed yet.
func (o *Outlet) Begin(end time.Duration, serve flow.Serve) {
	h := o.host
	h.mu.Lock()
	defer h.mu.Unlock()
	o.end, o.serve, h.end = end, serve, end
	if o.packed == o.acknowledged && len(o.begun) == 0 {
		return
	}
	if !o.any(func(c *carried) bool { return !h.hopeless(c.stream, &c.datagram, end) }) {
		o.recall()
	} else if next := o.choose(true); next != nil &&
		!o.any(func(c *carried) bool { return c.stream.rank <= next.rank || c.first < o.acknowledged }) {
		o.recall()
	}
}

// any reports whether something is true of any datagram that the link has taken.
func (o *Outlet) any(is func(*carried) bool) bool {
	for _, list := range [][]carried{o.flight, o.begun} {
		for i := range list {
			if is(&list[i]) {
				return true
			}
		}
	}
	return false
}

// recall puts those back at the front of their lanes. The next host may have some of them already.
func (o *Outlet) recall() {
	for _, list := range [][]carried{o.begun, o.flight} {
		for i := len(list) - 1; i >= 0; i-- {
			o.host.insert(list[i].stream, 0, &list[i].datagram)
			list[i].stream.carried--
			o.recalled = true
		}
	}
	o.begun, o.flight, o.acknowledged = o.begun[:0], o.flight[:0], o.packed
}

// Recalled reports, once, that the packets which are not yet acknowledged are to be forgotten.
func (o *Outlet) Recalled() (recalled bool) {
	o.host.mu.Lock()
	defer o.host.mu.Unlock()
	recalled, o.recalled = o.recalled, false
	return recalled
}

// Fill writes the next packet into dst, and reports whether there was anything to send. waited is the longest that any of it
// had been in the host when the slot began.
func (o *Outlet) Fill(dst []byte) (waited time.Duration, filled bool) {
	h := o.host
	h.mu.Lock()
	defer h.mu.Unlock()
	rest := dst
	for !o.recalled && len(rest) >= tunnel.LeastPacket && o.beginNext(len(rest) == len(dst), tunnel.Room(rest)) {
		top := len(o.begun) - 1
		c := &o.begun[top]
		waited = max(waited, o.end-h.setup.Timing.Duration-c.since)
		if rest, c.gone = tunnel.Cut(rest, o.encoded[top], c.gone); c.gone < len(o.encoded[top]) {
			continue
		}
		c.last = o.packed
		if o.flight, o.begun = append(o.flight, *c), o.begun[:top]; c.kind == ip {
			o.datagrams.Packed++
		} else if c.kind == whole {
			break
		}
	}
	if clear(rest); len(rest) < len(dst) {
		o.packed++
	}
	return waited, len(rest) < len(dst)
}

// beginNext begins a datagram unless one is under way that it must wait for, and reports whether any is under way now. A whole
// one needs a fresh packet.
func (o *Outlet) beginNext(fresh bool, room int) bool {
	depth := len(o.begun)
	if depth == len(o.encoded) {
		return true
	}
	s := o.choose(fresh)
	if s == nil || (depth > 0 && s.rank >= o.begun[0].stream.rank) {
		return depth > 0
	}
	d := o.host.take(s, o)
	o.begun, o.encoded[depth] = append(o.begun, carried{datagram: d, stream: s, first: o.packed}), d.encode(o.encoded[depth], s.number, room)
	return true
}

// choose returns the lane whose first datagram goes next, or nil.
func (o *Outlet) choose(fresh bool) (best *stream) {
	h := o.host
	for _, s := range h.lanes {
		if s.queue.size == 0 || !o.serves(s) {
			continue
		}
		if h.expire(s, o.end); s.queue.size == 0 {
			continue
		}
		d := s.queue.at(0)
		// One that came in this very slot was still on the air when the link's burst began.
		justCame := d.kind != ip && d.since == o.end
		if !justCame && (fresh || d.kind != whole) && (best == nil || o.prefers(s, best)) {
			best = s
		}
	}
	return best
}

func (o *Outlet) pressed(s *stream) bool { return s.roams && o.serve == flow.Towards(s.To) }

func (o *Outlet) serves(s *stream) bool {
	turn := s.share(o)
	return o.pressed(s) || (turn != nil && turn.owed > 0 && (!s.roams || o.serve != flow.Nobody))
}

// prefers goes by rank, and then by the earlier deadline or the longer wait. Back-pressure chooses among the flows that roam.
func (o *Outlet) prefers(a, b *stream) bool {
	x, y := a.queue.at(0), b.queue.at(0)
	switch {
	case a.rank != b.rank:
		return a.rank < b.rank
	case a.Deadline > 0:
		return x.born+a.Deadline < y.born+b.Deadline
	}
	if stray := func(s *stream) bool { return s.roams && o.serve > 0 && !o.pressed(s) }; stray(a) != stray(b) {
		return stray(b)
	}
	return x.since < y.since
}

// Acknowledge lets go of the datagrams that so many more packets have completed.
func (o *Outlet) Acknowledge(packets int) {
	o.host.mu.Lock()
	defer o.host.mu.Unlock()
	if !o.recalled {
		o.acknowledged += int64(packets)
	}
	done := 0
	for ; done < len(o.flight) && o.flight[done].last < o.acknowledged; done++ {
		o.flight[done].stream.carried--
		o.host.count(o.flight[done].stream)
	}
	o.flight = slices.Delete(o.flight, 0, done)
}

// Tally is a link's packets that are not yet made.
type Tally struct {
	// Waiting ones are of generated traffic, and IP ones of the rest. Dropped counts those of its own that ever found no room.
	Waiting, IP int
	Dropped     int64
}

// Finish ends the slot: the link's own packets arrive, at a mean load, and the flows' unless another link has come first.
func (o *Outlet) Finish(load float64) Tally {
	h, own := o.host, o.own
	h.mu.Lock()
	defer h.mu.Unlock()
	if !o.CarriesIP {
		d := datagram{born: o.end, since: o.end, kind: whole}
		for range own.generator.Arrivals(&o.Traffic, load, radio.Slot(o.finished), own.queue.size+own.carried, o.QueueLimit) {
			h.count(own).Arrived++
			if own.queue.size+own.carried >= o.QueueLimit {
				o.dropped++
			}
			h.enqueue(own, &d)
		}
	}
	o.finished++
	if o.leads = o.finished > h.finished; o.leads {
		h.finish(o.end)
	}
	generated := o.waiting(func(_ *stream, d *datagram) bool { return d.kind != ip })
	all := o.waiting(func(*stream, *datagram) bool { return true })
	return Tally{Waiting: generated, IP: all - generated, Dropped: o.dropped}
}

// Leads reports whether the latest Finish was the host's first of that slot. Only its sender may call it.
func (o *Outlet) Leads() bool { return o.leads }

// waiting is the packets that would carry what the link is owed of some lanes, and the rest of what it has begun. The function
// is given one of each lane's datagrams.
func (o *Outlet) waiting(counts func(*stream, *datagram) bool) int {
	var bytes float64
	for _, s := range o.host.lanes {
		if turn := s.share(o); turn != nil && turn.owed > 0 && counts(s, s.queue.at(0)) {
			bytes += float64(turn.owed) * float64(s.bytes) / float64(s.queue.size)
		}
	}
	for i := range o.begun {
		if c := &o.begun[i]; counts(c.stream, &c.datagram) {
			bytes += float64(len(o.encoded[i]) - c.gone)
		}
	}
	return int(math.Ceil(bytes/float64(o.host.room) - 1e-6))
}

func (o *Outlet) committed() flow.Committed {
	bound := func(s *stream, d *datagram) bool { return !s.roams || s.queue.size == 0 || d != s.queue.at(0) }
	c := flow.Committed{Link: o.Link, Packets: float64(o.waiting(bound))}
	if c.Packets > 0 {
		c.Pressing = float64(o.waiting(func(s *stream, _ *datagram) bool { return s.pressing }))
	}
	unacknowledged := float64(o.packed - o.acknowledged)
	if c.Packets += unacknowledged; o.any(func(c *carried) bool { return c.stream.pressing }) {
		c.Pressing += unacknowledged
	}
	return c
}

// Datagrams counts the link's IP packets. It is nil for a link that has had none, and is on no route for them.
func (o *Outlet) Datagrams() *outcome.Datagrams {
	o.host.mu.Lock()
	defer o.host.mu.Unlock()
	counts := o.datagrams
	for _, s := range o.host.lanes {
		if turn := s.share(o); turn != nil && turn.owed > 0 && s.queue.at(0).kind == ip {
			counts.Waiting += int64(turn.owed)
		}
	}
	for _, c := range o.begun {
		if c.kind == ip {
			counts.Waiting++
		}
	}
	if counts.Offered = counts.Packed + counts.Waiting + counts.Lost(); counts.Offered == 0 && !o.CarriesIP {
		return nil
	}
	return &counts
}
