package dsp

import "math/bits"

// The K=7 convolutional code with generators 133 and 171 in octal. They are mirrored here, since the
// newest bit is the register's lowest.
const (
	generatorA, generatorB = 0b1101101, 0b1001111
	states                 = 64
	// CodeTail zero bits bring the encoder back to its first state.
	CodeTail = 6
)

// CodeBits returns the two coded bits for the last seven input bits.
func CodeBits(register uint8) (a, b uint8) {
	return uint8(bits.OnesCount8(register&generatorA) & 1), uint8(bits.OnesCount8(register&generatorB) & 1)
}

// branchSigns has, for each coded bit and each state i below 32, +1 if the branch from i to 2i sends a 0.
var branchSigns = func() (signs [2][states / 2]int16) {
	for i := range states / 2 {
		a, b := CodeBits(uint8(2 * i))
		signs[0][i], signs[1][i] = 1-2*int16(a), 1-2*int16(b)
	}
	return signs
}()

// Viterbi decodes that code. The zero value is ready.
type Viterbi struct{ choices []uint64 }

// Decode fills dst, highest bit first, from two soft values for each of its bits and of the tail.
// A soft value is positive for a 0, zero if unknown, and within ±127.
func (v *Viterbi) Decode(dst []byte, soft []int16) {
	const chunk = 64 // steps in which no metric can overflow
	steps := 8*len(dst) + CodeTail
	v.choices, soft = Resize(v.choices, steps), soft[:2*steps]
	var metrics [states]int16
	for i := 1; i < states; i++ {
		metrics[i] = -4096
	}
	for at := 0; at < steps; at += chunk {
		if choices := v.choices[at:min(steps, at+chunk)]; useAVX2 {
			trellisAVX2(choices, soft[2*at:], &metrics, &branchSigns)
		} else {
			trellisGo(choices, soft[2*at:], &metrics)
		}
		base := metrics[0]
		for i := range metrics {
			metrics[i] -= base
		}
	}
	// The path's register keeps the older bits too, so every eighth step it holds a whole byte.
	var state, path uint64
	for at := steps - 1; at >= CodeTail; at-- {
		bit := v.choices[at] >> (choiceBits[state&(states-1)] & 63) & 1
		state, path = state>>1|bit<<5, path>>1|bit<<7
		if (at-CodeTail)%8 == 0 {
			dst[(at-CodeTail)/8] = byte(path)
		}
	}
}

// choiceBits is where each state's choice stands in a step's word: the order in which AVX2 packs them.
var choiceBits = func() (places [states]uint8) {
	for state := range uint8(states) {
		places[state] = state>>1&7 | state&1<<3 | state&0x30
	}
	return places
}()

func trellisGo(choices []uint64, soft []int16, metrics *[states]int16) {
	for step := range choices {
		old, a, b := *metrics, soft[2*step], soft[2*step+1]
		var word uint64
		for i := range states / 2 {
			branch := branchSigns[0][i]*a + branchSigns[1][i]*b
			low, high := old[i], old[i+states/2]
			metrics[2*i], metrics[2*i+1] = max(low+branch, high-branch), max(low-branch, high+branch)
			even, odd := uint64(uint16(low-high+2*branch)>>15), uint64(uint16(low-high-2*branch)>>15)
			word |= (even | odd<<8) << (choiceBits[2*i] & 63)
		}
		choices[step] = word
	}
}
