package testbed

import (
	"context"
	"time"

	"crnode/internal/hub/planner"
	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
)

// Simulate runs an experiment in virtual time. If ctx ends first, the result covers the slots so far.
func Simulate(ctx context.Context, e Experiment) (*outcome.Result, error) {
	t, err := newTestbed(e)
	if err != nil {
		return nil, err
	}
	p, err := planner.New(e.Phases, traffic.Stream(e.Seed, traffic.PlannerStream), false)
	if err != nil {
		return nil, err
	}
	return t.run(ctx, &virtual{planner: p}, 64)
}

// virtual wiring takes no time and loses nothing, so each slot is granted as it begins.
type virtual struct {
	planner *planner.Planner
	bands   scheduler.Assignment
	answers []mac.Feedback
}

func (v *virtual) begin(slot radio.Slot) (err error) {
	v.bands, err = v.planner.Assign(slot)
	return err
}

func (v *virtual) await(radio.Slot, time.Duration) bool { return true }

func (v *virtual) senderGrant(link int, slot radio.Slot) mac.Grant {
	return mac.Grant{Slot: slot, Band: v.bands[link]}
}

func (v *virtual) receiverGrant(link int, slot radio.Slot) mac.Grant {
	return v.senderGrant(link, slot)
}

func (v *virtual) answer(f mac.Feedback) error {
	v.answers = append(v.answers, f)
	return nil
}

func (v *virtual) collect(_ radio.Slot, _ time.Duration, handle func(mac.Feedback)) {
	for _, f := range v.answers {
		handle(f)
	}
	v.answers = v.answers[:0]
}

func (v *virtual) report(link int, slot radio.Slot, u *outcome.UserSlot) {
	v.planner.Observe(link, slot, u)
}
