//go:build !amd64

package dsp

// Nothing reaches the twins on other machines.
var useAVX2 = false

func mixAVX2(_, _ []complex64, _ *[8]complex64, _ complex64, _ bool)               { panic(noAVX2) }
func dotAVX2(Taps, []complex64) complex64                                          { panic(noAVX2) }
func addToAVX2(Taps, []complex64, complex64)                                       { panic(noAVX2) }
func trellisAVX2([]uint64, []int16, *[states]int16, *[2][states / 2]int16)         { panic(noAVX2) }
func updateChecksAVX2(_, _ []int16, _ []Edge, _ int, _ *[32]uint8) uint32          { panic(noAVX2) }
func correlateAVX2(_, _ []complex64) complex64                                     { panic(noAVX2) }
func convolveAVX2(_, _, _ []complex64)                                             { panic(noAVX2) }
func rampAVX2(_, _ []complex64, _ *[4]complex64, _ complex64)                      { panic(noAVX2) }
func sampleAVX2(_, _ []complex64, _ Taps, _, _ int, _, _ uint64)                   { panic(noAVX2) }
func lookUpAVX2(_, _ []complex64, _ *[TableCells][2]float32, _, _ float32) float32 { panic(noAVX2) }

const noAVX2 = "dsp: no AVX2 on this machine"
