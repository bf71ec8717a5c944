package air_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"crnode/radio/air"
	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

// inRoom sends a burst at 1 MS/s many times, and yields each as it is heard, in two pieces and without noise.
func inRoom(t *testing.T, path air.Path, burst []complex64, yield func(heard []complex64)) {
	const rate, center = unit.MHz, 868 * unit.MHz
	path.Fading = true
	a := air.New(air.Config{Path: func(int, int, unit.Hertz) air.Path { return path }})
	tx, rx, heard := a.NewDevice(rate, air.Flaws{}), a.NewDevice(rate, air.Flaws{}), make([]complex64, len(burst))
	testenv.Must(rx.Tune(center))
	for i := range roomDraws {
		at, half := time.Duration(i)*time.Second, len(burst)/2
		a.Advance(at)
		sent := iq.Burst{Samples: burst, Rate: rate, Center: center, Low: center - rate/4, High: center + rate/4, At: at}
		for _, err := range []error{tx.Send(sent), rx.Capture(heard[:half], at), rx.Capture(heard[half:], at+iq.Span(half, rate))} {
			if err != nil {
				t.Fatal(err)
			}
		}
		yield(heard)
	}
}

const roomDraws = 3000

func TestARoomHasItsDelaySpread(t *testing.T) {
	impulse := make([]complex64, 400)
	impulse[0] = 1
	for _, spread := range []time.Duration{100 * time.Nanosecond, 2 * time.Microsecond, 30 * time.Microsecond} {
		var power, first, second float64
		inRoom(t, air.Path{DelaySpread: spread}, impulse, func(heard []complex64) {
			for delay, s := range heard {
				p := float64(real(s)*real(s)+imag(s)*imag(s)) / roomDraws
				power, first, second = power+p, first+p*float64(delay), second+p*float64(delay*delay)
			}
		})
		testenv.Near(t, "the power", power, 1.0, 0.05)
		testenv.Near(t, "the spread", math.Sqrt(second/power-first*first/power/power)/(1e6*spread.Seconds()), 1.0, 0.06)
	}
}

// Clarke's fading has the correlation J0(2π·doppler·lag), and is in a fade of 10 dB for 1−e^−0.1 of the time.
func TestARoomMovesAsClarkeSays(t *testing.T) {
	const doppler = 1000
	correlation, fades := map[int]complex128{0: 0, 200: 0, 383: 0, 600: 0}, 0.0
	inRoom(t, air.Path{Doppler: doppler}, slices.Repeat([]complex64{1}, 700), func(heard []complex64) {
		for lag := range correlation {
			correlation[lag] += complex128(heard[50+lag]) * cmplx.Conj(complex128(heard[50])) / roomDraws
		}
		if cmplx.Abs(complex128(heard[333])) < math.Sqrt(0.1) {
			fades += 1.0 / roomDraws
		}
	})
	for lag, got := range correlation {
		testenv.Near(t, "the correlation", real(got), math.J0(2*math.Pi*doppler*float64(lag)*1e-6), 0.06)
	}
	testenv.Near(t, "the fades", fades, 1-math.Exp(-0.1), 0.02)
}
