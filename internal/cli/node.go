package cli

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"crnode/hw"
	"crnode/internal/host/machine"
	"crnode/internal/host/rig"
	"crnode/internal/host/tunnel"
	"crnode/internal/network/scenario"
	"crnode/internal/wire/control"
	"crnode/unit"
)

type nodeFlags struct {
	access                 accessFlags
	url, name, udp         string
	role                   control.Role
	sending                sendFlags
	rx, calibration        string
	asJSON                 bool
	trustedError, maxDelay time.Duration
	tun, udpIn, udpOut     string
	back, backRX           string
	mtu                    int
	host, scenario         string
}

func nodeCommand() *cobra.Command {
	f := nodeFlags{role: control.Secondary}
	cmd := &cobra.Command{
		Use:   "node --scheduler URL --name NAME --role ROLE",
		Short: "Be one secondary, receiver, primary or sensor of a testbed",
		Long: "Be one secondary, receiver, primary or sensor of a testbed. The scenario comes\n" +
			"from the scheduler. A secondary without --tx sends its packets over UDP, to a\n" +
			"receiver without --rx; without --rx its sensing is simulated too. A sensor is\n" +
			"one more dongle, which listens for all senders.",
		Example: "  cr-node node --scheduler ws://127.0.0.1:7868 --name s1 --role secondary --rx rtlsdr://0\n" +
			"  cr-node node --scheduler ws://127.0.0.1:7868 --name s1 --role receiver",
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	f.access.register(cmd)
	jsonFlag(cmd, &f.asJSON)
	flags.StringVar(&f.access.authority, "tls-ca", "", "trust the certificate in this PEM `file` for wss://")
	parsedFlag(cmd, &f.url, "scheduler", "url", control.ParseURL, "the scheduler, as ws://HOST:PORT or wss://HOST:PORT")
	flags.StringVar(&f.name, "name", "", "the user's `name` in the scenario; for a primary its band's, and for a sensor any")
	parsedFlag(cmd, &f.role, "role", "name", control.ParseRole, "secondary (default), receiver, primary or sensor")
	flags.StringVar(&f.udp, "udp", "", "the `address` for the link's own datagrams (default: a free port on the way to the scheduler)")
	flags.StringVar(&f.rx, "rx", "",
		"the `device` that senses or receives: rtlsdr://0, rtltcp://HOST:PORT, pluto://, soapy://driver=NAME, zmq://HOST:PORT or air://…")
	f.sending.register(cmd, "the pluto://, soapy://, zmq:// or air:// `device` that sends")
	flags.StringVar(&f.calibration, "calibration", "", "the `file` that doctor saved for --rx and --tx")
	parsedFlag(cmd, &f.trustedError, "system-clock", "duration", positive(unit.ParseDuration),
		"keep slots by the system's clock (PTP, GPS), which is off by at most this")
	flags.StringVar(&f.tun, "tun", "", "carry IP from a TUN interface of this `name`")
	flags.IntVar(&f.mtu, "mtu", tunnel.MTU, "the TUN interface's MTU")
	flags.StringVar(&f.udpIn, "udp-in", "", "carry the datagrams that come to this loopback `port`")
	flags.StringVar(&f.udpOut, "udp-out", "", "send the datagrams that were carried to this `address`")
	parsedFlag(cmd, &f.maxDelay, "max-delay", "duration", positive(unit.ParseDuration),
		"drop user traffic only once it has waited this long (default: by CoDel, and after 1s)")
	flags.StringVar(&f.back, "return", "", "also be the receiver of this `user`, whose link carries the other direction")
	flags.StringVar(&f.backRX, "return-rx", "", "the `device` that receives that link (default: --rx if there is a --tx)")
	flags.StringVar(&f.host, "host", "", "serve all links of the host of this `name`, as --scenario describes it")
	flags.StringVar(&f.scenario, "scenario", "", "the scheduler's scenario `file`, for --host")
	cmd.MarkFlagsRequiredTogether("host", "scenario")
	for _, inScenario := range strings.Fields("name role udp rx tx allow state calibration system-clock tun mtu udp-in udp-out return return-rx") {
		cmd.MarkFlagsMutuallyExclusive("host", inScenario)
	}
	cmd.MarkFlagsMutuallyExclusive("tun", "udp-in")
	cmd.MarkFlagsMutuallyExclusive("tun", "udp-out")
	return cmd
}

func (f *nodeFlags) check() error {
	sends, receives := f.role == control.Secondary, f.role == control.Receiver || f.back != ""
	for _, rule := range []struct {
		broken bool
		text   string
	}{
		{f.url == "" || (f.name+f.host == "" && f.role != control.Sensor), "give --scheduler and --name"},
		{f.role == control.Sensor && (f.rx == "" || f.sending.tx+f.tun != ""), "a sensor takes --rx, and neither --tx nor --tun"},
		{f.sending.tx != "" && sends && f.rx == "", "a secondary cannot send on the air without listening first: give --rx"},
		{f.sending.tx != "" && f.role == control.Receiver, "a receiver answers over UDP, and takes no --tx"},
		{f.role == control.Primary && (f.sending.tx == "" || f.rx+f.tun != ""), "a primary takes --tx, and neither --rx nor --tun"},
		{f.back != "" && (!sends || f.back == f.name), "--return is for a secondary, and names another user"},
		{f.udpIn != "" && !sends, "--udp-in is for a secondary"},
		{f.udpOut != "" && !receives, "--udp-out is for a receiver, or a secondary with --return"},
	} {
		if rule.broken {
			return errors.New(rule.text)
		}
	}
	return nil
}

func (f *nodeFlags) openEnd(log *slog.Logger) (end tunnel.End, err error) {
	if f.tun != "" {
		end, err = tunnel.OpenTUN(f.tun, f.mtu)
		return end, failed(err)
	}
	if f.udpIn != "" {
		if f.udpIn, err = control.ThisHost.Address(f.udpIn); err != nil {
			return nil, errors.New("--udp-in takes a port on loopback, since anyone who reaches it can send on the link")
		}
	}
	end, listening, err := tunnel.OpenUDP(f.udpIn, f.udpOut)
	if listening != "" {
		log.Info("taking datagrams", "address", listening)
	}
	return end, err
}

func (f *nodeFlags) run(cmd *cobra.Command) error {
	token, tlsConfig, err := f.access.load()
	if err = cmp.Or(f.sending.check(), f.check(), err); err != nil {
		return err
	}
	config := machine.Config{
		Dialer:   control.Dialer{URL: f.url, Token: token, TLS: tlsConfig},
		IP:       f.tun != "",
		Tunnels:  f.tun+f.udpIn+f.udpOut != "",
		MaxDelay: f.maxDelay,
		Log:      logger(cmd),
	}
	if f.host != "" {
		config.Spec, err = f.hostSpec()
	} else {
		config.Spec = f.linkSpec()
		config.End, err = f.openEnd(config.Log)
	}
	if err != nil {
		return err
	}
	if config.End != nil {
		defer func() { _ = config.End.Close() }()
	}
	m, err := machine.New(config)
	if err != nil {
		return err
	}
	ctx, stop := interruptible(cmd)
	defer stop()
	summary, err := m.Run(ctx)
	if isUnfit(err) {
		return err
	}
	return errors.Join(failed(err), show(cmd, f.asJSON, summary, describeNodes))
}

// isUnfit reports whether a node has ended for what it was given, and not for something that happened.
func isUnfit(err error) bool {
	_, refused := errors.AsType[*control.Refusal](err)
	return refused || errors.Is(err, rig.ErrUnfit) || hw.IsMisconfigured(err)
}

// linkSpec has the node, and its return link's receiver if it has one.
func (f *nodeFlags) linkSpec() machine.Spec {
	carries := f.role == control.Secondary && f.tun+f.udpIn != ""
	spec := machine.Spec{
		Seats: []machine.Seat{{
			Name:    cmp.Or(f.name, string(f.role)),
			Role:    f.role,
			RX:      f.rx,
			TX:      f.sending.tx,
			UDP:     f.udp,
			Carries: carries,
		}},
		FullDuplex:  true,
		Allow:       f.sending.allowed,
		Calibration: f.calibration,
		State:       f.sending.state,
		SystemClock: f.trustedError,
	}
	if f.sending.tx != "" {
		f.backRX = cmp.Or(f.backRX, f.rx)
	}
	if f.back != "" {
		spec.Seats = append(spec.Seats, machine.Seat{Name: f.back, Role: control.Receiver, RX: f.backRX})
	}
	return spec
}

func (f *nodeFlags) hostSpec() (spec machine.Spec, err error) {
	s, err := scenario.Load(f.scenario)
	if err != nil {
		return spec, err
	}
	i := slices.Index(s.HostNames(), f.host)
	if i < 0 {
		return spec, fmt.Errorf("%s has no host %q, only %q", f.scenario, f.host, s.HostNames())
	}
	spec = machine.Specs(s)[i]
	switch {
	case len(spec.Seats) == 0:
		return spec, fmt.Errorf("no user goes from or to host %q", f.host)
	case spec.Transmits() && !f.sending.transmit:
		return spec, errNoConsent(f.host)
	}
	return spec, nil
}

func describeNodes(p *page, s machine.Summary) {
	p.row("name", "role", "arrived", "delivered", "still queued", "dropped", "sent", "nacks", "missed")
	for _, n := range s.Nodes {
		var missed string
		for _, cause := range slices.Sorted(maps.Keys(n.MissedByCause)) {
			missed += fmt.Sprintf("%d %s ", n.MissedByCause[cause], cause)
		}
		p.row(n.Name, string(n.Role), count(n.Arrived), count(n.Delivered), count(n.Queued), count(n.Dropped),
			count(n.Sent), n.Nacks.String(), cmp.Or(missed, "0"))
	}
	if s.Tunnel != nil {
		p.linef("\n%v", s.Tunnel)
	}
	if s.Unroutable > 0 {
		p.linef("%d packets were for no host that can be reached.", s.Unroutable)
	}
}
