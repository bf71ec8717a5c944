package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"crnode/internal/airwire"
	"crnode/internal/host/rig"
	"crnode/internal/network/duty"
)

// sendFlags are those of a command that can send on the air.
type sendFlags struct {
	tx, state string
	transmit  bool
	allowed   []duty.Allowance
}

func (f *sendFlags) register(cmd *cobra.Command, txUsage string) {
	flags := cmd.Flags()
	flags.StringVar(&f.tx, "tx", "", txUsage+"; all but air:// need --transmit and --allow")
	consentFlag(cmd, &f.transmit)
	listFlag(cmd, &f.allowed, "allow", "range", duty.ParseAllowance,
		"frequencies on which it may send, like 868MHz-868.6MHz, or with a duty cycle 868MHz-868.6MHz@1%; may be repeated")
	flags.StringVar(&f.state, "state", "", "the `folder` in which duty cycles outlast a restart (default ~/.local/state/cr-node)")
}

func consentFlag(cmd *cobra.Command, transmit *bool) {
	cmd.Flags().BoolVar(transmit, "transmit", false, "consent to sending on the air")
}

func errNoConsent(host string) error {
	return fmt.Errorf("host %q has a tx, so it sends on the air, which may need a licence: consent with --transmit", host)
}

func (f *sendFlags) check() error {
	switch {
	case airwire.IsAddress(f.tx):
		// Nothing radiates.
	case f.tx != "" && !f.transmit:
		return errors.New("--tx sends on the air, which may need a licence: consent with --transmit")
	case f.tx != "" && len(f.allowed) == 0:
		return errors.New("--tx needs the frequencies that you allow, like --allow 868MHz-868.6MHz")
	}
	return nil
}

func (f *sendFlags) rig(cmd *cobra.Command) *rig.Rig {
	return &rig.Rig{Allowed: f.allowed, State: f.state, Log: logger(cmd)}
}
