package dsp

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestComplexLoops(t *testing.T) {
	twins(t, func(t *testing.T, rng *rand.Rand) {
		for _, n := range []int{1, 3, 4, 7, 8, 31, 32, 100} {
			x, taps := noise(n+5, rng), noise(6, rng)
			y := noise(n, rng)
			ramped, convolved := make([]complex64, n), slices.Clone(y)
			Ramp(ramped, y, 1-2i, 0.01+0.02i)
			Convolve(convolved, x, taps, true)
			var correlation complex128
			for i, sample := range y {
				correlation += complex128(x[i]) * cmplx.Conj(complex128(sample))
				sum := complex128(sample)
				for k, tap := range taps {
					sum += complex128(tap) * complex128(x[i+k])
				}
				agree(t, "Convolve", convolved[i], sum, 1e-5)
				agree(t, "Ramp", ramped[i], complex128(sample)*(1-2i+complex(float64(i), 0)*(0.01+0.02i)), 1e-4)
			}
			agree(t, "Correlate", Correlate(x, y), correlation, 1e-4)
		}
	})
}

func TestLookUp(t *testing.T) {
	const scale = 400
	var table [TableCells][2]float32
	for i := range table {
		middle := (float32(i) + 0.5 - TableCells/2) / scale
		table[i] = [2]float32{middle, middle * middle}
	}
	twins(t, func(t *testing.T, rng *rand.Rand) {
		for share := range 2 {
			x, got := noise(31, rng), make([]complex64, 31)
			sum, want := LookUp(got, x, &table, scale, share == 1), 0.0
			held := func(v float32) float64 { return max(-TableCells/2.0/scale, min(TableCells/2.0/scale, float64(v))) }
			for i, s := range x {
				nearest := complex(held(real(s)), float64(share)*held(imag(s)))
				agree(t, "a value", got[i], nearest, 1.0/scale)
				want += real(nearest * cmplx.Conj(nearest))
			}
			agree(t, "the sum", complex(sum, 0), complex(want, 0), 0.05)
		}
	})
}

// A check's exact message to a bit is 2·atanh of the product of tanh(belief/2) over its other bits.
func TestChecksPassNearlyExactMessages(t *testing.T) {
	twins(t, func(t *testing.T, rng *rand.Rand) {
		const degree, room = 5, 128
		for _, z := range []int{2, 15, 16, 17, 40} {
			beliefs, edges := make([]int16, 2*degree*room), make([]Edge, degree)
			for n := range edges {
				edges[n] = Edge{From: int32(2*n*room + n), To: int32((2*n + 1) * room)}
				for i := range room {
					beliefs[2*n*room+i] = int16(3 * BeliefScale * rng.NormFloat64())
				}
			}
			met, wantMet := UpdateChecks(beliefs, make([]int16, degree*room), edges, z), true
			for i := range z {
				of := func(n int) float64 { return float64(beliefs[int(edges[n].From)+i]) / BeliefScale }
				weakest, product, odd := 0, 1.0, false
				for n := range edges {
					if math.Abs(of(n)) < math.Abs(of(weakest)) {
						weakest = n
					}
					odd = odd != (of(n) < 0)
				}
				for n := range edges {
					if n != weakest {
						product *= math.Tanh(of(n) / 2)
					}
				}
				wantMet = wantMet && !odd
				written := beliefs[edges[weakest].To:]
				agree(t, "the belief", complex(float64(written[i])/BeliefScale, 0), complex(of(weakest)+2*math.Atanh(product), 0), 0.25)
				if written[i] != written[z+i] {
					t.Fatalf("check %d of %d has two copies that differ", i, z)
				}
			}
			if met != wantMet {
				t.Errorf("%d checks: met is %v", z, met)
			}
		}
	})
}
