package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"crnode/hw"
	"crnode/internal/clock"
	"crnode/internal/host/node"
	"crnode/internal/host/rig"
	"crnode/internal/host/tunnel"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/radio"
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
}

// nodeSummary is what a node prints when it ends.
type nodeSummary struct {
	Nodes  []node.Status      `json:"nodes"`
	Tunnel *outcome.Datagrams `json:"tunnel,omitempty"`
}

func nodeCommand() *cobra.Command {
	f := nodeFlags{role: control.Secondary, maxDelay: time.Second}
	cmd := &cobra.Command{
		Use:   "node --scheduler URL --name NAME --role ROLE",
		Short: "Be one secondary, receiver or primary of a testbed",
		Long: "Be one secondary, receiver or primary of a testbed. The scenario comes from the scheduler. A secondary\n" +
			"without --tx sends its packets over UDP, to a receiver without --rx; without --rx its sensing is simulated too.",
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
	flags.StringVar(&f.name, "name", "", "the user's `name` in the scenario, or for a primary its band's")
	parsedFlag(cmd, &f.role, "role", "name", control.ParseRole, "secondary (default), receiver or primary")
	flags.StringVar(&f.udp, "udp", "", "the `address` for the link's own datagrams (default: a free port on the way to the scheduler)")
	flags.StringVar(&f.rx, "rx", "", "the `device` that senses or receives: rtlsdr://0, rtltcp://HOST:PORT, soapy://driver=NAME or zmq://HOST:PORT")
	f.sending.register(cmd, "the soapy:// or zmq:// `device` that sends")
	flags.StringVar(&f.calibration, "calibration", "", "the `file` that doctor saved for --rx and --tx")
	parsedFlag(cmd, &f.trustedError, "system-clock", "duration", positive(unit.ParseDuration), "keep slots by the system's clock (PTP, GPS), which is off by at most this")
	flags.StringVar(&f.tun, "tun", "", "carry IP from a TUN interface of this `name`")
	flags.IntVar(&f.mtu, "mtu", 1500, "the TUN interface's MTU")
	flags.StringVar(&f.udpIn, "udp-in", "", "carry the datagrams that come to this loopback `port`")
	flags.StringVar(&f.udpOut, "udp-out", "", "send the datagrams that were carried to this `address`")
	parsedFlag(cmd, &f.maxDelay, "max-delay", "duration", positive(unit.ParseDuration), "drop user traffic that has waited this long (default 1s)")
	flags.StringVar(&f.back, "return", "", "also be the receiver of this `user`, whose link carries the other direction")
	flags.StringVar(&f.backRX, "return-rx", "", "the `device` that receives that link (default: --rx if there is a --tx)")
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
		{f.url == "" || f.name == "", "give --scheduler and --name"},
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
		if f.udpIn, err = (control.Token{}).Address(f.udpIn); err != nil {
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
	devices := f.sending.rig(cmd)
	if f.calibration != "" {
		if devices.Calibration, err = rig.LoadCalibration(f.calibration); err != nil {
			return err
		}
	}
	end, err := f.openEnd(devices.Log)
	if err != nil {
		return err
	}
	defer func() { _ = end.Close() }()
	members := f.members(devices, end, control.Dialer{URL: f.url, Token: token, TLS: tlsConfig})
	ctx, stop := interruptible(cmd)
	defer stop()
	summary, err := runMembers(ctx, members)
	err = errors.Join(err, devices.Close())
	if _, refused := errors.AsType[*control.Refusal](err); refused || errors.Is(err, rig.ErrUnfit) || hw.IsMisconfigured(err) {
		return err
	}
	return errors.Join(failed(err), show(cmd, f.asJSON, summary, describeNodes))
}

// member is one of a process's nodes.
type member struct {
	config  node.Config
	sockets node.Sockets
}

// members are the node, and its return link's receiver if it has one.
func (f *nodeFlags) members(devices *rig.Rig, end tunnel.End, dialer control.Dialer) []member {
	newMember := func(name string, role control.Role, rx, tx string) member {
		m := member{
			node.Config{
				Name: name, Role: role, Life: rand.Uint32(), TrustedError: f.trustedError,
				Equip: devices.Equip(role, rx, tx), Log: devices.Log.With("name", name, "role", role),
			},
			node.Sockets{Dialer: dialer, RX: rx != "", TX: tx != ""},
		}
		switch {
		case role == control.Receiver:
			unpacker := new(tunnel.Unpacker)
			m.config.Deliver = func(frame radio.Frame) { unpacker.Take(frame, end.Deliver) }
			m.config.Tunnel = unpacker.Counts
		case role == control.Secondary && f.tun+f.udpIn != "":
			packer := tunnel.NewPacker(f.maxDelay, clock.Steady)
			m.config.Packets, m.config.Tunnel = packer, packer.Counts
			go end.Pump(packer.Offer)
		}
		return m
	}
	members := []member{newMember(f.name, f.role, f.rx, f.sending.tx)}
	members[0].sockets.UDP = f.udp
	if f.back == "" {
		return members
	}
	if f.sending.tx != "" {
		f.backRX = cmp.Or(f.backRX, f.rx)
	}
	return append(members, newMember(f.back, control.Receiver, f.backRX, ""))
}

// runMembers ends all as soon as one ends.
func runMembers(ctx context.Context, members []member) (nodeSummary, error) {
	summary := nodeSummary{Nodes: make([]node.Status, len(members))}
	group, ctx := errgroup.WithContext(ctx)
	for i, m := range members {
		group.Go(func() (err error) {
			summary.Nodes[i], err = node.Run(ctx, m.config, m.sockets)
			return err
		})
	}
	err := group.Wait()
	for _, n := range summary.Nodes {
		summary.Tunnel = summary.Tunnel.Plus(1, n.Tunnel)
	}
	return summary, err
}

func describeNodes(p *page, s nodeSummary) {
	p.row("name", "role", "arrived", "delivered", "still queued", "dropped", "sent", "nacks", "missed")
	for _, n := range s.Nodes {
		var missed string
		for _, cause := range slices.Sorted(maps.Keys(n.MissedByCause)) {
			missed += fmt.Sprintf("%d %s ", n.MissedByCause[cause], cause)
		}
		p.row(n.Name, string(n.Role), count(n.Arrived), count(n.Delivered), count(n.Queued), count(n.Dropped), count(n.Sent), n.Nacks.String(), cmp.Or(missed, "0"))
	}
	if s.Tunnel != nil {
		p.linef("\n%v", s.Tunnel)
	}
}
