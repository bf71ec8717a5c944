package faultsim

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"crnode/internal/clock"
	"crnode/internal/host/node"
	"crnode/internal/hub/dispatch"
	"crnode/internal/wire/control"
	"crnode/internal/wire/datagram"
	"crnode/radio"
	"crnode/test/testenv"
)

var quiet = slog.New(slog.DiscardHandler)

type schedulerHost struct {
	process
	*dispatch.Dispatcher
	start time.Duration // of slot 0
	books books
}

func (w *world) startScheduler(wallError time.Duration) {
	s := &schedulerHost{process: process{world: w}, books: newBooks(w.phases[0].Network)}
	s.Dispatcher = testenv.Must(dispatch.New(dispatch.Config{
		Phases: w.phases, Seed: w.Uint64(), Lead: w.upTo(500 * time.Millisecond), Log: quiet, Nonce: func() string { return fmt.Sprint(w.Uint64()) },
	}))
	s.start = w.now + s.Delay(wallZero+w.now+wallError)
	s.Epoch, w.scheduler = wallZero+s.start+wallError, s
	s.Watcher.OnSlot = s.checkSlot
	s.tick()
}

func (s *schedulerHost) tick() {
	s.run(func() {
		if err := s.Tick(s.now - s.start); err != nil {
			s.breaks("no error", "%v", err)
		}
		if !s.Done() {
			s.at(s.start+s.Due(), s.tick)
		}
	})
}

func (s *schedulerHost) handle(e control.Event) { s.run(func() { s.Handle(e, s.now-s.start) }) }

// host is a node's machine.
type host struct {
	link                   int
	role                   control.Role
	address                netip.AddrPort
	ppm                    float64
	steadyError, wallError time.Duration
	trustedError, cutUntil time.Duration
	// blockedUntil is when a firewall lets UDP to it through again.
	blockedUntil time.Duration
	life         *life
}

// life is one run of a node's process.
type life struct {
	process
	*host
	node    *node.Node
	conn    *connection
	alarms  int
	number  int // among all lives
	offered int
	sent    int64
}

func (w *world) startNode(h *host) {
	l := &life{process: process{world: w}, host: h, number: len(w.lives)}
	l.node = node.New(node.Config{
		Name: w.phases[0].Users[h.link].Name, Role: h.role, Life: w.Uint32(), TrustedError: h.trustedError, Log: quiet, Packets: l, Deliver: l.deliver,
		Relay: w.relayFor(l),
		Equip: func(_ control.Setup, c node.Clock) (node.Radios, error) {
			r := radios{l, c.ToSteady}
			switch {
			case w.onAir && h.role == control.Secondary:
				return node.Radios{Sensor: r, Transmitter: r}, nil
			case w.onAir:
				return node.Radios{Receiver: r}, nil
			}
			return node.Radios{Sensor: r}, nil
		},
	}, l)
	h.life, w.lives = l, append(w.lives, l)
	l.dial()
}

func (l *life) Now() clock.Reading {
	ticked := l.now + time.Duration(float64(l.now)*l.ppm*1e-6)
	if l.trustedError > 0 {
		return clock.Reading{Steady: l.now + l.steadyError, Wall: wallZero + l.now + l.wallError}
	}
	return clock.Reading{Steady: ticked + l.steadyError, Wall: wallZero + ticked + l.wallError}
}

func (l *life) trueTime(steady time.Duration) time.Duration { return l.now + steady - l.Now().Steady }

func (l *life) dial() {
	l.at(max(l.cutUntil, l.now+l.upTo(200*time.Millisecond)), func() {
		l.run(func() {
			if l.scheduler.dead {
				l.dial()
				return
			}
			l.conn = &connection{node: l, scheduler: l.scheduler}
			hello := &control.Hello{Revision: control.Revision, Name: l.node.Name, Role: l.role, Life: l.node.Life, UDP: l.address.String()}
			hello.RX = l.onAir || l.role == control.Secondary
			hello.TX = l.onAir && l.role == control.Secondary
			hello.Simulated = !hello.RX
			if l.node.Relay != nil {
				hello.Process = l.node.Relay.Life | 1
			}
			c := l.conn
			c.scheduler.run(func() {
				// A scheduler that was paused may learn of the connection's end first.
				if !c.left {
					c.scheduler.handle(control.Event{Peer: c, Message: control.Message{Hello: hello}})
				}
			})
		})
	})
}

func (l *life) hear(c *connection, m control.Message) {
	switch {
	case c != l.conn:
	case m.Refuse != nil && !m.Refuse.Taken:
		l.breaks("no error", "%v", m.Refuse)
	case m.Refuse != nil:
		c.drop(0, 0)
	case m.Welcome != nil:
		if err := l.node.Connected(m.Welcome); err != nil {
			l.breaks("no error", "%v", err)
		}
	default:
		l.node.Message(m, l.Now())
	}
	l.setAlarm()
}

func (l *life) lose(c *connection) {
	if c == l.conn {
		l.conn = nil
		l.node.Disconnected()
		l.dial()
	}
}

func (l *life) setAlarm() {
	l.alarms++
	alarm := l.alarms
	l.at(l.trueTime(min(l.node.Due(), l.Now().Steady+time.Second))+l.upTo(200*time.Microsecond), func() {
		l.run(func() {
			if alarm == l.alarms {
				if err := l.node.Wake(); err != nil {
					l.breaks("no error", "%v", err)
				}
				l.setAlarm()
			}
		})
	})
}

// Send treats a report or a ping as badly as a datagram, but lets neither overtake a tally. News keeps its order too.
func (l *life) Send(m control.Message) {
	c, from := l.conn, max(l.now, l.cutUntil, l.conn.tallied)
	arrive := func() { c.scheduler.handle(control.Event{Peer: c, Message: m}) }
	if m.News != nil {
		c.tallied = from + l.latency()
		l.at(c.tallied, arrive)
		return
	}
	if m.Tally == nil {
		l.carry(from, arrive)
		return
	}
	truth := l.truth()
	c.tallied = from + l.latency()
	l.at(c.tallied, func() {
		c.scheduler.run(func() { c.scheduler.books.open(c, truth, m.Tally.Final != nil) })
		arrive()
	})
}

func (l *life) SendDatagram(b []byte, to netip.AddrPort) {
	b = bytes.Clone(b)
	if d, _ := datagram.Peek(b); d.Kind == datagram.Data {
		l.sends(burst{from: l, band: d.Band, start: l.now, end: l.now})
	}
	if h := l.hosts[to.Port()]; l.now >= max(l.cutUntil, h.cutUntil, h.blockedUntil) {
		l.carry(l.now, func() {
			far := h.life
			far.run(func() {
				far.node.Datagram(b, l.address)
				far.setAlarm()
			})
		})
	}
}

// Fill implements [node.Packets]. A packet names its sender's life and its place.
func (l *life) Fill(dst []byte) (time.Duration, bool) {
	if l.chance(0.2) {
		return 0, false
	}
	binary.BigEndian.PutUint32(dst, uint32(l.number))
	binary.BigEndian.PutUint32(dst[4:], uint32(l.offered))
	l.offered++
	return 0, true
}

func (l *life) Backlog(int) int { return 3 }

func (l *life) deliver(f radio.Frame) {
	l.delivered(l.lives[binary.BigEndian.Uint32(f.Payload)], l, int(binary.BigEndian.Uint32(f.Payload[4:])))
}

// radios act at the true times that their node's clock gives them.
type radios struct {
	*life
	toSteady func(time.Duration) time.Duration
}

func (r radios) span(s radio.Span) burst {
	start := r.trueTime(r.toSteady(time.Duration(s.Slot)*slot + s.Start))
	return burst{from: r.life, band: s.Band, start: start, end: start + s.Length}
}

func (r radios) Sense(s radio.Span) (busy bool, err error) {
	if r.chance(r.weather.loss) {
		return false, radio.ErrStale
	}
	window := r.span(s)
	window.slotStart = window.start - s.Start
	// A burst is heard if it fills a quarter of the window. One over UDP has no length.
	busy = r.chance(0.3) || slices.ContainsFunc(r.recent, func(b burst) bool {
		return b.band == s.Band && min(b.end, window.end)-max(b.start, window.start) > s.Length/4
	})
	r.sensed = append(r.sensed, verdict{window, busy})
	if !busy {
		r.free[r.life] = window
	}
	return busy, nil
}

func (r radios) Transmit(s radio.Span, f radio.Frame) error {
	b := r.span(s)
	if b.start < r.now {
		return radio.ErrLate
	}
	b.frame, b.frame.Payload = f, bytes.Clone(f.Payload)
	r.sends(b)
	return nil
}

func (r radios) Receive(s radio.Span, link int) (radio.Frame, bool, error) {
	heard := r.span(s)
	for _, b := range r.recent {
		if b.band == s.Band && b.frame.Link == link && (b.start-heard.start).Abs() < slot/8 && r.chance(0.8) {
			return b.frame, true, nil
		}
	}
	return radio.Frame{}, false, nil
}
