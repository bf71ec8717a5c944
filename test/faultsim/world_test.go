package faultsim

import (
	"container/heap"
	"fmt"
	"math/rand/v2"
	"net"
	"strings"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/wire/control"
)

const (
	slot = 50 * time.Millisecond
	// patience is how long an end takes to notice that the other has gone without a word.
	patience = 4 * time.Second
	// wallZero is the true wall clock when a run begins.
	wallZero = 1_800_000_000 * time.Second
)

type event struct {
	at    time.Duration
	order int
	do    func()
}

type events []event

func (e events) Len() int      { return len(e) }
func (e events) Swap(i, j int) { e[i], e[j] = e[j], e[i] }
func (e *events) Push(x any)   { *e = append(*e, x.(event)) }

func (e events) Less(i, j int) bool {
	return e[i].at < e[j].at || (e[i].at == e[j].at && e[i].order < e[j].order)
}

func (e *events) Pop() any {
	last := (*e)[len(*e)-1]
	*e = (*e)[:len(*e)-1]
	return last
}

// world is one run. Its time is the true one.
type world struct {
	*rand.Rand
	now     time.Duration
	pending events
	order   int
	broken  error

	phases    []analysis.Phase
	onAir     bool // or else packets go over UDP
	immortal  bool // no process dies
	weather   weather
	scheduler *schedulerHost
	hosts     []*host // each link's sender, then its receiver
	observer
}

// weather is what the network does to each message, as probabilities.
type weather struct{ loss, repeat, delay float64 }

func (w *world) at(t time.Duration, do func()) {
	w.order++
	heap.Push(&w.pending, event{max(t, w.now), w.order, do})
}

func (w *world) runUntil(end time.Duration) {
	for w.broken == nil && len(w.pending) > 0 && w.pending[0].at <= end {
		e := heap.Pop(&w.pending).(event)
		w.now = e.at
		e.do()
	}
}

func (w *world) breaks(rule, format string, args ...any) {
	if w.broken == nil && strings.HasPrefix(rule, *oneRule) {
		w.broken = fmt.Errorf("at %v, rule %q: %s", w.now, rule, fmt.Sprintf(format, args...))
	}
}

func (w *world) chance(p float64) bool { return w.Float64() < p }

func (w *world) upTo(d time.Duration) time.Duration { return time.Duration(w.Int64N(int64(d))) }

func (w *world) latency() time.Duration {
	if w.chance(w.weather.delay) {
		return w.upTo(6 * slot)
	}
	return w.upTo(time.Millisecond)
}

// carry loses, delays, reorders and repeats.
func (w *world) carry(from time.Duration, arrive func()) {
	for again := !w.chance(w.weather.loss); again; again = w.chance(w.weather.repeat) {
		w.at(from+w.latency(), arrive)
	}
}

// process is a program that can be stopped for a while, or killed.
type process struct {
	*world
	dead        bool
	pausedUntil time.Duration
}

func (p *process) run(do func()) {
	switch {
	case p.dead:
	case p.now < p.pausedUntil:
		p.at(p.pausedUntil, func() { p.run(do) })
	default:
		do()
	}
}

// connection is a control link. What seats a node arrives in order, as TCP has it. All else is treated
// as badly as a datagram, which is worse than TCP would.
type connection struct {
	node      *life
	scheduler *schedulerHost
	// inOrder is when the last message that keeps its place reaches the node, and tallied the scheduler.
	inOrder, tallied time.Duration
	// closed is set once it has ended, and left once the scheduler knows.
	closed, left, welcomed bool
}

// Send implements [control.Peer].
func (c *connection) Send(m control.Message) {
	w, hear := c.node.world, func() { c.node.run(func() { c.node.hear(c, m) }) }
	if m.Grant != nil && c.node.role == control.Secondary {
		for i := range m.Grant.Tries() {
			try := m.Grant.Try(i)
			w.granted(c.node.link, grant{c.scheduler.start + time.Duration(m.Grant.Slot)*slot, time.Duration(try.Round) * m.Grant.Sensing, try.Band})
		}
	}
	c.welcomed = c.welcomed || m.Welcome != nil
	if m.Grant != nil {
		c.scheduler.books.granted(c.node, *m.Grant)
	}
	if from := max(w.now, c.node.cutUntil); m.Grant != nil || m.Pong != nil {
		w.carry(from, hear)
	} else {
		c.inOrder = max(c.inOrder, from+w.latency())
		w.at(c.inOrder, hear)
	}
}

// drop ends the connection, which each end notices in its own time.
func (c *connection) drop(nodeAfter, schedulerAfter time.Duration) {
	if c == nil || c.closed {
		return
	}
	w := c.node.world
	c.closed = true
	w.at(max(c.inOrder, w.now+nodeAfter), func() { c.node.run(func() { c.node.lose(c) }) })
	w.at(w.now+schedulerAfter, func() {
		c.scheduler.run(func() { c.left = true })
		c.scheduler.handle(control.Event{Peer: c, Left: net.ErrClosed})
	})
}
