// Package tunnel carries user traffic over links: IP packets from a TUN device, or UDP datagrams.
//
// A link's packet holds records, each a big-endian 16-bit head and up to 16,383 bytes. The head's top bit
// marks a datagram's first record, its next bit the last, and the rest is the length. Zero ends the packet.
package tunnel

import (
	"cmp"
	"encoding/binary"
	"slices"
	"sync"
	"time"

	"crnode/internal/network/outcome"
)

const (
	headSize             = 2
	first, last, longest = 1 << 15, 1 << 14, 1<<14 - 1
	maxDatagram          = 1<<16 - 1
	// maxWaiting bounds the bytes that wait in each lane, however long they may.
	maxWaiting = 4 << 20
	// longestWait is for traffic that does not slow down when CoDel drops some.
	longestWait = time.Second
	// LeastPacket is the smallest of a link's packets that can carry anything.
	LeastPacket = headSize + 1
	// MTU is a TUN device's, unless it is given another.
	MTU = 1500
)

// Discipline says which datagrams go first, and which are dropped.
type Discipline struct {
	// MaxDelay, if set, takes CoDel's place: a datagram is dropped once it has waited so long without being begun.
	MaxDelay time.Duration
	// IP tells that the datagrams are IP packets, of which the urgent ones go first.
	IP bool
	// Interrupts lets an urgent one go between two parts of another, which only a recent receiver understands.
	Interrupts bool
}

// Packer queues datagrams, and cuts and joins them into a link's packets. It is safe for concurrent use.
type Packer struct {
	Discipline
	now func() time.Duration

	mu sync.Mutex
	// lanes are the urgent datagrams, and then the others.
	lanes [2]lane
	pace  pace
	// begun is what is left of the datagram that is partly sent. Its bytes are nil if there is none.
	begun  waiting
	counts outcome.Datagrams
}

type lane struct {
	waiting []waiting
	bytes   int
	codel   codel
}

type waiting struct {
	since time.Duration
	bytes []byte
}

func (l *lane) pop() waiting {
	w := l.waiting[0]
	l.bytes -= len(w.bytes) + headSize
	l.waiting[0] = waiting{}
	l.waiting = l.waiting[1:]
	return w
}

// NewPacker returns an empty one.
func NewPacker(d Discipline, now func() time.Duration) *Packer {
	return &Packer{Discipline: d, now: now}
}

// Offer copies in a datagram.
func (p *Packer) Offer(datagram []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.expire()
	p.counts.Offered++
	l := &p.lanes[1]
	if p.IP && urgent(datagram) {
		l = &p.lanes[0]
	}
	if len(datagram) > maxDatagram || l.bytes+len(datagram)+headSize > maxWaiting {
		p.counts.Overflowed++
		return
	}
	l.waiting = append(l.waiting, waiting{p.now(), append([]byte{}, datagram...)})
	l.bytes += len(datagram) + headSize
}

func (p *Packer) expire() {
	for i := range p.lanes {
		for l := &p.lanes[i]; len(l.waiting) > 0 && p.now()-l.waiting[0].since > cmp.Or(p.MaxDelay, longestWait); {
			l.pop()
			p.counts.Overdue++
		}
	}
}

// take returns a lane's first datagram that CoDel lets pass. It always lets the last one.
func (p *Packer) take(l *lane) waiting {
	for now := p.now(); ; p.counts.Overdue++ {
		w := l.pop()
		if p.MaxDelay > 0 || !l.codel.drops(now-w.since, now, l.bytes <= MTU+headSize, p.pace) {
			p.pace.take(w.since, now)
			return w
		}
	}
}

// Fill writes the next packet into dst, and reports whether there was anything to send. waited is the longest
// that any of it has.
func (p *Packer) Fill(dst []byte) (waited time.Duration, filled bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.expire()
	rest := dst
	for len(rest) >= LeastPacket {
		room := min(len(rest)-headSize, longest)
		w, head, ok := p.nextRecord(room)
		if !ok {
			break
		}
		if head&last != 0 {
			p.counts.Packed++
		}
		waited = max(waited, p.now()-w.since)
		binary.BigEndian.PutUint16(rest, head|uint16(len(w.bytes)))
		rest = rest[headSize+copy(rest[headSize:], w.bytes):]
	}
	clear(rest)
	return waited, len(rest) < len(dst)
}

// nextRecord returns up to so many bytes of a datagram, and the marks for their head.
func (p *Packer) nextRecord(room int) (w waiting, head uint16, ok bool) {
	pressing := &p.lanes[0]
	switch lane := slices.IndexFunc(p.lanes[:], func(l lane) bool { return len(l.waiting) > 0 }); {
	case p.begun.bytes != nil && p.Interrupts && lane == 0 && len(pressing.waiting[0].bytes) <= room:
		return pressing.pop(), first | last, true
	case p.begun.bytes != nil:
	case lane < 0:
		return w, 0, false
	default:
		p.begun, head = p.take(&p.lanes[lane]), first
	}
	w = p.begun
	if len(w.bytes) <= room {
		p.begun = waiting{}
		return w, head | last, true
	}
	w.bytes, p.begun.bytes = w.bytes[:room], w.bytes[room:]
	return w, head, true
}

// Backlog is about the number of packets of a size that would carry all that waits.
func (p *Packer) Backlog(size int) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.expire()
	room := max(1, size-headSize)
	return (p.lanes[0].bytes + p.lanes[1].bytes + len(p.begun.bytes) + room - 1) / room
}

// Counts returns them so far.
func (p *Packer) Counts() *outcome.Datagrams {
	p.mu.Lock()
	defer p.mu.Unlock()
	counts := p.counts
	counts.Waiting = counts.Offered - counts.Packed - counts.Lost()
	return &counts
}
