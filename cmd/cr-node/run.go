package main

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"crnode/internal/experiment/testbed"
	"crnode/internal/network/analysis"
	"crnode/radio"
)

const defaultScenario, defaultRunTime = "ism-868", 20 * time.Second

func runCommand() *cobra.Command {
	var flags experimentFlags
	cmd := &cobra.Command{
		Use:   "run [SCENARIO]",
		Short: "Run a whole network on this machine, in real time",
		Long: "Run a whole network on this machine, in real time. The scheduler reaches each node by a websocket,\n" +
			"and ACK and NACK go over UDP, all on loopback. Ctrl-C ends the run and prints its table.\n\n" +
			exampleList() + "\nWithout one it runs " + defaultScenario + " on the iq radio.",
		Args: arguments(0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 && !cmd.Flags().Changed("radio") {
				flags.radio = analysis.IQRadio{}
			}
			e, err := flags.prepare(cmd, append(args, defaultScenario)[0])
			if err != nil {
				return err
			}
			n := e.Phases[0]
			if !cmd.Flags().Changed("slots") {
				e.Slots = radio.Slot(max(1, defaultRunTime/n.Slot.Duration))
			}
			length := "until Ctrl-C"
			if e.Slots > 0 && float64(e.Slots)*n.Slot.Duration.Hours() < 1e6 {
				length = "for " + (time.Duration(e.Slots) * n.Slot.Duration).String()
			}
			say(cmd, slog.LevelInfo, fmt.Sprintf("running %s %s: %d users, %d bands, slots of %v", n.Name, length, len(n.Users), len(n.Bands), n.Slot.Duration))
			return flags.perform(cmd, e, testbed.Run)
		},
	}
	flags.register(cmd, "how many slots to run; 0 is until stopped (default: "+defaultRunTime.String()+" of them)")
	flags.registerIQ(cmd)
	flags.registerHTTP(cmd)
	flags.realTime = true
	return cmd
}
