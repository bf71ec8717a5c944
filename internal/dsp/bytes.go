package dsp

// ByteScale is full scale in a dongle's unsigned bytes, and also their zero.
const ByteScale = 127.5

// FromBytes sets dst from twice as many unsigned bytes: I, Q, I, Q and so on.
func FromBytes(dst []complex64, src []byte) {
	n := 0
	src = src[:2*len(dst)]
	if useVectors && len(dst) >= 8 {
		n = len(dst) &^ 7
		fromBytesVector(dst[:n], src, ByteScale, 1/ByteScale)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = complex((float32(src[2*i])-ByteScale)*(1/ByteScale), (float32(src[2*i+1])-ByteScale)*(1/ByteScale))
	}
}

// ByteMoments returns the mean of the samples that such bytes stand for, and their mean power about it.
// Its sums are exact.
func ByteMoments(src []byte) (mean complex128, variance float64) {
	const chunk = 8192 // as many as the twin's 16-bit sums hold
	var sumI, sumQ, squares uint64
	count := float64(len(src) / 2)
	for useVectors && len(src) >= 32 {
		n := min(chunk, len(src)&^31)
		i, q, s := byteSumsVector(src[:n])
		sumI, sumQ, squares, src = sumI+uint64(i), sumQ+uint64(q), squares+uint64(s), src[n:]
	}
	for ; len(src) >= 2; src = src[2:] {
		i, q := uint64(src[0]), uint64(src[1])
		sumI, sumQ, squares = sumI+i, sumQ+q, squares+i*i+q*q
	}
	i, q := float64(sumI)/count, float64(sumQ)/count
	return complex(i/ByteScale-1, q/ByteScale-1), max(0, float64(squares)/count-i*i-q*q) / (ByteScale * ByteScale)
}
