package testenv

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/dsp/fourier"
)

// Scheduling is how a signal that is not fully loaded spreads its load.
type Scheduling int

const (
	// AtRandom picks the carriers anew for each symbol.
	AtRandom Scheduling = iota
	// Fixed always has the same ones.
	Fixed
	// LikeLTE has pilots on every sixth carrier of two symbols in seven, and gives out blocks of 12 carriers for 14 symbols.
	LikeLTE
	// LikeDVB has strong pilots of fixed values: on every twelfth carrier, three further in each symbol, and on a few for good.
	LikeDVB
)

// OFDM describes a signal with a cyclic prefix. It is made with gonum's transform, and none of the product's code.
type OFDM struct {
	Size, Prefix int
	// Width and Shift are shares of the sample rate. Load is the share of the carriers in Width that are on.
	Width, Shift, Load float64
	Scheduling         Scheduling
}

// Add adds the signal to samples, with a mean power.
func (o OFDM) Add(samples []complex64, power float64, rng *rand.Rand) {
	fft, carriers, on := fourier.NewCmplxFFT(o.Size), make([]complex128, o.Size), make([]bool, int(o.Width*float64(o.Size)))
	fixed := rng.Perm(len(on))
	var signal []complex128
	for symbol := 0; len(signal) < len(samples); symbol++ {
		for i := range on {
			switch {
			case o.Scheduling == AtRandom, o.Scheduling == LikeDVB, o.Scheduling == Fixed && symbol == 0:
				on[i] = rng.Float64() < o.Load || i%len(on) == 1
			case o.Scheduling == LikeLTE && symbol%14 == 0:
				on[i] = (i%12 == 0 && rng.Float64() < o.Load) || (i%12 > 0 && on[i-1])
			}
			pilot := o.Scheduling == LikeLTE && ((symbol%7 == 0 && i%6 == 0) || (symbol%7 == 4 && i%6 == 3))
			bin := (i - len(on)/2 + o.Size) % o.Size
			if carriers[bin] = 0; on[i] || pilot {
				carriers[bin] = complex(float64(2*rng.IntN(2)-1), float64(2*rng.IntN(2)-1))
			}
			if o.Scheduling == LikeDVB && (i%12 == 3*(symbol%4) || (i%3 == 0 && fixed[i]%13 == 0)) {
				carriers[bin] = complex(float64(fixed[i]%2*2-1)*4/3*math.Sqrt2, 0)
			}
		}
		useful := fft.Sequence(nil, carriers)
		signal = append(append(signal, useful[o.Size-o.Prefix:]...), useful...)
	}
	var energy float64
	for _, s := range signal {
		energy += real(s)*real(s) + imag(s)*imag(s)
	}
	scale := math.Sqrt(power * float64(len(signal)) / energy)
	for i := range samples {
		samples[i] += complex64(signal[i] * cmplx.Rect(scale, 2*math.Pi*o.Shift*float64(i)))
	}
}
