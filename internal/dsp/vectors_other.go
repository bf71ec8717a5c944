//go:build !amd64 && !arm64

package dsp

// Nothing reaches the twins on other machines. Go's assembler has no NEON for 32-bit ARM.
var useVectors = false

func momentsVector([]complex64) (complex64, float32)           { panic(noVectors) }
func shiftVector(_, _ []complex64, _ complex64)                { panic(noVectors) }
func weighVector(_ Taps, _, _ []complex64)                     { panic(noVectors) }
func radix4Vector(_, _, _ []complex64, _ int)                  { panic(noVectors) }
func radix2Vector([]complex64)                                 { panic(noVectors) }
func joinVector(_, _, _ []complex64)                           { panic(noVectors) }
func radix3Vector(_, _, _ []complex64, _ int, _ *[3]complex64) { panic(noVectors) }
func radix5Vector(_, _, _ []complex64, _ int, _ *[3]complex64) { panic(noVectors) }
func fromBytesVector([]complex64, []byte, float32, float32)    { panic(noVectors) }
func byteSumsVector([]byte) (_, _, _ uint32)                   { panic(noVectors) }

const noVectors = "dsp: no vector code for this machine"
