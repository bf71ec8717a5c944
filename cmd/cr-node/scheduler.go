package main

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
	"crnode/unit"
)

type schedulerFlags struct {
	experimentFlags
	listen string
	lead   time.Duration
}

func schedulerCommand() *cobra.Command {
	flags := schedulerFlags{lead: 100 * time.Millisecond}
	cmd := &cobra.Command{
		Use:   "scheduler SCENARIO",
		Short: "Be the scheduler of nodes that run as processes of their own",
		Long: "Be the scheduler of nodes that run as processes of their own. It plans for the links whose two ends are\n" +
			"connected, and prints its table when it ends. It plans for the iq radio if each band has a frequency and a bandwidth.",
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return flags.serve(cmd, args[0]) },
	}
	flags.register(cmd, "how many slots to run (default: until stopped)")
	flags.registerHTTP(cmd)
	flags.realTime = true
	cmd.Flags().StringVar(&flags.listen, "listen", "127.0.0.1:7868", "the `address` for nodes; any but loopback needs a token")
	parsedFlag(cmd, &flags.lead, "lead", "duration", positive(unit.ParseDuration), "how long before its start a slot is granted (default 100ms, at most 500ms; at least two slots)")
	return cmd
}

func (f *schedulerFlags) serve(cmd *cobra.Command, name string) error {
	token, tlsConfig, err := f.access.load()
	if err != nil {
		return err
	}
	if s, err := f.read(name); err == nil && !cmd.Flags().Changed("radio") &&
		!slices.ContainsFunc(s.Bands, func(b scenario.Band) bool { return b.Bandwidth == 0 || (b.Frequency == 0 && b.Recording == nil) }) {
		f.radio = analysis.IQRadio{}
	}
	e, err := f.prepare(cmd, name)
	if err != nil {
		return err
	}
	// The port is opened first, so that a mistake in it leaves no record behind.
	service, err := dispatch.Listen(dispatch.Config{Phases: e.Phases, Seed: e.Seed, Slots: e.Slots, Lead: f.lead, Log: logger(cmd)},
		control.ServerConfig{Address: f.listen, Token: token, TLS: tlsConfig})
	if err != nil {
		return err
	}
	defer func() { _ = service.Close() }()
	return f.perform(cmd, e, func(ctx context.Context, e testbed.Experiment) (result *outcome.Result, err error) {
		logger(cmd).Info("listening", "url", service.URL(), "epoch_unix_ns", service.Start().UnixNano())
		if e.Serving != nil {
			e.Serving(service)
		}
		err = service.Run(ctx, e.Watcher)
		service.Do(func(d *dispatch.Dispatcher) { result = d.Result() })
		return result, err
	})
}
