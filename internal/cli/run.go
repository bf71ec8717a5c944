package cli

import (
	"cmp"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"crnode/internal/experiment/testbed"
	"crnode/internal/hub/dispatch"
	"crnode/internal/network/analysis"
	"crnode/internal/wire/impair"
	"crnode/radio"
	"crnode/unit"
)

const defaultScenario, defaultRunTime = "ism-868", 20 * time.Second

func runCommand() *cobra.Command {
	var (
		flags   experimentFlags
		network impair.Link
		lead    time.Duration
	)
	cmd := &cobra.Command{
		Use:   "run [SCENARIO]",
		Short: "Run a whole network on this machine, in real time",
		Long: "Run a whole network on this machine, in real time. It is the real scheduler and the real nodes,\n" +
			"with websockets and UDP on loopback, and simulated radios. Ctrl-C ends the run and prints its table.\n\n" +
			exampleList() + "\nWithout one it runs " + defaultScenario + " on the iq radio.",
		Args: arguments(0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 && !cmd.Flags().Changed("radio") {
				flags.radio = analysis.IQRadio{}
			}
			if err := cmp.Or(network.Validate(), dispatch.CheckLead(lead)); err != nil {
				return err
			}
			e, err := flags.prepare(cmd, append(args, defaultScenario)[0], warner(cmd))
			if err != nil {
				return err
			}
			stopPolicy, err := flags.startPolicy(cmd, &e, lead)
			if err != nil {
				return err
			}
			defer stopPolicy()
			e.Network, e.Lead, e.Log = network, lead, logger(cmd)
			n := e.Phases[0]
			if !cmd.Flags().Changed("slots") {
				e.Slots = radio.Slot(max(1, defaultRunTime/n.Slot.Duration))
			}
			length := "until Ctrl-C"
			if e.Slots > 0 && float64(e.Slots)*n.Slot.Duration.Hours() < 1e6 {
				length = "for " + (time.Duration(e.Slots) * n.Slot.Duration).String()
			}
			say(cmd, slog.LevelInfo, fmt.Sprintf("running %s %s: %d users, %d bands, slots of %v",
				n.Name, length, len(n.Users), len(n.Bands), n.Slot.Duration))
			return flags.perform(cmd, e, testbed.Run)
		},
	}
	flags.register(cmd, "how many slots to run; 0 is until stopped (default: "+defaultRunTime.String()+" of them)")
	flags.registerIQ(cmd)
	flags.registerHTTP(cmd)
	flags.realTime = true
	leadFlag(cmd, &lead)
	parsedFlag(cmd, &network.Delay, "control-delay", "duration", parseDelay,
		"delay each message between the scheduler and the nodes, and each ACK, by this much each way")
	parsedFlag(cmd, &network.Jitter, "control-jitter", "duration", parseDelay, "delay each of them by up to this much more, at random")
	cmd.Flags().Float64Var(&network.Loss, "control-loss", 0,
		"lose each of them with this `probability`; TCP then sends it again, and UDP does not")
	return cmd
}

// parseDelay takes 0 without a unit too.
func parseDelay(text string) (time.Duration, error) {
	if text == "0" {
		return 0, nil
	}
	return unit.ParseDuration(text)
}
