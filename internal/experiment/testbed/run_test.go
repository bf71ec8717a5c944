package testbed

import (
	"context"
	"net"
	"sync/atomic"
	"testing"

	"crnode/internal/network/outcome"

	"github.com/pion/transport/v2/stdnet"
)

// These tests go by the wall clock, so they allow for every slot that a busy host makes a node miss.

func TestEveryPolicyRunsOverSockets(t *testing.T) {
	for _, setting := range []string{"scheduler.policy=lp", "scheduler.policy=maxweight", "scheduler.policy=fixed", "scheduler.policy=random", "scheduler.learn=true"} {
		t.Run(setting, func(t *testing.T) {
			t.Parallel()
			e := experiment("two-users", 200, append(loads(0.15, 0.15), setting, "slot.duration=5ms")...)
			r, err := Run(context.Background(), e)
			if err != nil {
				t.Fatal(err)
			}
			checkCounts(t, r)
			virtual := simulate(t, e)
			for k, u := range r.Users {
				if r.Slots != 200 || u.Arrived != virtual.Users[k].Arrived || u.Delivered == 0 || u.Queued > 20+u.MissedSlots {
					t.Errorf("after %d slots: %+v", r.Slots, u)
				}
			}
		})
	}
}

// lossy loses every third datagram.
type lossy struct {
	stdnet.Net
	sent atomic.Int64
}

type lossyConn struct {
	net.PacketConn
	net *lossy
}

func (l *lossy) ListenPacket(network, address string) (net.PacketConn, error) {
	conn, err := l.Net.ListenPacket(network, address)
	return lossyConn{conn, l}, err
}

func (c lossyConn) WriteTo(p []byte, to net.Addr) (int, error) {
	if c.net.sent.Add(1)%3 == 0 {
		return len(p), nil
	}
	return c.PacketConn.WriteTo(p, to)
}

// A duplicate or a gap at a receiver would fail the run.
func TestLostFeedbackCostsOnlyRetransmissions(t *testing.T) {
	r, err := runOver(context.Background(), experiment("two-users", 200, "slot.duration=5ms", "user.*.success=1"), new(lossy))
	if err != nil {
		t.Fatal(err)
	}
	checkCounts(t, r)
	if all := r.Total(); all.Delivered == 0 || all.Sent < all.Delivered*6/5 {
		t.Errorf("%+v", all)
	}
}

func TestARunWithoutEndStopsWhenTold(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	e := experiment("two-users", 0)
	e.OnProgress = func(*outcome.Result) { cancel() }
	r, err := Run(ctx, e)
	if err != nil || r.Slots == 0 {
		t.Fatal(r, err)
	}
	checkCounts(t, r)
}
