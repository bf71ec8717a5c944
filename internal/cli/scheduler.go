package cli

import (
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"crnode/internal/experiment/testbed"
	"crnode/internal/hub/dispatch"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/scenario"
	"crnode/internal/wire/control"
)

type schedulerFlags struct {
	experimentFlags
	listen string
	lead   time.Duration
}

func schedulerCommand() *cobra.Command {
	var flags schedulerFlags
	cmd := &cobra.Command{
		Use:   "scheduler SCENARIO",
		Short: "Be the scheduler of nodes that run as processes of their own",
		Long: "Be the scheduler of nodes that run as processes of their own. It plans for the links whose two ends are\n" +
			"connected, and prints its table when it ends. Without --radio it plans for the model radio, and for the iq\n" +
			"radio once a node with a device joins.",
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return flags.serve(cmd, args[0]) },
	}
	flags.register(cmd)
	cmd.Flags().StringVar(&flags.listen, "listen", "127.0.0.1:7868", "the `address` for nodes; any but loopback needs a token")
	return cmd
}

func (f *schedulerFlags) register(cmd *cobra.Command) {
	f.experimentFlags.register(cmd, "how many slots to run (default: until stopped)")
	f.registerHTTP(cmd)
	f.realTime = true
	leadFlag(cmd, &f.lead)
}

// configure plans a scenario for the radio that was asked for, and if none was, for any devices that may come too.
func (f *schedulerFlags) configure(cmd *cobra.Command, name string, mayHaveDevices func(*scenario.Scenario) bool) (
	e testbed.Experiment, config dispatch.Config, err error,
) {
	warn := warner(cmd)
	if e, err = f.prepare(cmd, name, warn); err != nil {
		return e, config, err
	}
	config = dispatch.Config{Phases: e.Phases, Seed: e.Seed, Slots: e.Slots, Lead: f.lead, Log: logger(cmd)}
	unplaced := func(b scenario.Band) bool { return b.Bandwidth == 0 || (b.Frequency == 0 && b.Recording == nil) }
	if !cmd.Flags().Changed("radio") && !slices.ContainsFunc(e.Phases[0].Bands, unplaced) && mayHaveDevices(e.Phases[0].Scenario) {
		config.ForDevices, err = f.planFor(cmd, analysis.IQRadio{}, name, warn)
	}
	return e, config, err
}

func (f *schedulerFlags) serve(cmd *cobra.Command, name string) error {
	token, tlsConfig, err := f.access.load()
	if err != nil {
		return err
	}
	e, config, err := f.configure(cmd, name, func(*scenario.Scenario) bool { return true })
	if err != nil {
		return err
	}
	stopPolicy, err := f.startPolicy(cmd, &e, f.lead)
	if err != nil {
		return err
	}
	defer stopPolicy()
	config.Policy = e.Policy
	// The port is opened first, so that a mistake in it leaves no record behind.
	service, err := dispatch.Listen(config, control.ServerConfig{Address: f.listen, Token: token, TLS: tlsConfig})
	if err != nil {
		return err
	}
	defer service.Close()
	return f.perform(cmd, e, func(ctx context.Context, e testbed.Experiment) (*outcome.Result, error) {
		config.Log.Info("listening", "url", service.URL(), "epoch_unix_ns", service.Start().UnixNano())
		if e.Serving != nil {
			e.Serving(service)
		}
		return service.Run(ctx, e.Watcher)
	})
}
