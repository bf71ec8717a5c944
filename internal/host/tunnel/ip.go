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

// urgent reports whether a packet's DSCP is CS4 or above, which has voice, video calls and network control, or is
// the old type of service "low delay".
func urgent(packet []byte) bool {
	const cs4, lowDelay = 32, 4
	var dscp byte
	switch ipVersion(packet) {
	case ipv4.Version:
		dscp = packet[1] >> 2
	case ipv6.Version:
		dscp = packet[0]&0x0f<<2 | packet[1]>>6
	}
	return dscp >= cs4 || dscp == lowDelay
}

// destination is not valid for what is no IP packet.
func destination(packet []byte) netip.Addr {
	switch ipVersion(packet) {
	case ipv4.Version:
		return netip.AddrFrom4([4]byte(packet[16:]))
	case ipv6.Version:
		return netip.AddrFrom16([16]byte(packet[24:]))
	}
	return netip.Addr{}
}

// spendHop lowers an IP packet's time to live, unless that would end it.
func spendHop(packet []byte) bool {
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
