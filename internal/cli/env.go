package cli

import (
	"context"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"crnode/internal/experiment/testbed"
	"crnode/internal/hub/agent"
)

func envCommand() *cobra.Command {
	var flags experimentFlags
	cmd := &cobra.Command{
		Use:   "env SCENARIO",
		Short: "Be a training environment: simulate episodes, with the policy on standard input and output",
		Args:  arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			flags.outside = agent.Name
			e, err := flags.prepare(args[0], warner(cmd))
			if err != nil {
				return err
			}
			if err := train(cmd, e); !errors.Is(err, io.EOF) {
				return failed(err)
			}
			return nil
		},
	}
	flags.scenarioFlags.register(cmd)
	flags.registerDelay(cmd)
	return cmd
}

// train runs episodes until one fails, or the input ends.
func train(cmd *cobra.Command, e testbed.Experiment) error {
	trainer, err := agent.NewTrainer(cmd.InOrStdin(), cmd.OutOrStdout(), agent.NewSetup(e.Phases[0].Network, e.Seed))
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
