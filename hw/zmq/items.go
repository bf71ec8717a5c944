package zmq

import (
	"encoding/binary"
	"fmt"
	"math"

	"crnode/radio/iq"
)

// itemCheck tells from a connection's first samples whether they are floats. A stream does not say its type.
type itemCheck struct{ words, wild int }

// take looks at a message, and names the likely type if the samples so far cannot be complex floats.
func (c *itemCheck) take(message []byte) error {
	// Later a filter's tail may well decay to such values.
	const enough, fewest = 1 << 14, 32
	if c.words >= enough {
		return nil
	}
	for i := 0; i+4 <= len(message); i += 4 {
		word := binary.LittleEndian.Uint32(message[i:])
		// Zeros are the same in every type, and a flowgraph that divides by zero makes these infinities and NaNs.
		if rest := word &^ (1 << 31); rest == 0 || rest == 0x7f800000 || rest == 0x7fc00000 {
			continue
		}
		c.words++
		if !isPlausible(float64(math.Float32frombits(word))) {
			c.wild++
		}
	}
	if c.words < fewest || c.wild < c.words/8 {
		return nil
	}
	return fmt.Errorf("%w: %w: its samples are not complex floats, and look like %s: "+
		"convert them, and set the block's type to complex", iq.ErrSetting, errPeer, likelyType(message))
}

// isPlausible reports whether a value is from far under any noise to the full scale of 32-bit integers.
func isPlausible(value float64) bool { return math.Abs(value) >= 1e-18 && math.Abs(value) <= 1<<31 }

// likelyType goes by a signal's mostly lying well under full scale. Read as narrower integers than they are, samples
// seem louder, since their low bytes are random. Read as wider ones they seem the same.
func likelyType(message []byte) string {
	mean := func(size int, value func([]byte) float64) (sum float64) {
		for i := 0; i+size <= len(message); i += size {
			sum += value(message[i:]) / float64(len(message)/size)
		}
		return sum
	}
	doubles := mean(8, func(b []byte) float64 {
		if value := math.Float64frombits(binary.LittleEndian.Uint64(b)); value == 0 || isPlausible(value) {
			return 1
		}
		return 0
	})
	if doubles > 0.99 {
		return "64-bit floats"
	}
	name, quietest := "", math.Inf(1)
	for _, kind := range []struct {
		name  string
		level float64
	}{
		{"16-bit integers (short, sc16)", mean(2, func(b []byte) float64 { return math.Abs(float64(int16(binary.LittleEndian.Uint16(b)))) / (1 << 15) })},
		{"32-bit integers (int)", mean(4, func(b []byte) float64 { return math.Abs(float64(int32(binary.LittleEndian.Uint32(b)))) / (1 << 31) })},
		{"unsigned bytes (cu8)", mean(1, func(b []byte) float64 { return math.Abs(float64(b[0])-127.5) / (1 << 7) })},
	} {
		if kind.level < quietest/alike {
			name, quietest = kind.name, kind.level
		}
	}
	if mean(1, func(b []byte) float64 { return math.Abs(float64(int8(b[0]))) / (1 << 7) }) < min(quietest*alike, 0.25) {
		return "signed bytes (byte, sc8)"
	}
	return name
}

// alike is the factor within which two levels count as the same.
const alike = 1.25
