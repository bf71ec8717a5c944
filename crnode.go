// Package crnode runs scenarios from a program of your own. [Load] one, or build one with [New]. Then read its
// [Scenario.Plan], or run it. [Hooks] watch each slot, and bring a detector or a radio along.
//
// To use your own policy, register it with [crnode/scheduler.Register] or [crnode/scheduler.RegisterAdaptive], and name it
// in the [Options]. [Main] offers all of cr-node's commands with it.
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
	"crnode/internal/network/scenario"
	"crnode/radio"
)

// Main is the command cr-node. It takes the process's arguments, and ends the process.
func Main() {
	cli.Manual = manual()
	cli.Main()
}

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
	hooks    Hooks
}

// Load reads and plans a file, or else the built-in example of that name.
func Load(name string, o Options) (*Scenario, error) {
	source, err := scenario.Read(name)
	if err != nil {
		return nil, err
	}
	return load(source, o)
}

func load(source scenario.Source, o Options) (*Scenario, error) {
	settings := slices.Clone(o.Set)
	if o.Policy != "" {
		settings = append(settings, "scheduler.policy="+o.Policy)
	}
	r, err := analysis.ParseRadio(cmp.Or(o.Radio, "model"))
	if err != nil {
		return nil, err
	}
	s := new(Scenario)
	s.phases, err = analysis.LoadSource(source, settings, r, func(warning string) { s.warnings = append(s.warnings, warning) })
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Warnings tell of what in the scenario may be a mistake.
func (s *Scenario) Warnings() []string { return slices.Clone(s.warnings) }

// Plan is what the scheduler expects of a network.
type Plan struct {
	// Headroom is the factor by which all loads could grow.
	Headroom float64
	// Share is the part of the slots in which each band is given to each user, by band and then by user.
	Share [][]float64
	// JSON has every figure, and says which are only bounds, as `cr-node plan --json` prints them.
	JSON json.RawMessage
}

// Plan returns the one for slot 0.
func (s *Scenario) Plan() Plan {
	first := s.phases[0]
	report := first.Report(first.Plan)
	p := Plan{Headroom: float64(report.Headroom)}
	for _, row := range report.Share {
		p.Share = append(p.Share, slices.Clone(row))
	}
	p.JSON, _ = json.Marshal(report) // it has no value that JSON lacks
	return p
}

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
	e := testbed.Experiment{Phases: s.phases, Seed: s.phases[0].Seed, Slots: radio.Slot(slots)}
	if err := s.hooks.attach(&e); err != nil {
		return nil, err
	}
	whole, err := run(ctx, e)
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
