package dsp

import "golang.org/x/sys/cpu"

var (
	useAVX2    = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	useVectors = useAVX2
)

// The callers check all lengths: none is zero, and each is a multiple of what its loop takes at once.

//go:noescape
func mixAVX2(dst, src []complex64, phasors *[8]complex64, step complex64, add bool)

//go:noescape
func dotAVX2(taps Taps, x []complex64) complex64

//go:noescape
func addToAVX2(taps Taps, dst []complex64, c complex64)

//go:noescape
func trellisAVX2(choices []uint64, soft []int16, metrics *[states]int16, signs *[2][states / 2]int16)

//go:noescape
func updateChecksAVX2(beliefs, messages []int16, edges []Edge, z int, softening *[32]uint8) (unmet uint32)

//go:noescape
func correlateAVX2(x, with []complex64) complex64

//go:noescape
func convolveAVX2(dst, x, taps []complex64)

//go:noescape
func rampAVX2(dst, src []complex64, gains *[4]complex64, step complex64)

//go:noescape
func sampleAVX2(dst, x []complex64, taps Taps, width, phases int, position, step uint64)

//go:noescape
func lookUpAVX2(dst, src []complex64, table *[TableCells][2]float32, scale, share float32) (sum float32)
