package relay

import (
	"cmp"
	"sort"
	"time"

	"crnode/internal/network/flow"
)

const (
	// mostEarly bounds the datagrams of a flow that wait for an earlier one.
	mostEarly = 1 << 18
	// In real time a missing datagram is given up after a while. If it may have gone with a host, an IP packet is given up
	// outageWait after that was heard of, and a generated one once the next has waited for shortWait. Otherwise IP waits for
	// shortWait, and the rest for longWait. With long slots, the waits are so many slots at least.
	outageWait, shortWait, longWait    = 250 * time.Millisecond, 2 * time.Second, time.Minute
	outageSlots, shortSlots, longSlots = 4, 32, 2000
)

// sink is a flow's end. Each datagram that has left the source is counted here once: as delivered, or under a cause.
type sink struct {
	// life is that of the source, and retired the one before.
	life, retired uint16
	known         int // how many of those two there have been
	// next is the first sequence number that is not counted. Those before first were on their way before the sink began, and
	// begun is set once that is known.
	next, first uint32
	begun       bool
	// early are the datagrams after a gap, in order. So many of them are only notices.
	early   deque
	notices int
	// born and delay are those of the latest that was delivered, if delivered is set.
	born, delay time.Duration
	delivered   bool
}

// arrive takes a datagram, or one that stands for a notice. A second of the same number is ignored.
func (h *Host) arrive(s *stream, d *datagram) {
	if !s.listed.sinks {
		s.listed.sinks, h.sinks = true, append(h.sinks, s)
	}
	switch {
	case s.known > 1 && d.life == s.retired && d.life != s.life:
		// Its source has restarted since, and counts it as lost.
		return
	case s.known == 0 || d.life != s.life:
		for s.early.size > 0 {
			h.skipGap(s, flow.Lost)
			h.release(s)
		}
		s.retired, s.life, s.known = s.life, d.life, s.known+1
		s.next, s.first, s.begun = 0, 0, s.known > 1
	}
	ahead := func(sequence uint32) int32 { return int32(sequence - s.next) }
	place := sort.Search(s.early.size, func(i int) bool { return ahead(s.early.at(i).sequence) >= ahead(d.sequence) })
	switch {
	case s.begun && ahead(d.sequence) < 0:
		if d.sequence < s.first && s.first-d.sequence < mostEarly && s.next-s.first < mostEarly {
			h.count(s).Dropped[flow.Lost]++
		}
		return
	case place < s.early.size && s.early.at(place).sequence == d.sequence:
		return
	case d.dropped != flow.NotDropped:
		h.count(s).Dropped[d.dropped]++
		s.notices++
	}
	h.count(s)
	s.early.insert(place, d)
	for s.early.size > 0 && s.early.at(0).sequence == s.next {
		h.handOn(s)
	}
}

// release hands on what is in order, and gives up the gaps that are no longer worth waiting for.
func (h *Host) release(s *stream) {
	for s.early.size > 0 {
		if s.early.at(0).sequence == s.next {
			h.handOn(s)
		} else if cause := h.gapCause(s); cause != flow.NotDropped {
			h.skipGap(s, cause)
		} else {
			return
		}
	}
}

// gapCause is why the datagrams before the first early one are given up, if they are.
func (h *Host) gapCause(s *stream) flow.Cause {
	slot, d := h.setup.Timing.Duration, s.early.at(0)
	for i := 1; s.Deadline > 0 && i < s.early.size && d.dropped != flow.NotDropped; i++ {
		d = s.early.at(i)
	}
	now := h.timeFor(d)
	wait := max(longWait, longSlots*slot)
	doubted := h.outage != 0 && (!s.delivered || s.born <= h.outage+slot)
	if doubted || !s.begun || d.kind == ip {
		wait = max(shortWait, shortSlots*slot)
	}
	switch {
	case s.Deadline > 0 && d.dropped == flow.NotDropped && now+slot-d.born > s.Deadline+clockStep:
		// The missing ones are older still.
		return flow.Deadline
	case s.early.size >= mostEarly:
	case h.Steady == nil:
		return flow.NotDropped
	case doubted && d.kind == ip && now-h.outage >= max(outageWait, outageSlots*slot):
	case (now - d.since).Abs() < wait:
		return flow.NotDropped
	}
	return flow.Lost
}

// timeFor is the present. For generated traffic that is the slot's end, so its delays are the same as in virtual time.
func (h *Host) timeFor(d *datagram) time.Duration {
	if d.kind == ip {
		return h.now()
	}
	return h.end
}

func (h *Host) skipGap(s *stream, cause flow.Cause) {
	next := s.early.at(0).sequence
	if s.begun || h.Steady == nil {
		h.count(s).Dropped[cause] += int64(next - s.next)
	} else {
		s.first = next
	}
	s.next = next
}

// handOn takes the first early datagram, which is the next.
func (h *Host) handOn(s *stream) {
	d, counts := s.early.pop(), h.count(s)
	s.next, s.begun = s.next+1, true
	delay := max(0, h.timeFor(&d)-d.born)
	if d.kind != ip {
		delay = max(delay.Round(h.setup.Timing.Duration), h.setup.Timing.Duration)
	}
	switch {
	case d.dropped != flow.NotDropped:
		s.notices--
	case s.Deadline > 0 && delay > s.Deadline:
		counts.Dropped[flow.Deadline]++
	case d.kind == ip && (h.Interface == nil || h.Interface(d.body) != nil):
		counts.Dropped[flow.Refused]++
	default:
		h.deliver(s, &d, delay)
	}
}

func (h *Host) deliver(s *stream, d *datagram, delay time.Duration) {
	counts := &s.counts
	counts.Delivered++
	counts.Delay += delay.Seconds()
	if d.kind == whole {
		counts.Bits += int64(h.setup.Timing.PacketBits)
	} else {
		counts.Bits += 8 * int64(cmp.Or(int32(s.Size), d.size))
	}
	if s.delivered {
		counts.Jitter += (delay - s.delay).Abs().Seconds()
	}
	if s.born, s.delay, s.delivered = d.born, delay, true; len(h.news.Delays) < mostEarly {
		h.news.Delays = append(h.news.Delays, flow.Delay{Flow: s.number, Time: delay})
	}
	if h.Delivered != nil {
		h.Delivered(s.number, d.life, d.sequence)
	}
}
