// Package airserver serves a scenario's world to other processes, by the wall clock: to air:// devices, which stand where
// its hosts do, and to other programs as rtl_tcp and a port for bursts.
package airserver

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"crnode/internal/airwire"
	"crnode/internal/network/analysis"
	"crnode/internal/wire/control"
	"crnode/internal/world"
	"crnode/internal/world/spectrum"
	"crnode/radio/iq"
	"crnode/radio/sdr"
)

const (
	// Memory is how long the air keeps what was sent, for a client that has fallen behind.
	Memory = 2 * time.Second
	// clientsPerPort bounds the connections.
	clientsPerPort = 64
)

// Config describes a server.
type Config struct {
	// Networks are the scenario's phases, on the iq radio.
	Networks []*analysis.Network
	// Primaries has the air play the bands' primaries.
	Primaries bool
	// Address is the first port's. The others follow it, unless it is 0.
	Address string
	// BlockBytes is how much a receiver is sent at a time.
	BlockBytes int
	// Heard, if set, is told of each burst, one at a time.
	Heard func(Heard)
	// Token, if there is one, is asked of air:// devices.
	Token control.Token
	Log   *slog.Logger
}

// Addresses is where the server listens.
type Addresses struct {
	// Sense hears each band at its sensed SNR, and Receive, by user, as that link's receiver does.
	Sense    string            `json:"sense"`
	Transmit string            `json:"transmit"`
	Receive  map[string]string `json:"receive"`
	// Device is the air:// address for any node, and Hosts has that of each host's own.
	Device string            `json:"device"`
	Hosts  map[string]string `json:"hosts"`
}

// Server is the air and its ports.
type Server struct {
	Config
	Addresses Addresses
	first     *analysis.Network
	spectrum  *spectrum.Spectrum
	slots     *slots
	hosts     *Hosts
	// start is slot 0's, and the air's time 0.
	start     time.Time
	listeners []net.Listener
	heardMu   sync.Mutex
}

// Listen opens the ports, on loopback only: rtl_tcp has no way to ask for a token.
func Listen(c Config) (s *Server, err error) {
	address, err := control.ThisHost.Address(c.Address)
	if err != nil {
		return nil, fmt.Errorf("%q: the air listens only on loopback, since rtl_tcp cannot carry a token; reach it through an SSH tunnel",
			c.Address)
	}
	if c.BlockBytes < 512 || c.BlockBytes > 1<<22 || c.BlockBytes%2 != 0 {
		return nil, fmt.Errorf("a block of %d bytes is not an even number from 512 to 4194304", c.BlockBytes)
	}
	host, portText, _ := net.SplitHostPort(address)
	port, err := strconv.Atoi(portText)
	if err != nil {
		return nil, fmt.Errorf("%q is not a port", portText)
	}
	s = &Server{Config: c, first: c.Networks[0]}
	w, err := world.New(world.Config{First: s.first, Seed: s.first.Seed, Sampled: true, OpenSlots: openSlots(s.first), Memory: Memory})
	if err != nil {
		return nil, err
	}
	for j := range s.first.Bands {
		if !c.Primaries {
			w.Silence(j)
		}
	}
	// Like a scheduler's, the slots begin at multiples of their length by the wall clock.
	now := time.Now()
	s.start = now.Add(-(time.Duration(now.UnixNano()) % s.first.Slot.Duration))
	s.spectrum, s.slots = w.Spectrum(), newSlots(w, c.Networks, c.Log)
	for i := range 3 + len(s.first.Users) {
		listener, err := net.Listen("tcp", net.JoinHostPort(host, strconv.Itoa(port+i*min(port, 1))))
		if err != nil {
			s.close()
			w.Close()
			return nil, err
		}
		s.listeners = append(s.listeners, netutil.LimitListener(listener, clientsPerPort+2*len(s.first.Users)))
	}
	s.hosts = NewHosts(s.spectrum, s.first, c.Token, func() time.Time { return s.start })
	s.hosts.aired = s.aired
	s.findAddresses()
	return s, nil
}

func (s *Server) findAddresses() {
	at := func(port int) string { return s.listeners[port].Addr().String() }
	devices := at(len(s.listeners) - 1)
	s.Addresses = Addresses{at(0), at(1), map[string]string{}, airwire.Scheme + devices, map[string]string{}}
	for k, u := range s.first.Users {
		s.Addresses.Receive[u.Name] = at(2 + k)
	}
	for _, h := range s.first.Hosts {
		s.Addresses.Hosts[h.Name] = airwire.Address(devices, h.Name)
	}
}

// aired takes a client's burst. Its link is −1 if that is not known.
func (s *Server) aired(link int, b iq.Burst, late bool) {
	middle := (b.Low + b.High) / 2
	band := slices.IndexFunc(s.spectrum.Config.Bands, func(band sdr.Band) bool { return math.Abs(float64(band.Frequency-middle)) <= float64(band.Width/2) })
	if !late && band >= 0 {
		s.slots.note(link, band, b.At, b.End())
	}
	if s.Heard != nil {
		s.heardMu.Lock()
		defer s.heardMu.Unlock()
		s.Heard(Heard{s.start.Add(b.At).UnixNano(), s.start.Add(b.End()).UnixNano(), middle, late})
	}
}

func (s *Server) close() {
	for _, l := range s.listeners {
		_ = l.Close()
	}
}

// Serve runs until ctx ends, and logs what became of the primaries.
func (s *Server) Serve(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	err := s.slots.advance(time.Since(s.start))
	var running sync.WaitGroup
	last := len(s.listeners) - 1
	devices := &http.Server{Handler: s.hosts, ReadTimeout: airwire.Patience, ErrorLog: slog.NewLogLogger(s.Log.Handler(), slog.LevelDebug)}
	running.Go(func() { _ = devices.Serve(s.listeners[last]) })
	for i, listener := range s.listeners[:last] {
		running.Go(func() {
			for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
				running.Go(func() { s.serve(ctx, conn, i) })
			}
		})
	}
	for tick := time.Tick(tickEvery); ctx.Err() == nil && err == nil; {
		select {
		case <-tick:
			err = s.slots.advance(time.Since(s.start))
		case <-ctx.Done():
		}
	}
	stop()
	s.close()
	_ = devices.Close()
	s.hosts.Close()
	running.Wait()
	s.slots.close()
	return err
}

func (s *Server) serve(ctx context.Context, conn net.Conn, port int) {
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	defer func() { _ = conn.Close() }()
	var err error
	switch port {
	case 0:
		err = s.serveReceiver(conn, s.spectrum.NewSender())
	case 1:
		err = s.serveTransmitter(conn, s.spectrum.NewSender())
	default:
		err = s.serveReceiver(conn, s.spectrum.NewReceiver(port-2))
	}
	if ctx.Err() == nil && !errors.Is(err, io.EOF) {
		s.Log.Info("a client left", "port", conn.LocalAddr(), "cause", err)
	}
}
