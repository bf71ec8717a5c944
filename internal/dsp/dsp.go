// Package dsp holds the inner loops of the signal path. Each has a plain Go form, and on amd64 an
// AVX2 twin that is chosen at run time. Those that sensing needs have a NEON twin on arm64 too.
package dsp

import (
	"math"
	"math/rand/v2"
)

// Norm is the squared magnitude.
func Norm(c complex64) float32 { return real(c)*real(c) + imag(c)*imag(c) }

// Mul is a·b. Go's own product of complex64 goes through float64.
func Mul(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

// Turn is the point on the unit circle after so many cycles.
func Turn(cycles float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * (cycles - math.Floor(cycles)))
	return complex(cos, sin)
}

// Moments returns the sum of the samples and the sum of their powers.
func Moments(x []complex64) (sum complex128, energy float64) {
	const chunk = 2048 // as many as float32 adds up well
	for len(x) > 0 {
		n := min(len(x), chunk)
		var s complex64
		var e float32
		if useVectors && n >= 16 {
			n &^= 15
			s, e = momentsVector(x[:n])
		} else {
			s, e = momentsGo(x[:n])
		}
		sum, energy, x = sum+complex128(s), energy+float64(e), x[n:]
	}
	return sum, energy
}

func momentsGo(x []complex64) (sum complex64, energy float32) {
	for _, s := range x {
		sum += s
		energy += Norm(s)
	}
	return sum, energy
}

// Shift sets dst[i] to src[i] + by.
func Shift(dst, src []complex64, by complex64) {
	n := 0
	dst = dst[:len(src)]
	if useVectors && len(src) >= 4 {
		n = len(src) &^ 3
		shiftVector(dst, src[:n], by)
	}
	for i := n; i < len(src); i++ {
		dst[i] = src[i] + by
	}
}

// Mix sets dst[i] to src[i]·gain·exp(2πj·cycles·i). dst may be src.
func Mix(dst, src []complex64, gain complex128, cycles float64) { mix(dst, src, gain, cycles, false) }

// MixAdd is [Mix] that adds to dst.
func MixAdd(dst, src []complex64, gain complex128, cycles float64) { mix(dst, src, gain, cycles, true) }

func mix(dst, src []complex64, gain complex128, cycles float64, add bool) {
	const chunk = 2048 // after which a float32 oscillator has strayed by about −95 dB
	dst = dst[:len(src)]
	step := Turn(cycles)
	for done := 0; done < len(src); {
		phasor, n := gain, min(len(src)-done, chunk)
		if done > 0 {
			phasor *= Turn(cycles * float64(done))
		}
		if useAVX2 && n >= 8 {
			n &^= 7
			var phasors [8]complex64
			stride := complex(1, 0)
			for i := range phasors {
				phasors[i], stride = complex64(phasor*stride), stride*step
			}
			mixAVX2(dst[done:], src[done:done+n], &phasors, complex64(stride), add)
		} else {
			mixGo(dst[done:], src[done:done+n], phasor, step, add)
		}
		done += n
	}
}

func mixGo(dst, src []complex64, phasor, step complex128, add bool) {
	for i, s := range src {
		s = Mul(s, complex64(phasor))
		if add {
			s += dst[i]
		}
		dst[i], phasor = s, phasor*step
	}
}

// AddNoise adds white Gaussian noise of a power.
func AddNoise(dst []complex64, power float64, rng *rand.Rand) {
	deviation := math.Sqrt(power / 2)
	for i := range dst {
		dst[i] += complex(float32(deviation*rng.NormFloat64()), float32(deviation*rng.NormFloat64()))
	}
}

// Resize returns n elements of unspecified value, in the slice's own memory if they fit.
func Resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, n+n/4)
	}
	return s[:n]
}
