package sensing_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"

	"crnode/internal/dsp"
	"crnode/sensing"
	"crnode/test/testenv"
	"crnode/unit"
)

// shape gives each frequency a gain.
func (r *recording) shape(gain func(unit.Hertz) unit.Decibel) {
	const block = 20000
	fft, x := fourier.NewCmplxFFT(block), make([]complex128, block)
	for from := 0; from+block <= len(r.samples); from += block {
		for i := range x {
			x[i] = complex128(r.samples[from+i])
		}
		fft.Coefficients(x, x)
		for i := range x {
			x[i] *= complex(math.Sqrt(gain(unit.Hertz(fft.Freq(i))*sceneRate).Ratio())/block, 0)
		}
		for i, s := range fft.Sequence(x, x) {
			r.samples[from+i] = complex64(s)
		}
	}
}

// hump is a gain of 0 dB within a reach of a frequency, and of −depth beyond.
func hump(middle, reach unit.Hertz, depth unit.Decibel) func(unit.Hertz) unit.Decibel {
	return func(f unit.Hertz) unit.Decibel {
		return -depth * unit.Decibel(max(0, min(1, (math.Abs(float64(f-middle))-float64(reach))/2e3)))
	}
}

func TestAReceiversNarrowFilterIsNoSignal(t *testing.T) {
	t.Parallel()
	whole, inside := sensing.Band{Rate: sceneRate, Window: 4 * ms}, sensing.Band{Rate: sceneRate, Offset: 5e3, Width: 6e3, Window: 4 * ms}
	filtered := func(reach unit.Hertz, depth unit.Decibel, burst unit.Hertz) *recording {
		r := newRecording(1, 3*second)
		if burst != 0 {
			r.carrier(300*ms, 400*ms, burst, 30*noiseLevel)
		}
		r.shape(hump(0, reach, depth))
		return r
	}
	for _, b := range []sensing.Band{whole, inside} {
		for _, c := range []struct {
			reach, burst unit.Hertz
			depth        unit.Decibel
		}{{10e3, 5e3, 18}, {25e3, 5e3, 30}, {18e3, 0, 50}} {
			what, v := fmt.Sprintf("%+v in %v", c, b.Width), filtered(c.reach, c.depth, c.burst).sense(b)
			wantQuiet(t, what, v, second, 3*second)
			wantWarning(t, what, v, "the receiver's filter")
		}
		wantBusy(t, "a hump with no burst on it", filtered(18e3, 25, 0).sense(b), 0, 3*second)
	}
	r := filtered(18e3, 25, 0)
	r.carrier(300*ms, 400*ms, 30e3, 30*noiseLevel)
	wantBusy(t, "a burst beside the hump", r.sense(whole), 0, 3*second)
	for name, gain := range map[string]func(unit.Hertz) unit.Decibel{
		"a hump off the centre": hump(7e3, 18e3, 50), "a narrow hump": hump(0, 3e3, 50), "a shallow hump": hump(0, 14e3, 9),
	} {
		r := newRecording(2, 3*second)
		r.carrier(300*ms, 400*ms, 2e3, 30*noiseLevel)
		r.shape(gain)
		wantBusy(t, name, r.sense(whole), 0, 3*second)
	}
	v := filtered(18e3, 50, 0).sense(sensing.Band{Rate: sceneRate, Offset: 30e3, Width: 6e3, Window: 4 * ms})
	wantBusy(t, "outside the filter", v, 0, 3*second)
	wantWarning(t, "outside the filter", v, "outside the receiver's filter")
}

func TestAFloorMaySlopeAndRipple(t *testing.T) {
	t.Parallel()
	for name, gain := range map[string]func(unit.Hertz) unit.Decibel{
		"a slope":  func(f unit.Hertz) unit.Decibel { return unit.Decibel(12 * f / sceneRate) },
		"a ripple": func(f unit.Hertz) unit.Decibel { return unit.Decibel(2.5 * math.Cos(2*math.Pi*float64(f)/30e3)) },
	} {
		b := sensing.Band{Rate: sceneRate, Offset: 30e3, Width: 4e3, Window: 10 * ms}
		r := newRecording(3, 4*second)
		r.shape(gain)
		wantQuiet(t, name, r.sense(b), second, 4*second)
		// The band lies in the middle of a signal that is five times as wide.
		r.shape(func(f unit.Hertz) unit.Decibel { return 7 + hump(27e3, 9e3, 7)(f) })
		wantBusy(t, name+" with a signal on it", r.sense(b), second, 4*second)
	}
	// A signal without any edge still rises further than a floor does.
	r := newRecording(3, 4*second)
	r.shape(func(f unit.Hertz) unit.Decibel { return unit.Decibel(max(0, 25-math.Abs(float64(f-25e3))/2e3)) })
	wantBusy(t, "a peak", r.sense(sensing.Band{Rate: sceneRate, Offset: 25e3, Width: 4e3, Window: 10 * ms}), second, 4*second)
}

// lowGain has only the converter's last bit moving.
func lowGain(length time.Duration) *recording {
	r := newRecording(4, length)
	r.gain(0, length, -22)
	return r
}

func TestADongleAtLowGainIsFreeOnceASignalHasShownThatItHears(t *testing.T) {
	for _, length := range []time.Duration{5 * ms, 50 * ms, 900 * ms} {
		r := lowGain(3 * second)
		r.carrier(300*ms, 300*ms+length, 20e3, 0.1)
		r.eightBit()
		v := r.sense(wholeBand)
		wantBusy(t, fmt.Sprint("before a burst of ", length), v, 0, 300*ms+length)
		wantQuiet(t, fmt.Sprint("after a burst of ", length), v, 1500*ms, 3*second)
	}
	for name, c := range map[string][2]time.Duration{"a glitch": {300 * ms, 301 * ms}, "noise, and then no more": {300 * ms, second}, "a start": {0, 20 * ms}} {
		r := lowGain(3 * second)
		r.wideband(c[0], c[1], 6)
		r.eightBit()
		wantBusy(t, name, r.sense(wholeBand), second, 3*second)
	}
}

func TestASteadyEnvelopeIsNoNoiseAtAnyLevel(t *testing.T) {
	for _, level := range []unit.Decibel{0, -40} {
		r := newRecording(5, second)
		for i := range r.samples {
			r.samples[i] += complex64(dsp.Turn(float64(r.rng.IntN(4))/4) * complex(math.Sqrt(4*noiseLevel), 0))
		}
		r.gain(0, second, level)
		wantBusy(t, fmt.Sprint("QPSK at ", level), r.sense(wholeBand), 0, second)
	}
}

func TestABankJudgesAsItsDetectorsDoAlone(t *testing.T) {
	t.Parallel()
	r := newRecording(6, 12*second)
	r.channel(0, 12*second, 31e3, 39e3, 30*noiseLevel)
	for at := second; at < 12*second; at += 250 * ms {
		r.channel(at, at+50*ms, -28e3, -22e3, noiseLevel)
	}
	r.gain(5*second, 12*second, 1.5)
	var bands []sensing.Band
	for _, offset := range []unit.Hertz{-25e3, 0, 25e3, 35e3} {
		bands = append(bands, sensing.Band{Rate: sceneRate, Offset: offset, Width: 10e3, Window: 2 * ms})
	}
	bank := testenv.Must(sensing.NewBank(bands, 0.01))
	together := make([]verdicts, len(bands))
	for at := time.Duration(0); at < 12*second; at += 2 * ms {
		for i, reading := range bank.Observe(nil, r.part(at, at+2*ms), at) {
			together[i] = verdicts{busy: append(together[i].busy, bank.Detectors[i].Judge(reading).Busy()), period: 2 * ms}
		}
	}
	for i, b := range bands {
		alone := r.sense(b)
		for _, stretch := range [][2]time.Duration{{2 * second, 5 * second}, {9 * second, 12 * second}} {
			testenv.Near(t, fmt.Sprint(b.Offset, " from ", stretch[0]), together[i].share(stretch[0], stretch[1]), alone.share(stretch[0], stretch[1]), 0.015)
		}
	}
	if _, err := sensing.NewBank([]sensing.Band{wholeBand, {Rate: sceneRate, Window: 2 * ms}}, 0.01); err == nil {
		t.Error("two windows make a bank")
	}
}
