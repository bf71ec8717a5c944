//go:build !linux

package tunnel

import (
	"errors"
	"net/netip"
)

// Configure is only for Linux.
func Configure(string, netip.Prefix, []netip.Addr) error {
	return errors.New("a host with an address needs Linux")
}
