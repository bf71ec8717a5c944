package node

import (
	"log/slog"
	"net/netip"
	"slices"
	"testing"
	"time"

	"crnode/internal/clock"
	"crnode/internal/wire/control"
	"crnode/mac"
	"crnode/radio"
)

// bench is a host in virtual time, whose scheduler answers at once. It is the host's radio too.
type bench struct {
	now   time.Duration
	nodes []*Node
	// uses are the slots in which the radio did each thing, and tuned the bands that it was prepared for.
	uses  map[string][]radio.Slot
	tuned []int
}

type wire struct {
	*bench
	node int
}

func (w wire) Now() clock.Reading                { return clock.Reading{Steady: w.now, Wall: w.now} }
func (wire) SendDatagram([]byte, netip.AddrPort) {}

func (w wire) Send(m control.Message) {
	if m.Ping != nil {
		w.nodes[w.node].Message(control.Message{Pong: &control.Pong{Number: m.Ping.Number, Time: w.now}}, w.Now())
	}
}

func (b *bench) use(what string, s radio.Span)  { b.uses[what] = append(b.uses[what], s.Slot) }
func (b *bench) Sense(radio.Span) (bool, error) { return false, nil }

func (b *bench) Transmit(s radio.Span, _ radio.Frame) error {
	b.use("send", s)
	return nil
}

func (b *bench) Receive(s radio.Span, _ int) (radio.Frame, bool, error) {
	b.use("receive", s)
	return radio.Frame{}, false, nil
}

// play gives two senders and a receiver of one host their bands for slots 4, 5 and so on.
func play(t *testing.T, fullDuplex bool, bands [][3]int) *bench {
	const slot, first = 10 * time.Millisecond, 4
	b, siblings := &bench{uses: map[string][]radio.Slot{}}, &Siblings{FullDuplex: fullDuplex}
	radios := Radios{Simulated: true, Sensor: b, Transmitter: b, Receiver: b, Prepare: func(band int) error {
		b.tuned = slices.Compact(append(b.tuned, band))
		return nil
	}}
	setup := control.Setup{Duration: slot, Sensing: slot / 10, PacketBits: 64, QueueLimit: 9, ArrivalRate: 1, Bands: make([]control.Band, 3)}
	for i, role := range []control.Role{control.Secondary, control.Secondary, control.Receiver} {
		n := New(Config{
			Role: role, Siblings: siblings, Log: slog.New(slog.DiscardHandler),
			Equip: func(control.Setup, Clock) (Radios, error) { return radios, nil },
		}, wire{b, i})
		b.nodes = append(b.nodes, n)
		if err := n.Connected(&control.Welcome{Revision: control.Revision, Setup: setup}); err != nil {
			t.Fatal(err)
		}
		n.Message(control.Message{Pair: &control.Pair{UDP: "127.0.0.1:9"}}, clock.Reading{})
		for s, row := range bands {
			n.Message(control.Message{Grant: &control.Grant{Slot: radio.Slot(first + s), Band: row[i], Sensing: setup.Sensing, ArrivalRate: 1}}, clock.Reading{})
		}
	}
	for ; b.now < time.Duration(first+len(bands)+1)*slot; b.now += slot / 100 {
		for _, n := range b.nodes {
			if err := n.Wake(); err != nil {
				t.Fatal(err)
			}
		}
	}
	return b
}

func TestAHostRefusesGrantsThatClash(t *testing.T) {
	const none = mac.NoBand
	bands := [][3]int{{0, none, none}, {0, 1, none}, {0, none, 1}, {none, none, 1}, {none, 2, none}}
	for _, c := range []struct {
		fullDuplex      bool
		sends, receives []radio.Slot
		clashes         int64
	}{{false, []radio.Slot{4, 8}, []radio.Slot{7}, 2}, {true, []radio.Slot{4, 6, 8}, []radio.Slot{6, 7}, 1}} {
		b := play(t, c.fullDuplex, bands)
		clashes := b.nodes[0].Status().MissedByCause["clash"]
		if !slices.Equal(b.uses["send"], c.sends) || !slices.Equal(b.uses["receive"], c.receives) || clashes != c.clashes {
			t.Errorf("full duplex %t: %v, and %d clashes", c.fullDuplex, b.uses, clashes)
		}
	}
}

// An idle node is ready for its next slot long before a receiver is done with this one.
func TestTheRadioIsRetunedOnlyByWhoeverHasIt(t *testing.T) {
	const none = mac.NoBand
	if b := play(t, false, [][3]int{{none, none, 0}, {1, none, none}, {none, none, 2}, {none, 0, none}}); !slices.Equal(b.tuned, []int{0, 1, 2, 0}) {
		t.Errorf("it was tuned to %v", b.tuned)
	}
}
