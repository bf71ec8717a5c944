package zmq

import (
	"bytes"
	"encoding/binary"
)

// With Pass Tags a message begins with this, an offset and the number of its tags. Each tag is an offset and
// three values in GNU Radio's PMT form.
var tagMagic = []byte{0xf0, 0x5f, 1}

// The first bytes of PMT values that have more than a fixed number of bytes after them.
const (
	pmtSymbol, pmtPair, pmtVector, pmtDict, pmtUniform, pmtTuple = 2, 7, 8, 9, 10, 12
)

var (
	// True, false, int32, double, complex, null, uint64 and int64, by their first bytes.
	pmtSizes = map[uint64]uint64{0: 0, 1: 0, 3: 4, 4: 8, 5: 16, 6: 0, 11: 8, 13: 8}
	// A uniform vector's items are u8, s8, u16, s16, u32, s32, u64, s64, f32, f64, c32 or c64.
	pmtItemSizes = []uint64{1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16}
)

// cursor reads a message, and remembers whether it ran out or made no sense.
type cursor struct {
	rest   []byte
	failed bool
}

func (c *cursor) skip(count uint64) {
	c.failed = c.failed || count > uint64(len(c.rest))
	c.rest = c.rest[min(count, uint64(len(c.rest))):]
}

// number reads a big-endian one.
func (c *cursor) number(size uint64) (n uint64) {
	for _, b := range c.rest[:min(size, uint64(len(c.rest)))] {
		n = n<<8 | uint64(b)
	}
	c.skip(size)
	return n
}

// skipValues passes over PMT values, and all that is nested in them.
func (c *cursor) skipValues(count uint64) {
	for ; count > 0 && !c.failed; count-- {
		switch kind := c.number(1); kind {
		case pmtSymbol:
			c.skip(c.number(2))
		case pmtPair, pmtDict:
			count += 2
		case pmtVector, pmtTuple:
			count += c.number(4)
		case pmtUniform:
			item, length, padding := c.number(1), c.number(4), c.number(1)
			c.failed = c.failed || item >= uint64(len(pmtItemSizes))
			c.skip(padding + length*pmtItemSizes[item%uint64(len(pmtItemSizes))])
		default:
			size, known := pmtSizes[kind]
			c.failed = c.failed || !known
			c.skip(size)
		}
	}
}

// skipTags returns what follows a message's tags, and whether it has any header that makes sense.
func skipTags(message []byte) (samples []byte, ok bool) {
	const offsetSize, countSize = 8, 8
	rest, ok := bytes.CutPrefix(message, tagMagic)
	if !ok || len(rest) < offsetSize+countSize {
		return nil, false
	}
	c := cursor{rest: rest[offsetSize+countSize:]}
	for tags := binary.LittleEndian.Uint64(rest[offsetSize:]); tags > 0 && !c.failed; tags-- {
		c.skip(offsetSize)
		c.skipValues(3)
	}
	return c.rest, !c.failed
}
