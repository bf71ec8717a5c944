package modem

import (
	"encoding/binary"

	"crnode/internal/dsp"
	"crnode/radio"
)

// The parts of frame 1, in symbols.
const (
	// The preamble is toneSymbols that alternate, and so make two tones, and then the word.
	toneSymbols     = 80
	preambleSymbols = toneSymbols + wordSymbols
	headerSymbols   = 2 * (8*(fieldBytes+headerCheck) + dsp.CodeTail)
)

var pulse1 = pulse{rolloff: rolloff, reach: 8, taper: 2, ramp: 3}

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

// appendHead1 appends the preamble and the header.
func (c *coder) appendHead1(dst []complex64, h header) []complex64 {
	bytes, size := h.bytes()
	return c.encode(append(dst, preamble[:]...), BPSK12, bytes[:size])
}

// payload1 sets the data symbols for a frame.
func (m *Modulator) payload1(h header, f radio.Frame) {
	m.bytes = binary.BigEndian.AppendUint32(append(m.bytes[:0], f.Payload...), h.check(f.Payload))
	m.data = m.coder.encode(m.data[:0], h.scheme, m.bytes)
}
