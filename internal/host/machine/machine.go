// Package machine is a host's process: a node for each end of a link that the host has, the devices that they
// share, and the user traffic between them.
package machine

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"crnode/internal/clock"
	"crnode/internal/host/node"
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
	router   tunnel.Router
	packers  map[string]*tunnel.Packer // by user
}

// New reads the calibration. Its errors are all of the input.
func New(c Config) (m *Machine, err error) {
	m = &Machine{
		Config:   c,
		devices:  &rig.Rig{Allowed: c.Allow, State: c.State, TakesTurns: !c.FullDuplex, Log: c.Log},
		siblings: &node.Siblings{FullDuplex: c.FullDuplex},
		router:   tunnel.Router{Own: c.Address.Addr(), Next: map[netip.Addr]*tunnel.Packer{}},
		packers:  map[string]*tunnel.Packer{},
	}
	meshed := c.End == nil
	for _, seat := range c.Seats {
		if seat.Carries {
			m.packers[seat.Name] = tunnel.NewPacker(tunnel.Discipline{
				MaxDelay:   c.MaxDelay,
				IP:         c.IP || meshed,
				Interrupts: meshed,
			}, clock.Steady)
		}
	}
	for to, user := range c.Routes {
		m.router.Next[to] = m.packers[user]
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
		if err := m.openInterface(); err != nil {
			return Summary{}, err
		}
		defer func() { _ = m.router.End.Close() }()
	}
	group, ctx := errgroup.WithContext(ctx)
	for i, seat := range m.Seats {
		config, sockets := m.nodeFor(seat), node.Sockets{Dialer: m.Dialer, UDP: seat.UDP, RX: seat.RX != "", TX: seat.TX != ""}
		group.Go(func() (err error) {
			summary.Nodes[i], err = node.Run(ctx, config, sockets)
			return err
		})
	}
	err := group.Wait()
	for _, n := range summary.Nodes {
		summary.Tunnel = summary.Tunnel.Plus(1, n.Tunnel)
	}
	summary.Unroutable = m.router.Unroutable()
	return summary, errors.Join(err, m.devices.Close())
}

func (m *Machine) openInterface() (err error) {
	if m.router.End, err = tunnel.OpenTUN(Interface, tunnel.MTU); err != nil {
		return err
	}
	others := slices.DeleteFunc(slices.Collect(maps.Keys(m.Routes)), func(a netip.Addr) bool { return a.Is4() != m.router.Own.Is4() })
	if err := tunnel.Configure(Interface, m.Address, others); err != nil {
		return errors.Join(err, m.router.End.Close())
	}
	m.Log.Info("carrying IP", "interface", Interface, "address", m.Address)
	go m.router.End.Pump(m.router.Offer)
	return nil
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
	if seat.Role == control.Receiver {
		unpacker, deliver := new(tunnel.Unpacker), m.router.Deliver
		if m.End != nil {
			deliver = m.End.Deliver
		}
		c.Deliver = func(frame radio.Frame) { unpacker.Take(frame, deliver) }
		c.Tunnel = unpacker.Counts
	}
	if seat.Carries {
		packer := m.packers[seat.Name]
		c.Packets, c.Tunnel = packer, packer.Counts
		if m.End != nil {
			go m.End.Pump(packer.Offer)
		}
	}
	return c
}
