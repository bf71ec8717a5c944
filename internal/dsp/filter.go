package dsp

import "math"

// Taps are real weights for complex samples. Each stands twice, for I and for Q, and zeros fill them
// up to a multiple of four samples.
type Taps []float32

// NewTaps takes n weights from a function.
func NewTaps(n int, weight func(i int) float64) Taps {
	t := make(Taps, 2*((n+3)&^3))
	for i := range n {
		t[2*i] = float32(weight(i))
		t[2*i+1] = t[2*i]
	}
	return t
}

// Len is the number of samples that the taps cover, with the filling.
func (t Taps) Len() int { return len(t) / 2 }

// Dot is the weighted sum of the first Len samples.
func (t Taps) Dot(x []complex64) complex64 {
	x = x[:t.Len()]
	if useAVX2 {
		return dotAVX2(t, x)
	}
	var re, im float32
	for i, s := range x {
		w := t[2*i]
		re, im = re+w*real(s), im+w*imag(s)
	}
	return complex(re, im)
}

// AddTo adds the taps, times c, to the first Len samples.
func (t Taps) AddTo(dst []complex64, c complex64) {
	dst = dst[:t.Len()]
	if useAVX2 {
		addToAVX2(t, dst, c)
		return
	}
	for i := range dst {
		w := t[2*i]
		dst[i] += complex(w*real(c), w*imag(c))
	}
}

// Weigh sets the first Len samples of dst to those of src times the taps.
func (t Taps) Weigh(dst, src []complex64) {
	dst, src = dst[:t.Len()], src[:t.Len()]
	if useVectors {
		weighVector(t, dst, src)
		return
	}
	for i, s := range src {
		dst[i] = complex(t[2*i]*real(s), t[2*i]*imag(s))
	}
}

// Bank is a symmetric filter that can be centred between samples.
type Bank struct {
	taps          Taps // of all phases, one after the other
	phases, width int  // width counts the floats of one phase
	reach         int
}

// NewBank samples a response, which is zero beyond reach samples from its centre, at so many phases.
func NewBank(reach, phases int, response func(samples float64) float64) *Bank {
	b := &Bank{phases: phases, reach: reach}
	for phase := range phases {
		centre := float64(reach-1) + (float64(phase)+0.5)/float64(phases)
		b.taps = append(b.taps, NewTaps(2*reach, func(i int) float64 { return response(float64(i) - centre) })...)
	}
	b.width = len(b.taps) / phases
	return b
}

// Margin is the number of samples that must lie on either side of a position.
func (b *Bank) Margin() int { return b.reach + 4 }

func (b *Bank) place(position float64) (Taps, int) {
	whole := int(position)
	phase := int((position - float64(whole)) * float64(b.phases))
	return b.taps[phase*b.width:][:b.width], whole - b.reach + 1
}

// Sample sets dst[i] to the filter's output at position + i·step in x.
func (b *Bank) Sample(dst, x []complex64, position, step float64) {
	// The twin counts in 32 binary places, so it begins anew before their rounding adds up.
	const one, chunk = 1 << 32, 1024
	for done := 0; useAVX2 && done < len(dst); done += chunk {
		part, at := dst[done:min(done+chunk, len(dst))], position+float64(done)*step
		window, fraction, stride := x[int(at)-b.reach+1:], uint64((at-math.Floor(at))*one), uint64(step*one)
		_ = window[int((fraction+uint64(len(part)-1)*stride)>>32)+b.width/2-1]
		sampleAVX2(part, window, b.taps, b.width, b.phases, fraction, stride)
	}
	for i := 0; !useAVX2 && i < len(dst); i++ {
		taps, first := b.place(position + float64(i)*step)
		dst[i] = taps.Dot(x[first:])
	}
}

// Spread adds the response, times values[i], to dst around position + i·step.
func (b *Bank) Spread(dst, values []complex64, position, step float64) {
	for i, v := range values {
		taps, first := b.place(position + float64(i)*step)
		taps.AddTo(dst[first:], v)
	}
}

// Lowpass designs a filter with unit gain and 60 dB of rejection. Its edge, at half gain, and the width
// of its transition are in cycles a sample.
func Lowpass(edge, transition float64) (reach int, response func(samples float64) float64) {
	const beta = 5.65 // of Kaiser's window
	reach = int(math.Ceil(1.82 / transition))
	return reach, func(t float64) float64 {
		u := t / float64(reach)
		if math.Abs(u) >= 1 {
			return 0
		}
		return 2 * edge * sinc(2*edge*t) * besselI0(beta*math.Sqrt(1-u*u)) / besselI0(beta)
	}
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-12*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}
