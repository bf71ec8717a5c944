package node_test

import (
	"flag"
	"fmt"
	"runtime"
	"testing"
	"time"

	"crnode/internal/host/node"
	"crnode/internal/hub/dispatch"
	"crnode/internal/wire/control"
	"crnode/test/testenv/networks"
)

var soak = flag.Duration("soak", 0, "how long to run TestSoak")

// TestMain looks for goroutines that are left afterwards.
func TestSoak(t *testing.T) {
	if *soak == 0 {
		t.Skip("runs only with -soak 10m")
	}
	const links, looks = 128, 10
	n := start(t, networks.Model(networks.Crowd(t, links, links), "slot.duration=100ms"))
	for k := range links {
		for _, role := range []control.Role{control.Secondary, control.Receiver} {
			n.add(node.Config{Name: fmt.Sprint("u", k), Role: role}, node.Sockets{})
		}
	}
	var first runtime.MemStats
	var firstGoroutines int
	var firstMissed int64
	for look := range looks {
		time.Sleep(*soak / looks)
		var memory runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&memory)
		n.Do(func(d *dispatch.Dispatcher) {
			all, goroutines, connected := d.Result().Total(), runtime.NumGoroutine(), 0
			for _, seat := range d.Nodes() {
				if seat.Connected {
					connected++
				}
			}
			if look == 0 {
				first, firstGoroutines, firstMissed = memory, goroutines, all.MissedSlots
			}
			t.Logf("%d nodes, %d goroutines, %.1f MiB live, %d delivered, %d missed", connected, goroutines, float64(memory.HeapAlloc)/(1<<20), all.Delivered, all.MissedSlots)
			// A node that had to join again would have missed its slots meanwhile.
			if connected != 2*links || goroutines > firstGoroutines+4 || memory.HeapAlloc > first.HeapAlloc*21/20 ||
				all.MissedByCause["no_peer"] > firstMissed || all.Delivered == 0 {
				t.Error("the network is not as it was at first")
			}
		})
	}
}
