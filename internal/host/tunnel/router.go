package tunnel

import (
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"
)

var errNoRoute = errors.New("it has no route, or no hop left")

// Router is a mesh host's part between its links and its TUN device. It relays packets itself, so the host's kernel
// need not forward. Its methods are safe for concurrent use.
type Router struct {
	// Own is the host's address, and End its device. A host that only relays has neither.
	Own netip.Addr
	End End
	// Next has the first link on the way to each other host.
	Next map[netip.Addr]*Packer

	delivering sync.Mutex
	unroutable atomic.Int64
}

// Offer takes a packet from the device.
func (r *Router) Offer(packet []byte) {
	to := destination(packet)
	if next := r.Next[to]; next != nil {
		next.Offer(packet)
	} else if !to.IsMulticast() {
		// A kernel greets each new interface with multicasts, which are nobody's traffic.
		r.unroutable.Add(1)
	}
}

// Deliver takes a packet from a link, and may change it. An error means that it was dropped.
func (r *Router) Deliver(packet []byte) error {
	to := destination(packet)
	if to.IsValid() && to == r.Own {
		r.delivering.Lock()
		defer r.delivering.Unlock()
		return r.End.Deliver(packet)
	}
	next := r.Next[to]
	if next == nil || !spendHop(packet) {
		return errNoRoute
	}
	next.Offer(packet)
	return nil
}

// Unroutable counts the device's packets that were for no host that can be reached.
func (r *Router) Unroutable() int64 { return r.unroutable.Load() }
