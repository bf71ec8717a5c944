package dsp

// Correlate is the sum of x[i] times the conjugate of with[i], over all of with.
func Correlate(x, with []complex64) (sum complex64) {
	x = x[:len(with)]
	n := 0
	if useAVX2 && len(with) >= 4 {
		n = len(with) &^ 3
		sum = correlateAVX2(x, with[:n])
	}
	for i := n; i < len(with); i++ {
		sum += Mul(x[i], Conj(with[i]))
	}
	return sum
}

// Conj is the conjugate.
func Conj(c complex64) complex64 { return complex(real(c), -imag(c)) }

// Convolve sets dst[i] to the sum of taps[k]·x[i+k], or adds that to it.
func Convolve(dst, x, taps []complex64, add bool) {
	if !add {
		clear(dst)
	}
	if len(taps) == 0 || len(dst) == 0 {
		return
	}
	x = x[:len(dst)+len(taps)-1]
	n := 0
	if useAVX2 && len(dst) >= 8 {
		n = len(dst) &^ 7
		convolveAVX2(dst[:n], x, taps)
	}
	for i := n; i < len(dst); i++ {
		for k, tap := range taps {
			dst[i] += Mul(tap, x[i+k])
		}
	}
}

// Ramp sets dst[i] to src[i]·(gain + i·slope). dst may be src.
func Ramp(dst, src []complex64, gain, slope complex64) {
	dst = dst[:len(src)]
	n := 0
	if useAVX2 && len(src) >= 4 {
		n = len(src) &^ 3
		gains := [4]complex64{gain, gain + slope, gain + scaled(slope, 2), gain + scaled(slope, 3)}
		rampAVX2(dst, src[:n], &gains, scaled(slope, 4))
	}
	for i := n; i < len(src); i++ {
		dst[i] = Mul(src[i], gain+scaled(slope, float32(i)))
	}
}
