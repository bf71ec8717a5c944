package modem

import (
	"cmp"
	"encoding/binary"

	"crnode/internal/dsp"
	"crnode/internal/ldpc"
	"crnode/radio"
)

// The parts of frame 2, in symbols.
const (
	// The preamble is combSymbols of a chirp that repeats after combPeriod with its sign changed, and then the word.
	// The chirp's spectrum is a comb, with no line at zero, where a receiver removes its DC.
	combPeriod, combSymbols = 8, 96
	preamble2Symbols        = combSymbols + wordSymbols
	header2Bytes            = fieldBytes + 1 + headerCheck
	head2Symbols            = preamble2Symbols + 2*(8*header2Bytes+dsp.CodeTail)
)

// packetExtra is a packet's bytes beside its payload: its distance from the burst's first packet, and its CRC.
const packetExtra = 1 + payloadCheck

// pulse2 leaves a little of the band empty, so that its filter has room to reject a strong neighbour.
var pulse2 = pulse{rolloff: 0.2, reach: 12, taper: 6, ramp: 4}

var preamble2 = func() (symbols [preamble2Symbols]complex64) {
	for i := range combSymbols {
		symbols[i] = complex64(dsp.Turn(float64(i*(i+1)) / (2 * combPeriod)))
	}
	copy(symbols[combSymbols:], preamble[toneSymbols:])
	return symbols
}()

// packetSymbols is the number of data symbols that carry one packet.
func (s Scheme) packetSymbols(payload int) int {
	return ceilDiv(s.rate().Length(8*(payload+packetExtra)), s.constellation().bits)
}

// appendHead2 appends the preamble and the header.
func (c *coder) appendHead2(dst []complex64, h header) []complex64 {
	bytes, size := h.bytes()
	return c.encode(append(dst, preamble2[:]...), BPSK12, bytes[:size])
}

// packetCoder takes a packet of frame 2 to symbols and back. It keeps its codes and buffers from call to call.
//
// Of a packet's S symbols, number i has the codeword's bits p, S+p, 2S+p and so on, where p is i·stride mod S.
// They go to I and Q in turn, the first to the highest place.
type packetCoder struct {
	codes   [ldpc.FourFifths + 1]*ldpc.Code // for packets of length bytes
	length  int
	bytes   []byte
	bits    []uint8
	soft    []softSymbol
	beliefs []int16
}

// noBeliefs is the table that says nothing.
var noBeliefs beliefs

func (c *packetCoder) code(h header) *ldpc.Code {
	if h.length != c.length {
		clear(c.codes[:])
		c.length = h.length
	}
	rate := h.scheme.rate()
	if c.codes[rate] == nil {
		c.codes[rate] = ldpc.New(rate, 8*(h.length+packetExtra))
	}
	return c.codes[rate]
}

// encode appends the symbols for one of a burst's packets.
func (c *packetCoder) encode(dst []complex64, h header, f radio.Frame) []complex64 {
	c.bytes = append(append(c.bytes[:0], byte(f.Sequence-h.sequence)), f.Payload...)
	c.bytes = binary.BigEndian.AppendUint32(c.bytes, h.check(c.bytes))
	scramble(c.bytes)
	points, count := h.scheme.constellation(), h.scheme.packetSymbols(h.length)
	c.bits = dsp.Resize(c.bits, count*points.bits)
	clear(c.bits[copy(c.bits, c.code(h).Encode(c.bytes)):])
	stride, place := interleaving(count), 0
	for range count {
		var axis [2]float32
		for a := range points.axes {
			var label uint8
			for b := a; b < points.bits; b += points.axes {
				label = label<<1 | c.bits[b*count+place]
			}
			axis[a] = points.levels[label]
		}
		dst = append(dst, complex(axis[0], axis[1]))
		place += stride - count
		place += count & (place >> 31)
	}
	return dst
}

// decode reads the packet whose symbols begin at data[first]. Each run of blockSymbols−1 data symbols has its own
// table, or nil if it says nothing. The payload is valid until the next call.
func (c *packetCoder) decode(h header, data []complex64, first int, tables []*beliefs) (f radio.Frame, ok bool) {
	points, count := h.scheme.constellation(), h.scheme.packetSymbols(h.length)
	c.beliefs = dsp.Resize(c.beliefs, count*points.bits)
	c.soft = dsp.Resize(c.soft, count)
	soft, stride, place := c.soft, interleaving(count), 0
	for at := first; at < first+count; {
		block := at / (blockSymbols - 1)
		end := min(first+count, (block+1)*(blockSymbols-1))
		place = cmp.Or(tables[block], &noBeliefs).deal(soft, data[at:end], place, stride)
		at = end
	}
	for b := range points.bits {
		pick(c.beliefs[b*count:], soft, b%points.axes*4+b/points.axes)
	}
	c.bytes = dsp.Resize(c.bytes, h.length+packetExtra)
	c.code(h).Decode(c.bytes, c.beliefs)
	scramble(c.bytes)
	checked := c.bytes[:1+h.length]
	f = radio.Frame{Link: h.link, Sequence: h.sequence + uint32(checked[0]), Payload: checked[1:]}
	return f, h.check(checked) == binary.BigEndian.Uint32(c.bytes[len(checked):])
}

// softSymbol has the soft values of a symbol's bits on I, and from its fifth place on of those on Q.
type softSymbol [8]int16

// deal puts the symbols' soft values at a place and every stride after it, in a circle. It returns the next place.
func (t *beliefs) deal(dst []softSymbol, symbols []complex64, place, stride int) int {
	for _, y := range symbols {
		s := &dst[place]
		*(*[4]int16)(s[:4]) = t.soft[cellOf(real(y))]
		*(*[4]int16)(s[4:]) = t.soft[cellOf(imag(y))]
		place += stride - len(dst)
		place += len(dst) & (place >> 31)
	}
	return place
}

// pick sets dst to the beliefs in one bit of each symbol.
func pick(dst []int16, symbols []softSymbol, bit int) {
	dst = dst[:len(symbols)]
	for i := range symbols {
		dst[i] = dsp.BeliefScale / softScale * symbols[i][bit&7]
	}
}
