package tunnel

import (
	"encoding/binary"

	"crnode/internal/network/outcome"
	"crnode/radio"
)

// Unpacker puts datagrams together again. The zero value is ready.
type Unpacker struct {
	// datagram is the one that comes in parts, and whole the latest that came in one. deliver may change either.
	datagram, whole []byte
	// open is set inside a datagram, and broken if that one has lost a part.
	open, broken bool
	next         uint32
	undelivered  int64
}

// Take reads a link's frame, and delivers each datagram that it completes. A datagram that was cut by a
// restart at either end is dropped whole.
func (u *Unpacker) Take(f radio.Frame, deliver func([]byte) error) {
	u.broken = u.broken || f.Sequence != u.next
	u.next = f.Sequence + 1
	for rest := f.Payload; len(rest) >= headSize; {
		head := binary.BigEndian.Uint16(rest)
		n := int(head & longest)
		if head == 0 || headSize+n > len(rest) {
			return
		}
		if head&(first|last) == first|last {
			// It may stand between two parts of another.
			u.whole = append(u.whole[:0], rest[headSize:][:n]...)
			if deliver(u.whole) != nil {
				u.undelivered++
			}
			rest = rest[headSize+n:]
			continue
		}
		// A datagram whose end never comes is not counted here: its sender had it as waiting.
		if head&first != 0 {
			u.datagram, u.open, u.broken = u.datagram[:0], true, false
		}
		u.broken = u.broken || !u.open || len(u.datagram)+n > maxDatagram
		if !u.broken {
			u.datagram = append(u.datagram, rest[headSize:][:n]...)
		}
		if head&last != 0 {
			u.open = false
			if u.broken || deliver(u.datagram) != nil {
				u.undelivered++
			}
		}
		rest = rest[headSize+n:]
	}
}

// Counts returns them so far, or nil if nothing was dropped.
func (u *Unpacker) Counts() *outcome.Datagrams {
	if u.undelivered == 0 {
		return nil
	}
	return &outcome.Datagrams{Undelivered: u.undelivered}
}
