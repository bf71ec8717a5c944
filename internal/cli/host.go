package cli

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"crnode/internal/host/machine"
	"crnode/internal/wire/control"
)

// hostPatience is how long a host's process may take to end. A device or a dead connection can block it for ever.
const hostPatience = 5 * time.Second

// hostCommand is what `up` runs on each host.
func hostCommand() *cobra.Command {
	var transmit bool
	cmd := &cobra.Command{
		Use:    "host",
		Short:  "Be a host for `up`, which gives its orders on standard input",
		Hidden: true,
		Args:   arguments(0, 0),
		RunE:   func(cmd *cobra.Command, _ []string) error { return obey(cmd, transmit) },
	}
	logFlag(cmd)
	consentFlag(cmd, &transmit)
	return cmd
}

func obey(cmd *cobra.Command, transmit bool) error {
	// The devices are to be closed in order, even when nobody reads the log any more.
	signal.Ignore(syscall.SIGPIPE, syscall.SIGHUP)
	ctx, stop := interruptible(cmd)
	defer stop()
	orders, ctx, err := machine.Obey(ctx, cmd.InOrStdin())
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { time.AfterFunc(hostPatience, func() { os.Exit(exitFailed) }) })()
	if orders.Spec.Transmits() && !transmit {
		return errNoConsent(orders.Spec.Name)
	}
	m, err := machine.New(machine.Config{
		Spec:   orders.Spec,
		Dialer: control.Dialer{URL: orders.URL, Token: control.NewToken(orders.Token)},
		Log:    logger(cmd),
	})
	if err != nil {
		return err
	}
	if calibration, err := os.ReadFile(orders.Spec.Calibration); err == nil {
		machine.News{Calibration: calibration}.Write(cmd.OutOrStdout())
	}
	summary, err := m.Run(ctx)
	machine.News{Summary: &summary}.Write(cmd.OutOrStdout())
	if errors.Is(context.Cause(ctx), machine.ErrOrphaned) {
		return failed(machine.ErrOrphaned)
	}
	if isUnfit(err) {
		return err
	}
	return failed(err)
}
