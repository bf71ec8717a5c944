package tunnel

import (
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Configure gives a TUN device its address, brings it up, and routes the other hosts' addresses to it. All of that
// goes when the device is closed.
func Configure(name string, own netip.Prefix, others []netip.Addr) error {
	present, err := netlink.AddrList(nil, netlink.FAMILY_ALL)
	if err != nil {
		return err
	}
	for _, a := range present {
		if have, _ := netip.AddrFromSlice(a.IP); own.Contains(have.Unmap()) || slices.Contains(others, have.Unmap()) {
			return fmt.Errorf("this machine has %v already, so traffic for %v would not cross the mesh: "+
				"give the mesh addresses that the lab does not use, and each host a machine or a network namespace of its own", a.IP, own.Masked())
		}
	}
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	if err := netlink.AddrAdd(link, &netlink.Addr{IPNet: network(own), Flags: unix.IFA_F_NODAD}); err != nil {
		return fmt.Errorf("giving %s the address %v: %w", name, own, err)
	}
	if err := netlink.LinkSetUp(link); err != nil {
		return fmt.Errorf("bringing %s up: %w", name, err)
	}
	for _, other := range others {
		if own.Contains(other) {
			continue
		}
		route := &netlink.Route{LinkIndex: link.Attrs().Index, Dst: network(netip.PrefixFrom(other, other.BitLen()))}
		if err := netlink.RouteAdd(route); err != nil {
			return fmt.Errorf("routing %v to %s: %w", other, name, err)
		}
	}
	return nil
}

func network(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}
}
