//go:build amd64 || arm64

package dsp

// These twins are in AVX2 on amd64, and in NEON on arm64. The callers check all lengths: none is zero, and each is a
// multiple of what its loop takes at once.

//go:noescape
func momentsVector(x []complex64) (sum complex64, energy float32)

//go:noescape
func shiftVector(dst, src []complex64, by complex64)

//go:noescape
func weighVector(taps Taps, dst, src []complex64)

//go:noescape
func radix4Vector(y, x, twiddles []complex64, stride int)

//go:noescape
func radix2Vector(x []complex64)

//go:noescape
func joinVector(dst, quarters, factors []complex64)

//go:noescape
func radix3Vector(y, x, twiddles []complex64, stride int, roots *[3]complex64)

//go:noescape
func radix5Vector(y, x, twiddles []complex64, stride int, roots *[3]complex64)

//go:noescape
func fromBytesVector(dst []complex64, src []byte, zero, scale float32)

//go:noescape
func byteSumsVector(src []byte) (i, q, squares uint32)
