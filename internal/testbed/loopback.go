package testbed

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/pion/transport/v2"
	"github.com/pion/transport/v2/stdnet"

	"crnode/internal/clock"
	"crnode/internal/control"
	"crnode/internal/feedback"
	"crnode/internal/planner"
	"crnode/mac"
	"crnode/radio"
)

const (
	freePort = "127.0.0.1:0"
	// Slots are granted at least minLead and minHorizon slots ahead, which rides out a hiccup of the host.
	minLead, minHorizon = 30 * time.Millisecond, 2
	// lastWait is how long the feedback of a run's last slot is waited for.
	lastWait = 200 * time.Millisecond
)

// Run runs an experiment by the wall clock, with websockets and UDP on loopback. If ctx ends first,
// the result covers the slots so far.
func Run(ctx context.Context, e Experiment) (*Result, error) {
	// The zero Net, since NewNet lists the host's interfaces, which sandboxes refuse.
	return runOver(ctx, e, &stdnet.Net{})
}

func runOver(ctx context.Context, e Experiment, udp transport.Net) (*Result, error) {
	t, err := newTestbed(e)
	if err != nil {
		return nil, err
	}
	p, err := planner.New(e.Phases, e.stream(plannerStream), true)
	if err != nil {
		return nil, err
	}
	defer p.Close()
	l := &loopback{ctx: ctx, timing: t.now.Slot, slots: e.Slots, failed: make(chan error, 1), quit: make(chan struct{})}
	defer l.close()
	if err := l.connect(t.now.UserNames(), udp); err != nil {
		return nil, err
	}
	horizon := radio.Slot(min(control.MaxHorizon, max(minHorizon, (minLead+l.timing.Duration-1)/l.timing.Duration)))
	l.clock = clock.Slots{Epoch: time.Now().Add(2 * minLead), Duration: l.timing.Duration}
	l.running.Go(func() { l.schedule(p, horizon) })
	return t.run(ctx, l, 1)
}

// loopback wiring has a websocket and a UDP port for each node. The scheduler has its own goroutine,
// and meets the nodes only through those sockets.
type loopback struct {
	ctx     context.Context
	timing  mac.Timing
	slots   radio.Slot
	clock   clock.Slots
	sleeper clock.Sleeper

	server  *control.Server
	links   []wires
	answers chan mac.Feedback // from all senders' ports
	owed    int               // answers of this slot that are on their way

	closers []io.Closer
	failed  chan error
	quit    chan struct{}
	running sync.WaitGroup
}

type wires struct{ sender, receiver end }

type end struct {
	control *control.Client
	port    *feedback.Port
}

func (l *loopback) connect(names []string, udp transport.Net) (err error) {
	if l.server, err = control.Listen(freePort, names); err != nil {
		return err
	}
	l.closers, l.answers = append(l.closers, l.server), make(chan mac.Feedback, len(names))
	for link, name := range names {
		var w wires
		if w.sender, err = l.join(name, control.Secondary, udp); err != nil {
			return err
		}
		if w.receiver, err = l.join(name, control.Receiver, udp); err != nil {
			return err
		}
		l.links = append(l.links, w)
		l.running.Go(func() { l.listen(link, w) })
	}
	return nil
}

func (l *loopback) join(name string, role control.Role, udp transport.Net) (e end, err error) {
	if e.control, err = control.Dial(context.WithoutCancel(l.ctx), l.server.URL(), name, role); err != nil {
		return e, err
	}
	l.closers = append(l.closers, e.control)
	if e.port, err = feedback.Listen(udp, freePort); err != nil {
		return e, err
	}
	l.closers = append(l.closers, e.port)
	return e, nil
}

func (l *loopback) listen(link int, w wires) {
	for {
		f, err := w.sender.port.Receive(w.receiver.port.Addr())
		if err != nil {
			return
		}
		if f.Link == link {
			select {
			case l.answers <- f:
			case <-l.quit:
				return
			}
		}
	}
}

// schedule owns the planner. It decides each slot a horizon ahead, once the reports of the slot that
// has just ended have had half a slot to arrive.
func (l *loopback) schedule(p *planner.Planner, horizon radio.Slot) {
	var sleeper clock.Sleeper
	for slot := radio.Slot(0); ; slot++ {
		for due := sleeper.Alarm(l.clock.At(slot-horizon, l.timing.Duration/2)); due != nil; {
			select {
			case r := <-l.server.Reports():
				p.Observe(r)
			case <-due:
				due = nil
			case <-l.quit:
				return
			}
		}
		if l.clock.Over(slot) {
			continue
		}
		bands, err := p.Assign(slot)
		if err != nil {
			l.failed <- err
			return
		}
		l.server.Grant(slot, bands)
	}
}

func (l *loopback) close() {
	close(l.quit)
	for _, c := range l.closers {
		_ = c.Close()
	}
	l.running.Wait()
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
	return l.links[link].sender.control.Grant(slot)
}

func (l *loopback) receiverGrant(link int, slot radio.Slot) mac.Grant {
	return l.links[link].receiver.control.Grant(slot)
}

func (l *loopback) answer(f mac.Feedback) error {
	l.owed++
	return l.links[f.Link].receiver.port.Send(f, l.links[f.Link].sender.port.Addr())
}

// collect waits for the slot's answers while the next slot is sensed, and a little longer if the loop
// is behind. An answer that comes later is still handled, after a needless retransmission.
func (l *loopback) collect(slot radio.Slot, handle func(mac.Feedback)) {
	wait := max(time.Until(l.clock.At(slot+1, l.timing.Sensing)), l.timing.Duration/4)
	if slot+1 == l.slots || l.ctx.Err() != nil {
		wait = lastWait
	}
	for timeout := l.sleeper.Alarm(time.Now().Add(wait)); l.owed > 0; {
		select {
		case f := <-l.answers:
			if handle(f); f.Slot == slot {
				l.owed--
			}
		case <-timeout:
			l.owed = 0
		}
	}
}

func (l *loopback) report(r planner.Report) { l.links[r.User].sender.control.Report(r) }
