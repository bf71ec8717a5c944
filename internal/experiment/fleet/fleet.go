// Package fleet starts a scenario's hosts, here or through the user's ssh, keeps them running, and gathers what
// they say. No host outlives it: each ends by itself when its standard input closes or falls silent.
package fleet

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"crnode/internal/host/machine"
	"crnode/internal/network/scenario"
)

// atOnce is how many hosts are prepared together. By default sshd turns away more than ten logins at a time, which
// matters behind a jump host.
const atOnce = 8

// Config describes a fleet.
type Config struct {
	Scenario *scenario.Scenario
	// SSHConfig, if set, is a file for ssh to take in place of the user's own.
	SSHConfig string
	// Binaries are builds of this program for other kinds of machine.
	Binaries []string
	// Air gives the hosts without devices radios on the scheduler's simulated air, and Rehearse plays the others' there too.
	Air, Rehearse bool
	// Here runs all hosts on this machine.
	Here bool
	Log  *slog.Logger
}

// Fleet is the hosts of one run.
type Fleet struct {
	Config
	// OnAir tells, by user, whether its link is on the scheduler's air. It is nil if none is.
	OnAir []bool
	hosts []*host
	// self is this program's path.
	self string
	// binaries are those given, and then this program.
	binaries []binary
	running  sync.WaitGroup
	stop     context.CancelFunc
}

// HostError is a host's failure.
type HostError struct {
	Host string
	Err  error
	// BadInput is set if trying again will not mend it.
	BadInput bool
}

func (e *HostError) Error() string { return fmt.Sprintf("host %q: %v", e.Host, e.Err) }
func (e *HostError) Unwrap() error { return e.Err }

// New checks that a scenario's hosts can be started from here. It starts nothing.
func New(c Config) (*Fleet, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	f := &Fleet{Config: c, self: self}
	specs := machine.Specs(c.Scenario)
	if c.Air {
		if specs, f.OnAir, err = onAir(c.Scenario, specs, c.Rehearse); err != nil {
			return nil, err
		}
	}
	for i, spec := range specs {
		h := &host{Spec: spec, log: c.Log.With("host", spec.Name)}
		if i < len(c.Scenario.Hosts) {
			h.named, h.ssh, h.sudo = true, c.Scenario.Hosts[i].SSH, c.Scenario.Hosts[i].Sudo
		}
		if c.Here {
			h.ssh = ""
		}
		if len(spec.Seats) > 0 {
			f.hosts = append(f.hosts, h)
		}
	}
	here := slices.DeleteFunc(slices.Clone(f.hosts), func(h *host) bool { return h.ssh != "" || !h.Address.IsValid() })
	if len(here) > 1 {
		return nil, fmt.Errorf("hosts %q and %q both have an address on this machine, "+
			"so their traffic would never cross the mesh: give one an ssh",
			here[0].Name, here[1].Name)
	}
	if !f.remote() {
		return f, nil
	}
	for _, path := range append(slices.Clone(c.Binaries), self) {
		b, err := readBinary(path)
		if err != nil {
			return nil, err
		}
		f.binaries = append(f.binaries, b)
	}
	return f, nil
}

func (f *Fleet) remote() bool {
	return slices.ContainsFunc(f.hosts, func(h *host) bool { return h.ssh != "" })
}

// Step is what would be done for a host. Its JSON keys are a contract.
type Step struct {
	Host      string   `json:"host"`
	SSH       string   `json:"ssh,omitempty"`
	Sends     []string `json:"sends"`
	Receives  []string `json:"receives"`
	Devices   []string `json:"devices,omitempty"`
	Transmits bool     `json:"transmits"`
	Address   string   `json:"address,omitempty"`
	Command   string   `json:"command"`
}

// Steps describes each host.
func (f *Fleet) Steps() (steps []Step) {
	for _, h := range f.hosts {
		step, p := h.step(), program{name: f.self}
		if h.ssh != "" {
			p = program{cachedProgram, f.binaries[len(f.binaries)-1].name}
		}
		step.Command = commandLine(f.commandFor(h, p, h.sudo, h.arguments()...))
		steps = append(steps, step)
	}
	return steps
}

// Prepare logs in to each host, copies the program to those that lack it, and sees that it starts.
// The error names all that failed.
func (f *Fleet) Prepare(ctx context.Context) error {
	var group errgroup.Group
	group.SetLimit(atOnce)
	failures := make([]error, len(f.hosts))
	for i, h := range f.hosts {
		group.Go(func() error {
			if err := f.prepare(ctx, h); err != nil {
				failures[i] = &HostError{Host: h.Name, Err: err}
			}
			return nil
		})
	}
	_ = group.Wait()
	return errors.Join(failures...)
}

// Address is where the scheduler should listen once the hosts are prepared: where they see this machine, or
// everywhere if they do not agree.
func (f *Fleet) Address(ctx context.Context) (string, error) {
	var seen []netip.Addr
	for _, h := range f.hosts {
		if err := h.checkLogin(ctx); err != nil {
			return "", &HostError{Host: h.Name, Err: fmt.Errorf("%w: give --listen an address of this machine that all hosts can reach", err)}
		}
		if h.seesUsAt.IsValid() && !slices.Contains(seen, h.seesUsAt) {
			seen = append(seen, h.seesUsAt)
		}
	}
	switch len(seen) {
	case 0:
		return "127.0.0.1:0", nil
	case 1:
		return netip.AddrPortFrom(seen[0], 0).String(), nil
	}
	return "0.0.0.0:0", nil
}

// checkLogin says why the host cannot reach this machine at the address that our login came from.
func (h *host) checkLogin(ctx context.Context) error {
	switch from := h.seesUsAt; {
	case !from.IsValid():
		return nil
	case from.IsLoopback():
		if here, _ := ask(ctx, []string{"sh", "-c", whereScript}); strings.TrimSpace(here) != h.where {
			return fmt.Errorf("its login comes from its own %v, through a port forward or a tunnel, so it would dial itself", from)
		}
	case from.Is6() && from.IsLinkLocalUnicast():
		return fmt.Errorf("its login comes from the link-local address %v, which holds for only one of a host's interfaces", from)
	}
	l, err := net.Listen("tcp", netip.AddrPortFrom(h.seesUsAt, 0).String())
	if err != nil {
		return fmt.Errorf("its login comes from %v, which is a jump host or a NAT and not this machine", h.seesUsAt)
	}
	return l.Close()
}

// Run is what the hosts join.
type Run struct {
	// URL is the scheduler's as it listens.
	URL, Token string
	// Folder, if set, gets a folder of files for each host.
	Folder string
	// Lost is told of each host that ends by itself, and reports whether to start it again.
	Lost func(*HostError) (again bool)
}

// Start starts all hosts. Unless it fails, Stop must be called.
func (f *Fleet) Start(r Run) error {
	for _, h := range f.hosts {
		if err := h.files.open(r.Folder, h.Name); err != nil {
			return errors.Join(err, f.closeFiles())
		}
	}
	var ctx context.Context
	ctx, f.stop = context.WithCancel(context.Background())
	for _, h := range f.hosts {
		orders := machine.Orders{Spec: h.Spec, URL: h.urlOf(r.URL), Token: r.Token}
		orders.Spec = h.reachingAir(orders.URL)
		f.running.Go(func() { h.keep(ctx, orders, r.Lost) })
	}
	return nil
}

// urlOf is the URL by which the host reaches a scheduler that may listen everywhere.
func (h *host) urlOf(listening string) string {
	u, _ := url.Parse(listening)
	if !net.ParseIP(u.Hostname()).IsUnspecified() {
		return listening
	}
	address := "127.0.0.1"
	if h.seesUsAt.IsValid() {
		address = h.seesUsAt.String()
	}
	u.Host = net.JoinHostPort(address, u.Port())
	return u.String()
}

// Stop ends all hosts, and waits for their last words. An error is of the record's files.
func (f *Fleet) Stop() error {
	f.stop()
	f.running.Wait()
	return f.closeFiles()
}

func (f *Fleet) closeFiles() (err error) {
	for _, h := range f.hosts {
		err = errors.Join(err, h.files.close())
	}
	return err
}
