package air_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"testing"
	"time"

	"crnode/internal/dsp"
	"crnode/radio"
	"crnode/radio/air"
	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

const center, rate = 900 * unit.MHz, unit.MHz

func spectrum(noise float64, path air.Path) *air.Air {
	return air.New(air.Config{Noise: noise, Path: func(_, _ int, _ unit.Hertz) air.Path { return path }})
}

// tone is 10 ms at a frequency, with an amplitude of 1, that claims the whole of its stream.
func tone(frequency unit.Hertz, at time.Duration) iq.Burst {
	b := iq.Burst{Samples: make([]complex64, 10000), Rate: rate, Center: center, Low: center - rate/2, High: center + rate/2, At: at}
	for i := range b.Samples {
		b.Samples[i] = complex64(cmplx.Rect(1, 2*math.Pi*float64((frequency-center)/rate)*float64(i)))
	}
	return b
}

func capture(t *testing.T, d *air.Device, at time.Duration, n int) (power float64, frequency unit.Hertz) {
	t.Helper()
	samples := make([]complex64, n)
	if err := d.Capture(samples, at); err != nil {
		t.Fatal(err)
	}
	var advance complex128
	for i := 1; i < n; i++ {
		advance += complex128(samples[i]) * cmplx.Conj(complex128(samples[i-1]))
	}
	_, energy := dsp.Moments(samples)
	return energy / float64(n), d.Rate * unit.Hertz(cmplx.Phase(advance)/(2*math.Pi))
}

func tuned(a *air.Air, center, rate unit.Hertz, f air.Flaws) *air.Device {
	d := a.NewDevice(rate, f)
	testenv.Must(d.Tune(center))
	return d
}

func send(t *testing.T, d *air.Device, b iq.Burst) {
	t.Helper()
	if err := d.Send(b); err != nil {
		t.Fatal(err)
	}
}

func TestAToneIsHeardWhereItIs(t *testing.T) {
	a := spectrum(0, air.Path{Gain: -10})
	send(t, a.NewDevice(rate, air.Flaws{}), tone(center+100e3, 0))
	for _, c := range []struct {
		offset, rate unit.Hertz
		ppm, power   float64
	}{{0, rate, 0, 0.1}, {300e3, rate, 0, 0.1}, {0, rate, 20, 0.1}, {150e3, 250e3, 0, 0.1}, {-500e3, 2.4e6, 0, 0.1}, {800e3, rate, 0, 0}, {-200e3, 250e3, 0, 0}} {
		power, frequency := capture(t, tuned(a, center+c.offset, c.rate, air.Flaws{CrystalPPM: c.ppm}), time.Millisecond, 1000)
		testenv.Near(t, fmt.Sprint("power ", c), power, c.power, 1e-6+c.power/100)
		if c.power > 0 {
			testenv.Near(t, fmt.Sprint("frequency ", c), frequency, 100e3-c.offset-unit.Hertz(c.ppm*900), 10)
		}
	}
}

func TestBurstsAndNoiseAddUp(t *testing.T) {
	a := spectrum(1e-6, air.Path{})
	first, listener := tuned(a, center, rate, air.Flaws{}), tuned(a, center, rate, air.Flaws{})
	send(t, first, tone(center+1e5, 0))
	send(t, a.NewDevice(rate, air.Flaws{}), tone(center-2e5, 5*time.Millisecond))
	for i, want := range []float64{2, 3, 2, 1} {
		power, _ := capture(t, listener, time.Duration(i)*5*time.Millisecond, 5000)
		testenv.Near(t, fmt.Sprint("part ", i), power, want, 0.1)
	}
	power, _ := capture(t, first, 0, 5000)
	testenv.Near(t, "a sender's own burst", power, 1.0, 0.05)
}

func TestFadingIsRayleighAndSteadyWithinABurst(t *testing.T) {
	const bursts = 4000
	a, b := spectrum(0, air.Path{Gain: 3, Fading: true}), tone(center, 0)
	sender, listener, other := a.NewDevice(rate, air.Flaws{}), tuned(a, center, rate, air.Flaws{}), tuned(a, center, rate, air.Flaws{})
	var mean, deep, both float64
	for range bursts {
		b.At += time.Second
		a.Advance(b.At)
		send(t, sender, b)
		early, _ := capture(t, listener, b.At, 8)
		late, _ := capture(t, listener, b.At+9*time.Millisecond, 8)
		elsewhere, _ := capture(t, other, b.At, 8)
		testenv.Near(t, "the burst's end", late, early, 1e-4*early)
		mean += early / bursts
		if early < 1 {
			deep += 1.0 / bursts
			if elsewhere < 1 {
				both += 1.0 / bursts
			}
		}
	}
	want := 1 - math.Exp(-1/unit.Decibel(3).Ratio())
	testenv.Near(t, "mean power", mean, 2.0, 0.1)
	testenv.Near(t, "outage", deep, want, 0.025)
	testenv.Near(t, "outage at two receivers", both, want*want, 0.02)
}

func TestADonglesFlaws(t *testing.T) {
	a := spectrum(0, air.Path{Gain: 20})
	send(t, a.NewDevice(rate, air.Flaws{}), tone(center+1e5, 0))
	d := tuned(a, center, rate, air.Flaws{DC: 0.25, EightBit: true, Latency: time.Millisecond, Retune: 3 * time.Millisecond})
	if clipped, _ := capture(t, d, 0, 1000); clipped > 2 || clipped < 1.5 {
		t.Errorf("a power of 100 is clipped to %g", clipped)
	}
	if err := d.Send(tone(center, 1500*time.Microsecond)); !errors.Is(err, radio.ErrLate) {
		t.Errorf("it sent before its samples came: %v", err)
	}
	if settled := testenv.Must(d.Tune(center + 50e6)); settled != 5*time.Millisecond {
		t.Errorf("it settles at %v", settled)
	}
	stale, _ := capture(t, d, 4*time.Millisecond, 1000)
	fresh, _ := capture(t, d, 5*time.Millisecond, 1000)
	testenv.Near(t, "the DC alone", fresh, 0.0625, 0.003)
	if stale < 1.5 {
		t.Errorf("the old band shows with a power of %g", stale)
	}
}
