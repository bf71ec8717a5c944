// Package tunnel carries user traffic over links: IP packets from a TUN device, or UDP datagrams.
//
// A link's packet holds records, each a big-endian 16-bit head and up to 16,383 bytes. The head's top bit
// marks a datagram's first record, its next bit the last, and the rest is the length. Zero ends the packet. One
// datagram may interrupt another, and then ends before that one goes on.
package tunnel

import (
	"cmp"
	"sync"
	"time"

	"crnode/internal/network/outcome"
)

const (
	// MaxWaiting bounds the bytes that wait in each lane, however long they may.
	MaxWaiting = 4 << 20
	// LongestWait is for traffic that does not slow down when CoDel drops some.
	LongestWait = time.Second
	// MTU is a TUN device's, unless it is given another.
	MTU = 1500
)

// Discipline says which datagrams go first, and which are dropped.
type Discipline struct {
	// MaxDelay, if set, takes CoDel's place: a datagram is dropped once it has waited so long without being begun.
	MaxDelay time.Duration
	// IP tells that the datagrams are IP packets, of which the urgent ones go first.
	IP bool
}

// Packer queues datagrams, and cuts and joins them into a link's packets. It is safe for concurrent use.
type Packer struct {
	Discipline
	now func() time.Duration

	mu sync.Mutex
	// lanes are the urgent datagrams, and then the others.
	lanes [2]lane
	// begun is the datagram of which so many bytes are gone. Its bytes are nil if there is none.
	begun  waiting
	gone   int
	counts outcome.Datagrams
}

type lane struct {
	waiting []waiting
	bytes   int
	codel   CoDel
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
	if p.IP && ReadHeader(datagram).Urgent {
		l = &p.lanes[0]
	}
	if len(datagram) > maxDatagram || l.bytes+len(datagram)+headSize > MaxWaiting {
		p.counts.Overflowed++
		return
	}
	l.waiting = append(l.waiting, waiting{p.now(), append([]byte{}, datagram...)})
	l.bytes += len(datagram) + headSize
}

func (p *Packer) expire() {
	for i := range p.lanes {
		for l := &p.lanes[i]; len(l.waiting) > 0 && p.now()-l.waiting[0].since > cmp.Or(p.MaxDelay, LongestWait); {
			l.pop()
			p.counts.Overdue++
		}
	}
}

// take returns a lane's first datagram that CoDel lets pass. It always lets the last one.
func (p *Packer) take(l *lane) waiting {
	for now := p.now(); ; p.counts.Overdue++ {
		w := l.pop()
		if p.MaxDelay > 0 || !l.codel.Drops(w.since, now, l.bytes) {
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
	for len(rest) >= LeastPacket && p.beginNext() {
		waited = max(waited, p.now()-p.begun.since)
		if rest, p.gone = Cut(rest, p.begun.bytes, p.gone); p.gone == len(p.begun.bytes) {
			p.begun, p.gone = waiting{}, 0
			p.counts.Packed++
		}
	}
	clear(rest)
	return waited, len(rest) < len(dst)
}

// beginNext begins a datagram if none is under way, and reports whether one is now.
func (p *Packer) beginNext() bool {
	for i := range p.lanes {
		if p.begun.bytes == nil && len(p.lanes[i].waiting) > 0 {
			p.begun = p.take(&p.lanes[i])
		}
	}
	return p.begun.bytes != nil
}

// Backlog is about the number of packets of a size that would carry all that waits.
func (p *Packer) Backlog(size int) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.expire()
	room := max(1, size-headSize)
	return (p.lanes[0].bytes + p.lanes[1].bytes + len(p.begun.bytes) - p.gone + room - 1) / room
}

// Counts returns them so far.
func (p *Packer) Counts() *outcome.Datagrams {
	p.mu.Lock()
	defer p.mu.Unlock()
	counts := p.counts
	counts.Waiting = counts.Offered - counts.Packed - counts.Lost()
	return &counts
}
