package relay

import (
	"math"
	"time"

	"crnode/internal/network/flow"
	"crnode/internal/network/traffic"
	"crnode/radio"
)

// source is a flow's beginning.
type source struct {
	// generator is nil unless the host makes the flow's datagrams, by pattern. It has done so for so many slots.
	generator *traffic.Generator
	pattern   traffic.Pattern
	slots     radio.Slot
	// sent is the next sequence number. For a saturated flow, all before confirmed have left the network.
	sent, confirmed uint32
	// confirmedAt is the latest outage after which it has stopped waiting for them.
	confirmedAt time.Duration
}

// addSources starts the flows whose datagrams are made by the process that has a link. Only that link's setup has their traces.
func (h *Host) addSources(link int, flows []flow.Flow) {
	for number, f := range flows {
		described := h.Interface != nil && h.setup.Hosts[f.From].Address.IsValid() && h.setup.Hosts[f.To].Address.IsValid()
		if f.First != link || described {
			continue
		}
		s, rng := h.stream(number), traffic.Stream(h.setup.Seed, traffic.FirstFlowStream+number)
		s.generator, s.pattern = traffic.NewGenerator(rng, max(h.setup.Timing.Packets(), int(math.Ceil(f.Rate)))), f.Traffic
		h.sources = append(h.sources, s)
	}
}

// finish ends a slot: its datagrams arrive, and those that the next slot would be too late for are dropped.
func (h *Host) finish(end time.Duration) {
	h.finished++
	for _, s := range h.sources {
		d := datagram{born: end, since: end, kind: whole}
		arrivals := h.arrivals(s)
		for i := range arrivals {
			if d.size = int32(s.Size); d.size == 0 {
				d.size = int32(s.generator.Size(i))
			}
			if d.size > 0 {
				d.kind = sized
			}
			h.count(s).Arrived++
			h.enqueue(s, &d)
		}
	}
	for _, s := range h.lanes {
		h.expire(s, end+h.setup.Timing.Duration)
	}
}

// arrivals keeps a saturated flow's first queue full. But it keeps only so many in the network, or they would pile up at the
// slowest link.
func (h *Host) arrivals(s *stream) int {
	if s.slots++; !s.pattern.Saturated {
		return s.generator.Arrivals(&s.pattern, s.Rate, s.slots-1, 0, 0)
	}
	packets, each := h.setup.Timing.Packets(), s.Packets(h.room+flow.RecordHead)
	h.list(s)
	backlog := min(s.limit, max(2, int(float64(traffic.Backlog(packets))/each)))
	if s.confirmedAt != h.outage {
		s.confirmed, s.confirmedAt = s.sent, h.outage
	}
	switch window := max(backlog, int(float64(8*packets)/each)) * (s.hops + 1); {
	case h.table.Down:
		return 0
	case s.hops > 1:
		backlog = min(backlog, window-int(int32(s.sent-s.confirmed)))
	}
	return max(0, backlog-s.queue.size)
}
