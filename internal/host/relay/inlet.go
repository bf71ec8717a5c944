package relay

import (
	"errors"
	"time"

	"crnode/internal/host/tunnel"
	"crnode/internal/network/flow"
	"crnode/internal/network/outcome"
	"crnode/radio"
)

var errForeign = errors.New("no host of this network has made it")

// Inlet is where a link's receiver hands its packets.
type Inlet struct {
	host     *Host
	end      time.Duration
	unpacker tunnel.Unpacker
	deliver  func([]byte) error // take, bound once
}

// Inlet adds a link.
func (h *Host) Inlet() *Inlet {
	i := &Inlet{host: h}
	i.deliver = i.take
	return i
}

// Begin opens the slot with some end.
func (i *Inlet) Begin(end time.Duration) {
	i.host.mu.Lock()
	defer i.host.mu.Unlock()
	i.end, i.host.end = end, end
}

// Take reads one of the slot's packets.
func (i *Inlet) Take(f radio.Frame) {
	i.host.mu.Lock()
	defer i.host.mu.Unlock()
	i.unpacker.Take(f, i.deliver)
}

func (i *Inlet) take(b []byte) error {
	h := i.host
	d, number := decode(b, i.end)
	if !h.setup.Has(number) {
		return errForeign
	}
	if h.end = i.end; d.kind == ip {
		d.since = h.now()
	}
	switch s := h.stream(number); {
	case h.table.Down && s.To == h.setup.Host:
		d.dropped = flow.HostDown
		h.arrive(s, &d)
	case s.To == h.setup.Host || s.To == flow.NextHost:
		h.arrive(s, &d)
	case d.kind == ip && !h.spendHop(d.body):
		h.drop(s, &d, flow.NoRoute)
	default:
		h.enqueue(s, &d)
	}
	return nil
}

// Datagrams counts those that came cut in two, or were no flow's. It is nil if there are none.
func (i *Inlet) Datagrams() *outcome.Datagrams {
	i.host.mu.Lock()
	defer i.host.mu.Unlock()
	return i.unpacker.Counts()
}
