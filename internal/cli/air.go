package cli

import (
	"cmp"
	"encoding/json"

	"github.com/spf13/cobra"

	"crnode/internal/network/analysis"
	"crnode/internal/wire/control"
	"crnode/internal/world/airserver"
)

func airCommand() *cobra.Command {
	var (
		flags  scenarioFlags
		config airserver.Config
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "air SCENARIO",
		Short: "Serve the simulated air to other processes, as air:// and rtl_tcp",
		Long: "Serve the simulated spectrum to other processes, with the scenario's primaries on it. Each host has an air://\n" +
			"address, for --rx and --tx. For other programs, the first port is a dongle for sensing, the second takes\n" +
			"bursts, and one more for each user is its receiver's dongle. With --json each burst of a client is a line too.",
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			flags.radio = analysis.IQRadio{}
			networks, err := flags.study(cmd, args[0])
			if err != nil {
				return err
			}
			config.Networks, config.Log = networks, logger(cmd)
			if config.Token, err = control.LoadToken(""); err != nil {
				return err
			}
			if asJSON {
				config.Heard = func(h airserver.Heard) { _ = json.NewEncoder(cmd.OutOrStdout()).Encode(h) }
			}
			server, err := airserver.Listen(config)
			if err != nil {
				return err
			}
			ctx, stop := interruptible(cmd)
			defer stop()
			if err = show(cmd, asJSON, server.Addresses, func(p *page, a airserver.Addresses) {
				p.row("any node", a.Device)
				for _, name := range networks[0].HostNames() {
					p.row("host "+name, a.Hosts[name])
				}
				p.row("sensing", "rtltcp://"+a.Sense)
				for _, name := range networks[0].UserNames() {
					p.row("receiver of "+name, "rtltcp://"+a.Receive[name])
				}
				p.row("bursts", a.Transmit)
			}); err != nil {
				stop()
			}
			return cmp.Or(err, failed(server.Serve(ctx)))
		},
	}
	flags.registerSet(cmd)
	logFlag(cmd)
	jsonFlag(cmd, &asJSON)
	cmd.Flags().StringVar(&config.Address, "listen", "127.0.0.1:1234",
		"the first port's `address`, on loopback; port 0 takes free ones")
	cmd.Flags().BoolVar(&config.Primaries, "primaries", true,
		"play the scenario's primaries; a band's stops when a primary node takes over")
	cmd.Flags().IntVar(&config.BlockBytes, "block", 8192, "the `bytes` sent at a time; rtl_tcp itself sends 262144")
	return cmd
}
