package cli

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"crnode/internal/experiment/testbed"
	"crnode/internal/hub/agent"
	"crnode/internal/network/outcome"
	"crnode/internal/network/scenario"
	"crnode/internal/view/record"
)

// envCommand is what the Python package's environments run.
func envCommand() *cobra.Command {
	var (
		flags    experimentFlags
		training agent.Training
	)
	cmd := &cobra.Command{
		Use:    "env SCENARIO",
		Short:  "Be a training environment: simulate episodes, with the policy on standard input and output",
		Hidden: true,
		Args:   arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			in := bufio.NewReader(cmd.InOrStdin())
			if args[0] == "-" {
				// The orders follow the scenario, after a zero byte.
				text, _ := in.ReadBytes(0)
				flags.piped = new(scenario.FromText(stdinName, bytes.TrimSuffix(text, []byte{0})))
			}
			flags.outside = agent.Name
			e, err := flags.prepare(cmd, args[0], warner(cmd))
			if err != nil {
				return err
			}
			training.In, training.Out, training.Setup = in, cmd.OutOrStdout(), agent.NewSetup(e.Phases[0].Network, e.Seed)
			if err := flags.train(cmd, e, training); !errors.Is(err, io.EOF) {
				return failed(err)
			}
			return nil
		},
	}
	flags.scenarioFlags.register(cmd)
	flags.registerDelay(cmd)
	flags.registerOut(cmd)
	slotsFlag(cmd, &flags.slots, "how many slots of an episode to record")
	cmd.Flags().StringVar(&training.View, "view", "scheduler", "whose `view` the agent has: scheduler, or users")
	cmd.Flags().BoolVar(&training.Reports, "reports", false, "send each user's newest report too")
	return cmd
}

// train runs episodes until one fails, or the trainer ends.
func (f *experimentFlags) train(cmd *cobra.Command, e testbed.Experiment, training agent.Training) error {
	trainer, err := agent.NewTrainer(training)
	if err != nil {
		return err
	}
	records := episodeRecords{config: f.recordConfig(cmd, &e), trainer: trainer}
	// An episode goes on for as long as it is stepped.
	e.Policy, e.Slots, e.Frames = trainer, 0, f.wantsFrames()
	e.Simulating = func(result func() *outcome.Result) { trainer.Result = result }
	e.OnSlot = func(s *outcome.Slot) error {
		trainer.Watch(s)
		return records.slot(s)
	}
	for {
		e.Seed = trainer.Seed
		_, err := testbed.Simulate(context.Background(), e)
		failure := err
		if errors.Is(err, agent.ErrReset) || errors.Is(err, io.EOF) {
			failure = nil
		}
		if err := cmp.Or(records.close(failure), err); !errors.Is(err, agent.ErrReset) {
			return err
		}
	}
}

// episodeRecords has the first episode in the folder that was given, and the later ones in folders within that. An
// episode without a step leaves none.
type episodeRecords struct {
	config  record.Config
	trainer *agent.Trainer
	// open is nil between episodes. tried counts the folders that are known to be taken.
	open  *record.Recorder
	tried int
}

func (r *episodeRecords) slot(s *outcome.Slot) error {
	if r.config.Dir != "" && s.Number == 0 {
		if err := r.create(); err != nil {
			return err
		}
	}
	if r.open == nil {
		return nil
	}
	if err := r.open.Slot(s); err != nil || s.Number+1 != r.config.Origin.Slots {
		return err
	}
	return r.close(nil)
}

// create takes the next free folder, since copies of an environment share theirs.
func (r *episodeRecords) create() (err error) {
	if err := os.MkdirAll(r.config.Dir, 0o777); err != nil {
		return err
	}
	for err = record.ErrExists; errors.Is(err, record.ErrExists); r.tried++ {
		c := r.config
		if c.Seed = r.trainer.Seed; r.tried > 0 {
			c.Dir = filepath.Join(c.Dir, fmt.Sprint("episode-", r.tried+1))
		}
		r.open, err = record.Create(c)
	}
	return err
}

func (r *episodeRecords) close(failure error) error {
	open := r.open
	if r.open = nil; open == nil {
		return nil
	}
	return open.Close(r.trainer.Result(), failure)
}
