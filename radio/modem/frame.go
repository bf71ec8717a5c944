package modem

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"sync"

	"crnode/internal/dsp"
)

// The limits of a frame.
const (
	MaxPayload = math.MaxUint16
	MaxLink    = 1<<12 - 1
)

// The parts of a burst, in symbols.
const (
	// rampSymbols at each end let the pulses rise and fall.
	rampSymbols = 3
	// The preamble is toneSymbols that alternate, and so make two tones, and then the word.
	toneSymbols, wordSymbols = 80, 32
	preambleSymbols          = toneSymbols + wordSymbols
	headerSymbols            = 2 * (8*headerBytes + dsp.CodeTail)
	// A pilot leads each block of the payload.
	blockSymbols = 32
)

const (
	// word has low correlation with its own shifts and with the tones before it.
	word uint32 = 0x1acffc1d

	headerBytes, headerCheck, payloadCheck = 10, 2, 4
)

func withPilots(data int) int { return data + ceilDiv(data, blockSymbols-1) }

// preamble is +1 or −1 for each of its symbols.
var preamble = func() (signs [preambleSymbols]complex64) {
	for i := range signs {
		bit := uint32(i) & 1
		if i >= toneSymbols {
			bit = word >> (preambleSymbols - 1 - i) & 1
		}
		signs[i] = complex(1-2*float32(bit), 0)
	}
	return signs
}()

// whitening is the output of the register x¹⁵+x¹⁴+1 from the seed 0x4a80, highest bit first.
var whitening = sync.OnceValue(func() []byte {
	sequence, register := make([]byte, MaxPayload+payloadCheck), uint16(0x4a80)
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
	scheme       Scheme
	link, length int
	sequence     uint32
}

// bytes ends with the low half of the CRC-32 of the rest.
func (h header) bytes() (b [headerBytes]byte) {
	binary.BigEndian.PutUint16(b[0:], uint16(h.scheme)<<12|uint16(h.link))
	binary.BigEndian.PutUint16(b[2:], uint16(h.length))
	binary.BigEndian.PutUint32(b[4:], h.sequence)
	binary.BigEndian.PutUint16(b[8:], uint16(h.crc()))
	return b
}

// crc is the CRC-32 of the header's fields, which the payload's CRC goes on from.
func (h header) crc() uint32 {
	fields := uint64(h.scheme)<<60 | uint64(h.link)<<48 | uint64(h.length)<<32 | uint64(h.sequence)
	crc := ^uint32(0)
	for shift := 56; shift >= 0; shift -= 8 {
		crc = crc32.IEEETable[byte(crc)^byte(fields>>shift)] ^ crc>>8
	}
	return ^crc
}

func parseHeader(b []byte) (h header, ok bool) {
	first := binary.BigEndian.Uint16(b)
	h = header{Scheme(first >> 12), int(first & MaxLink), int(binary.BigEndian.Uint16(b[2:])), binary.BigEndian.Uint32(b[4:])}
	return h, h.scheme < schemeCount && uint16(h.crc()) == binary.BigEndian.Uint16(b[headerBytes-headerCheck:])
}

func (h header) check(payload []byte) uint32 { return crc32.Update(h.crc(), crc32.IEEETable, payload) }
