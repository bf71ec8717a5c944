package sensing_test

import (
	"flag"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"crnode/internal/dsp"
	"crnode/radio/iq"
	"crnode/sensing"
	"crnode/test/testenv"
	"crnode/unit"
)

var (
	fillings     = flag.Int("fillings", 10, "how many captures to fill with OFDM, and with each kind of noise")
	firstFilling = flag.Uint64("first-filling", 0, "the seed of the first")
)

// prefixWindow has 500 samples, so that a capture of a few hundred windows is as long as a real one's first 0.1 s.
const prefixWindow, prefixCapture = 5 * ms, 2 * second

// verdictsOnceHeard judges each window by what the detector knows at the end, as `sense` does with a short file.
func (r *recording) verdictsOnceHeard(b sensing.Band) verdicts {
	m := testenv.Must(sensing.NewMeter(b))
	a, v := sensing.NewAdaptive(m, 0.01), verdicts{period: b.Window}
	var readings []sensing.Reading
	for at := time.Duration(0); len(r.part(at, at+b.Window)) >= m.Len(); at += b.Window {
		readings = append(readings, a.Observe(r.part(at, at+b.Window), at))
	}
	a.Settle()
	for _, reading := range readings {
		v.busy = append(v.busy, a.Judge(reading).Busy())
	}
	v.warnings = strings.Join(a.Warnings(), "\n")
	return v
}

func (r *recording) ofdm(from, to time.Duration, o testenv.OFDM, over unit.Decibel) {
	o.Add(r.part(from, to), noiseLevel*over.Ratio(), r.rng)
}

func TestNoOFDMThatFillsTheCaptureIsLearnedAsAFloor(t *testing.T) {
	t.Parallel()
	for seed := range uint64(*fillings) {
		seed += *firstFilling
		r := newRecording(seed, prefixCapture)
		o := testenv.OFDM{
			Size: 16 << r.rng.IntN(10), Width: 0.85 + 0.15*r.rng.Float64(), Load: math.Pow(20, -r.rng.Float64()),
			Scheduling: testenv.Scheduling(r.rng.IntN(4)), Shift: r.rng.Float64() / 100,
		}
		o.Prefix = max(2, o.Size>>(2+r.rng.IntN(4)))
		if o.Scheduling == testenv.LikeDVB {
			o.Size, o.Load = 2048<<r.rng.IntN(3), 1
			o.Prefix = o.Size >> (2 + r.rng.IntN(4))
		}
		if o.Scheduling == testenv.Fixed && o.Prefix*32 == o.Size {
			// A few fixed carriers give too few independent values to show the shortest prefix; see docs/sensing.md.
			o.Load = max(o.Load, 0.25)
		}
		window := prefixWindow
		if o.Scheduling == testenv.LikeLTE {
			// As in LTE, each window has pilots. Shorter ones would find true pauses between them.
			o.Size = 128 << r.rng.IntN(3)
			window = iq.Span(15*o.Size, sceneRate)
			o.Prefix = o.Size * []int{9, 32}[r.rng.IntN(2)] / 128
		}
		over := unit.Decibel(3 + 25*math.Pow(r.rng.Float64(), 3))
		r.ofdm(0, prefixCapture, o, over)
		if seed%2 == 0 {
			r.gain(0, prefixCapture, -over/2)
			r.eightBit()
		}
		what, v := fmt.Sprintf("seed %d, %+v at %v", seed, o, over), r.verdictsOnceHeard(sensing.Band{Rate: sceneRate, Window: window})
		wantBusy(t, what, v, 0, prefixCapture)
		wantWarning(t, what, v, "a signal is on in every window")
	}
}

func TestTwoLightlyLoadedCellsShowInEightyWindows(t *testing.T) {
	t.Parallel()
	window := iq.Span(1920, sceneRate)
	for seed := range uint64(*fillings) {
		r := newRecording(seed, 80*window)
		for range 2 {
			cell := testenv.OFDM{Size: 128, Prefix: 9, Width: 0.95, Load: 0.3 * r.rng.Float64(), Scheduling: testenv.LikeLTE}
			signal := make([]complex64, len(r.samples)+1920)
			cell.Add(signal, noiseLevel*(2+20*r.rng.Float64()), r.rng)
			dsp.MixAdd(r.samples, signal[r.rng.IntN(1920):][:len(r.samples)], 1, 0)
		}
		wantBusy(t, fmt.Sprint("seed ", seed), r.verdictsOnceHeard(sensing.Band{Rate: sceneRate, Window: window}), 0, 80*window)
	}
}

func TestABandTooNarrowToShowAPrefixGoesByTheCapture(t *testing.T) {
	for _, size := range []int{64, 128, 2048} {
		r := newRecording(1, prefixCapture)
		r.ofdm(0, prefixCapture, testenv.OFDM{Size: size, Prefix: size / 14, Width: 0.94, Load: 1}, 3)
		v := r.verdictsOnceHeard(sensing.Band{Rate: sceneRate, Offset: 20 * unit.KHz, Width: 2 * unit.KHz, Window: prefixWindow})
		wantBusy(t, fmt.Sprint(size), v, 0, prefixCapture)
	}
}

func TestOFDMBesideTheBandOrBetweenPausesLeavesItsFloorAlone(t *testing.T) {
	t.Parallel()
	neighbour := testenv.OFDM{Size: 512, Prefix: 128, Width: 0.4, Load: 1, Shift: -0.2}
	for _, c := range []struct {
		over  unit.Decibel
		width unit.Hertz
	}{{10, 25e3}, {10, 2e3}, {0, 1e3}, {-7, 25e3}} {
		r := newRecording(2, 4*second)
		r.ofdm(0, 4*second, neighbour, c.over)
		v := r.sense(sensing.Band{Rate: sceneRate, Offset: 20 * unit.KHz, Width: c.width, Window: prefixWindow})
		wantQuiet(t, fmt.Sprint("a neighbour: ", c), v, 2*second, 4*second)
	}
	wifi := testenv.OFDM{Size: 64, Prefix: 16, Width: 1, Load: 1}
	for _, over := range []unit.Decibel{3, 10, 30} {
		r := newRecording(3, 6*second)
		for at := time.Duration(0); at < 6*second; at += 100 * ms {
			r.ofdm(at+ms/3, at+70*ms+ms/2, wifi, over)
		}
		v := r.sense(wholeBand)
		for at := 5 * second; at < 6*second; at += 100 * ms {
			wantBusy(t, fmt.Sprint("bursts at ", over), v, at+ms, at+70*ms)
		}
		testenv.Near(t, "busy windows", v.share(second, 6*second), 0.71, 0.01)

		r = newRecording(4, 9*second)
		r.ofdm(0, 3*second, wifi, over)
		r.ofdm(6*second, 9*second, wifi, over)
		v = r.sense(wholeBand)
		wantBusy(t, "before the first pause", v, 300*ms, 3*second)
		wantQuiet(t, "the pause", v, 3400*ms, 6*second)
		wantBusy(t, "after the pause", v, 6*second, 9*second)
	}
}

// A rise of 2 dB over the whole spectrum is otherwise followed, as a change of gain.
func TestWeakOFDMThatComesLaterIsNotFollowed(t *testing.T) {
	r := newRecording(5, 8*second)
	r.ofdm(3*second, 8*second, testenv.OFDM{Size: 256, Prefix: 32, Width: 1, Load: 1}, -2)
	v := r.sense(wholeBand)
	wantQuiet(t, "before", v, second, 3*second)
	wantBusy(t, "after", v, 5*second, 8*second)
}

func (r *recording) filter(taps []complex128) {
	in := append([]complex64{}, r.samples...)
	for i := range in {
		var sum complex128
		for j, tap := range taps[:min(len(taps), i+1)] {
			sum += tap * complex128(in[i-j])
		}
		r.samples[i] = complex64(sum)
	}
}

func TestNoNoiseIsTakenForOFDM(t *testing.T) {
	t.Parallel()
	normal := func(rng *rand.Rand) complex128 { return complex(rng.NormFloat64(), rng.NormFloat64()) }
	clicks := func(r *recording, next func() int) {
		shape := []complex128{normal(r.rng), normal(r.rng), normal(r.rng) / 2, normal(r.rng) / 4}
		// Up to 30 dB over the noise. Stronger pulses in every window are a signal, as a radar's are.
		size := 0.02 * math.Pow(25, r.rng.Float64())
		for i := next(); i+len(shape) < len(r.samples); i += next() {
			for j, s := range shape {
				r.samples[i+j] += complex64(s * complex(size, 0))
			}
		}
	}
	for name, flaw := range map[string]func(*recording){
		"white": func(*recording) {},
		"sloping": func(r *recording) {
			pole := complex64(cmplx.Rect(0.5*r.rng.Float64(), 7*r.rng.Float64()))
			for i := 1; i < len(r.samples); i++ {
				r.samples[i] += pole * r.samples[i-1]
			}
		},
		// An echo correlates at one lag, just as a prefix does.
		"rippling": func(r *recording) {
			taps := make([]complex128, 2+r.rng.IntN(30))
			taps[0], taps[len(taps)-1] = 1, cmplx.Rect(0.2*r.rng.Float64(), 7*r.rng.Float64())
			r.filter(taps)
		},
		"narrow":         func(r *recording) { r.shape(hump(0, unit.Hertz(8e3+25e3*r.rng.Float64()), 50)) },
		"clicks":         func(r *recording) { clicks(r, func() int { return 1 + r.rng.IntN(3000) }) },
		"regular clicks": func(r *recording) { period := 50 + r.rng.IntN(2000); clicks(r, func() int { return period }) },
		"spurs and hum": func(r *recording) {
			for range 2 + r.rng.IntN(30) {
				r.carrier(0, prefixCapture, sceneRate*unit.Hertz(r.rng.Float64()-0.5), noiseLevel/60)
			}
			period := 20 * math.Pow(100, r.rng.Float64())
			for i := range r.samples {
				r.samples[i] *= complex(float32(1+0.3*real(dsp.Turn(float64(i)/period))), 0)
			}
		},
	} {
		var taken []uint64
		for seed := range uint64(*fillings) {
			seed += *firstFilling
			r := newRecording(seed, 1400*ms)
			flaw(r)
			if v := r.verdictsOnceHeard(sensing.Band{Rate: sceneRate, Window: prefixWindow}); strings.Contains(v.warnings, "a signal is on") {
				taken = append(taken, seed)
			}
		}
		if 100*len(taken) >= *fillings {
			t.Errorf("%s noise is taken for a signal with the seeds %v", name, taken)
		}
	}
}
