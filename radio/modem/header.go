package modem

import (
	"encoding/binary"
	"hash/crc32"
	"sync"
)

// What both formats share.
const (
	// word ends a preamble. It has low correlation with its own shifts and with what comes before it.
	word        = uint32(0x1acffc1d)
	wordSymbols = 32
	// A pilot leads each block of the payload.
	blockSymbols = 32
	// A header has fieldBytes, in frame 2 one more for the number of packets, and its check.
	fieldBytes, headerCheck, payloadCheck = 8, 2, 4
)

func withPilots(data int) int { return data + ceilDiv(data, blockSymbols-1) }

// whitening is the output of the register x¹⁵+x¹⁴+1 from the seed 0x4a80, highest bit first.
var whitening = sync.OnceValue(func() []byte {
	sequence, register := make([]byte, MaxPayload+packetExtra), uint16(0x4a80)
	for i := range 8 * len(sequence) {
		bit := (register>>14 ^ register>>13) & 1
		register = register<<1 | bit
		sequence[i/8] = sequence[i/8]<<1 | byte(bit)
	}
	return sequence
})

// scramble is its own inverse.
func scramble(data []byte) {
	for i, w := range whitening()[:len(data)] {
		data[i] ^= w
	}
}

// pilot is the symbol that leads a block.
func pilot(block int) complex64 { return complex(1-2*float32(whitening()[block]&1), 0) }

type header struct {
	format       Format
	scheme       Scheme
	link, length int
	sequence     uint32 // of the first packet
	packets      int
}

func (h header) fields() (b [fieldBytes + 1 + headerCheck]byte, size int) {
	binary.BigEndian.PutUint16(b[0:], uint16(h.scheme)<<12|uint16(h.link))
	binary.BigEndian.PutUint16(b[2:], uint16(h.length))
	binary.BigEndian.PutUint32(b[4:], h.sequence)
	if h.format == Frame1 {
		return b, fieldBytes
	}
	b[fieldBytes] = byte(h.packets)
	return b, fieldBytes + 1
}

// bytes are the fields and the low half of their CRC-32.
func (h header) bytes() (b [fieldBytes + 1 + headerCheck]byte, size int) {
	b, size = h.fields()
	binary.BigEndian.PutUint16(b[size:], uint16(h.crc()))
	return b, size + headerCheck
}

// crc is the CRC-32 of the fields, which a payload's CRC goes on from. The library's function would move them
// to the heap.
func (h header) crc() uint32 {
	fields, size := h.fields()
	crc := ^uint32(0)
	for _, b := range fields[:size] {
		crc = crc32.IEEETable[byte(crc)^b] ^ crc>>8
	}
	return ^crc
}

// parseHeader takes only a header that a [Modulator] can have sent.
func parseHeader(f Format, b []byte) (h header, ok bool) {
	first := binary.BigEndian.Uint16(b)
	h = header{
		format: f, scheme: Scheme(first >> 12), link: int(first & MaxLink), length: int(binary.BigEndian.Uint16(b[2:])),
		sequence: binary.BigEndian.Uint32(b[4:]), packets: 1,
	}
	if f == Frame2 {
		h.packets = int(b[fieldBytes])
	}
	possible := h.scheme <= f.fastest() && h.packets > 0 && f.Symbols(h.scheme, h.length, h.packets) <= maxSymbols
	return h, possible && uint16(h.crc()) == binary.BigEndian.Uint16(b[len(b)-headerCheck:])
}

func (h header) check(payload []byte) uint32 { return crc32.Update(h.crc(), crc32.IEEETable, payload) }
