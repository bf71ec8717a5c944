// Package node is one radio host's part in a testbed: a secondary, a receiver, a primary or a sensor that takes
// its scenario, its time and its grants from the scheduler, and calls its [station]'s steps when they are due.
// A [Node] has no goroutines, sockets or clock of its own, so the fault simulation steps the same code as
// [Run] does.
package node

import (
	"cmp"
	"errors"
	"math"
	"net/netip"
	"reflect"
	"time"

	"crnode/internal/clock"
	"crnode/internal/host/relay"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/internal/wire/datagram"
	"crnode/mac"
	"crnode/radio"
)

const (
	// The time is asked every pingEvery, and every pingEagerly while the clock is not good enough.
	pingEvery, pingEagerly = 100 * time.Millisecond, 25 * time.Millisecond
	never                  = time.Duration(math.MaxInt64)
)

// part is a role's work. Its slots and times are the node's own.
type part interface {
	due() time.Duration
	wake() error
	datagram(datagram.Datagram)
	counts() outcome.Counts
	// next is the first slot that it has not acted in.
	next() radio.Slot
	// stop finishes what is under way.
	stop()
}

// Node is not safe for concurrent use.
type Node struct {
	Config
	host   Host
	setup  control.Setup
	timing mac.Timing
	radios Radios
	part   part
	relay  *relay.Host // or nil

	connected bool
	run       run
	grants    control.Grants
	news      news
	sibling   *sibling
	path      path
	ignored   int64
	awaySince time.Duration // or never

	// The node's own slots run on through a scheduler's restart: they are the scheduler's plus bias, and
	// its own time is the steady clock's plus lead.
	sync     clock.Sync
	started  bool
	bias     radio.Slot
	lead     time.Duration
	bound    time.Duration
	nextPing time.Duration
	// era changes whenever a slot's number may come to mean another moment, or the peer another process.
	// What was sensed or received in one era is void in the next.
	era int
}

// run is what the latest welcome began.
type run struct {
	// number counts the welcomes, and revision is the scheduler's.
	number, revision int
	epoch            time.Duration
	// The node takes part in the scheduler's slots from first up to end, once it has been told the time.
	first, end radio.Slot
	timed      bool
}

// New returns a node that is not yet connected.
func New(c Config, h Host) *Node {
	return &Node{Config: c, host: h, sibling: c.Siblings.join(c.Role), bound: clock.Unbounded, awaySince: never}
}

// ErrOtherScenario ends a node whose scheduler came back with other slots or bands.
var ErrOtherScenario = errors.New("the scheduler now runs another scenario: start this node again")

// Connected takes the scheduler's welcome.
func (n *Node) Connected(w *control.Welcome) error {
	var before outcome.Counts
	switch {
	case n.part == nil:
		if err := n.equip(w.Setup); err != nil {
			return err
		}
	case !sameScenario(w.Setup, n.setup):
		return ErrOtherScenario
	default:
		n.part.stop()
		before = n.counts()
	}
	if !n.rejoinRelay(w.Setup) {
		return ErrOtherScenario
	}
	// Even the same epoch may be another scheduler's, whose wall clock was set back.
	n.sync.Forget()
	n.era++
	n.setup, n.connected, n.nextPing = w.Setup, true, 0
	n.run = run{number: n.run.number + 1, revision: w.Revision, epoch: w.Epoch, first: w.First, end: math.MaxInt64}
	n.tell(control.Message{Tally: &control.Tally{Counts: before}})
	return nil
}

func sameScenario(a, b control.Setup) bool {
	sameSlot := a.Duration == b.Duration && a.Guard == b.Guard && a.PacketBits == b.PacketBits && a.MaxPackets == b.MaxPackets
	sameSlot = sameSlot && a.Rounds == b.Rounds && a.Tries == b.Tries && a.Team() == b.Team()
	return sameSlot && a.Frame == b.Frame && a.Link == b.Link && reflect.DeepEqual(a.Layout(), b.Layout()) && a.Validate() == nil
}

// tell sends a message that a scheduler of the first release does not know.
func (n *Node) tell(m control.Message) {
	if n.connected && n.run.revision > 0 {
		n.host.Send(m)
	}
}

func (n *Node) equip(s control.Setup) (err error) {
	if err := s.Validate(); err != nil {
		return err
	}
	n.setup, n.timing = s, s.Timing()
	if n.Equip != nil {
		if n.radios, err = n.Equip(s, n.radioClock()); err != nil {
			return err
		}
	}
	if n.Relay != nil && s.Relay != nil {
		n.relay = n.Relay.Host(relaySetup(s))
	}
	switch n.Role {
	case control.Secondary:
		n.part, err = newSender(n)
	case control.Receiver:
		n.part = newReceiver(n)
	case control.Sensor:
		n.part, err = newSensor(n)
	default:
		n.part, err = newPrimary(n)
	}
	return err
}

// Disconnected drops all grants: without its scheduler a node is silent.
func (n *Node) Disconnected() {
	n.connected, n.grants = false, control.Grants{}
	n.sibling.forget()
}

// Stop gives the scheduler the node's last word. Nothing may be called afterwards but Status.
func (n *Node) Stop() {
	if n.part != nil {
		n.part.stop()
		n.tellNews()
		n.tell(control.Message{Tally: &control.Tally{Counts: n.counts(), Final: &control.Notice{Slot: n.part.next() - n.bias}}})
	}
}

// Message takes what the scheduler said, with the time at which it was heard.
func (n *Node) Message(m control.Message, heard clock.Reading) {
	switch {
	case !n.connected:
	case m.Pong != nil:
		n.sync.Answer(m.Pong.Number, m.Pong.Time, heard)
		n.run.epoch = cmp.Or(m.Pong.Epoch, n.run.epoch)
	case m.Grant != nil:
		if m.Grant.Fits(len(n.setup.Bands), n.timing) {
			n.grants.Put(*m.Grant)
			n.sibling.put(*m.Grant)
		}
	case m.Lost != nil:
		if g, held := n.grants.Get(m.Lost.Slot); held {
			g.Lose()
			n.grants.Put(g)
		}
	case m.Findings != nil:
		n.news.takeFindings(m.Findings, n.run.number)
	case m.Heard != nil:
		n.news.takeHeard(*m.Heard, n.run.number)
	case m.Routes != nil && n.relay != nil:
		n.relay.Follow(*m.Routes)
	case m.Notices != nil && n.relay != nil:
		n.relay.Hear(m.Notices...)
	case m.End != nil:
		n.run.end = min(n.run.end, m.End.Slot)
	case m.Pair != nil:
		n.era++
		n.path = newPath(*m.Pair, n.Token, n.Role)
	}
}

// Datagram takes what came over UDP.
func (n *Node) Datagram(b []byte, from netip.AddrPort) {
	now := n.host.Now().Steady
	heard := n.path.hears(now)
	d, ok := n.path.open(b, from, now)
	switch {
	case !ok:
		n.ignored++
		return
	case d.Kind.Probes():
		n.path.answer(n.host, d)
	case n.started:
		d.Slot += n.bias
		n.part.datagram(d)
	}
	// The link gets no band until the scheduler knows, so the news does not wait.
	if !heard && n.path.probing {
		n.nextPing = 0
	}
}

func (n *Node) sendDatagram(d datagram.Datagram) {
	d.Slot -= n.bias
	n.path.send(n.host, d)
}

// Due is the time on the steady clock at which Wake has work.
func (n *Node) Due() time.Duration {
	due := never
	if n.connected {
		due = min(n.nextPing, n.path.due())
	}
	if n.started {
		due = min(due, n.part.due()-n.lead)
	}
	return due
}

// Wake does one piece of the work that is due. An error is a radio's, and ends the node.
func (n *Node) Wake() error {
	if n.part == nil {
		return nil
	}
	now, reading := n.now(), n.host.Now()
	n.watchSource(reading.Steady)
	if n.connected && reading.Steady >= n.path.due() {
		n.path.ask(n.host, reading.Steady)
	}
	if n.connected && reading.Steady >= n.nextPing {
		n.ping()
	}
	if n.started && now >= n.part.due() {
		return n.part.wake()
	}
	return nil
}
