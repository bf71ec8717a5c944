package impair

import (
	"bytes"
	"context"
	"net"
	"sync"
	"time"

	"crnode/internal/clock"
)

const (
	// retransmissionTimeout is the least that Linux waits, beyond a round trip, for an acknowledgement.
	retransmissionTimeout = 200 * time.Millisecond
	// inFlight segments can be on their way in one direction.
	inFlight = 4096
)

// Relay stands between TCP clients and a server. TCP loses nothing and keeps the order, so a lost segment
// comes late and holds up all behind it.
type Relay struct {
	listener net.Listener
	target   string
	dice     *dice
	ctx      context.Context
	stop     context.CancelFunc
	running  sync.WaitGroup
}

// NewRelay listens at a free port on loopback.
func NewRelay(target string, l Link, seed uint64) (*Relay, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	r := &Relay{listener: listener, target: target, dice: newDice(l, seed, 0)}
	r.ctx, r.stop = context.WithCancel(context.Background())
	r.running.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			r.running.Go(func() { r.serve(client) })
		}
	})
	return r, nil
}

// Address is where clients connect.
func (r *Relay) Address() string { return r.listener.Addr().String() }

// Close drops all connections.
func (r *Relay) Close() {
	r.stop()
	_ = r.listener.Close()
	r.running.Wait()
}

func (r *Relay) serve(client net.Conn) {
	defer func() { _ = client.Close() }()
	server, err := new(net.Dialer).DialContext(r.ctx, "tcp", r.target)
	if err != nil {
		return
	}
	defer func() { _ = server.Close() }()
	defer context.AfterFunc(r.ctx, func() {
		_ = client.Close()
		_ = server.Close()
	})()
	var ways sync.WaitGroup
	for _, ends := range [][2]net.Conn{{client, server}, {server, client}} {
		segments := make(chan segment, inFlight)
		ways.Go(func() { read(ends[0], segments) })
		ways.Go(func() { r.deliver(segments, ends[1]) })
	}
	ways.Wait()
}

type segment struct {
	bytes []byte
	sent  time.Time
}

func read(from net.Conn, segments chan<- segment) {
	defer close(segments)
	for buffer := make([]byte, 16<<10); ; {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		segments <- segment{bytes.Clone(buffer[:n]), time.Now()}
	}
}

// deliver writes each segment when it would arrive, and then the end of the stream.
func (r *Relay) deliver(segments <-chan segment, to net.Conn) {
	var sleeper clock.Sleeper
	for s, more := <-segments; more; {
		takes, lost := r.dice.draw()
		next, early := segment{}, false
		if lost {
			// The sender learns of the loss from the answer to its next segment, or else from its timer.
			timeout := s.sent.Add(retransmissionTimeout)
			select {
			case next, early = <-segments:
			case <-sleeper.Alarm(timeout):
			}
			s.sent = timeout
			if early && next.sent.Before(timeout) {
				s.sent = next.sent
			}
			takes += 2*r.dice.Delay + r.furtherLosses()
		}
		select {
		case <-sleeper.Alarm(s.sent.Add(takes)):
		case <-r.ctx.Done():
		}
		// After a failure the rest is still taken, so that the reader does not wait for ever.
		_, _ = to.Write(s.bytes)
		s = next
		if !early {
			s, more = <-segments
		}
	}
	_ = to.(*net.TCPConn).CloseWrite()
}

// furtherLosses is the time that is spent on retransmissions which are lost in their turn.
func (r *Relay) furtherLosses() (spent time.Duration) {
	for _, lost := r.dice.draw(); lost; _, lost = r.dice.draw() {
		spent += retransmissionTimeout + 2*r.dice.Delay
	}
	return spent
}
