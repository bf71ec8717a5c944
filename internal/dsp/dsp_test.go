package dsp

import (
	"bytes"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

// twins runs a test on the plain loops, and on the vector ones where there are any. Both must give the
// answer that the test works out in float64.
func twins(t *testing.T, test func(*testing.T, *rand.Rand)) {
	defer func(avx2, vectors bool) { useAVX2, useVectors = avx2, vectors }(useAVX2, useVectors)
	hasAVX2 := useAVX2
	for _, useVectors = range slices.Compact([]bool{false, useVectors}) {
		useAVX2 = hasAVX2 && useVectors
		t.Run(fmt.Sprint("vectors=", useVectors), func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
	}
}

func noise(n int, rng *rand.Rand) []complex64 {
	x := make([]complex64, n)
	AddNoise(x, 1, rng)
	return x
}

func agree[C complex64 | complex128](t *testing.T, what string, got C, want complex128, tolerance float64) {
	t.Helper()
	if !(cmplx.Abs(complex128(got)-want) <= tolerance) {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

func TestLoops(t *testing.T) {
	twins(t, func(t *testing.T, rng *rand.Rand) {
		for _, n := range []int{1, 3, 4, 7, 8, 12, 17, 100, 2048, 5003} {
			x, y := noise(n+4, rng), noise(n+4, rng)
			taps := NewTaps(n, func(int) float64 { return rng.NormFloat64() })
			mixed, added, shifted, spread, weighed := slices.Clone(x), slices.Clone(y), slices.Clone(y), slices.Clone(y), slices.Clone(y)
			Mix(mixed, mixed[:n], 2i, 0.123)
			MixAdd(added, x[:n], 2i, 0.123)
			Shift(shifted, x[:n], 1-2i)
			taps.AddTo(spread, 1-2i)
			taps.Weigh(weighed, x)
			var sum, energy, dot complex128
			for i, sample := range x[:n] {
				s, w := complex128(sample), complex(float64(taps[2*i]), 0)
				sum, energy, dot = sum+s, energy+s*cmplx.Conj(s), dot+w*s
				turned := s * 2i * cmplx.Rect(1, 2*math.Pi*0.123*float64(i))
				agree(t, "Mix", mixed[i], turned, 2e-4)
				agree(t, "MixAdd", added[i], turned+complex128(y[i]), 2e-4)
				agree(t, "Shift", shifted[i], s+1-2i, 1e-6)
				agree(t, "AddTo", spread[i], complex128(y[i])+w*(1-2i), 1e-5)
				agree(t, "Weigh", weighed[i], w*s, 1e-5)
			}
			gotSum, gotEnergy := Moments(x[:n])
			agree(t, "the sum", gotSum, sum, 1e-3)
			agree(t, "the energy", complex(gotEnergy, 0), energy, 1e-5*float64(n))
			agree(t, "Dot", taps.Dot(x), dot, 1e-3)
			if mixed[n] != x[n] || added[n] != y[n] || shifted[n] != y[n] || spread[n+3] != y[n+3] || weighed[n+3] != y[n+3] {
				t.Fatalf("a loop ran past %d samples", n)
			}
		}
	})
}

func TestBytes(t *testing.T) {
	twins(t, func(t *testing.T, rng *rand.Rand) {
		for _, n := range []int{1, 7, 8, 16, 17, 2400, 4096, 100001} {
			random := make([]byte, 2*n)
			for i := range random {
				random[i] = byte(rng.IntN(256 >> (i % 2)))
			}
			for _, src := range [][]byte{random, bytes.Repeat([]byte{255, 255}, n), bytes.Repeat([]byte{0, 127}, n)} {
				got := make([]complex64, n+1)
				FromBytes(got[:n], src)
				var sum, energy complex128
				for i := range n {
					s := complex(float64(src[2*i])/127.5-1, float64(src[2*i+1])/127.5-1)
					agree(t, "FromBytes", got[i], s, 2e-7)
					sum, energy = sum+s, energy+s*cmplx.Conj(s)
				}
				mean, variance := ByteMoments(src)
				agree(t, "the mean", mean, sum/complex(float64(n), 0), 1e-9)
				agree(t, "the variance", complex(variance, 0), energy/complex(float64(n), 0)-mean*cmplx.Conj(mean), 1e-9)
				agree(t, "what lies beyond", got[n], 0, 0)
			}
		}
	})
}

func TestFFTAgainstGonum(t *testing.T) {
	twins(t, func(t *testing.T, rng *rand.Rand) {
		for points := 1; points <= 10000; points += 1 + points/16 {
			f := NewFFT(points)
			size := len(f.Input)
			if size < points || size > points*5/4+4 {
				t.Fatalf("%d points get a size of %d", points, size)
			}
			wide, got := make([]complex128, size), make([]complex64, size)
			for i, s := range noise(size, rng) {
				f.Input[i], wide[i] = s, complex128(s)
			}
			f.Transform()
			f.Bins(got, -5)
			for i, want := range fourier.NewCmplxFFT(size).Coefficients(nil, wide) {
				agree(t, fmt.Sprint("bin ", i, " of ", size), got[(i+5)%size], want, 1e-5*math.Sqrt(float64(size)))
			}
		}
	})
}

func TestLowpassInterpolatesAndRejects(t *testing.T) {
	reach, response := Lowpass(0.2, 0.1)
	bank := NewBank(reach, 1024, response)
	for cycles, gain := range map[float64]complex128{0: 1, 0.15: 1, -0.25: 0, 0.4: 0} {
		x, got := slices.Repeat([]complex64{1}, 200), make([]complex64, 20)
		Mix(x, x, 1, cycles)
		bank.Sample(got, x, 50, 1.37)
		for i, s := range got {
			agree(t, fmt.Sprint("a tone at ", cycles), s, gain*Turn(cycles*(50+1.37*float64(i))), 0.002)
		}
	}
}

// With two bytes, every message can be tried: the decoder must find the likeliest.
func TestViterbiIsMaximumLikelihood(t *testing.T) {
	score := func(message []byte, soft []int16) (sum int) {
		var register uint8
		for i := range len(soft) / 2 {
			register <<= 1
			if i < 8*len(message) {
				register |= message[i/8] >> (7 - i%8) & 1
			}
			a, b := CodeBits(register)
			sum += int(soft[2*i])*(1-2*int(a)) + int(soft[2*i+1])*(1-2*int(b))
		}
		return sum
	}
	var long [][]byte
	twins(t, func(t *testing.T, rng *rand.Rand) {
		var v Viterbi
		soft, got := make([]int16, 2*(8*500+CodeTail)), make([]byte, 500)
		for range 5 {
			for i := range soft {
				soft[i] = int16(rng.IntN(255) - 127)
			}
			short, best := soft[:2*(16+CodeTail)], 0
			for m := range 1 << 16 {
				best = max(best, score([]byte{byte(m >> 8), byte(m)}, short))
			}
			v.Decode(got[:2], short)
			if score(got[:2], short) != best {
				t.Fatalf("the decoder's message scores %d, and the best %d", score(got[:2], short), best)
			}
		}
		v.Decode(got, soft)
		long = append(long, got)
	})
	if !bytes.Equal(long[0], long[len(long)-1]) {
		t.Error("the twins decode a long message differently")
	}
}
