// Package replay makes the experiment that a record came from, and compares the two results.
package replay

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"crnode/internal/experiment/testbed"
	"crnode/internal/hub/agent"
	"crnode/internal/network/analysis"
	"crnode/internal/network/scenario"
	"crnode/internal/view/record"
)

// WasRealTime reports whether a run went by the wall clock, so that no replay can be the same.
func WasRealTime(r *record.Record) bool {
	return slices.Contains([]string{"run", "scheduler", "up"}, r.Command)
}

// NeedsProgram reports whether a run began with a program as its policy.
func NeedsProgram(r *record.Record) bool {
	return r.PolicyCommand != "" || r.Summary.Policy == agent.Name || (len(r.Plans) > 0 && r.Plans[0].Running == agent.Name)
}

// Experiment is a record's run in virtual time, for as many slots as it has. It lacks the policy, if that was a program.
func Experiment(r *record.Record, warn func(string)) (e testbed.Experiment, _ error) {
	if r.Summary.Slots < 1 {
		return e, errors.New("the record has no slots")
	}
	s, err := scenarioOf(r)
	if err != nil {
		return e, err
	}
	radio, err := analysis.ParseRadio(radioOf(r))
	if err != nil {
		return e, err
	}
	networks, err := analysis.Study(s, radio, warn)
	if err != nil {
		return e, err
	}
	e = testbed.Experiment{Seed: r.Seed, Slots: r.Summary.Slots}
	if e.Phases, err = analysis.PlanPhases(networks, nil); err != nil {
		return e, err
	}
	changes, err := r.Changes()
	for i := 0; i < len(changes) && err == nil; i++ {
		if e.Phases, err = changes[i].ApplyAt(e.Phases, max(0, changes[i].Slot)); err != nil {
			err = fmt.Errorf("the change at slot %d: %w", changes[i].Slot, err)
		}
	}
	return e, err
}

func scenarioOf(r *record.Record) (*scenario.Scenario, error) {
	source, err := scenario.Read(r.ScenarioPath())
	if err != nil {
		return nil, err
	}
	var overrides []scenario.Override
	if r.Delay > 0 {
		overrides = append(overrides, scenario.Override{Key: "scheduler.observation_delay", Value: strconv.Itoa(r.Delay)})
	}
	s, err := source.Parse(overrides...)
	if err != nil {
		return nil, err
	}
	if s.Name = r.Head.Scenario; NeedsProgram(r) {
		s.Scheduler.Bring(agent.Name)
	}
	for _, b := range s.Bands {
		if b.Recording != nil {
			b.Recording.Path, b.Recording.Calibration = r.Locate(b.Recording.Path), r.Locate(b.Recording.Calibration)
		}
	}
	return s, nil
}

// radioOf takes samples for a run in which only some links had them.
func radioOf(r *record.Record) string {
	if model := (analysis.ModelRadio{}).Name(); r.Radio == model {
		return model
	}
	return analysis.IQRadio{}.Name()
}
