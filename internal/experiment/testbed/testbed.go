// Package testbed runs a whole network in one process. [Run] starts the real scheduler and the real nodes,
// and [Simulate] calls the same stations' steps in virtual time. Both take their radios from the one world.
package testbed

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"time"

	"crnode/internal/hub/dispatch"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/internal/wire/impair"
	"crnode/internal/world"
	"crnode/radio"
	"crnode/scheduler"
)

// Experiment is what to run. Runs do not change it, so several can share its phases.
type Experiment struct {
	Phases []analysis.Phase
	// Policy is the one that the run brings along, if its scenario names one. It serves one run.
	Policy scheduler.Adaptive
	Seed   uint64
	// Slots is the run's length; zero means until the context ends.
	Slots radio.Slot
	outcome.Watcher
	// Frames gives the watcher a copy of each, and Listen says how much of the simulated air it gets.
	Frames bool
	Listen world.Listening
	// Judge is the world's. Equip, if set, returns the radios that a user has in the place of the world's.
	Judge world.Replacement
	Equip func(user int, simulated world.Radios) world.Radios
	// Simulating, if set, is given a function by [Simulate] that sums up the slots so far. The policy may call that.
	Simulating func(result func() *outcome.Result)

	// The rest is for [Run]. Lead is the scheduler's, or zero for its default.
	Lead time.Duration
	// Network is what each message meets on its way.
	Network impair.Link
	// Log, if set, gets the scheduler's and the nodes' warnings.
	Log *slog.Logger
	// Serving, if set, is given the scheduler before the first slot.
	Serving func(*dispatch.Service)
}

func (e *Experiment) radios(w *world.World, user int) world.Radios {
	if e.Equip == nil {
		return w.Radios(user)
	}
	return e.Equip(user, w.Radios(user))
}

// checker stands at a link's far end, and sees that each payload comes out as it went in: unchanged, in
// order, once.
type checker struct {
	link     int
	payloads traffic.Payloads
	received uint64
	fail     func(error)
}

func newChecker(link int, n *analysis.Network, fail func(error)) *checker {
	return &checker{link: link, payloads: traffic.NewPayloads(link, n.Slot.PacketBytes()), fail: fail}
}

func (c *checker) check(frame radio.Frame) {
	if frame.Sequence != uint32(c.received) || !bytes.Equal(frame.Payload, c.payloads.Packet(c.received)) {
		c.fail(fmt.Errorf("link %d delivered frame %d, which is not packet %d as it was sent", c.link, frame.Sequence, c.received))
	}
	c.received++
}

// Runner is [Simulate] or [Run].
type Runner func(context.Context, Experiment) (*outcome.Result, error)
