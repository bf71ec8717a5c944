package cli

import (
	"cmp"
	"fmt"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"crnode/internal/experiment/testbed"
	"crnode/internal/hub/agent"
	"crnode/internal/hub/dispatch"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/radio"
	"crnode/unit"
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
	f.registerCommand(cmd)
	f.registerSeed(cmd)
	slotsFlag(cmd, &f.slots, slotsUsage)
	jsonFlag(cmd, &f.asJSON)
	f.registerOut(cmd)
}

// planFor plans a scenario's phases for a radio.
func (f *experimentFlags) planFor(cmd *cobra.Command, r analysis.Radio, name string, warn func(string)) ([]analysis.Phase, error) {
	defer working(cmd, "planning")()
	s, err := f.read(cmd, name)
	if err != nil {
		return nil, err
	}
	networks, err := analysis.Study(s, r, warn)
	if err != nil {
		return nil, err
	}
	var overloaded sync.Once
	phases, err := analysis.PlanPhases(networks, func(p analysis.Phase) {
		if !p.Plan.Stable() && p.Plan.Side != analysis.Estimate {
			overloaded.Do(func() {
				warn(fmt.Sprintf("from slot %d the plan's headroom is %.3f on the %s radio, so expect queues to grow",
					p.Start, p.Plan.Headroom, r.Name()))
			})
		}
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return phases, nil
}

func (f *experimentFlags) prepare(cmd *cobra.Command, name string, warn func(string)) (testbed.Experiment, error) {
	phases, err := f.planFor(cmd, f.radio, name, warn)
	if err != nil {
		return testbed.Experiment{}, err
	}
	return testbed.Experiment{Phases: phases, Seed: phases[0].Seed, Slots: f.slots}, nil
}

// startPolicy starts --policy-command, if there is one, for a scheduler with a lead. Zero is for virtual time.
// It notes both for the record.
func (f *experimentFlags) startPolicy(cmd *cobra.Command, e *testbed.Experiment, lead time.Duration) (stop func(), err error) {
	f.origin.PolicyCommand = f.policyCommand
	if lead > 0 {
		f.origin.Delay = 1 + int(dispatch.Horizon(lead, e.Phases[0].Slot.Duration))
	}
	if f.policyCommand == "" {
		return func() {}, nil
	}
	ctx, release := interruptible(cmd)
	setup := agent.NewSetup(e.Phases[0].Network, e.Seed)
	if lead == 0 {
		program, err := f.agent(cmd).Start(ctx, setup)
		e.Policy = program
		return closer(program, err, release)
	}
	setup.RealTime, setup.Delay = true, f.origin.Delay
	remote, err := f.agent(cmd).StartRemote(ctx, setup)
	e.Policy = remote
	return closer(remote, err, release)
}

// closer returns what ends a program and then releases the signals, unless the program did not start.
func closer(program interface{ Close() }, err error, release func()) (func(), error) {
	if err != nil {
		release()
		return nil, failed(err)
	}
	return func() {
		program.Close()
		release()
	}, nil
}

func leadFlag(cmd *cobra.Command, lead *time.Duration) {
	*lead = dispatch.DefaultLead
	parsedFlag(cmd, lead, "lead", "duration", positive(unit.ParseDuration),
		"how long before its start a slot is granted (default 100ms, at most 500ms; at least two slots)")
}

// perform runs an experiment and prints what it measured, even if it is interrupted or fails.
func (f *experimentFlags) perform(cmd *cobra.Command, e testbed.Experiment, run testbed.Runner) error {
	result, err := f.measure(cmd, e, run)
	if result != nil {
		return cmp.Or(show(cmd, f.asJSON, result, describeResult), err)
	}
	return err
}

// measure runs an experiment under its watchers. There may be a result beside an error.
func (f *experimentFlags) measure(cmd *cobra.Command, e testbed.Experiment, run testbed.Runner) (*outcome.Result, error) {
	ctx, stop := interruptible(cmd)
	defer stop()
	watchers, err := f.watch(cmd, &e)
	if err != nil {
		return nil, err
	}
	bar := newProgress(cmd)
	e.OnProgress = func(r *outcome.Result) {
		watchers.progress(r)
		bar.update(int64(r.Slots), int64(e.Slots), describeProgress(r))
	}
	result, err := run(ctx, e)
	err = watchers.close(result, err)
	bar.clear()
	return result, failed(err)
}
