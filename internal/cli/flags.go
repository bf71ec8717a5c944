package cli

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"crnode/internal/hub/agent"
	"crnode/internal/network/analysis"
	"crnode/internal/network/scenario"
	"crnode/radio"
	"crnode/scheduler"
	"crnode/unit"
)

// parsed is a flag that a function reads.
type parsed[T any] struct {
	value *T
	kind  string
	parse func(string) (T, error)
	text  string
}

func (p *parsed[T]) String() string { return p.text }
func (p *parsed[T]) Type() string   { return p.kind }

func (p *parsed[T]) Set(text string) (err error) {
	p.text = text
	*p.value, err = p.parse(text)
	return err
}

func parsedFlag[T any](cmd *cobra.Command, value *T, name, kind string, parse func(string) (T, error), usage string) {
	cmd.Flags().Var(&parsed[T]{value: value, kind: kind, parse: parse}, name, usage)
}

// listFlag is a flag that may be given several times.
func listFlag[T any](cmd *cobra.Command, list *[]T, name, kind string, parse func(string) (T, error), usage string) {
	parsedFlag(cmd, list, name, kind, func(text string) ([]T, error) {
		item, err := parse(text)
		return append(*list, item), err
	}, usage)
}

func positive[T unit.Hertz | time.Duration](parse func(string) (T, error)) func(string) (T, error) {
	return func(text string) (T, error) {
		value, err := parse(text)
		if err == nil && value <= 0 {
			err = fmt.Errorf("%v is not above zero", value)
		}
		return value, err
	}
}

func hertzFlag(cmd *cobra.Command, value *unit.Hertz, name, usage string) {
	parsedFlag(cmd, value, name, "hertz", positive(unit.ParseHertz), usage)
}

func slotsFlag(cmd *cobra.Command, slots *radio.Slot, usage string) {
	parsedFlag(cmd, slots, "slots", "count", func(text string) (radio.Slot, error) {
		var count float64
		if _, err := fmt.Sscanf(text+"\n", "%g\n", &count); err != nil || !(count >= 0 && count < 1e18) || count != float64(int64(count)) {
			return 0, fmt.Errorf("give a whole number that is not negative, like 2000 or 1e6")
		}
		return radio.Slot(count), nil
	}, usage)
}

// arguments requires between least and most arguments, and shows the usage line otherwise.
func arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return fmt.Errorf("an argument is missing: %s", cmd.UseLine())
		case len(args) > most:
			return fmt.Errorf("%q is one argument too many: %s", args[most], cmd.UseLine())
		}
		return nil
	}
}

// scenarioFlags are the flags that adjust a scenario.
type scenarioFlags struct {
	set                  []scenario.Override
	seed, policy         string
	radio                analysis.Radio
	delay, policyCommand string
	// outside names a policy that the command brings along.
	outside string
	// piped is the scenario from standard input, once that has been read.
	piped *scenario.Source
}

func (f *scenarioFlags) registerSet(cmd *cobra.Command) {
	listFlag(cmd, &f.set, "set", "KEY=VALUE", scenario.ParseOverride,
		"replace a scenario key, like slot.sensing=2ms or 'user.*.arrival_rate=0.3'")
}

func (f *scenarioFlags) register(cmd *cobra.Command) {
	f.registerSet(cmd)
	parsedFlag(cmd, &f.radio, "radio", "name", analysis.ParseRadio,
		"model, the paper's channel (default); or iq, the modem on simulated air")
	f.radio = analysis.ModelRadio{}
}

func policyUsage() string {
	return strings.Join(scheduler.Policies(), ", ") + " (default: the scenario's, or lp)"
}

func parsePolicy(name string) (string, error) { return name, scenario.CheckPolicy(name) }

func (f *scenarioFlags) registerPolicy(cmd *cobra.Command) {
	parsedFlag(cmd, &f.policy, "policy", "name", parsePolicy, policyUsage())
}

// registerCommand follows registerPolicy.
func (f *scenarioFlags) registerCommand(cmd *cobra.Command) {
	parsedFlag(cmd, &f.policyCommand, "policy-command", "line", func(line string) (string, error) {
		if strings.TrimSpace(line) == "" {
			return "", errors.New(`give a line for the shell, like "python agent.py"`)
		}
		f.outside = agent.Name
		return line, nil
	}, `have a program be the policy, like "python agent.py"`)
	cmd.MarkFlagsMutuallyExclusive("policy", "policy-command")
}

func (f *scenarioFlags) agent(cmd *cobra.Command) agent.Command {
	return agent.Command{Line: f.policyCommand, Stderr: cmd.ErrOrStderr(), Log: logger(cmd)}
}

func (f *scenarioFlags) registerDelay(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.delay, "observation-delay", "",
		"the age in `slots` of the newest report that a policy has; a testbed's is its lead and one more (default 1)")
}

func (f *scenarioFlags) registerSeed(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.seed, "seed", "", "the `number` that seeds all chance (default: the scenario's)")
}

func (f *scenarioFlags) overrides() []scenario.Override {
	overrides := f.set
	if f.policy != "" {
		overrides = append(overrides, scenario.Override{Key: "scheduler.policy", Value: f.policy})
	}
	if f.delay != "" {
		overrides = append(overrides, scenario.Override{Key: "scheduler.observation_delay", Value: f.delay})
	}
	if f.seed != "" {
		overrides = append(overrides, scenario.Override{Key: "seed", Value: f.seed})
	}
	return overrides
}

// stdinName is that of a scenario from standard input.
const stdinName = "stdin"

// source reads a file, an example, or for "-" standard input.
func (f *scenarioFlags) source(cmd *cobra.Command, name string) (scenario.Source, error) {
	if name != "-" {
		return scenario.Read(name)
	}
	if f.piped == nil {
		source, err := scenario.ReadFrom(stdinName, cmd.InOrStdin())
		if err != nil {
			return source, err
		}
		f.piped = &source
	}
	return *f.piped, nil
}

func (f *scenarioFlags) read(cmd *cobra.Command, name string) (*scenario.Scenario, error) {
	source, err := f.source(cmd, name)
	if err != nil {
		return nil, err
	}
	s, err := source.Parse(f.overrides()...)
	if err == nil && f.outside != "" {
		s.Scheduler.Bring(f.outside)
	}
	return s, err
}

// study reads a scenario and works out its phases.
func (f *scenarioFlags) study(cmd *cobra.Command, name string) ([]*analysis.Network, error) {
	s, err := f.read(cmd, name)
	if err != nil {
		return nil, err
	}
	return analysis.Study(s, f.radio, warner(cmd))
}

// exampleList describes the built-in scenarios by their first lines.
func exampleList() string {
	var list strings.Builder
	list.WriteString("A SCENARIO is a file, - for standard input, or one of these examples:")
	names, width := scenario.Examples(), 0
	for _, name := range names {
		width = max(width, len(name))
	}
	for _, name := range names {
		source, _ := scenario.Example(name)
		first, _, _ := bytes.Cut(source.Text, []byte("\n"))
		// The two spaces after the name mark the margin for wrap.
		fmt.Fprintf(&list, "\n  %-*s  %s", width, name, bytes.TrimLeft(first, "# "))
	}
	return list.String()
}
