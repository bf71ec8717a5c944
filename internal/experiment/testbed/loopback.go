package testbed

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/pion/transport/v2"
	"github.com/pion/transport/v2/stdnet"

	"crnode/internal/clock"
	"crnode/internal/hub/dispatch"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/internal/wire/datagram"
	"crnode/mac"
	"crnode/radio"
)

const (
	freePort = "127.0.0.1:0"
	// lead is how far ahead slots are granted, which rides out a hiccup of the host.
	lead = 30 * time.Millisecond
	// lastWait is how long the feedback of a run's last slot is waited for.
	lastWait = 200 * time.Millisecond
)

// Run runs an experiment by the wall clock, with websockets and UDP on loopback. If ctx ends first,
// the result covers the slots so far.
func Run(ctx context.Context, e Experiment) (*outcome.Result, error) {
	// The zero Net, since NewNet lists the host's interfaces, which sandboxes refuse.
	return runOver(ctx, e, &stdnet.Net{})
}

func runOver(ctx context.Context, e Experiment, udp transport.Net) (*outcome.Result, error) {
	t, err := newTestbed(e)
	if err != nil {
		return nil, err
	}
	service, err := dispatch.Listen(dispatch.Config{
		Phases: e.Phases, Seed: e.Seed, Lead: lead, Log: slog.New(slog.DiscardHandler), Steered: func(phases []analysis.Phase) { t.steered.Store(&phases) },
	}, control.ServerConfig{Address: freePort})
	if err != nil {
		return nil, err
	}
	l := &loopback{ctx: ctx, slots: e.Slots, udp: udp, url: service.URL(), failed: make(chan error, 1), answers: make(chan mac.Feedback, len(t.users))}
	var stop context.CancelFunc
	l.life, stop = context.WithCancel(context.Background())
	defer l.running.Wait()
	defer stop()
	l.running.Go(func() { l.fail(service.Run(l.life, outcome.Watcher{})) })
	service.Begin(time.Now().Add(time.Hour))
	for link, name := range t.now.UserNames() {
		if err := l.connect(link, name); err != nil {
			return nil, err
		}
	}
	if e.Serving != nil {
		e.Serving(service)
	}
	l.clock = clock.Slots{Epoch: time.Now().Add(2 * lead), Duration: t.now.Slot.Duration}
	service.Begin(l.clock.Epoch)
	t.epoch = time.Duration(l.clock.Epoch.UnixNano())
	return t.run(ctx, l, 1)
}

// loopback wiring has a websocket and a UDP socket for each node. The scheduler has its own goroutine,
// and meets the nodes only through those sockets.
type loopback struct {
	ctx, life context.Context // the first ends the slots, and the second the sockets
	slots     radio.Slot
	clock     clock.Slots
	sleeper   clock.Sleeper

	url     string
	udp     transport.Net
	links   []wires
	answers chan mac.Feedback // from all senders' sockets
	owed    int               // answers of this slot that are on their way
	failed  chan error
	running sync.WaitGroup
}

type wires struct{ sender, receiver *end }

type end struct {
	conn    *control.Conn
	socket  net.PacketConn
	channel *datagram.Channel
	paired  chan control.Pair

	mu     sync.Mutex
	grants control.Grants
}

func (l *loopback) connect(link int, name string) (err error) {
	var w wires
	if w.sender, err = l.join(name, control.Secondary); err != nil {
		return err
	}
	if w.receiver, err = l.join(name, control.Receiver); err != nil {
		return err
	}
	for _, e := range []*end{w.sender, w.receiver} {
		pair, ok := <-e.paired
		if !ok {
			return errors.New("the scheduler dropped a node")
		}
		e.channel = datagram.NewChannel(control.Token{}.DatagramKey(pair), e == w.sender)
	}
	l.links = append(l.links, w)
	l.running.Go(func() { l.listen(link, w.sender) })
	return nil
}

func (l *loopback) join(name string, role control.Role) (e *end, err error) {
	e = &end{paired: make(chan control.Pair, 1)}
	if e.socket, err = l.udp.ListenPacket("udp", freePort); err != nil {
		return nil, err
	}
	context.AfterFunc(l.life, func() { _ = e.socket.Close() })
	e.conn, _, err = control.Dialer{URL: l.url}.Dial(l.life, func(string) (control.Hello, error) {
		return control.Hello{Name: name, Role: role, UDP: e.socket.LocalAddr().String()}, nil
	})
	if err != nil {
		return nil, err
	}
	l.running.Go(func() {
		defer close(e.paired)
		l.fail(fmt.Errorf("the %s of %s lost the scheduler: %w", role, name, e.conn.Exchange(e.handle)))
	})
	return e, nil
}

// fail keeps the first error for the next slot to return.
func (l *loopback) fail(err error) {
	select {
	case l.failed <- err:
	default:
	}
}

func (e *end) handle(m control.Message) error {
	if m.Grant != nil {
		e.mu.Lock()
		defer e.mu.Unlock()
		e.grants.Put(*m.Grant)
	} else if m.Pair != nil && m.Pair.UDP != "" {
		e.paired <- *m.Pair
	}
	return nil
}

func (e *end) grant(slot radio.Slot) mac.Grant {
	e.mu.Lock()
	defer e.mu.Unlock()
	g, _ := e.grants.Get(slot)
	return mac.Grant{Slot: g.Slot, Band: g.Band}
}

func (l *loopback) listen(link int, e *end) {
	for buffer := make([]byte, 128); ; {
		n, _, err := e.socket.ReadFrom(buffer)
		if err != nil {
			return
		}
		if d, ok := e.channel.Open(buffer[:n]); ok {
			select {
			case l.answers <- d.Feedback(link):
			case <-l.life.Done():
			}
		}
	}
}

func (l *loopback) begin(slot radio.Slot) error {
	l.await(slot, 0)
	select {
	case err := <-l.failed:
		return err
	default:
		return nil
	}
}

func (l *loopback) await(slot radio.Slot, offset time.Duration) bool {
	l.sleeper.Until(l.ctx, l.clock.At(slot, offset))
	return !l.clock.Over(slot)
}

func (l *loopback) senderGrant(link int, slot radio.Slot) mac.Grant {
	return l.links[link].sender.grant(slot)
}

func (l *loopback) receiverGrant(link int, slot radio.Slot) mac.Grant {
	return l.links[link].receiver.grant(slot)
}

func (l *loopback) answer(f mac.Feedback) error {
	w := l.links[f.Link]
	l.owed++
	_, err := w.receiver.socket.WriteTo(w.receiver.channel.Seal(datagram.Answer(f)), w.sender.socket.LocalAddr())
	return err
}

// collect waits for the slot's answers while the next slot is sensed, and a little longer if the loop
// is behind. An answer that comes later is still handled, after a needless retransmission.
func (l *loopback) collect(slot radio.Slot, sensing time.Duration, handle func(mac.Feedback)) {
	wait := max(time.Until(l.clock.At(slot+1, sensing)), l.clock.Duration/4)
	if slot+1 == l.slots || l.ctx.Err() != nil {
		wait = lastWait
	}
	for timeout := l.sleeper.Alarm(time.Now().Add(wait)); l.owed > 0; {
		select {
		case f := <-l.answers:
			handle(f)
			if f.Slot == slot {
				l.owed--
			}
		case <-timeout:
			l.owed = 0
		}
	}
}

func (l *loopback) report(link int, slot radio.Slot, u *outcome.UserSlot) {
	// After a long stall only the latest slots are of use, and all at once would pass the scheduler's limit.
	if !l.clock.Over(slot + control.MaxHorizon) {
		l.links[link].sender.conn.Send(control.Message{Report: control.NewReport(slot, *u)})
	}
}
