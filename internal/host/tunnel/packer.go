// Package tunnel carries user traffic over a link: IP packets from a TUN device, or UDP datagrams.
//
// A link's packet holds records, each a big-endian 16-bit head and up to 16,383 bytes. The head's top bit
// marks a datagram's first record, its next bit the last, and the rest is the length. Zero ends the packet.
package tunnel

import (
	"encoding/binary"
	"sync"
	"time"

	"crnode/internal/network/outcome"
)

const (
	headSize             = 2
	first, last, longest = 1 << 15, 1 << 14, 1<<14 - 1
	maxDatagram          = 1<<16 - 1
	// maxWaiting bounds the bytes that wait, however long they may.
	maxWaiting = 4 << 20
	// LeastPacket is the smallest of a link's packets that can carry anything.
	LeastPacket = headSize + 1
)

// Packer queues datagrams, and cuts and joins them into a link's packets. It is safe for concurrent use.
type Packer struct {
	maxDelay time.Duration
	now      func() time.Duration

	mu      sync.Mutex
	waiting []waiting
	taken   int // of the first that waits
	bytes   int
	counts  outcome.Datagrams
}

type waiting struct {
	since time.Duration
	bytes []byte
}

// NewPacker returns a packer that drops a datagram once it has waited for maxDelay without being begun.
func NewPacker(maxDelay time.Duration, now func() time.Duration) *Packer {
	return &Packer{maxDelay: maxDelay, now: now}
}

// Offer copies in a datagram.
func (p *Packer) Offer(datagram []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.expire()
	p.counts.Offered++
	if len(datagram) > maxDatagram || p.bytes+len(datagram)+headSize > maxWaiting {
		p.counts.Overflowed++
		return
	}
	p.waiting = append(p.waiting, waiting{p.now(), append([]byte(nil), datagram...)})
	p.bytes += len(datagram) + headSize
}

// expire drops what is overdue. One that is partly sent is finished, and those behind it still age.
func (p *Packer) expire() {
	for begun := min(1, p.taken); len(p.waiting) > begun && p.now()-p.waiting[begun].since > p.maxDelay; {
		p.waiting[0], p.waiting[begun] = p.waiting[begun], p.waiting[0]
		p.pop()
		p.counts.Overdue++
	}
}

func (p *Packer) pop() {
	p.bytes -= len(p.waiting[0].bytes) + headSize
	p.waiting[0] = waiting{}
	p.waiting = p.waiting[1:]
}

// Fill writes the next packet into dst, and reports whether there was anything to send.
func (p *Packer) Fill(dst []byte) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	rest := dst
	for p.expire(); len(p.waiting) > 0 && len(rest) >= LeastPacket; {
		left := p.waiting[0].bytes[p.taken:]
		n := copy(rest[headSize:], left[:min(len(left), longest)])
		head := uint16(n)
		if p.taken == 0 {
			head |= first
		}
		p.taken += n
		if n == len(left) {
			head, p.taken = head|last, 0
			p.pop()
			p.counts.Packed++
		}
		binary.BigEndian.PutUint16(rest, head)
		rest = rest[headSize+n:]
	}
	clear(rest)
	return len(rest) < len(dst)
}

// Backlog is about the number of packets of a size that would carry all that waits.
func (p *Packer) Backlog(size int) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	room := max(1, size-headSize)
	return (p.bytes - p.taken + room - 1) / room
}

// Counts returns them so far.
func (p *Packer) Counts() *outcome.Datagrams {
	p.mu.Lock()
	defer p.mu.Unlock()
	counts := p.counts
	counts.Waiting = int64(len(p.waiting))
	return &counts
}
