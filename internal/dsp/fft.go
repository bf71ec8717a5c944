package dsp

// FFT gives chosen bins of a discrete Fourier transform. It transforms the four interleaved quarters
// of the input side by side, by Stockham's method, and joins them only in the bins that are asked for.
// It is not safe for concurrent use.
type FFT struct {
	// Input is to be filled before each Transform, which overwrites it.
	Input          []complex64
	other, outcome []complex64
	passes         []pass
	join           []complex64 // for each bin, the four quarters' factors
}

// pass has, for each of its butterflies, the factors w, w² and so on of all outputs but the first.
type pass struct {
	radix    int
	twiddles []complex64
}

// radices splits a length into passes. What is left is 1, or 2 for a last pass, if the length suits.
func radices(n int) (list []int, left int) {
	for _, radix := range [...]int{4, 3, 5} {
		for ; n%radix == 0; n /= radix {
			list = append(list, radix)
		}
	}
	return list, n
}

// NewFFT returns the smallest transform of at least so many points whose size is a multiple of four
// with no prime factor above five.
func NewFFT(points int) *FFT {
	n := max(1, (points+3)/4)
	list, left := radices(n)
	for ; left > 2; list, left = radices(n) {
		n++
	}
	size := 4 * n
	f := &FFT{Input: make([]complex64, size), other: make([]complex64, size), join: make([]complex64, 4*size)}
	root := roots(size)
	for _, radix := range list {
		twiddles := make([]complex64, n/radix*(radix-1))
		for butterfly := range n / radix {
			for output := 1; output < radix; output++ {
				twiddles[butterfly*(radix-1)+output-1] = root(butterfly * output * (size / n))
			}
		}
		f.passes, n = append(f.passes, pass{radix, twiddles}), n/radix
	}
	for i := range f.join {
		f.join[i] = root((i / 4) * (i % 4))
	}
	return f
}

// roots returns a function that gives exp(−2πj·k/size), for k under three times the size. It multiplies the entries
// of two short tables, since a sine for each would take longer than many transforms.
func roots(size int) func(k int) complex64 {
	const fineSteps = 256
	fine, coarse := make([]complex128, fineSteps), make([]complex128, 3*size/fineSteps+1)
	for i := range fine {
		fine[i] = Turn(-float64(i) / float64(size))
	}
	for i := range coarse {
		coarse[i] = Turn(-float64(i*fineSteps) / float64(size))
	}
	return func(k int) complex64 { return complex64(coarse[k/fineSteps] * fine[k%fineSteps]) }
}

// Transform does the work that all bins share.
func (f *FFT) Transform() {
	x, y, stride := f.Input, f.other, 4
	for _, p := range f.passes {
		switch {
		case !useVectors:
			p.runGo(y, x, stride)
		case p.radix == 3:
			radix3Vector(y, x, p.twiddles, stride, &rootParts)
		case p.radix == 4:
			radix4Vector(y, x, p.twiddles, stride)
		default:
			radix5Vector(y, x, p.twiddles, stride, &rootParts)
		}
		x, y, stride = y, x, p.radix*stride
	}
	if stride < len(x) && useVectors {
		radix2Vector(x)
	} else if stride < len(x) {
		for i := range stride {
			x[i], x[i+stride] = x[i]+x[i+stride], x[i]-x[i+stride]
		}
	}
	f.outcome = x
}

// rootParts are a third, a fifth and two fifths of a turn.
var rootParts = [3]complex64{complex64(Turn(1.0 / 3)), complex64(Turn(0.2)), complex64(Turn(0.4))}

func scaled(c complex64, by float32) complex64 { return complex(real(c)*by, imag(c)*by) }

// turned is j·c.
func turned(c complex64) complex64 { return complex(-imag(c), real(c)) }

func (p pass) runGo(y, x []complex64, stride int) {
	part, third, fifth, twoFifths := len(x)/p.radix, rootParts[0], rootParts[1], rootParts[2]
	for butterfly := range part / stride {
		w, in, out := p.twiddles[(p.radix-1)*butterfly:], x[butterfly*stride:], y[p.radix*butterfly*stride:]
		for q := range stride {
			switch a, b, c := in[q], in[q+part], in[q+2*part]; p.radix {
			case 3:
				even, odd := a+scaled(b+c, real(third)), turned(scaled(b-c, imag(third)))
				out[q], out[q+stride], out[q+2*stride] = a+b+c, Mul(even-odd, w[0]), Mul(even+odd, w[1])
			case 4:
				d := in[q+3*part]
				odd := turned(b - d)
				out[q], out[q+stride] = a+c+(b+d), Mul(a-c-odd, w[0])
				out[q+2*stride], out[q+3*stride] = Mul(a+c-(b+d), w[1]), Mul(a-c+odd, w[2])
			default:
				d, e := in[q+3*part], in[q+4*part]
				even1 := a + scaled(b+e, real(fifth)) + scaled(c+d, real(twoFifths))
				odd1 := turned(scaled(b-e, imag(fifth)) + scaled(c-d, imag(twoFifths)))
				even2 := a + scaled(b+e, real(twoFifths)) + scaled(c+d, real(fifth))
				odd2 := turned(scaled(b-e, imag(twoFifths)) - scaled(c-d, imag(fifth)))
				out[q], out[q+stride], out[q+2*stride] = a+(b+e)+(c+d), Mul(even1-odd1, w[0]), Mul(even2-odd2, w[1])
				out[q+3*stride], out[q+4*stride] = Mul(even2+odd2, w[2]), Mul(even1+odd1, w[3])
			}
		}
	}
}

// Bins fills dst with the last transform's bins from first on; first may be negative.
func (f *FFT) Bins(dst []complex64, first int) {
	size := len(f.Input)
	for len(dst) > 0 {
		bin := (first%size + size) % size
		quarters, factors := f.outcome[4*bin%size:], f.join[4*bin:]
		n := min(len(dst), len(quarters)/4)
		if useVectors {
			joinVector(dst[:n], quarters, factors)
		} else {
			for i := range dst[:n] {
				q, w := quarters[4*i:][:4], factors[4*i:][:4]
				dst[i] = q[0] + Mul(q[1], w[1]) + Mul(q[2], w[2]) + Mul(q[3], w[3])
			}
		}
		dst, first = dst[n:], first+n
	}
}
