// Package datagram is what the two ends of a link say to each other over UDP: ACK and NACK, and on rigs
// without a transmitter the packets too. Each datagram is authenticated, and a replay is ignored.
package datagram

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"hash"

	"crnode/mac"
	"crnode/radio"
)

// A datagram is the magic, whose last byte is the version; the kind (8 bits), the band (16), a counter
// (64), the slot (64) and the sequence number (32), all big-endian; any payload; and the tag.
const (
	magic    = "CRD\x01"
	headSize = len(magic) + 1 + 2 + 8 + 8 + 4
	tagSize  = 16
	// MaxSize is the most that UDP carries, and MaxPayload what that leaves.
	MaxSize    = 65507
	MaxPayload = MaxSize - headSize - tagSize
)

// Kind is a datagram's meaning.
type Kind uint8

// The kinds.
const (
	Nack Kind = iota
	Ack
	Data
	// A probe proves the path. Its sequence number is [Asking] or [Answering].
	SenderProbe
	ReceiverProbe
)

// What a probe does.
const (
	Asking = iota
	Answering
)

func (k Kind) fromSender() bool { return k == Data || k == SenderProbe }

// Probes reports whether the kind is either end's probe.
func (k Kind) Probes() bool { return k == SenderProbe || k == ReceiverProbe }

// Datagram is one message.
type Datagram struct {
	Kind     Kind
	Band     int
	Slot     radio.Slot
	Sequence uint32
	Payload  []byte
}

// Answer is the datagram for a receiver's feedback.
func Answer(f mac.Feedback) Datagram {
	if !f.Ack {
		return Datagram{Kind: Nack, Slot: f.Slot}
	}
	d := Datagram{Kind: Ack, Slot: f.Slot, Sequence: f.Sequence}
	if f.Room > 0 || f.Held != (mac.Held{}) {
		d.Payload = append([]byte{byte(f.Room)}, f.Held[:]...)
	}
	return d
}

// Feedback is what an answer says to a link's sender.
func (d Datagram) Feedback(link int) mac.Feedback {
	f := mac.Feedback{Link: link, Slot: d.Slot, Ack: d.Kind == Ack, Sequence: d.Sequence}
	if len(d.Payload) > len(f.Held) {
		f.Room, f.Held = int(d.Payload[0]), mac.Held(d.Payload[1:])
	}
	return f
}

// AppendBurst appends the payload of a burst's [Data]: each packet, after a byte with its distance from the first.
func AppendBurst(dst []byte, frames []radio.Frame) []byte {
	for _, f := range frames {
		dst = append(append(dst, byte(f.Sequence-frames[0].Sequence)), f.Payload...)
	}
	return dst
}

// AppendFrames appends the packets of a burst's [Data], which have so many bytes each. They are parts of its payload.
func (d Datagram) AppendFrames(dst []radio.Frame, link, size int) []radio.Frame {
	for rest := d.Payload; len(rest) > size; rest = rest[1+size:] {
		dst = append(dst, radio.Frame{Link: link, Sequence: d.Sequence + uint32(rest[0]), Payload: rest[1:][:size]})
	}
	return dst
}

// Channel is one end of a link's datagrams under one key. Both ends get a new key whenever either joins,
// so the counters can start from nothing. One goroutine may seal while another opens.
type Channel struct {
	sending bool
	out, in hash.Hash
	sealed  uint64
	buffer  []byte

	highest, window uint64 // the counters that were opened: bit i of window stands for highest−i
	tag             []byte
}

// NewChannel returns the sender's end or the receiver's.
func NewChannel(key []byte, sender bool) *Channel {
	return &Channel{sending: sender, out: hmac.New(sha256.New, key), in: hmac.New(sha256.New, key)}
}

// Probe is this end's probe, which is [Asking] or [Answering].
func (c *Channel) Probe(does uint32) Datagram {
	if c.sending {
		return Datagram{Kind: SenderProbe, Sequence: does}
	}
	return Datagram{Kind: ReceiverProbe, Sequence: does}
}

// Seal returns a datagram's bytes, valid until the next call.
func (c *Channel) Seal(d Datagram) []byte {
	c.sealed++
	b := binary.BigEndian.AppendUint16(append(append(c.buffer[:0], magic...), byte(d.Kind)), uint16(d.Band))
	b = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(b, c.sealed), uint64(d.Slot))
	b = append(binary.BigEndian.AppendUint32(b, d.Sequence), d.Payload...)
	c.out.Reset()
	c.out.Write(b)
	c.buffer = c.out.Sum(b)
	return c.buffer[:len(b)+tagSize]
}

// Peek reads a datagram without checking its tag. The payload is a part of b.
func Peek(b []byte) (d Datagram, ok bool) {
	if len(b) < headSize+tagSize || string(b[:len(magic)]) != magic {
		return d, false
	}
	head := b[len(magic):]
	d = Datagram{
		Kind: Kind(head[0]), Band: int(binary.BigEndian.Uint16(head[1:])), Slot: radio.Slot(binary.BigEndian.Uint64(head[11:])),
		Sequence: binary.BigEndian.Uint32(head[19:]), Payload: b[headSize : len(b)-tagSize],
	}
	return d, d.Kind <= ReceiverProbe && d.Slot >= 0
}

// Open reads a datagram, unless it is malformed, forged, this end's own, or seen before.
func (c *Channel) Open(b []byte) (Datagram, bool) {
	d, ok := Peek(b)
	if !ok || d.Kind.fromSender() == c.sending {
		return Datagram{}, false
	}
	c.in.Reset()
	c.in.Write(b[:len(b)-tagSize])
	c.tag = c.in.Sum(c.tag[:0])
	if !hmac.Equal(c.tag[:tagSize], b[len(b)-tagSize:]) {
		return Datagram{}, false
	}
	counter := binary.BigEndian.Uint64(b[len(magic)+3:])
	if counter > c.highest {
		c.highest, c.window = counter, c.window<<(counter-c.highest)
	}
	bit := uint64(1) << (c.highest - counter) // zero if it is too old to tell
	if bit == 0 || c.window&bit != 0 {
		return Datagram{}, false
	}
	c.window |= bit
	return d, true
}
