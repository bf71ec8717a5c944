// Package crnode runs scenarios from a program of your own. To use your own policy, register it with
// [crnode/scheduler.Register] or [crnode/scheduler.RegisterAdaptive]. Then either [Load] a scenario with that policy's
// name and run it, or call [Main] to offer all of cr-node's commands with it.
package crnode

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"

	"crnode/internal/cli"
	"crnode/internal/experiment/testbed"
	"crnode/internal/network/analysis"
	"crnode/radio"
)

// Main is the command cr-node. It takes the process's arguments, and ends the process.
func Main() { cli.Main() }

// Options adjust a scenario, as the flags of the same names do.
type Options struct {
	// Policy is the scenario's own if it is empty, and Radio is then "model".
	Policy, Radio string
	// Set has settings like "slot.sensing=2ms" or "seed=7".
	Set []string
}

// Scenario is a network with its plans. Any number of runs can use it at once.
type Scenario struct {
	phases   []analysis.Phase
	warnings []string
}

// Load reads and plans a file, or else the built-in example of that name.
func Load(name string, o Options) (*Scenario, error) {
	settings := slices.Clone(o.Set)
	if o.Policy != "" {
		settings = append(settings, "scheduler.policy="+o.Policy)
	}
	r, err := analysis.ParseRadio(cmp.Or(o.Radio, "model"))
	if err != nil {
		return nil, err
	}
	s := new(Scenario)
	s.phases, err = analysis.Load(name, settings, r, func(warning string) { s.warnings = append(s.warnings, warning) })
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Warnings tell of what in the scenario may be a mistake.
func (s *Scenario) Warnings() []string { return slices.Clone(s.warnings) }

// Simulate runs so many slots in virtual time, as `cr-node sim` does. Zero means until ctx ends. If that ends first,
// the result covers the slots so far.
func (s *Scenario) Simulate(ctx context.Context, slots int64) (*Result, error) {
	return s.perform(ctx, slots, testbed.Simulate)
}

// Run is Simulate by the wall clock, with the real scheduler and nodes, as `cr-node run` has them.
func (s *Scenario) Run(ctx context.Context, slots int64) (*Result, error) {
	return s.perform(ctx, slots, testbed.Run)
}

func (s *Scenario) perform(ctx context.Context, slots int64, run testbed.Runner) (*Result, error) {
	if slots < 0 {
		return nil, errors.New("a run cannot have a negative number of slots")
	}
	whole, err := run(ctx, testbed.Experiment{Phases: s.phases, Seed: s.phases[0].Seed, Slots: radio.Slot(slots)})
	if err != nil {
		return nil, err
	}
	r := &Result{Slots: int64(whole.Slots), Verdict: string(whole.Verdict)}
	for _, u := range whole.Users {
		r.Users = append(r.Users, User{u.Name, u.Arrived, u.Delivered, u.Queued, u.Dropped, float64(u.Throughput), float64(u.MeanDelay)})
	}
	r.JSON, err = json.Marshal(whole)
	return r, err
}

// Result is what a run measured.
type Result struct {
	Slots int64
	// Verdict is "stable", "unproven", "growing" or "overloaded".
	Verdict string
	Users   []User
	// JSON has every figure, as `cr-node sim --json` prints them.
	JSON json.RawMessage
}

// User is one link's part of a result.
type User struct {
	Name                                string
	Arrived, Delivered, Queued, Dropped int64
	// Throughput is in packets a slot, and MeanDelay in slots. Either is NaN if there was nothing to measure.
	Throughput, MeanDelay float64
}
