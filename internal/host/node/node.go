// Package node is one radio host's part in a testbed: a secondary, a receiver or a primary that takes its
// scenario, its time and its grants from the scheduler. A [Node] has no goroutines, sockets or clock of
// its own, so the fault simulation steps the same code as [Run] does.
package node

import (
	"errors"
	"log/slog"
	"math"
	"net/netip"
	"reflect"
	"time"

	"crnode/internal/clock"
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
	// Prepare, if set, is told the next slot's band as soon as the radio is free.
	Prepare func(band int) error
	// Detector, if set, shows the sensor's latest work.
	Detector interface {
		Decision() sensing.Decision
		Window() []complex64
	}
}

// Packets is user traffic, in place of the scenario's generator.
type Packets interface {
	// Fill writes the next packet into dst, and reports whether there was anything to send.
	Fill(dst []byte) bool
	// Backlog is the number of packets of a size that would carry all that waits.
	Backlog(size int) int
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
	// Equip, if set, makes the radios once the scenario is known. toSteady converts their times.
	Equip func(s control.Setup, toSteady func(time.Duration) time.Duration) (Radios, error)
	// Packets, if set, is what a secondary sends, and Deliver what a receiver does with each packet.
	Packets Packets
	Deliver func(radio.Frame)
	Log     *slog.Logger
}

// part is a role's work. Its slots and times are the node's own.
type part interface {
	due() time.Duration
	wake() error
	datagram(datagram.Datagram)
	status(*Status)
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
	epoch     time.Duration
	grants    control.Grants
	channel   *datagram.Channel // nil without a peer
	peer      netip.AddrPort
	ignored   int64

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

// New returns a node that is not yet connected.
func New(c Config, h Host) *Node { return &Node{Config: c, host: h, bound: clock.Unbounded} }

// ErrOtherScenario ends a node whose scheduler came back with other slots or bands.
var ErrOtherScenario = errors.New("the scheduler now runs another scenario: start this node again")

// Connected takes the scheduler's welcome.
func (n *Node) Connected(w *control.Welcome) (err error) {
	if n.part == nil {
		if err := n.equip(w.Setup); err != nil {
			return err
		}
	} else if a, b := w.Setup, n.setup; a.Link != b.Link || a.Duration != b.Duration || a.Guard != b.Guard || a.PacketBits != b.PacketBits ||
		!reflect.DeepEqual(a.Layout(), b.Layout()) || a.Validate() != nil {
		return ErrOtherScenario
	}
	// Even the same epoch may be another scheduler's, whose wall clock was set back.
	n.sync.Forget()
	n.era++
	n.setup, n.connected, n.epoch, n.nextPing = w.Setup, true, w.Epoch, 0
	return nil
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
	default:
		n.part, err = newPrimary(n)
	}
	return err
}

// Disconnected drops all grants: without its scheduler a node is silent.
func (n *Node) Disconnected() { n.connected, n.grants = false, control.Grants{} }

// Message takes what the scheduler said, with the time at which it was heard.
func (n *Node) Message(m control.Message, heard clock.Reading) {
	switch {
	case !n.connected:
	case m.Pong != nil:
		n.sync.Answer(m.Pong.Number, m.Pong.Time, heard)
	case m.Grant != nil:
		timing := n.timing
		timing.Sensing = m.Grant.Sensing
		if m.Grant.Band >= mac.NoBand && m.Grant.Band < len(n.setup.Bands) && timing.Validate() == nil {
			n.grants.Put(*m.Grant)
		}
	case m.Pair != nil:
		n.channel, n.era = nil, n.era+1
		if peer, err := netip.ParseAddrPort(m.Pair.UDP); err == nil {
			n.peer, n.channel = peer, datagram.NewChannel(n.Token.DatagramKey(*m.Pair), n.Role == control.Secondary)
		}
	}
}

// Datagram takes what came over UDP.
func (n *Node) Datagram(b []byte) {
	if n.channel != nil && n.started {
		if d, ok := n.channel.Open(b); ok {
			d.Slot += n.bias
			n.part.datagram(d)
			return
		}
	}
	n.ignored++
}

func (n *Node) sendDatagram(d datagram.Datagram) {
	d.Slot -= n.bias
	if n.channel != nil {
		n.host.SendDatagram(n.channel.Seal(d), n.peer)
	}
}

// Due is the time on the steady clock at which Wake has work.
func (n *Node) Due() time.Duration {
	due := never
	if n.connected {
		due = n.nextPing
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
	now := n.now()
	if reading := n.host.Now(); n.connected && reading.Steady >= n.nextPing {
		ping := &control.Ping{Number: n.sync.Ask(reading), ClockError: -1}
		n.nextPing = reading.Steady + pingEagerly
		if n.synchronised() {
			n.nextPing = reading.Steady + pingEvery
		}
		if n.bound != clock.Unbounded {
			ping.ClockError = n.bound
		}
		n.host.Send(control.Message{Ping: ping})
	}
	if n.started && now >= n.part.due() {
		return n.part.wake()
	}
	return nil
}

// grant returns the grant for one of the node's own slots, and that slot's timing.
func (n *Node) grant(slot radio.Slot) (control.Grant, mac.Timing) {
	g, held := n.grants.Get(slot - n.bias)
	timing := n.timing
	if held {
		g.Slot, timing.Sensing = slot, g.Sensing
	}
	return g, timing
}

// prepare retunes for a slot, if its band is known.
func (n *Node) prepare(slot radio.Slot) error {
	if g, _ := n.grant(slot); n.radios.Prepare != nil && g.Band != mac.NoBand {
		if err := n.radios.Prepare(g.Band); !errors.Is(err, radio.ErrStale) {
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
	s := Status{Name: n.Name, Role: n.Role, IgnoredDatagrams: n.ignored, Counts: outcome.Counts{MissedByCause: map[string]int64{}}}
	if n.part != nil {
		n.part.status(&s)
	}
	return s
}
