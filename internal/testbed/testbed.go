// Package testbed wires a whole network together and steps it through its slots, in virtual time or
// by the wall clock. Both use the one loop in this file; only the wiring differs.
package testbed

import (
	"context"
	"fmt"
	"time"

	"crnode/internal/analysis"
	"crnode/internal/outcome"
	"crnode/internal/traffic"
	"crnode/mac"
	"crnode/radio"
)

// Experiment is what to run. Runs do not change it, so several can share its phases.
type Experiment struct {
	Phases []analysis.Phase
	Seed   uint64
	// Slots is the run's length; zero means until the context ends.
	Slots radio.Slot
	// Progress, if set, gets the result so far a few times a second. The slots wait for it.
	Progress func(*outcome.Result)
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
	collect(slot radio.Slot, handle func(mac.Feedback))
	report(link int, slot radio.Slot, u outcome.UserSlot)
}

// testbed is the nodes and their medium. Links are numbered with the users first, then the bands' owners.
type testbed struct {
	Experiment
	now     *analysis.Network
	later   []analysis.Phase
	medium  medium
	users   []*user
	owners  []*owner
	slots   radio.Slot    // done so far
	slot    *outcome.Slot // the current one
	tallies []outcome.Tally
}

func newTestbed(e Experiment) (*testbed, error) {
	t := &testbed{Experiment: e, now: e.Phases[0].Network, later: e.Phases[1:]}
	medium, err := newMedium(func() *analysis.Network { return t.now }, traffic.Stream(e.Seed, traffic.MediumStream))
	if err != nil {
		return nil, err
	}
	t.medium, t.slot, t.tallies = medium, outcome.NewSlot(len(t.now.Users), len(t.now.Bands)), make([]outcome.Tally, len(t.now.Bands))
	for k := range t.now.Users {
		t.users = append(t.users, newUser(t.now, k, medium, traffic.Stream(e.Seed, traffic.FirstLinkStream+k), &t.slot.Users[k]))
	}
	for j := range t.now.Bands {
		t.owners = append(t.owners, newOwner(t.now, j, medium, traffic.Stream(e.Seed, traffic.FirstLinkStream+len(t.users)+j), &t.slot.Bands[j]))
	}
	return t, nil
}

// run steps slots until they are done or ctx ends, and looks at ctx and the time once in a batch of them.
func (t *testbed) run(ctx context.Context, w wiring, batch radio.Slot) (*outcome.Result, error) {
	defer t.medium.Close()
	const progressEvery = 200 * time.Millisecond
	handle, shown := func(f mac.Feedback) { t.users[f.Link].handle(f) }, time.Now()
	for t.Slots == 0 || t.slots < t.Slots {
		if t.slots%batch == 0 {
			if ctx.Err() != nil {
				break
			}
			if t.Progress != nil && time.Since(shown) >= progressEvery {
				t.Progress(t.result())
				shown = time.Now()
			}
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
	if len(t.later) > 0 && t.later[0].Start <= slot {
		t.now, t.later = t.later[0].Network, t.later[1:]
	}
	if err := w.begin(slot); err != nil {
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
	w.collect(slot, handle)
	for k, u := range t.users {
		u.now.Arrivals = u.arrive(slot, &t.now.Users[k].Traffic, t.now.Users[k].ArrivalRate)
		u.now.Queued = u.queue.Len()
		w.report(k, slot, *u.now)
	}
	for j, b := range t.slot.Bands {
		t.tallies[j].Add(b)
	}
	return nil
}

func (t *testbed) result() *outcome.Result {
	var counts []outcome.Counts
	for _, u := range t.users {
		counts = append(counts, outcome.CountsOf(u.queue, u.sender))
	}
	return outcome.NewResult(t.Phases, t.Seed, t.slots, counts, t.tallies)
}
