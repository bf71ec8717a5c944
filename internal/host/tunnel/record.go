package tunnel

import "encoding/binary"

const (
	headSize             = 2
	first, last, longest = 1 << 15, 1 << 14, 1<<14 - 1
	maxDatagram          = 1<<16 - 1
	// LeastPacket is the smallest of a link's packets that can carry anything.
	LeastPacket = headSize + 1
)

// Room is the most bytes of a datagram that the next record in what is left of a packet can take.
func Room(rest []byte) int { return min(len(rest)-headSize, longest) }

// Cut writes the next record of a datagram, of which so many bytes have gone before. It returns what is left of the packet,
// and how many bytes have gone now.
func Cut(rest, datagram []byte, gone int) (_ []byte, goneNow int) {
	goneNow = min(len(datagram), gone+Room(rest))
	head := uint16(goneNow - gone)
	if gone == 0 {
		head |= first
	}
	if goneNow == len(datagram) {
		head |= last
	}
	binary.BigEndian.PutUint16(rest, head)
	return rest[headSize+copy(rest[headSize:], datagram[gone:goneNow]):], goneNow
}
