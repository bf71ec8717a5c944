//go:build !linux

package tunnel

import (
	"errors"
	"net/netip"
)

// Configure is only for Linux.
func Configure(string, netip.Prefix, []netip.Prefix) error {
	return errors.New("a host with an address needs Linux")
}

// ForwardingIsOff is for Linux.
func ForwardingIsOff(netip.Addr) (setting string) { return "" }
