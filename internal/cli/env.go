package cli

import (
	"context"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"crnode/internal/experiment/testbed"
	"crnode/internal/hub/agent"
)

// envCommand is what the Python package's environments run.
func envCommand() *cobra.Command {
	var (
		flags experimentFlags
		view  string
	)
	cmd := &cobra.Command{
		Use:    "env SCENARIO",
		Short:  "Be a training environment: simulate episodes, with the policy on standard input and output",
		Hidden: true,
		Args:   arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			flags.outside = agent.Name
			e, err := flags.prepare(cmd, args[0], warner(cmd))
			if err != nil {
				return err
			}
			if err := train(cmd, e, view); !errors.Is(err, io.EOF) {
				return failed(err)
			}
			return nil
		},
	}
	flags.scenarioFlags.register(cmd)
	flags.registerDelay(cmd)
	cmd.Flags().StringVar(&view, "view", "scheduler", "whose `view` the agent has: scheduler, or users")
	return cmd
}

// train runs episodes until one fails, or the input ends.
func train(cmd *cobra.Command, e testbed.Experiment, view string) error {
	trainer, err := agent.NewTrainer(cmd.InOrStdin(), cmd.OutOrStdout(), agent.NewSetup(e.Phases[0].Network, e.Seed), view)
	if err != nil {
		return err
	}
	e.Policy, e.OnSlot = trainer, trainer.Reward
	for {
		e.Seed = trainer.Seed
		if _, err := testbed.Simulate(context.Background(), e); !errors.Is(err, agent.ErrReset) {
			return err
		}
	}
}
