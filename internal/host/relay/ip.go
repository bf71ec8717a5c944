package relay

import (
	"net/netip"
	"slices"

	"crnode/internal/host/tunnel"
	"crnode/internal/network/flow"
)

// mostLogged is how many destinations without a route are named in the log.
const mostLogged = 16

// unroutable is the packets from the interface that were for no host.
type unroutable struct {
	packets int64
	logged  []netip.Addr
}

// Offer takes a packet from the host's interface. A broadcast or a multicast goes to each other host as a copy.
func (h *Host) Offer(packet []byte) {
	h.mu.Lock()
	defer h.mu.Unlock()
	header, taken := tunnel.ReadHeader(packet), false
	if header.Housekeeping() || len(packet) > flow.LargestSize-flow.HeaderSize {
		return
	}
	for to, other := range h.setup.Hosts {
		behind := slices.ContainsFunc(other.Subnets, func(p netip.Prefix) bool { return p.Contains(header.To) })
		forAll := other.Address.IsValid() && other.Address.Addr().Is4() == header.To.Is4() && h.isForAll(header.To)
		if to == h.setup.Host || !header.To.IsValid() || (header.To != other.Address.Addr() && !behind && !forAll) {
			continue
		}
		s, now := h.stream(h.classify(header, to)), h.now()
		h.count(s).Arrived++
		h.enqueue(s, &datagram{born: now, since: now, body: slices.Clone(packet), size: int32(len(packet)), kind: ip})
		taken = true
	}
	if u := &h.unroutable; !taken {
		if u.packets++; len(u.logged) < mostLogged && !slices.Contains(u.logged, header.To) && h.Log != nil {
			u.logged = append(u.logged, header.To)
			h.Log.Warn("no host has this address, so its packets are dropped; if it lies behind one, give that host subnets",
				"address", header.To)
		}
	}
}

// isForAll reports whether an address is a multicast, or the broadcast of all networks or of any host's in the mesh.
func (h *Host) isForAll(to netip.Addr) bool {
	return to.IsMulticast() || to == netip.AddrFrom4([4]byte{255, 255, 255, 255}) ||
		slices.ContainsFunc(h.setup.Hosts, func(other flow.Host) bool { return tunnel.IsBroadcast(to, other.Address) })
}

// classify returns a packet's flow. That is the first with its port; or for UDP and urgent packets the first with a deadline;
// or for others the first without one.
func (h *Host) classify(header tunnel.Header, to int) int {
	for _, takes := range []func(f *flow.Flow) bool{
		func(f *flow.Flow) bool { return f.Port != 0 && slices.Contains(header.Ports[:], f.Port) },
		func(f *flow.Flow) bool { return f.Port == 0 && f.Deadline > 0 && (header.Urgent || header.IsUDP()) },
		func(f *flow.Flow) bool { return f.Port == 0 && f.Deadline == 0 && (!header.Urgent || f.Route != nil) },
	} {
		for number := range h.setup.Flows {
			if f := &h.setup.Flows[number]; f.From == h.setup.Host && f.To == to && takes(f) {
				return number
			}
		}
	}
	return h.setup.Between(h.setup.Host, to, header.Urgent)
}

// spendHop reports whether a packet may be relayed. To a broadcast or a multicast the whole mesh is one hop.
func (h *Host) spendHop(packet []byte) bool {
	to := tunnel.ReadHeader(packet).To
	return to.IsValid() && (h.isForAll(to) || tunnel.SpendHop(packet))
}
