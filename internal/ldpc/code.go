// Package ldpc has the modem's quasi-cyclic low-density parity-check codes, for messages of any length.
// docs/modem.md gives their construction.
package ldpc

import "crypto/subtle"

// Rate is a code's share of message bits.
type Rate uint8

// The rates.
const (
	Half Rate = iota
	TwoThirds
	ThreeQuarters
	FourFifths
)

// patterns say which blocks of the message take part in each layer of checks. They came from a search for the
// lowest threshold under density evolution, within 24 layered iterations. At rate 1/2 the light columns share as few
// layers as they can, which keeps the error floor low.
var patterns = [...][]string{
	Half: {
		"xxxx........",
		"xxxx........",
		"xxxxxx..x...",
		"xxxx..xx...x",
		"xxxx....x.x.",
		"xxxx...x.x..",
		"xxxxx......x",
		"xxxx.xx.....",
		"xxxx....xx.x",
		"xxxx.x.x..x.",
		"xxxxx.x..x..",
		"xxxx......x.",
	},
	TwoThirds: {
		"xxxxxxxx........",
		"xxxxxxx...x.....",
		"xxxxxxx...x.x...",
		"xxxxx.xxxx.x.xx.",
		"xxx..x..xxx.xxxx",
		"xx.xx..xxx.xxxxx",
		"xxxxxxx....x...x",
		"xxxxxxx.........",
	},
	ThreeQuarters: {
		"xxxxxxx.x.x.x...x.",
		"xxxxxx..xx.x..xxx.",
		"xxxxx.xx.xxxx....x",
		"xxxxx.xx..x..xx..x",
		"xxxxx..xxx.x.x.x.x",
		"xxxxxx......xxxxx.",
	},
	FourFifths: {
		"xxxxxxxxx.x...xx.xx.",
		"xxxxxxx..xxx.xx.xx.x",
		"xxxxxxxx...xxx.xx..x",
		"xxxxxx..xxxxxx...xxx",
		"xxxxxx.xxx..x.xxx.x.",
	},
}

// blockSize is the least at which the pattern's columns hold so many bits.
func (r Rate) blockSize(bits int) int {
	columns := len(patterns[r][0])
	return max(2, (bits+columns-1)/columns)
}

// Length is the number of bits in the codeword for a message of so many.
func (r Rate) Length(bits int) int { return bits + len(patterns[r])*r.blockSize(bits) }

// block is a rotated identity matrix: a layer's check i has bit (i+shift) mod z of the column.
type block struct{ column, shift int }

// Code is one for messages of one length. It is not safe for concurrent use.
type Code struct {
	bits    int // of a message, which zeros fill up to whole columns
	z       int
	columns int // of the message; each layer has one more, of parity
	layers  [][]block

	word    []uint8
	decoder *decoder // nil until it is needed
}

// New builds the code for messages of so many bits.
func New(r Rate, bits int) *Code {
	pattern := patterns[r]
	c := &Code{bits: bits, z: r.blockSize(bits), columns: len(pattern[0]), layers: make([][]block, len(pattern))}
	c.placeParity()
	c.placeMessage(pattern)
	c.word = make([]uint8, (c.columns+len(c.layers))*c.z)
	return c
}

// placeParity makes a staircase, and one column that the sum of all layers solves for.
func (c *Code) placeParity() {
	last := len(c.layers) - 1
	c.layers[0] = append(c.layers[0], block{c.columns, 1})
	c.layers[len(c.layers)/2] = append(c.layers[len(c.layers)/2], block{c.columns, 0})
	c.layers[last] = append(c.layers[last], block{c.columns, 1})
	for i := range last {
		c.layers[i] = append(c.layers[i], block{c.columns + 1 + i, 0})
		c.layers[i+1] = append(c.layers[i+1], block{c.columns + 1 + i, 0})
	}
}

// Encode returns a message's codeword, a bit in each byte, valid until the next call. The message's bytes give
// their highest bits first, and the codeword begins with them.
func (c *Code) Encode(message []byte) []uint8 {
	clear(c.word)
	for i := range c.bits {
		c.word[i] = message[i/8] >> (7 - i%8) & 1
	}
	column := func(j int) []uint8 { return c.word[j*c.z:][:c.z] }
	add := func(sum []uint8, b block) {
		bits, head := column(b.column), c.z-b.shift
		subtle.XORBytes(sum[:head], sum[:head], bits[b.shift:])
		subtle.XORBytes(sum[head:], sum[head:], bits[:b.shift])
	}
	for _, layer := range c.layers {
		for _, b := range layer {
			if b.column < c.columns {
				add(column(c.columns), b)
			}
		}
	}
	for i, layer := range c.layers[:len(c.layers)-1] {
		unknown := c.columns + 1 + i
		for _, b := range layer {
			if b.column != unknown {
				add(column(unknown), b)
			}
		}
	}
	return append(c.word[:c.bits], c.word[c.columns*c.z:]...)
}

// Checks lists, for each parity check, the places of its bits in a codeword.
func (c *Code) Checks() (checks [][]int) {
	filling := c.columns*c.z - c.bits
	for _, layer := range c.layers {
		for i := range c.z {
			var places []int
			for _, b := range layer {
				switch place := b.column*c.z + (i+b.shift)%c.z; {
				case place < c.bits:
					places = append(places, place)
				case b.column >= c.columns:
					places = append(places, place-filling)
				}
			}
			checks = append(checks, places)
		}
	}
	return checks
}
