package node

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/pion/transport/v2"
	"github.com/pion/transport/v2/stdnet"

	"crnode/internal/clock"
	"crnode/internal/wire/control"
	"crnode/internal/wire/datagram"
)

// After each failure to reach the scheduler the wait doubles, between these.
const firstBackoff, lastBackoff = 100 * time.Millisecond, 2 * time.Second

// Sockets is how a node reaches the others.
type Sockets struct {
	Dialer control.Dialer
	// UDP is the address for datagrams; by default it is a free port on the way to the scheduler.
	UDP string
	// Net and Now default to the host's.
	Net transport.Net
	Now func() clock.Reading
	// Simulated is set when the node has no device to sense with.
	Simulated bool
}

// runner is a node's host. Its goroutines reach the node only through the two queues.
type runner struct {
	Sockets
	node *Node
	conn *control.Conn // the node's goroutine owns it

	socket    net.PacketConn // set before the first welcome is queued
	events    chan func() error
	datagrams chan []byte
	workers   sync.WaitGroup
}

// Run runs a node until ctx ends or its radio fails. It keeps its queue and joins again whenever it loses
// the scheduler. A refusal is returned as a [control.Refusal].
func Run(ctx context.Context, c Config, s Sockets) (Status, error) {
	r := &runner{Sockets: s, events: make(chan func() error, 1024), datagrams: make(chan []byte, 64)}
	if r.Net == nil {
		// The zero Net, since NewNet lists the host's interfaces, which sandboxes refuse.
		r.Net = &stdnet.Net{}
	}
	if r.Sockets.Now == nil {
		r.Sockets.Now = clock.Now
	}
	c.Life, c.Token = rand.Uint32(), s.Dialer.Token
	r.node = New(c, r)
	ctx, stop := context.WithCancel(ctx)
	r.workers.Go(func() { r.connect(ctx) })
	err := r.loop(ctx)
	stop()
	r.workers.Wait()
	return r.node.Status(), err
}

func (r *runner) Now() clock.Reading     { return r.Sockets.Now() }
func (r *runner) Send(m control.Message) { r.conn.Send(m) }

// SendDatagram leaves a failure to the retransmissions, like any other loss.
func (r *runner) SendDatagram(b []byte, to netip.AddrPort) {
	_, _ = r.socket.WriteTo(b, net.UDPAddrFromAddrPort(to))
}

func (r *runner) loop(ctx context.Context) (err error) {
	var sleeper clock.Sleeper
	for err == nil {
		due := time.Now().Add(min(time.Minute, r.node.Due()-r.Now().Steady))
		select {
		case event := <-r.events:
			err = event()
		case b := <-r.datagrams:
			r.node.Datagram(b)
		case <-sleeper.Alarm(due.Add(-clock.Spin)):
			sleeper.Until(ctx, due)
		case <-ctx.Done():
			return nil
		}
		// All that has come is taken in first: it may hold the very grant or ACK that the work needs.
		for n := len(r.events); n > 0 && err == nil; n-- {
			err = (<-r.events)()
		}
		for range len(r.datagrams) {
			r.node.Datagram(<-r.datagrams)
		}
		if err == nil {
			err = r.node.Wake()
		}
	}
	return err
}

func (r *runner) post(ctx context.Context, event func() error) {
	select {
	case r.events <- event:
	case <-ctx.Done():
	}
}

// connect keeps the node connected.
func (r *runner) connect(ctx context.Context) {
	log, joined, backoff := r.node.Log, false, firstBackoff
	var sleeper clock.Sleeper
	for ctx.Err() == nil {
		conn, welcome, err := r.Dialer.Dial(ctx, func(host string) (control.Hello, error) { return r.hello(ctx, host) })
		if err == nil {
			log.Info("joined", "scheduler", r.Dialer.URL)
			joined, backoff, err = true, firstBackoff, r.exchange(ctx, conn, welcome)
		} else if refusal, ok := errors.AsType[*control.Refusal](err); (ok && (!refusal.Taken || !joined)) || errors.As(err, new(*tls.CertificateVerificationError)) {
			// Its own last connection may still hold its seat, but only if it has had one.
			r.post(ctx, func() error { return err })
			return
		}
		if ctx.Err() == nil && backoff == firstBackoff {
			log.Warn("silent until the scheduler can be reached", "cause", err)
		}
		sleeper.Until(ctx, time.Now().Add(backoff/2+rand.N(backoff/2)))
		backoff = min(2*backoff, lastBackoff)
	}
}

func (r *runner) exchange(ctx context.Context, conn *control.Conn, welcome *control.Welcome) error {
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	r.post(ctx, func() error { r.conn = conn; return r.node.Connected(welcome) })
	defer r.post(ctx, func() error { r.node.Disconnected(); return nil })
	return conn.Exchange(func(m control.Message) error {
		if m.Refuse != nil {
			return m.Refuse
		}
		heard := r.Now()
		r.post(ctx, func() error { r.node.Message(m, heard); return nil })
		return nil
	})
}

// hello opens the UDP socket, the first time.
func (r *runner) hello(ctx context.Context, localHost string) (control.Hello, error) {
	h := control.Hello{Name: r.node.Name, Role: r.node.Role, Life: r.node.Life, Simulated: r.Simulated}
	if h.Role == control.Primary {
		return h, nil
	}
	if r.socket == nil {
		address, err := r.Dialer.Token.Address(cmp.Or(r.UDP, net.JoinHostPort(localHost, "0")))
		if err == nil {
			r.socket, err = r.Net.ListenPacket("udp", address)
		}
		if err != nil {
			return h, &control.Refusal{Reason: err.Error()}
		}
		context.AfterFunc(ctx, func() { _ = r.socket.Close() })
		r.workers.Go(r.listen)
	}
	host, port, err := net.SplitHostPort(r.socket.LocalAddr().String())
	if net.ParseIP(host).IsUnspecified() {
		host = localHost
	}
	h.UDP = net.JoinHostPort(host, port)
	return h, err
}

// listen drops what the node has no time for, so that a flood cannot hold up its slots.
func (r *runner) listen() {
	for buffer := make([]byte, datagram.MaxSize); ; {
		n, _, err := r.socket.ReadFrom(buffer)
		if err != nil {
			return
		}
		select {
		case r.datagrams <- bytes.Clone(buffer[:n]):
		default:
		}
	}
}
