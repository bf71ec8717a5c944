package dsp

import "math/bits"

// FFT gives chosen bins of a discrete Fourier transform whose size is a power of two. It transforms
// the four interleaved quarters of the input side by side, by Stockham's method, and joins them only
// in the bins that are asked for. It is not safe for concurrent use.
type FFT struct {
	// Input is to be filled before each Transform, which overwrites it.
	Input          []complex64
	other, outcome []complex64
	twiddles       [][]complex64 // for each pass of radix 4: w, w² and w³ of each butterfly
	join           []complex64   // for each bin, the four quarters' factors
}

// NewFFT returns the smallest transform of at least so many points.
func NewFFT(points int) *FFT {
	size := 1 << bits.Len(uint(max(points, 16)-1))
	f := &FFT{Input: make([]complex64, size), other: make([]complex64, size), join: make([]complex64, 4*size)}
	for n := size / 4; n >= 4; n /= 4 {
		twiddles := make([]complex64, 3*n/4)
		for i := range twiddles {
			twiddles[i] = complex64(Turn(-float64((i/3)*(i%3+1)) / float64(n)))
		}
		f.twiddles = append(f.twiddles, twiddles)
	}
	for i := range f.join {
		f.join[i] = complex64(Turn(-float64((i/4)*(i%4)) / float64(size)))
	}
	return f
}

// Transform does the work that all bins share.
func (f *FFT) Transform() {
	x, y, stride := f.Input, f.other, 4
	for _, twiddles := range f.twiddles {
		if useAVX2 {
			radix4AVX2(y, x, twiddles, stride)
		} else {
			radix4Go(y, x, twiddles, stride)
		}
		x, y, stride = y, x, 4*stride
	}
	if stride < len(x) && useAVX2 {
		radix2AVX2(x)
	} else if stride < len(x) {
		for i := range stride {
			x[i], x[i+stride] = x[i]+x[i+stride], x[i]-x[i+stride]
		}
	}
	f.outcome = x
}

func radix4Go(y, x, twiddles []complex64, stride int) {
	quarter := len(x) / 4
	for p := range len(twiddles) / 3 {
		w, in, out := twiddles[3*p:][:3], x[p*stride:], y[4*p*stride:]
		for q := range stride {
			a, b, c, d := in[q], in[q+quarter], in[q+2*quarter], in[q+3*quarter]
			turned := complex(imag(d-b), real(b-d)) // j(b−d)
			out[q] = a + c + (b + d)
			out[q+stride] = Mul(a-c-turned, w[0])
			out[q+2*stride] = Mul(a+c-(b+d), w[1])
			out[q+3*stride] = Mul(a-c+turned, w[2])
		}
	}
}

// Bins fills dst with the last transform's bins from first on; first may be negative.
func (f *FFT) Bins(dst []complex64, first int) {
	size := len(f.Input)
	for len(dst) > 0 {
		bin := first & (size - 1)
		quarters, factors := f.outcome[4*bin&(size-1):], f.join[4*bin:]
		n := min(len(dst), len(quarters)/4)
		if useAVX2 {
			joinAVX2(dst[:n], quarters, factors)
		} else {
			for i := range dst[:n] {
				q, w := quarters[4*i:][:4], factors[4*i:][:4]
				dst[i] = q[0] + Mul(q[1], w[1]) + Mul(q[2], w[2]) + Mul(q[3], w[3])
			}
		}
		dst, first = dst[n:], first+n
	}
}
