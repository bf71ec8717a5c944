package tunnel

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

var multicasts = netip.MustParsePrefix("224.0.0.0/4")

// Configure gives a TUN device its address, brings it up, and routes other networks to it. So it does with multicasts,
// unless the machine has a route for those. All of that goes when the device is closed.
func Configure(name string, own netip.Prefix, others []netip.Prefix) error {
	present, err := netlink.AddrList(nil, netlink.FAMILY_ALL)
	if err != nil {
		return err
	}
	for _, a := range present {
		have, _ := netip.AddrFromSlice(a.IP)
		networks := append([]netip.Prefix{own}, others...)
		if i := slices.IndexFunc(networks, func(p netip.Prefix) bool { return p.Contains(have.Unmap()) }); i >= 0 {
			return fmt.Errorf("this machine has %v already, so traffic for %v would not cross the mesh: "+
				"give the mesh addresses that the lab does not use, and each host a machine or a network namespace of its own",
				a.IP, networks[i].Masked())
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
	if _, err := netlink.RouteGet(multicasts.Addr().Next().AsSlice()); err != nil && own.Addr().Is4() {
		others = append(slices.Clip(others), multicasts)
	}
	for _, other := range others {
		if own.Contains(other.Addr()) {
			continue
		}
		route := &netlink.Route{LinkIndex: link.Attrs().Index, Dst: network(other)}
		if err := netlink.RouteAdd(route); err != nil {
			return fmt.Errorf("routing %v to %s: %w", other, name, err)
		}
	}
	return nil
}

// ForwardingIsOff returns the kernel's setting that keeps it from forwarding packets of an address's version, if that is off.
func ForwardingIsOff(a netip.Addr) (setting string) {
	if setting = "net.ipv6.conf.all.forwarding"; a.Is4() {
		setting = "net.ipv4.ip_forward"
	}
	if text, _ := os.ReadFile("/proc/sys/" + strings.ReplaceAll(setting, ".", "/")); strings.TrimSpace(string(text)) != "0" {
		return ""
	}
	return setting
}

func network(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}
}
