// Package testbed wires a whole network together and steps it through its slots, in virtual time or
// by the wall clock. Both use the one loop in this file; only the wiring differs.
package testbed

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"crnode/internal/hub/dispatch"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/mac"
	"crnode/radio"
)

// Experiment is what to run. Runs do not change it, so several can share its phases.
type Experiment struct {
	Phases []analysis.Phase
	Seed   uint64
	// Slots is the run's length; zero means until the context ends.
	Slots radio.Slot
	outcome.Watcher
	// Listen says how much of the simulated air the watcher gets.
	Listen Listening
	// Serving, if set, is given the scheduler of a [Run] before the first slot.
	Serving func(*dispatch.Service)
}

// wiring is how the nodes keep time, and reach the scheduler and each other.
type wiring interface {
	// begin readies a slot's grants.
	begin(slot radio.Slot) error
	// await returns at an offset into a slot, and reports whether the slot is still on.
	await(slot radio.Slot, offset time.Duration) bool
	senderGrant(link int, slot radio.Slot) mac.Grant
	receiverGrant(link int, slot radio.Slot) mac.Grant
	// answer sends a receiver's feedback, and collect hands over what has reached the senders.
	answer(mac.Feedback) error
	collect(slot radio.Slot, sensing time.Duration, handle func(mac.Feedback))
	report(link int, slot radio.Slot, u *outcome.UserSlot)
}

// testbed is the nodes and their medium. Links are numbered with the users first, then the bands' owners.
type testbed struct {
	Experiment
	now     *analysis.Network
	steered atomic.Pointer[[]analysis.Phase]
	epoch   time.Duration
	monitor *monitor // or nil
	medium  medium
	users   []*user
	owners  []*owner
	slots   radio.Slot    // done so far
	slot    *outcome.Slot // the current one
	tallies []outcome.Tally
}

func newTestbed(e Experiment) (*testbed, error) {
	t := &testbed{Experiment: e, now: e.Phases[0].Network}
	medium, err := newMedium(func() *analysis.Network { return t.now }, traffic.Stream(e.Seed, traffic.MediumStream))
	if err != nil {
		return nil, err
	}
	t.medium, t.slot, t.tallies = medium, outcome.NewSlot(len(t.now.Users), len(t.now.Bands)), make([]outcome.Tally, len(t.now.Bands))
	if e.OnSlot != nil {
		medium = tapped{medium, t.slot}
	}
	for k := range t.now.Users {
		t.users = append(t.users, newUser(t.now, k, medium, traffic.Stream(e.Seed, traffic.FirstLinkStream+k), &t.slot.Users[k]))
	}
	for j := range t.now.Bands {
		t.owners = append(t.owners, newOwner(t.now, j, medium, traffic.Stream(e.Seed, traffic.FirstLinkStream+len(t.users)+j), &t.slot.Bands[j]))
	}
	if air, ok := t.medium.(iqMedium); ok && e.Listen != Deaf {
		t.monitor = newMonitor(air.Spectrum, e.Listen)
	}
	return t, nil
}

// run steps slots until they are done or ctx ends, and looks at ctx and the time once in a batch of them.
func (t *testbed) run(ctx context.Context, w wiring, batch radio.Slot) (*outcome.Result, error) {
	defer t.medium.Close()
	handle := func(f mac.Feedback) { t.users[f.Link].handle(f) }
	for t.Slots == 0 || t.slots < t.Slots {
		if t.slots%batch == 0 {
			if ctx.Err() != nil {
				break
			}
			t.Show(t.result)
		}
		if err := t.step(t.slots, w, handle); err != nil {
			return t.result(), fmt.Errorf("slot %d: %w", t.slots, err)
		}
		t.slots++
	}
	return t.result(), nil
}

// step is the slot: primaries send; secondaries sense and send; receivers answer; packets arrive.
func (t *testbed) step(slot radio.Slot, w wiring, handle func(mac.Feedback)) error {
	if err := w.begin(slot); err != nil {
		return err
	}
	if err := t.enter(slot); err != nil {
		return err
	}
	t.medium.begin(slot)
	for _, o := range t.owners {
		if err := o.send(slot, t.now); err != nil {
			return err
		}
	}

	inTime := w.await(slot, t.now.Slot.Sensing)
	for k, u := range t.users {
		grant := w.senderGrant(k, slot)
		if err := u.send(slot, grant, inTime); err != nil {
			return err
		}
		if u.now.Turn == mac.Sent {
			t.slot.Bands[grant.Band].Senders++
		}
	}

	w.await(slot, t.now.Slot.Duration)
	for k, u := range t.users {
		if grant := w.receiverGrant(k, slot); grant.Band != mac.NoBand {
			f, err := u.receive(grant)
			if err == nil {
				err = w.answer(f)
			}
			if err != nil {
				return err
			}
		}
	}
	for _, o := range t.owners {
		if err := o.finish(slot, t.now); err != nil {
			return err
		}
	}
	w.collect(slot, t.now.Slot.Sensing, handle)
	for k, u := range t.users {
		u.now.Arrivals = u.arrive(slot, &t.now.Users[k].Traffic, t.now.Users[k].ArrivalRate)
		u.now.Queued = u.queue.Len()
		w.report(k, slot, u.now)
	}
	for j, b := range t.slot.Bands {
		t.tallies[j].Add(b)
	}
	if t.monitor != nil {
		if err := t.monitor.listen(t.slot); err != nil {
			return err
		}
	}
	return t.Observe(t.slot)
}

// enter puts a slot's phase in force.
func (t *testbed) enter(slot radio.Slot) error {
	if steered := t.steered.Load(); steered != nil {
		t.Phases = *steered
	}
	phase, before := analysis.PhaseAt(t.Phases, slot), t.now
	t.slot.Begin(slot, t.epoch+time.Duration(slot)*before.Slot.Duration, phase)
	t.now = phase.Network
	if t.now == before || t.now.Slot == before.Slot {
		return nil
	}
	for _, u := range t.users {
		u.sender.Retime(t.now.Slot)
		u.receiver.Retime(t.now.Slot)
	}
	return t.medium.retime(t.now)
}

func (t *testbed) result() *outcome.Result {
	var counts []outcome.Counts
	for _, u := range t.users {
		counts = append(counts, outcome.CountsOf(u.queue, u.sender))
	}
	return outcome.NewResult(t.Phases, t.Seed, t.slots, counts, t.tallies)
}
