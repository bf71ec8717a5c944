package cli

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"crnode/internal/experiment/replay"
	"crnode/internal/experiment/testbed"
	"crnode/internal/network/outcome"
	"crnode/internal/version"
	"crnode/internal/view/record"
)

// replayed is what `replay` prints. Its JSON keys are a contract.
type replayed struct {
	Same     bool `json:"same"`
	RealTime bool `json:"real_time"`
	// Differences are left out for a run in real time, in which nearly all figures differ.
	Differences []replay.Difference `json:"differences"`
	Recorded    *outcome.Result     `json:"recorded"`
	Replayed    *outcome.Result     `json:"replayed"`
}

func replayCommand() *cobra.Command {
	var flags experimentFlags
	cmd := &cobra.Command{
		Use:   "replay RECORD",
		Short: "Run a record again, and say whether the result is the same",
		Long: "Run a folder that --out wrote again, in virtual time. The exit status is 1 if an input has changed, or if the\n" +
			"result of a simulation differs. A run in real time is shown beside its replay. A policy's command is never\n" +
			"taken from the record: give it again.",
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return flags.replay(cmd, args[0]) },
	}
	cmd.Flags().StringVar(&flags.policyCommand, "policy-command", "", "the `line` that starts the policy, if that was a program")
	jsonFlag(cmd, &flags.asJSON)
	flags.registerOut(cmd)
	return cmd
}

func (f *experimentFlags) replay(cmd *cobra.Command, dir string) error {
	r, err := record.Open(dir)
	if err != nil {
		return err
	}
	warn := warner(cmd)
	if lacks := r.Lacks(); lacks != "" {
		warn(lacks)
	}
	if err := f.checkProgram(r); err != nil {
		return err
	}
	if err := r.CheckInputs(f.policyCommand, warn); err != nil {
		return failed(err)
	}
	stop := working(cmd, "planning")
	e, err := replay.Experiment(r, warn)
	if stop(); err != nil {
		return err
	}
	stopPolicy, err := f.startPolicy(cmd, &e, 0)
	if err != nil {
		return err
	}
	defer stopPolicy()
	result, err := f.measure(cmd, e, testbed.Simulate)
	if err != nil {
		return err
	}
	if result.Slots < e.Slots {
		return failed(fmt.Errorf("stopped after %d of %d slots", result.Slots, e.Slots))
	}
	return f.judgeReplay(cmd, r, result)
}

// checkProgram never takes the command from the record, which may come from a stranger.
func (f *experimentFlags) checkProgram(r *record.Record) error {
	switch needed := replay.NeedsProgram(r); {
	case needed == (f.policyCommand != ""):
		return nil
	case !needed:
		return fmt.Errorf("the record's policy is %s, so it needs no --policy-command", r.Summary.Policy)
	case r.PolicyCommand == "":
		return errors.New("the record's policy was a program: give one that decides the same, with --policy-command")
	}
	return fmt.Errorf("the record's policy was the command %q. A record cannot start a program: "+
		"if you trust that one, give it with --policy-command", r.PolicyCommand)
}

func (f *experimentFlags) judgeReplay(cmd *cobra.Command, r *record.Record, result *outcome.Result) error {
	differences, err := replay.Compare(r, result)
	if err != nil {
		return failed(err)
	}
	out := replayed{len(differences) == 0, replay.WasRealTime(r), differences, r.Summary.Result, result}
	if out.RealTime {
		out.Differences = nil
	}
	if err := show(cmd, f.asJSON, out, describeReplay); err != nil || out.Same || out.RealTime {
		return err
	}
	cause := "the result differs from the record's"
	if then, now := cmp.Or(r.Commit, r.Program), cmp.Or(version.Commit(), version.String()); then != now {
		cause += fmt.Sprintf("; that was made by cr-node %q, and this is %q", then, now)
	}
	return failed(errors.New(cause))
}

func describeReplay(p *page, r replayed) {
	const mostShown = 20
	p.linef("%s: %d slots, policy %s, %s, seed %d\n", r.Replayed.Scenario, r.Replayed.Slots, r.Replayed.Policy, r.Replayed.Radios(), r.Replayed.Seed)
	switch {
	case r.RealTime:
		describeBoth(p, r.Recorded, r.Replayed)
	case r.Same:
		p.note("The result is the same as the record's.")
	default:
		p.row("figure", "recorded", "replayed")
		for _, d := range r.Differences[:min(mostShown, len(r.Differences))] {
			p.row(d.Key, fmt.Sprintf("%.30s", d.Recorded), cmp.Or(fmt.Sprintf("%.30s", d.Replayed), "-"))
		}
		p.linef("\nFigures that differ: %d", len(r.Differences))
	}
}

// describeBoth puts a run in real time beside its replay.
func describeBoth(p *page, recorded, again *outcome.Result) {
	p.row("of", "figure", "real time", "virtual time")
	p.keyColumns(2)
	compare := func(name string, a, b outcome.User) {
		p.row(name, "throughput", a.Throughput.Text(4), b.Throughput.Text(4))
		p.row(name, "delay", a.MeanDelay.Text(2), b.MeanDelay.Text(2))
	}
	for i := range min(len(recorded.Flows), len(again.Flows)) {
		compare("flow "+again.Flows[i].Name, recorded.AsUser(&recorded.Flows[i]), again.AsUser(&again.Flows[i]))
	}
	for k := range min(len(recorded.Users), len(again.Users)) {
		compare("user "+again.Users[k].Name, recorded.Users[k], again.Users[k])
	}
	for j := range min(len(recorded.Bands), len(again.Bands)) {
		p.row("band "+again.Bands[j].Name, "primary collisions", recorded.Bands[j].PrimaryText(), again.Bands[j].PrimaryText())
	}
	a, b := recorded.Total(), again.Total()
	compare("all", a, b)
	p.row("all", "delivered", count(a.Delivered), count(b.Delivered))
	p.row("all", "missed slots", count(a.MissedSlots), count(b.MissedSlots))
	p.row("all", "verdict", cmp.Or(string(recorded.Verdict), "-"), string(again.Verdict))
	p.linef("\nThroughput is in packets per slot, and delay in slots.")
	p.note("The record is of a run in real time, so the two differ by chance, by missed slots, and by what devices did.")
}
