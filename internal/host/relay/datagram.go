package relay

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"crnode/internal/network/flow"
)

// kind is what a datagram holds. The protocol has the numbers.
type kind uint8

const (
	// A whole datagram has a packet to itself, and a sized one so many bytes. Both are generated, and the rest is filler.
	whole kind = iota + 1
	sized
	ip
)

// birthBits is the width of a header's time, which counts microseconds and wraps round every nine years.
const birthBits = 48

// datagram is one of a flow's. It keeps its flow, life, sequence and birth from end to end.
type datagram struct {
	// It was born at its source, and has been in this host since some time.
	born, since time.Duration
	// body is an IP packet. size is its bytes, or those of a sized datagram.
	body []byte
	size int32
	// sequence counts a flow's datagrams in one life of its source. It is set, and the datagram numbered, when it first leaves.
	sequence uint32
	life     uint16
	numbered bool
	kind     kind
	// dropped marks one that only stands for a notice.
	dropped flow.Cause
}

// length is its bytes on a link whose records have so much room. A generated datagram's header is a part of its size.
func (d *datagram) length(room int) int {
	switch d.kind {
	case whole:
		return room
	case ip:
		return flow.HeaderSize + len(d.body)
	}
	return max(flow.HeaderSize, int(d.size))
}

// cost is the bytes that it takes of packets that hold so many.
func (d *datagram) cost(room int) int {
	if d.kind == whole {
		return room
	}
	return d.length(room) + flow.RecordHead
}

func (d *datagram) filler() byte { return byte(d.sequence*167 + 89) }

// encode reuses dst's memory.
func (d *datagram) encode(dst []byte, number, room int) []byte {
	dst = binary.BigEndian.AppendUint32(dst[:0], uint32(d.kind)<<24|uint32(number))
	dst = binary.BigEndian.AppendUint32(dst, d.sequence)
	dst = binary.BigEndian.AppendUint64(dst, uint64(d.life)<<birthBits|uint64(d.born.Microseconds())&(1<<birthBits-1))
	if d.kind == ip {
		return append(dst, d.body...)
	}
	dst = slices.Grow(dst, d.length(room))[:d.length(room)]
	for i := range dst[flow.HeaderSize:] {
		dst[flow.HeaderSize+i] = d.filler()
	}
	return dst
}

// decode takes one that has come at a time, and returns its flow's number. That is negative if no host has made it.
func decode(b []byte, now time.Duration) (d datagram, number int) {
	if len(b) < flow.HeaderSize {
		return d, -1
	}
	head, rest := binary.BigEndian.Uint32(b), b[flow.HeaderSize:]
	d = datagram{since: now, size: int32(len(b)), numbered: true, kind: kind(head >> 24)}
	d.sequence, d.life = binary.BigEndian.Uint32(b[4:]), binary.BigEndian.Uint16(b[8:])
	const unused = 64 - birthBits
	age := (now.Microseconds() - int64(binary.BigEndian.Uint64(b[8:]))) << unused >> unused
	switch d.born = now - time.Duration(age)*time.Microsecond; {
	case d.kind == ip:
		d.body, d.size = slices.Clone(rest), int32(len(rest))
	case (d.kind != whole && d.kind != sized) || bytes.Count(rest, []byte{d.filler()}) != len(rest):
		return d, -1
	}
	return d, int(head & (1<<24 - 1))
}

// deque is datagrams in a ring that grows.
type deque struct {
	ring       []datagram
	head, size int
}

func (q *deque) at(place int) *datagram { return &q.ring[(q.head+place)&(len(q.ring)-1)] }

func (q *deque) grow() {
	if q.size == len(q.ring) {
		ring := make([]datagram, max(8, 2*q.size))
		copy(ring[copy(ring, q.ring[q.head:]):], q.ring[:q.head])
		q.ring, q.head = ring, 0
	}
	q.size++
}

// insert moves whichever side of the place is shorter.
func (q *deque) insert(place int, d *datagram) {
	if q.grow(); place < q.size/2 {
		q.head = (q.head - 1) & (len(q.ring) - 1)
		for i := range place {
			*q.at(i) = *q.at(i + 1)
		}
	} else {
		for i := q.size - 1; i > place; i-- {
			*q.at(i) = *q.at(i - 1)
		}
	}
	*q.at(place) = *d
}

func (q *deque) pop() datagram {
	d := *q.at(0)
	q.at(0).body = nil
	q.head, q.size = (q.head+1)&(len(q.ring)-1), q.size-1
	return d
}
