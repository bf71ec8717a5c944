package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"crnode/internal/experiment/testbed"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/radio"
)

// experimentFlags are what run, sim and scheduler share.
type experimentFlags struct {
	scenarioFlags
	watchFlags
	slots  radio.Slot
	asJSON bool
}

func (f *experimentFlags) register(cmd *cobra.Command, slotsUsage string) {
	f.scenarioFlags.register(cmd)
	f.registerPolicy(cmd)
	f.registerSeed(cmd)
	slotsFlag(cmd, &f.slots, slotsUsage)
	jsonFlag(cmd, &f.asJSON)
	f.registerOut(cmd)
}

func (f *experimentFlags) prepare(cmd *cobra.Command, name string) (testbed.Experiment, error) {
	networks, err := f.study(cmd, name)
	if err != nil {
		return testbed.Experiment{}, err
	}
	phases, err := analysis.PlanPhases(networks)
	if err != nil {
		return testbed.Experiment{}, fmt.Errorf("%s: %w", name, err)
	}
	for _, phase := range phases {
		if !phase.Plan.Stable() {
			warner(cmd)(fmt.Sprintf("from slot %d the plan's headroom is %.3f, so expect queues to grow", phase.Start, phase.Plan.Headroom))
			break
		}
	}
	return testbed.Experiment{Phases: phases, Seed: phases[0].Seed, Slots: f.slots}, nil
}

// perform runs an experiment and prints what it measured, even if it is interrupted or fails.
func (f *experimentFlags) perform(cmd *cobra.Command, e testbed.Experiment, run func(context.Context, testbed.Experiment) (*outcome.Result, error)) error {
	ctx, stop := interruptible(cmd)
	defer stop()
	watchers, err := f.watch(cmd, &e)
	if err != nil {
		return err
	}
	bar := newProgress(cmd)
	e.OnProgress = func(r *outcome.Result) {
		watchers.progress(r)
		all := r.Total()
		bar.update(int64(r.Slots), int64(e.Slots), fmt.Sprintf("slot %d: %d delivered, %d queued, %d missed", r.Slots, all.Delivered, all.Queued, all.MissedSlots))
	}
	result, err := run(ctx, e)
	err = watchers.close(result, err)
	bar.clear()
	if result != nil {
		if err := show(cmd, f.asJSON, result, describeResult); err != nil {
			return err
		}
	}
	return failed(err)
}

func count(n int64) string { return strconv.FormatInt(n, 10) }

func describeResult(p *page, r *outcome.Result) {
	p.linef("%s: %d slots, policy %s, %s radio, seed %d\n", r.Scenario, r.Slots, r.Policy, r.Radio, r.Seed)
	p.row("user", "throughput", "predicted", "delay", "predicted", "arrived", "delivered", "queued", "dropped", "nacks", "missed")
	for _, u := range r.Users {
		p.row(u.Name, u.Throughput.Text(4), u.PredictedThroughput.Text(4), u.MeanDelay.Text(2), u.PredictedDelay.Text(2),
			count(u.Arrived), count(u.Delivered), count(u.Queued), count(u.Dropped), count(u.Nacks), count(u.MissedSlots))
	}
	p.row()
	p.row("band", "idle", "predicted", "secondary collisions", "primary collisions")
	for _, b := range r.Bands {
		p.row(b.Name, b.IdleFraction.Text(4), b.PredictedIdle.Text(4), count(b.SecondaryCollisions), count(b.PrimaryCollisions))
	}
	p.linef("\nThroughput is in packets per slot, and delay in slots.")
	missed := r.Total().MissedByCause
	for _, cause := range slices.Sorted(maps.Keys(missed)) {
		p.linef("Slots missed as %s: %d", cause, missed[cause])
	}
}
