package relay

import (
	"cmp"
	"slices"
	"time"

	"crnode/internal/host/tunnel"
	"crnode/internal/network/flow"
)

// clockStep is the resolution of a datagram's birth.
const clockStep = time.Microsecond

// lane is a flow's queue in one host. Its datagrams are bound to no link: each of its links is owed a number of turns, and
// takes the oldest.
type lane struct {
	queue deque
	// bytes is their cost, and carried counts those that links have taken and not yet delivered.
	bytes, carried int
	// shares is empty while there is no route. hops is the fewest that are left.
	shares      []share
	hops, limit int
	bypassed    bool
	codel       tunnel.CoDel
}

type share struct {
	outlet *Outlet
	// behind is how far the link is behind its part of the datagrams.
	part, behind float64
	owed         int
}

func (l *lane) share(o *Outlet) *share {
	for i := range l.shares {
		if l.shares[i].outlet == o {
			return &l.shares[i]
		}
	}
	return nil
}

// list routes a lane when it is first used.
func (h *Host) list(s *stream) {
	if !s.listed.lanes {
		s.listed.lanes, h.lanes = true, append(h.lanes, s)
		h.route(s)
	}
}

// route gives a lane its links by the table, and shares out what waits.
func (h *Host) route(s *stream) {
	way, known := h.table.Flows[s.number]
	if s.To == flow.NextHost {
		way = flow.Way{Next: []flow.Hop{{Link: s.number - h.setup.Own(0), Share: 1}}}
	} else if !known {
		way = h.table.Hosts[s.To]
	}
	var shares []share
	var sum float64
	s.hops, s.limit, s.bypassed = max(1, way.Hops), 0, way.Bypassed
	for _, hop := range way.Next {
		if i := slices.IndexFunc(h.outlets, func(o *Outlet) bool { return o.Link == hop.Link }); i >= 0 && hop.Share > 0 {
			shares, sum = append(shares, share{outlet: h.outlets[i], part: hop.Share}), sum+hop.Share
			s.limit = max(s.limit, h.outlets[i].QueueLimit)
		}
	}
	for i := range shares {
		shares[i].part /= sum
	}
	for _, o := range h.outlets {
		if shares == nil {
			s.limit = max(s.limit, o.QueueLimit)
		}
	}
	if !slices.EqualFunc(shares, s.shares, func(a, b share) bool { return a.outlet == b.outlet && a.part == b.part }) {
		s.shares = shares
		for range s.queue.size {
			s.owe()
		}
	}
}

// owe gives a new datagram's turn to the link that is furthest behind its part.
func (l *lane) owe() {
	var furthest *share
	for i := range l.shares {
		s := &l.shares[i]
		if s.behind += s.part; furthest == nil || s.behind > furthest.behind {
			furthest = s
		}
	}
	if furthest != nil {
		furthest.behind--
		furthest.owed++
	}
}

func (h *Host) enqueue(s *stream, d *datagram) {
	h.list(s)
	full := s.queue.size+s.carried >= s.limit || (h.waiting >= h.capacity && s.To != flow.NextHost)
	if d.kind == ip {
		full = s.bytes+len(d.body) > tunnel.MaxWaiting
	}
	switch {
	case h.table.Down && s.To != flow.NextHost:
		h.drop(s, d, flow.HostDown)
	case len(s.shares) == 0 && (full || s.bypassed || len(h.outlets) == 0):
		h.drop(s, d, flow.NoRoute)
	case full:
		if h.drop(s, d, flow.QueueFull); d.kind == ip {
			s.shares[0].outlet.datagrams.Overflowed++
		}
	default:
		h.insert(s, s.queue.size, d)
	}
}

func (h *Host) insert(s *stream, place int, d *datagram) {
	s.queue.insert(place, d)
	s.bytes += d.cost(h.room)
	if s.owe(); d.kind != ip && s.To != flow.NextHost {
		h.waiting++
	}
	h.count(s)
}

// remove takes the oldest datagram, in a link's turn. If that link has none, or is nil, the turn is that of the link which is
// owed most. It returns whose it was, or nil.
func (h *Host) remove(s *stream, o *Outlet) (datagram, *Outlet) {
	d := s.queue.pop()
	if s.bytes -= d.cost(h.room); d.kind != ip && s.To != flow.NextHost {
		h.waiting--
	}
	if len(s.shares) == 0 {
		return d, nil
	}
	turn := s.share(o)
	if turn == nil || turn.owed == 0 {
		turn = s.share(slices.MaxFunc(s.shares, func(a, b share) int { return a.owed - b.owed }).outlet)
	}
	turn.owed--
	return d, turn.outlet
}

// dropFirst blames the route if there is none.
func (h *Host) dropFirst(s *stream, cause flow.Cause) {
	d, link := h.remove(s, nil)
	if link == nil && cause != flow.HostDown {
		cause = flow.NoRoute
	} else if link != nil && d.kind == ip {
		link.datagrams.Overdue++
	}
	h.drop(s, &d, cause)
}

// hopeless reports whether a datagram would miss its deadline even if it left in the slot with some end, and never waited again.
func (h *Host) hopeless(s *stream, d *datagram, end time.Duration) bool {
	return s.Deadline > 0 && end+time.Duration(s.hops-1)*h.setup.Timing.Duration-d.born > s.Deadline+clockStep
}

// expire drops from the front of a lane what the slot with some end would be too late for.
func (h *Host) expire(s *stream, end time.Duration) {
	for s.queue.size > 0 {
		switch d := s.queue.at(0); {
		case h.hopeless(s, d, end):
			h.dropFirst(s, flow.Deadline)
		case d.kind == ip && s.Deadline == 0 && h.now()-d.since > cmp.Or(h.MaxDelay, tunnel.LongestWait):
			h.dropFirst(s, flow.Overdue)
		default:
			return
		}
	}
}

// take returns a lane's first datagram that CoDel lets pass, for a link. It always lets the last one.
func (h *Host) take(s *stream, o *Outlet) datagram {
	if s.queue.at(0).kind == ip && h.MaxDelay == 0 && s.Deadline == 0 {
		for now := h.now(); s.codel.Drops(s.queue.at(0).since, now, s.bytes-s.queue.at(0).cost(h.room)); {
			h.dropFirst(s, flow.Overdue)
		}
	}
	d, _ := h.remove(s, o)
	if !d.numbered {
		d.numbered, d.life, d.sequence = true, uint16(h.Life), s.sent
		s.sent++
	}
	s.carried++
	return d
}
