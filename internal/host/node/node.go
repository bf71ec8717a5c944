// Package node is one radio host's part in a testbed: a secondary, a receiver, a primary or a sensor that takes
// its scenario, its time and its grants from the scheduler, and calls its [station]'s steps when they are due.
// A [Node] has no goroutines, sockets or clock of its own, so the fault simulation steps the same code as
// [Run] does.
package node

import (
	"cmp"
	"errors"
	"log/slog"
	"math"
	"net/netip"
	"reflect"
	"time"

	"crnode/internal/clock"
	"crnode/internal/host/station"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/internal/wire/datagram"
	"crnode/mac"
	"crnode/radio"
	"crnode/sensing"
)

const (
	// The time is asked every pingEvery, and every pingEagerly while the clock is not good enough.
	pingEvery, pingEagerly = 100 * time.Millisecond, 25 * time.Millisecond
	never                  = time.Duration(math.MaxInt64)
)

// Host is the world around a node.
type Host interface {
	Now() clock.Reading
	Send(control.Message)
	SendDatagram(b []byte, to netip.AddrPort)
}

// Radios are a node's devices. What it lacks is done over UDP, or for sensing by the scheduler's word.
type Radios struct {
	Sensor      radio.Sensor
	Transmitter radio.Transmitter
	Receiver    radio.Receiver
	// Simulated radios are the scheduler's own world's, and so go by its slots' numbers.
	Simulated bool
	// Prepare, if set, is told the next slot's band as soon as the radio is free.
	Prepare func(band int) error
	// Fault, if set, tells whether the latest burst failed after the transmitter had taken it.
	Fault func() error
	// Window, if set, gives the samples that were last sensed.
	Window func() []complex64
	// Vote, if set, gives the latest verdict for a team. Without it, the sensor is the whole team already.
	Vote func() sensing.Vote
	// Away, if set, reports whether the device that Source names has stopped giving samples.
	Away   func() bool
	Source string
}

// Config describes a node.
type Config struct {
	Name  string
	Role  control.Role
	Token control.Token
	// Life is random, and so is the first sequence number, which it gives: a receiver then never takes
	// a restarted sender's packet for a repeat.
	Life uint32
	// TrustedError, if set, has the wall clock keep the slots, and is how far off that can be.
	TrustedError time.Duration
	// Siblings, if set, are the nodes that it shares a radio with.
	Siblings *Siblings
	// Equip, if set, makes the radios once the scenario is known. toSteady converts their times.
	Equip func(s control.Setup, toSteady func(time.Duration) time.Duration) (Radios, error)
	// Packets, if set, is what a secondary sends, and Deliver what a receiver does with each packet.
	Packets station.Packets
	Deliver func(radio.Frame)
	// Tunnel, if set, counts the user traffic. It may give nil.
	Tunnel func() *outcome.Datagrams
	Log    *slog.Logger
}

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
		if n.radios, err = n.Equip(s, func(t time.Duration) time.Duration { return t - n.lead }); err != nil {
			return err
		}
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

func (n *Node) ping() {
	reading := n.host.Now()
	ping := &control.Ping{
		Number:     n.sync.Ask(reading),
		ClockError: -1,
		Pair:       n.path.nonce,
		HearsPeer:  n.path.hears(reading.Steady),
		SourceAway: n.awaySince != never,
	}
	n.nextPing = reading.Steady + pingEagerly
	if n.synchronised() {
		n.nextPing = reading.Steady + pingEvery
	}
	if n.bound != clock.Unbounded {
		ping.ClockError = n.bound
	}
	n.host.Send(control.Message{Ping: ping})
}

// watchSource logs one line when the samples stop, and one when they return.
func (n *Node) watchSource(now time.Duration) {
	switch away := n.radios.Away != nil && n.radios.Away(); {
	case away && n.awaySince == never:
		n.awaySince = now
		n.Log.Warn("the sample source is away, so slots are missed until it returns", "source", n.radios.Source)
	case !away && n.awaySince != never:
		n.Log.Info("the sample source is back", "source", n.radios.Source, "after", (now - n.awaySince).Round(100*time.Millisecond))
		n.awaySince = never
	}
}

// inRun reports whether one of the node's own slots is one that it takes part in.
func (n *Node) inRun(slot radio.Slot) bool {
	return n.run.timed && slot-n.bias >= n.run.first && slot-n.bias < n.run.end
}

// onRadio gives a span the slot's number by which the node's radios go.
func (n *Node) onRadio(span radio.Span) radio.Span {
	if n.radios.Simulated {
		span.Slot -= n.bias
	}
	return span
}

// grant returns the grant for one of the node's own slots, and that slot's timing. One that clashes has no band.
func (n *Node) grant(slot radio.Slot) (control.Grant, mac.Timing) {
	g, held := n.grants.Get(slot - n.bias)
	timing := n.timing
	if held {
		g.Slot, timing.Sensing = slot, g.Sensing
	}
	if n.clashes(slot) {
		g.Band = mac.NoBand
	}
	return g, timing
}

// clashes reports whether both the node and a sibling have a band in one of its own slots. Neither then uses it.
func (n *Node) clashes(slot radio.Slot) bool {
	g, _ := n.grants.Get(slot - n.bias)
	return g.Band != mac.NoBand && n.sibling.rivalBand(slot-n.bias) != mac.NoBand
}

// fault is why the latest burst did not air whole, or nil.
func (n *Node) fault() error {
	if n.radios.Fault == nil {
		return nil
	}
	return n.radios.Fault()
}

// prepare retunes for a slot, if its band is known. The radio is this node's to retune, also for a sibling, unless
// a sibling has it in the slot before.
func (n *Node) prepare(slot radio.Slot) error {
	if n.radios.Prepare == nil || n.sibling.rivalBand(slot-1-n.bias) != mac.NoBand {
		return nil
	}
	g, _ := n.grant(slot)
	if band := max(g.Band, n.sibling.rivalBand(slot-n.bias)); band != mac.NoBand {
		if err := n.radios.Prepare(band); !errors.Is(err, radio.ErrStale) {
			return err
		}
	}
	return nil
}

// Status is what a node has done.
type Status struct {
	Name string       `json:"name"`
	Role control.Role `json:"role"`
	// Counts are a secondary's; a receiver has only Delivered, and a primary Sent and its misses.
	outcome.Counts
	// IgnoredDatagrams were forged, replayed, malformed or under an old key.
	IgnoredDatagrams int64 `json:"ignored_datagrams"`
}

// Status returns the counts so far.
func (n *Node) Status() Status {
	return Status{Name: n.Name, Role: n.Role, Counts: n.counts(), IgnoredDatagrams: n.ignored}
}

func (n *Node) counts() outcome.Counts {
	c := outcome.Counts{MissedByCause: map[string]int64{}}
	if n.part != nil {
		c = n.part.counts()
	}
	if n.Tunnel != nil {
		c.Tunnel = n.Tunnel()
	}
	return c
}
