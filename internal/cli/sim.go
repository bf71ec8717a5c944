package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"crnode/internal/experiment/testbed"
)

const defaultSimSlots = 100000

var errNoSlots = errors.New("--slots must be at least 1: only `run` goes on until stopped")

func simCommand() *cobra.Command {
	flags := experimentFlags{slots: defaultSimSlots}
	cmd := &cobra.Command{
		Use:   "sim SCENARIO",
		Short: "Run a network in virtual time, as fast as it goes",
		Long:  "Run a network in virtual time, as fast as it goes. The same seed gives the same output.\n\n" + exampleList(),
		Args:  arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if flags.slots == 0 {
				return errNoSlots
			}
			e, err := flags.prepare(cmd, args[0], warner(cmd))
			if err != nil {
				return err
			}
			stopPolicy, err := flags.startPolicy(cmd, &e, 0)
			if err != nil {
				return err
			}
			defer stopPolicy()
			return flags.perform(cmd, e, testbed.Simulate)
		},
	}
	flags.register(cmd, "how many slots to simulate (default "+count(defaultSimSlots)+")")
	flags.registerIQ(cmd)
	flags.registerDelay(cmd)
	return cmd
}
