package node

import (
	"context"
	"crypto/tls"
	"errors"
	"math/rand/v2"
	"net/netip"
	"sync"
	"time"

	"github.com/pion/transport/v2"
	"github.com/pion/transport/v2/stdnet"

	"crnode/internal/clock"
	"crnode/internal/wire/control"
)

const (
	// After each failure to reach the scheduler the wait doubles, between these.
	firstBackoff, lastBackoff = 100 * time.Millisecond, 2 * time.Second
	// seatPatience is how long a node waits for a seat that is taken: longer than a scheduler takes to
	// notice that a host has gone without a word.
	seatPatience = 6 * time.Second
)

// Sockets is how a node reaches the others.
type Sockets struct {
	Dialer control.Dialer
	// UDP is the address for datagrams; by default it is a free port on the way to the scheduler.
	UDP string
	// Net and Now default to the host's.
	Net transport.Net
	Now func() clock.Reading
	// RX and TX tell the scheduler which radios the node has. It stands in for a node without RX.
	RX, TX bool
	// Ideal tells it that they will be [Radios.Simulated].
	Ideal bool
}

// runner is a node's host. Its goroutines reach the node only through the events and the port's queue.
type runner struct {
	Sockets
	node   *Node
	conn   *control.Conn // the node's goroutine owns it
	port   *port
	events chan func() error
}

// Run runs a node until ctx ends or its radio fails. It keeps its queue and joins again whenever it loses
// the scheduler. A refusal is returned as a [control.Refusal].
func Run(ctx context.Context, c Config, s Sockets) (Status, error) {
	if s.Net == nil {
		// The zero Net, since NewNet lists the host's interfaces, which sandboxes refuse.
		s.Net = &stdnet.Net{}
	}
	if s.Now == nil {
		s.Now = clock.Now
	}
	c.Token = s.Dialer.Token
	r := &runner{Sockets: s, port: newPort(s), events: make(chan func() error, 1024)}
	r.node = New(c, r)
	// The connection outlives ctx, to carry the node's last word.
	connection, hangUp := context.WithCancelCause(context.Background())
	var connecting sync.WaitGroup
	connecting.Go(func() { r.connect(connection) })
	err := r.loop(ctx)
	r.node.Stop()
	if err == nil {
		hangUp(errors.New("the node was stopped"))
	} else {
		hangUp(errors.New("the node failed; see its log"))
	}
	connecting.Wait()
	r.port.close()
	return r.node.Status(), err
}

func (r *runner) Now() clock.Reading     { return r.Sockets.Now() }
func (r *runner) Send(m control.Message) { r.conn.Send(m) }

func (r *runner) SendDatagram(b []byte, to netip.AddrPort) { r.port.send(b, to) }

func (r *runner) loop(ctx context.Context) (err error) {
	var alarm alarm
	for err == nil && ctx.Err() == nil {
		if due, now := r.node.Due(), r.Now().Steady; due > now {
			select {
			case event := <-r.events:
				err = event()
			case d := <-r.port.received:
				r.node.Datagram(d.bytes, d.from)
			case <-alarm.set(due, now, r.node.onAir()):
				alarm.finish(ctx)
			case <-ctx.Done():
				return nil
			}
		}
		// All that has come is taken in first: it may hold the very grant or ACK that the work needs.
		for n := len(r.events); n > 0 && err == nil; n-- {
			err = (<-r.events)()
		}
		for range len(r.port.received) {
			d := <-r.port.received
			r.node.Datagram(d.bytes, d.from)
		}
		if err == nil {
			err = r.node.Wake()
		}
	}
	return err
}

// alarm is set anew only when its time has changed, since that takes a system call.
type alarm struct {
	sleeper clock.Sleeper
	rings   <-chan time.Time // or nil
	due     time.Duration
	at      time.Time
}

// set rings a little early if it is to be punctual, and leaves the rest to finish.
func (a *alarm) set(due, now time.Duration, punctual bool) <-chan time.Time {
	if a.rings != nil && due == a.due {
		return a.rings
	}
	a.due, a.at = due, time.Now().Add(min(time.Minute, due-now))
	if punctual {
		a.rings = a.sleeper.Alarm(a.at.Add(-clock.Spin))
	} else {
		a.rings = a.sleeper.Alarm(a.at)
	}
	return a.rings
}

func (a *alarm) finish(ctx context.Context) {
	a.rings = nil
	a.sleeper.Until(ctx, a.at)
}

func (r *runner) post(ctx context.Context, event func() error) {
	select {
	case r.events <- event:
	case <-ctx.Done():
	}
}

// connect keeps the node connected.
func (r *runner) connect(ctx context.Context) {
	var (
		sleeper    clock.Sleeper
		joined     bool
		firstTaken time.Time
	)
	for backoff := firstBackoff; ctx.Err() == nil; backoff = min(2*backoff, lastBackoff) {
		conn, welcome, err := r.Dialer.Dial(ctx, r.hello)
		refusal, refused := errors.AsType[*control.Refusal](err)
		news := backoff == firstBackoff
		if refused && refusal.Taken && firstTaken.IsZero() {
			firstTaken, news, backoff = time.Now(), true, firstBackoff
		}
		switch {
		case err == nil:
			r.node.Log.Info("joined", "scheduler", r.Dialer.URL)
			err = r.exchange(ctx, conn, welcome)
			joined, news, backoff = true, true, firstBackoff
		case refused && refusal.Taken && (joined || time.Since(firstTaken) < seatPatience):
			// Its own last connection, or its last process, may still hold the seat.
		case refused && refusal.Passing && joined:
			// It was at work before the other end changed, and keeps its queue until that is mended.
		case refused || errors.As(err, new(*tls.CertificateVerificationError)):
			r.post(ctx, func() error { return err })
			return
		}
		if news && ctx.Err() == nil {
			r.logSilence(err)
		}
		sleeper.Until(ctx, time.Now().Add(backoff/2+rand.N(backoff/2)))
	}
}

func (r *runner) logSilence(cause error) {
	if ended, clean := errors.AsType[*control.Ended](cause); clean {
		r.node.Log.Info("the scheduler closed the connection; waiting for the next", "reason", ended.Reason)
		return
	}
	r.node.Log.Warn("silent until the scheduler can be reached", "cause", cause)
}

func (r *runner) exchange(ctx context.Context, conn *control.Conn, welcome *control.Welcome) error {
	defer context.AfterFunc(ctx, func() { conn.Finish(context.Cause(ctx).Error()) })()
	r.post(ctx, func() error {
		r.conn = conn
		return r.node.Connected(welcome)
	})
	defer r.post(ctx, func() error {
		r.node.Disconnected()
		return nil
	})
	return conn.Exchange(func(m control.Message) error {
		if m.Refuse != nil {
			return m.Refuse
		}
		heard := r.Now()
		r.post(ctx, func() error {
			r.node.Message(m, heard)
			if m.Pair != nil {
				return r.port.reach(r.node.path.peer, r.node.Log)
			}
			return nil
		})
		return nil
	})
}

func (r *runner) hello(localHost string) (h control.Hello, err error) {
	h = control.Hello{Name: r.node.Name, Role: r.node.Role, Life: r.node.Life, Simulated: !r.RX, RX: r.RX, TX: r.TX, Ideal: r.Ideal}
	if h.Role == control.Secondary || h.Role == control.Receiver {
		if r.node.Relay != nil {
			h.Process = r.node.Relay.Life | 1
		}
		h.UDP, err = r.port.offer(localHost)
	}
	return h, err
}
