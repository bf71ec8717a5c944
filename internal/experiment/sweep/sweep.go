// Package sweep simulates a scenario over a grid of values and seeds.
package sweep

import (
	"context"
	"crypto/sha256"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"crnode/internal/experiment/testbed"
	"crnode/internal/hub/agent"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/scenario"
	"crnode/radio"
)

const maxRuns, policyKey = 1 << 20, "scheduler.policy"

// Design is all that decides a sweep's results. Runs are numbered by point, then by seed; the last
// axis changes fastest.
type Design struct {
	// Scenario is the SHA-256 of the scenario's text.
	Scenario string              `json:"scenario_sha256"`
	Set      []scenario.Override `json:"set"`
	Axes     []Axis              `json:"axes"`
	Seeds    int                 `json:"seeds"`
	Slots    radio.Slot          `json:"slots"`
	Radio    string              `json:"radio"`
	// PolicyCommand, if set, starts each run's policy. If the policy is varied, it is one of the values.
	PolicyCommand string `json:"policy_command,omitempty"`
}

// Points is the number of combinations of values.
func (d Design) Points() int {
	points := 1
	for _, a := range d.Axes {
		points = min(points*len(a.Values), maxRuns+1)
	}
	return points
}

// Runs is the number of simulations.
func (d Design) Runs() int { return d.Points() * d.Seeds }

// Values gives each axis's value at a point.
func (d Design) Values(point int) []string {
	values := make([]string, len(d.Axes))
	for i := len(d.Axes) - 1; i >= 0; i-- {
		values[i] = d.Axes[i].Values[point%len(d.Axes[i].Values)]
		point /= len(d.Axes[i].Values)
	}
	return values
}

// Shard is every Count-th run, from Index on. The zero Shard is all runs.
type Shard struct{ Index, Count int }

// ParseShard reads i/n. Index n is index 0, so that arrays may count from either.
func ParseShard(text string) (Shard, error) {
	before, after, _ := strings.Cut(text, "/")
	i, err1 := strconv.Atoi(strings.TrimSpace(before))
	n, err2 := strconv.Atoi(strings.TrimSpace(after))
	if err1 != nil || err2 != nil || n < 1 || i < 0 || i > n {
		return Shard{}, fmt.Errorf("%q is not a shard: give i/n, with i from 1 to n or from 0 to n−1", text)
	}
	return Shard{i % n, n}, nil
}

// Sweep is a design that is ready to run.
type Sweep struct {
	Design
	// Agent runs the design's PolicyCommand.
	Agent agent.Command
	// HasFlows tells of the scenario.
	HasFlows bool
	source   scenario.Source
	radio    analysis.Radio
}

// New checks and plans every point, so that a bad value shows before anything runs. It keeps no plan, since there
// can be a million.
func New(source scenario.Source, d Design, r analysis.Radio, warn func(string)) (*Sweep, error) {
	d.Scenario, d.Radio = fmt.Sprintf("%x", sha256.Sum256(source.Text)), r.Name()
	d.Axes = append([]Axis{}, d.Axes...)
	for i, a := range d.Axes {
		switch listed := slices.Contains(a.Values, agent.Name); {
		case a.Key != policyKey:
		case listed && d.PolicyCommand == "":
			return nil, fmt.Errorf("the policy %q is a program, so it needs --policy-command", agent.Name)
		case !listed && d.PolicyCommand != "":
			d.Axes[i].Values = append(slices.Clip(a.Values), agent.Name)
		}
	}
	if d.Seeds < 1 || d.Seeds > maxRuns || d.Runs() > maxRuns {
		return nil, fmt.Errorf("a sweep needs at least one seed, and can have at most %d runs", maxRuns)
	}
	for i, a := range d.Axes {
		for _, earlier := range d.Axes[:i] {
			if earlier.Key == a.Key {
				return nil, fmt.Errorf("%s is varied twice: give its values in one list", a.Key)
			}
		}
	}
	s := &Sweep{Design: d, source: source, radio: r}
	for point := range d.Points() {
		phases, err := s.plan(point, warn)
		if err != nil {
			return nil, err
		}
		s.HasFlows = len(phases[0].Flows) > 0
	}
	return s, nil
}

func (s *Sweep) plan(point int, warn func(string)) ([]analysis.Phase, error) {
	overrides, outside := slices.Clone(s.Set), s.PolicyCommand != ""
	for i, value := range s.Values(point) {
		key := s.Axes[i].Key
		if key == policyKey {
			outside = value == agent.Name
		}
		if key != policyKey || !outside {
			overrides = append(overrides, scenario.Override{Key: key, Value: value})
		}
	}
	parsed, err := s.source.Parse(overrides...)
	if err != nil {
		return nil, err
	}
	if outside {
		parsed.Scheduler.Bring(agent.Name)
	}
	networks, err := analysis.Study(parsed, s.radio, warn)
	if err != nil {
		return nil, err
	}
	return analysis.PlanPhases(networks, nil)
}

// Todo lists a shard's runs that have no result yet.
func (s *Sweep) Todo(shard Shard, have *Results) (runs []int) {
	for run := shard.Index; run < s.Runs(); run += max(1, shard.Count) {
		if !have.has(run) {
			runs = append(runs, run)
		}
	}
	return runs
}

// Run simulates runs on all cores. It calls done for each that finishes, one at a time. A point's
// seeds count up from its scenario's, so all points meet the same chance.
func (s *Sweep) Run(ctx context.Context, runs []int, done func(run int, r *outcome.Result) error) error {
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	var mu sync.Mutex
	var planned func() ([]analysis.Phase, error)
	for i, run := range runs {
		if groupCtx.Err() != nil {
			break
		}
		if point := run / s.Seeds; i == 0 || point != runs[i-1]/s.Seeds {
			planned = sync.OnceValues(func() ([]analysis.Phase, error) { return s.plan(point, func(string) {}) })
		}
		plan := planned
		group.Go(func() error {
			result, err := s.simulate(groupCtx, run, plan)
			if err != nil || result.Slots < s.Slots {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			return done(run, result)
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

func (s *Sweep) simulate(ctx context.Context, run int, plan func() ([]analysis.Phase, error)) (*outcome.Result, error) {
	phases, err := plan()
	if err != nil {
		return nil, err
	}
	e := testbed.Experiment{Phases: phases, Seed: phases[0].Seed + uint64(run%s.Seeds), Slots: s.Slots}
	if phases[0].Scheduler.IsOutside() {
		program, err := s.Agent.Start(ctx, agent.NewSetup(phases[0].Network, e.Seed))
		if err != nil {
			return nil, err
		}
		defer program.Close()
		e.Policy = program
	}
	return testbed.Simulate(ctx, e)
}
