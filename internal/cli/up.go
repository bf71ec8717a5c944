package cli

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"crnode/internal/experiment/fleet"
	"crnode/internal/experiment/testbed"
	"crnode/internal/hub/dispatch"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/scenario"
	"crnode/internal/wire/control"
)

const (
	// The hosts have so long to join, and longer if there are devices to start and noise floors to learn.
	joinPatience, devicePatience = 20 * time.Second, 90 * time.Second
	// clockWarmUp is the time in which they set their clocks.
	clockWarmUp = 700 * time.Millisecond
)

type upFlags struct {
	schedulerFlags
	fleet            fleet.Config
	transmit, dryRun bool
}

func upCommand() *cobra.Command {
	var f upFlags
	cmd := &cobra.Command{
		Use:   "up SCENARIO",
		Short: "Start the scheduler and all hosts, here or through ssh",
		Long: "Start the scheduler and every host of a scenario, here or through ssh. It copies the program to hosts that\n" +
			"lack it, checks their devices and clocks before slot 0, and starts a host again if it dies. When it ends, in\n" +
			"whatever way, so do they. With --radio iq, the hosts without devices send and receive on the simulated air.",
		Example: "  cr-node up triangle --slots 500 --out first\n  cr-node up lab.toml --rehearse --here\n  cr-node up lab.toml --transmit --http 8080",
		Args:    arguments(1, 1),
		RunE:    func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.register(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.listen, "listen", "",
		"the `address` at which the hosts reach the scheduler (default: the one that ssh comes from)")
	flags.BoolVar(&f.dryRun, "dry-run", false, "print what would be done, and do nothing")
	flags.StringVar(&f.fleet.SSHConfig, "ssh-config", "", "have ssh read this `file` in place of your own configuration")
	flags.StringArrayVar(&f.fleet.Binaries, "binary", nil,
		"a `file` with this program, built for hosts of another kind; may be repeated")
	flags.BoolVar(&f.fleet.Rehearse, "rehearse", false, "play the hosts' rx and tx on the simulated air, with their timing, and open no device")
	flags.BoolVar(&f.fleet.Here, "here", false, "run all hosts on this machine, whatever their ssh")
	consentFlag(cmd, &f.transmit)
	f.registerIQ(cmd)
	return cmd
}

func (f *upFlags) run(cmd *cobra.Command, name string) error {
	if f.fleet.Rehearse {
		if cmd.Flags().Changed("radio") && f.radio.Name() != "iq" {
			return errors.New("--rehearse plays the devices on samples, so it needs --radio iq, or none")
		}
		_ = cmd.Flags().Set("radio", "iq") // that is one of its names
	}
	f.fleet.Air = f.radio.Name() == "iq"
	e, config, err := f.configure(cmd, name, hasDevices)
	if err != nil {
		return err
	}
	f.fleet.Scenario, f.fleet.Log = e.Phases[0].Scenario, config.Log
	hosts, err := fleet.New(f.fleet)
	if err != nil {
		return err
	}
	if hosts.OnAir != nil {
		config.Rehearsal = &dispatch.Rehearsal{Frames: f.wantsFrames(), Listen: f.listening(), OnAir: hosts.OnAir}
	} else if f.iq {
		return errors.New("--iq records the simulated air, so it needs --rehearse, or --radio iq and hosts without devices")
	}
	warnOfUnplannedRoutes(cmd, e.Phases[0])
	steps := hosts.Steps()
	if f.dryRun {
		return show(cmd, f.asJSON, dryRun{steps}, describeDryRun)
	}
	for _, step := range steps {
		if step.Transmits && !f.transmit {
			return errNoConsent(step.Host)
		}
	}
	stopPolicy, err := f.startPolicy(cmd, &e, f.lead)
	if err != nil {
		return err
	}
	defer stopPolicy()
	config.Policy = e.Policy
	token := rand.Text()
	service, err := f.listenFor(cmd, hosts, config, token)
	if err != nil {
		return err
	}
	defer service.Close()
	err = f.perform(cmd, e, func(ctx context.Context, e testbed.Experiment) (*outcome.Result, error) {
		config.Log.Info("listening", "url", service.URL())
		if e.Serving != nil {
			e.Serving(service)
		}
		return lead(ctx, service, hosts, fleet.Run{URL: service.URL(), Token: token, Folder: f.out}, e.Watcher)
	})
	if failure, ok := errors.AsType[*fleet.HostError](err); ok && failure.BadInput {
		return exitError{err, exitBadInput}
	}
	return err
}

func hasDevices(s *scenario.Scenario) bool {
	return slices.ContainsFunc(s.Hosts, func(h scenario.Host) bool { return h.RX != "" })
}

// listenFor prepares the hosts, and opens the scheduler's port where they can reach it.
func (f *upFlags) listenFor(cmd *cobra.Command, hosts *fleet.Fleet, config dispatch.Config, token string) (*dispatch.Service, error) {
	ctx, stop := interruptible(cmd)
	defer stop()
	err := hosts.Prepare(ctx)
	if ctx.Err() != nil {
		return nil, failed(errors.New("stopped before the hosts were ready"))
	}
	if err == nil && f.listen == "" {
		f.listen, err = hosts.Address(ctx)
	}
	if err != nil {
		return nil, failed(err)
	}
	service, err := dispatch.Listen(config, control.ServerConfig{Address: f.listen, Token: control.NewToken(token)})
	if err != nil {
		return nil, err
	}
	patience := joinPatience
	if hasDevices(f.fleet.Scenario) {
		patience = devicePatience
	}
	service.Demand(clockWarmUp, patience)
	return service, nil
}

// lead runs the scheduler and the hosts. A host that fails before slot 0 ends the run, and any other is started again.
func lead(ctx context.Context, service *dispatch.Service, hosts *fleet.Fleet, run fleet.Run, w outcome.Watcher) (*outcome.Result, error) {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	run.Lost = func(failure *fleet.HostError) (begun bool) {
		service.Do(func(d *dispatch.Dispatcher) {
			d.Explain(failure.Host, failure.Err)
			begun = d.Begun()
		})
		if !begun {
			abort(failure)
		}
		return begun
	}
	if err := hosts.Start(run); err != nil {
		return nil, err
	}
	result, err := service.Run(ctx, w)
	if failure, aborted := errors.AsType[*fleet.HostError](context.Cause(ctx)); aborted {
		err = failure
	}
	if err != nil && result.Slots == 0 {
		result = nil
	}
	return result, errors.Join(err, hosts.Stop())
}

// warnOfUnplannedRoutes is for links that carry IP, and for which the scenario asks no service.
func warnOfUnplannedRoutes(cmd *cobra.Command, p analysis.Phase) {
	if p.Plan.Routes == nil || !p.PlaysPlan() {
		return
	}
	for _, k := range slices.Compact(slices.Sorted(slices.Values(p.Plan.Routes.Unplanned(p.Plan.Problem)))) {
		warner(cmd)(fmt.Sprintf("user %q carries IP, but has no load, so it may get few slots: add a [[flow]] for each direction",
			p.Users[k].Name))
	}
}

// dryRun is what `up` would do.
type dryRun struct {
	Hosts []fleet.Step `json:"hosts"`
}

func describeDryRun(p *page, d dryRun) {
	list := func(words []string, none string) string { return cmp.Or(strings.Join(words, ", "), none) }
	p.row("host", "where", "sends", "receives", "radio", "address")
	for _, s := range d.Hosts {
		p.row(s.Host, cmp.Or(s.SSH, "here"), list(s.Sends, "-"), list(s.Receives, "-"),
			list(s.Devices, "simulated"), cmp.Or(s.Address, "-"))
	}
	p.linef("\nThe scheduler would run here, with a new token. A host that lacks this version would get a copy in ~/.cache/cr-node.")
	p.linef("Each host would get the token and its part of the scenario on the standard input of its command:\n")
	for _, s := range d.Hosts {
		p.linef("%s: %s", s.Host, s.Command)
	}
	for _, s := range d.Hosts {
		if s.Transmits {
			p.linef("\n%s would send on the air, which needs --transmit.", s.Host)
		}
	}
}
