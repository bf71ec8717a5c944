package modem

import "crnode/internal/dsp"

// coder takes bytes to symbols and back: scrambling, the convolutional code, puncturing, interleaving
// and mapping. It keeps its buffers from call to call.
type coder struct {
	bytes   []byte
	bits    []uint8
	sent    []int16 // soft values in the order of the air
	coded   []int16 // and in the order of the code
	viterbi dsp.Viterbi
}

// interleaving is the stride with which n coded bits are dealt out: the first number from 0.382·n up
// that has no factor in common with n. Bit i goes to place i·stride mod n.
func interleaving(n int) int {
	for stride := n * 382 / 1000; ; stride++ {
		a, b := n, stride
		for b != 0 {
			a, b = b, a%b
		}
		if a == 1 {
			return stride
		}
	}
}

// encode appends the symbols for data.
func (c *coder) encode(dst []complex64, s Scheme, data []byte) []complex64 {
	c.bytes = append(c.bytes[:0], data...)
	scramble(c.bytes)
	c.bytes = append(c.bytes, 0) // for the tail

	points, pattern := s.constellation(), kept[s.rate()]
	n := s.dataSymbols(len(data)) * points.bits
	c.bits = dsp.Resize(c.bits, n)
	clear(c.bits)
	var register uint8
	stride, place, phase := interleaving(n), 0, 0
	for i := range 8*len(data) + dsp.CodeTail {
		register = register<<1 | c.bytes[i/8]>>(7-i%8)&1
		a, b := dsp.CodeBits(register)
		for _, bit := range [2]uint8{a, b} {
			if pattern[phase] {
				c.bits[place] = bit
				place += stride
				if place >= n {
					place -= n
				}
			}
			phase++
			if phase == len(pattern) {
				phase = 0
			}
		}
	}
	return points.appendSymbols(dst, c.bits)
}

// decode returns so many bytes from their symbols, valid until the next call.
func (c *coder) decode(s Scheme, bytes int, symbols []complex64, t *beliefs) []byte {
	c.sent = t.softBits(c.sent, symbols)
	c.coded = dsp.Resize(c.coded, 2*(8*bytes+dsp.CodeTail))
	sent, coded, pattern := c.sent, c.coded, kept[s.rate()]
	n := len(sent)
	stride, place, phase := interleaving(n), 0, 0
	for i := range coded {
		coded[i] = 0
		if pattern[phase] {
			coded[i] = sent[place]
			place += stride - n
			place += n & (place >> 31)
		}
		phase++
		if phase == len(pattern) {
			phase = 0
		}
	}
	c.bytes = dsp.Resize(c.bytes, bytes)
	c.viterbi.Decode(c.bytes, coded)
	scramble(c.bytes)
	return c.bytes
}
