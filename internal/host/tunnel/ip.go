package tunnel

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// ipVersion is 0 for what has no whole header of either version.
func ipVersion(packet []byte) int {
	switch {
	case len(packet) >= ipv4.HeaderLen && packet[0]>>4 == ipv4.Version:
		return ipv4.Version
	case len(packet) >= ipv6.HeaderLen && packet[0]>>4 == ipv6.Version:
		return ipv6.Version
	}
	return 0
}

// IP's numbers for protocols.
const hopByHop, igmp, tcp, udp, icmp6 = 0, 2, 6, 17, 58

// Header is what a router wants to know of an IP packet.
type Header struct {
	// To is not valid for what is no IP packet.
	To netip.Addr
	// Urgent is set if its DSCP is CS4 or above, which has voice, video calls and network control, or is the old type of
	// service "low delay".
	Urgent bool
	// Ports are those of TCP and UDP, or zero. A fragment has none, so that all parts of a datagram are taken alike.
	Ports    [2]uint16
	protocol byte
	payload  []byte
}

// ReadHeader takes any bytes.
func ReadHeader(packet []byte) (h Header) {
	const cs4, lowDelay, fragmentBits = 32, 4, 0x3fff
	var dscp byte
	switch ipVersion(packet) {
	case ipv4.Version:
		h.To, h.protocol, dscp = netip.AddrFrom4([4]byte(packet[16:])), packet[9], packet[1]>>2
		if binary.BigEndian.Uint16(packet[6:])&fragmentBits == 0 {
			h.payload = packet[min(len(packet), 4*int(packet[0]&0x0f)):]
		}
	case ipv6.Version:
		h.To, h.protocol, dscp = netip.AddrFrom16([16]byte(packet[24:])), packet[6], packet[0]&0x0f<<2|packet[1]>>6
		h.payload = packet[ipv6.HeaderLen:]
	}
	if h.Urgent = dscp >= cs4 || dscp == lowDelay; (h.protocol == tcp || h.protocol == udp) && len(h.payload) >= 4 {
		h.Ports = [2]uint16{binary.BigEndian.Uint16(h.payload), binary.BigEndian.Uint16(h.payload[2:])}
	}
	return h
}

// IsUDP reports whether it is.
func (h Header) IsUDP() bool { return h.protocol == udp }

// Housekeeping reports whether it is one of the multicasts with which a kernel joins groups and looks for routers and
// neighbours. Those are nobody's traffic.
func (h Header) Housekeeping() bool {
	const firstEcho, lastEcho = 128, 129
	discovery := h.protocol == icmp6 && len(h.payload) > 0 && (h.payload[0] < firstEcho || h.payload[0] > lastEcho)
	return h.To.IsMulticast() && (h.protocol == igmp || h.protocol == hopByHop || discovery)
}

// IsBroadcast reports whether an address is the last of an IPv4 network that has room for a broadcast.
func IsBroadcast(to netip.Addr, network netip.Prefix) bool {
	return to.Is4() && network.Contains(to) && network.Bits() < 31 && !network.Contains(to.Next())
}

// SpendHop lowers an IP packet's time to live, unless that would end it.
func SpendHop(packet []byte) bool {
	const hopLimit, ttl, checksum = 7, 8, 10
	place := ttl
	if ipVersion(packet) == ipv6.Version {
		place = hopLimit
	}
	if packet[place] <= 1 {
		return false
	}
	packet[place]--
	if place == ttl {
		// As in RFC 1624: the sum falls by 0x100, in one's complement.
		sum := uint32(^binary.BigEndian.Uint16(packet[checksum:])) + 0xfeff
		binary.BigEndian.PutUint16(packet[checksum:], ^uint16(sum+sum>>16))
	}
	return true
}
