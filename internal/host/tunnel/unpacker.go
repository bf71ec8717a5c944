package tunnel

import (
	"encoding/binary"

	"crnode/internal/network/outcome"
	"crnode/radio"
)

// Unpacker puts datagrams together again. The zero value is ready.
type Unpacker struct {
	// parts are what has come of the open datagrams. The second has interrupted the first, and ends before that goes on.
	parts [2][]byte
	open  int
	// whole is the latest that came in one part. deliver may change what it is given.
	whole       []byte
	next        uint32
	undelivered int64
}

// Take reads a link's frame, and delivers each datagram that it completes. A datagram that was cut by a
// restart at either end is dropped whole.
func (u *Unpacker) Take(f radio.Frame, deliver func([]byte) error) {
	if f.Sequence != u.next {
		// A datagram whose end never comes is not counted here: its sender had it as waiting.
		u.open = 0
	}
	u.next = f.Sequence + 1
	for rest := f.Payload; len(rest) >= headSize; {
		head := binary.BigEndian.Uint16(rest)
		n := int(head & longest)
		if head == 0 || headSize+n > len(rest) {
			return
		}
		if datagram := u.join(head, rest[headSize:][:n]); head&last != 0 && (datagram == nil || deliver(*datagram) != nil) {
			u.undelivered++
		}
		rest = rest[headSize+n:]
	}
}

// join returns the datagram that a record belongs to, or nil if that lacks a part.
func (u *Unpacker) join(head uint16, record []byte) *[]byte {
	if head&(first|last) == first|last {
		u.whole = append(u.whole[:0], record...)
		return &u.whole
	}
	if head&first != 0 {
		u.open = min(u.open+1, len(u.parts))
		u.parts[u.open-1] = u.parts[u.open-1][:0]
	}
	if u.open == 0 || len(u.parts[u.open-1])+len(record) > maxDatagram {
		u.open = 0
		return nil
	}
	datagram := &u.parts[u.open-1]
	if *datagram = append(*datagram, record...); head&last != 0 {
		u.open--
	}
	return datagram
}

// Counts returns them so far, or nil if nothing was dropped.
func (u *Unpacker) Counts() *outcome.Datagrams {
	if u.undelivered == 0 {
		return nil
	}
	return &outcome.Datagrams{Undelivered: u.undelivered}
}
