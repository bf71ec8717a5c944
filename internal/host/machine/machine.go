// Package machine is a host's process: a node for each end of a link that the host has, the devices that they
// share, and the user traffic between them.
package machine

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"

	"crnode/internal/airwire"
	"crnode/internal/clock"
	"crnode/internal/host/node"
	"crnode/internal/host/relay"
	"crnode/internal/host/rig"
	"crnode/internal/host/tunnel"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/radio"
)

// Interface is the name of a mesh host's TUN device.
const Interface = "cr0"

// Config describes a process.
type Config struct {
	Spec
	Dialer control.Dialer
	// End, if set, is where all user traffic enters and leaves, in place of the Spec's address and routes. IP tells
	// that it is a TUN device.
	End tunnel.End
	IP  bool
	// Tunnels is set if that end was asked for. The process then takes no part in the scenario's flows.
	Tunnels bool
	// MaxDelay is the [tunnel.Discipline]'s.
	MaxDelay time.Duration
	Log      *slog.Logger
}

// Summary is what a process has done. Its JSON keys are a contract.
type Summary struct {
	Nodes  []node.Status      `json:"nodes"`
	Tunnel *outcome.Datagrams `json:"tunnel,omitempty"`
	// Unroutable counts the packets from the host's TUN device that were for no host that can be reached.
	Unroutable int64 `json:"unroutable,omitempty"`
}

// Machine is a process that is ready to run.
type Machine struct {
	Config
	devices  *rig.Rig
	siblings *node.Siblings
	relay    *relay.Process
}

// New reads the calibration. Its errors are all of the input.
func New(c Config) (m *Machine, err error) {
	m = &Machine{
		Config:   c,
		devices:  &rig.Rig{Allowed: c.Allow, State: c.State, TakesTurns: !c.FullDuplex, Rehearsal: c.Rehearsal, Token: c.Dialer.Token, Log: c.Log},
		siblings: &node.Siblings{FullDuplex: c.FullDuplex},
		relay:    &relay.Process{Config: relay.Config{Life: rand.Uint32(), Steady: clock.Steady, MaxDelay: c.MaxDelay, Log: c.Log}},
	}
	if c.Calibration != "" {
		m.devices.Calibration, err = rig.LoadCalibration(c.Calibration)
	}
	return m, err
}

// Run runs the nodes until ctx ends, and ends all as soon as one fails.
func (m *Machine) Run(ctx context.Context) (Summary, error) {
	summary := Summary{Nodes: make([]node.Status, len(m.Seats))}
	if m.Address.IsValid() {
		device, err := m.openInterface()
		if err != nil {
			return Summary{}, err
		}
		defer func() { _ = device.Close() }()
	}
	group, ctx := errgroup.WithContext(ctx)
	for i, seat := range m.Seats {
		config, sockets := m.nodeFor(seat), node.Sockets{Dialer: m.Dialer, UDP: seat.UDP, RX: seat.RX != "", TX: seat.TX != ""}
		sockets.Ideal = airwire.IsAddress(seat.TX) || (airwire.IsAddress(seat.RX) && seat.Role != control.Secondary)
		group.Go(func() (err error) {
			summary.Nodes[i], err = node.Run(ctx, config, sockets)
			return err
		})
	}
	err := group.Wait()
	for _, n := range summary.Nodes {
		summary.Tunnel = summary.Tunnel.Plus(1, n.Tunnel)
	}
	summary.Unroutable = m.relay.Unroutable()
	return summary, errors.Join(err, m.devices.Close())
}

func (m *Machine) openInterface() (tunnel.End, error) {
	device, err := tunnel.OpenTUN(Interface, tunnel.MTU)
	if err != nil {
		return nil, err
	}
	if err := tunnel.Configure(Interface, m.Address, m.Others); err != nil {
		return nil, errors.Join(err, device.Close())
	}
	m.Log.Info("carrying IP", "interface", Interface, "address", m.Address)
	if setting := tunnel.ForwardingIsOff(m.Address.Addr()); m.Forwards && setting != "" {
		m.Log.Warn("the kernel does not forward, so the host's subnets cannot be reached: run sysctl " + setting + "=1")
	}
	m.relay.Interface = device.Deliver
	go device.Pump(m.relay.Offer)
	return device, nil
}

func (m *Machine) nodeFor(seat Seat) node.Config {
	c := node.Config{
		Name:         seat.Name,
		Role:         seat.Role,
		Life:         rand.Uint32(),
		TrustedError: m.SystemClock,
		Siblings:     m.siblings,
		Equip:        m.devices.Equip(seat.Role, seat.RX, seat.TX),
		Log:          m.Log.With("name", seat.Name, "role", seat.Role),
	}
	if !m.Tunnels {
		c.Relay, c.CarriesIP = m.relay, seat.Carries
	}
	if seat.Role == control.Receiver && m.End != nil {
		unpacker := new(tunnel.Unpacker)
		c.Deliver = func(frame radio.Frame) { unpacker.Take(frame, m.End.Deliver) }
		c.Tunnel = unpacker.Counts
	}
	if seat.Carries && m.Tunnels {
		packer := tunnel.NewPacker(tunnel.Discipline{MaxDelay: m.MaxDelay, IP: m.IP}, clock.Steady)
		c.Packets, c.Tunnel = packer, packer.Counts
		go m.End.Pump(packer.Offer)
	}
	return c
}
