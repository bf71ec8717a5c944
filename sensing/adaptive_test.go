package sensing_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"crnode/internal/dsp"
	"crnode/sensing"
	"crnode/test/testenv"
	"crnode/unit"
)

const second = time.Second

var mixtures = flag.Int("mixtures", 40, "how many mixtures of faults to try")

func wantBusy(t *testing.T, what string, v verdicts, from, to time.Duration) {
	t.Helper()
	if share := v.share(from, to); share < 0.99 {
		t.Errorf("%s: only %.3f of the windows from %v to %v are busy", what, share, from, to)
	}
}

func wantQuiet(t *testing.T, what string, v verdicts, from, to time.Duration) {
	t.Helper()
	if share := v.share(from, to); share > 0.04 {
		t.Errorf("%s: %.3f of the windows from %v to %v are busy", what, share, from, to)
	}
}

func wantWarning(t *testing.T, what string, v verdicts, word string) {
	t.Helper()
	if !strings.Contains(v.warnings, word) || (word == "" && v.warnings != "") {
		t.Errorf("%s: the warnings are %q, and should have %q", what, v.warnings, word)
	}
}

func TestLongOnWhiteNoiseTheRateIsTheTargetAndNothingIsWarnedOf(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	centred := sensing.Band{Rate: sceneRate, Width: 25 * unit.KHz, Window: 2 * ms}
	for _, b := range []sensing.Band{wholeBand, narrowBand, centred, {Rate: sceneRate, Window: ms / 10}} {
		for _, target := range []float64{0.1, 0.01, 0.001} {
			r, m := newRecording(1, 40000*b.Window), meter(t, b)
			dsp.Shift(r.samples, r.samples, 0.03-0.02i)
			v := r.judge(sensing.NewAdaptive(m, target), m, b.Window)
			what := fmt.Sprintf("%+v at %g", b, target)
			wantBusy(t, what+", without a floor", v, 0, 31*b.Window)
			testenv.Near(t, what, v.share(500*b.Window, time.Hour), target, 0.05*target+4*math.Sqrt(target/40000))
			wantWarning(t, what, v, "")
		}
	}
}

func TestAWeakSignalIsFoundAsOftenAsTheoryHasIt(t *testing.T) {
	r := newRecording(2, 8*second)
	for at := second; at < 8*second; at += 200 * ms {
		r.wideband(at, at+100*ms, -4)
	}
	v, found := r.sense(wholeBand), 0.0
	for at := second; at < 8*second; at += 200 * ms {
		found += v.share(at, at+100*ms) / 35
	}
	testenv.Near(t, "detection", found, sensing.Detection(99, sensing.Threshold(99, 0.01), -4, sensing.Gaussian), 0.1)
}

func TestAPrimaryThatIsOnFromTheStartDoesNotInvertTheVerdicts(t *testing.T) {
	t.Parallel()
	for _, over := range []unit.Decibel{6, 10, 20, 40} {
		for _, period := range []time.Duration{ms, 20 * ms, 115 * ms} {
			r, m := newRecording(3, 16*second), meter(t, wholeBand)
			r.wideband(0, 4*second, over)
			r.wideband(11*second, 14*second, over)
			what, v := fmt.Sprint(over, " every ", period), r.judge(sensing.NewAdaptive(m, 0.01), m, period)
			wantBusy(t, what, v, 11*second, 14*second)
			if quiet := (v.share(5*second, 11*second) + v.share(14*second, 16*second)) / 2; quiet > 0.06 {
				t.Errorf("%s: %g of the quiet windows are busy", what, quiet)
			}
		}
	}
}

func TestAnotherSensingTimeKeepsWhatWasLearned(t *testing.T) {
	m, longer := meter(t, wholeBand), meter(t, sensing.Band{Rate: sceneRate, Window: 3 * ms})
	first := sensing.NewAdaptive(m, 0.01)
	newRecording(4, second).judge(first, m, ms)
	r := newRecording(5, 4*second)
	r.wideband(0, 2*second, 15)
	v := r.judge(first.For(longer), longer, 3*ms)
	wantBusy(t, "the primary", v, 0, 1990*ms)
	wantQuiet(t, "afterwards", v, 2500*ms, 4*second)
}

func TestADeafTunerIsNeverFreeAndIsNoFloor(t *testing.T) {
	// The converter's own noise, in steps of its last bit, around an offset.
	for name, c := range map[string]struct {
		deviation float64
		offset    complex64
	}{"stuck": {0, 0}, "toggling": {0.2, 0}, "flickering": {0.25, 0.003}, "three steps": {0.4, 0.004 + 0.004i}} {
		for _, b := range []sensing.Band{wholeBand, narrowBand} {
			r := newRecording(6, 6*second)
			r.gain(0, 6*second, 6)
			deaf := r.part(second, 4*second)
			clear(deaf)
			dsp.AddNoise(deaf, 2*math.Pow(c.deviation/127.5, 2), r.rng)
			dsp.Shift(deaf, deaf, c.offset)
			r.eightBit()
			v := r.sense(b)
			wantBusy(t, name, v, second, 4*second)
			wantQuiet(t, name, v, 4*second, 6*second)
			wantWarning(t, name, v, "deaf")
		}
	}
	r := newRecording(6, second)
	r.gain(0, second, -30)
	r.eightBit()
	wantBusy(t, "deaf from the start", r.sense(wholeBand), 0, second)
}

func TestFloorsThatMove(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		fault     func(r *recording, size unit.Decibel)
		sizes     []unit.Decibel
		quietFrom time.Duration
	}{
		"a dip":             {func(r *recording, s unit.Decibel) { r.gain(600*ms, 680*ms, -s) }, []unit.Decibel{2, 3, 6}, 700 * ms},
		"a deep dip":        {func(r *recording, s unit.Decibel) { r.gain(600*ms, 680*ms, -s) }, []unit.Decibel{9, 12, 25}, 1400 * ms},
		"a weak start":      {func(r *recording, s unit.Decibel) { r.gain(0, 100*ms, -s) }, []unit.Decibel{2, 4, 8, 14}, 1000 * ms},
		"a small rise":      {func(r *recording, s unit.Decibel) { r.gain(700*ms, time.Hour, s) }, []unit.Decibel{0.5, 1, 2, 3}, 1700 * ms},
		"a fall":            {func(r *recording, s unit.Decibel) { r.gain(700*ms, time.Hour, -s) }, []unit.Decibel{1, 3, 6, 15}, 1100 * ms},
		"padding":           {func(r *recording, _ unit.Decibel) { clear(r.part(0, 450*ms+ms/3)) }, []unit.Decibel{0}, 500 * ms},
		"one NaN":           {func(r *recording, _ unit.Decibel) { r.samples[7000] *= complex(float32(math.NaN()), 0) }, []unit.Decibel{0}, 100 * ms},
		"holes, until late": {holes, []unit.Decibel{0}, 1500 * ms},
	} {
		for _, size := range c.sizes {
			for _, b := range []sensing.Band{wholeBand, narrowBand} {
				r := newRecording(7, 3*second)
				r.carrier(2800*ms, 2900*ms, 20*unit.KHz, 10*noiseLevel)
				c.fault(r, size)
				what, v := fmt.Sprint(name, " of ", size, " in ", b.Width), r.sense(b)
				wantQuiet(t, what, v, c.quietFrom, 2800*ms)
				wantBusy(t, what, v, 2800*ms, 2900*ms)
			}
		}
	}
}

func holes(r *recording, _ unit.Decibel) {
	for at := 30*ms + ms/7; at < 1500*ms; at += 50 * ms {
		clear(r.part(at, at+ms/4+time.Duration(r.rng.Int64N(int64(3*ms)))))
	}
}

func TestARiseThatMayBeASignalStaysBusy(t *testing.T) {
	for _, rise := range []unit.Decibel{5, 10, 30} {
		r := newRecording(8, 8*second)
		r.gain(900*ms, 6*second, rise)
		v := r.sense(wholeBand)
		wantBusy(t, fmt.Sprint(rise), v, 900*ms, 6*second)
		wantQuiet(t, fmt.Sprint(rise), v, 6*second, 8*second)
		wantWarning(t, fmt.Sprint(rise), v, "gain")
	}
	// This one raises the capture's power by only 2.5 dB, but in one place.
	r := newRecording(8, 6*second)
	r.carrier(900*ms, 6*second, 20*unit.KHz, 0.8*noiseLevel)
	v := r.sense(wholeBand)
	wantBusy(t, "a carrier", v, 900*ms, 6*second)
	wantWarning(t, "a carrier", v, "")
}

func TestACarrierAtTheCentreIsFound(t *testing.T) {
	t.Parallel()
	for seed, c := range []struct {
		offset    complex64
		frequency unit.Hertz
		over      unit.Decibel
		first     time.Duration
	}{{0.02, 0, 20, 700 * ms}, {0.2 - 0.1i, 0, 10, 700 * ms}, {0.05i, 3, 6, 700 * ms}, {0, 120, 10, 700 * ms}, {0.01, 0, 20, 0}} {
		for _, b := range []sensing.Band{wholeBand, {Rate: sceneRate, Width: 25 * unit.KHz, Window: ms}} {
			r := newRecording(uint64(seed), 8*second)
			for i := range r.samples {
				// The offset drifts by 5%, as a receiver warms.
				r.samples[i] += c.offset * complex(1+0.05*float32(i)/float32(len(r.samples)), 0)
			}
			r.carrier(c.first, 1500*ms, c.frequency, noiseLevel*c.over.Ratio())
			r.carrier(3*second, 6*second, c.frequency, noiseLevel*c.over.Ratio())
			what, v := fmt.Sprintf("%+v in %v", c, b.Width), r.sense(b)
			wantQuiet(t, what, v, 1800*ms, 3*second)
			wantBusy(t, what, v, 3*second, 6*second)
			wantQuiet(t, what, v, 6200*ms, 8*second)
		}
	}
}

func TestAStrongNeighbourDoesNotLeakIn(t *testing.T) {
	t.Parallel()
	inBand := noiseLevel * float64(narrowBand.Width/sceneRate)
	for _, c := range []struct {
		low, high unit.Hertz
		over      unit.Decibel
		from      time.Duration
	}{{28.5e3, 36.5e3, 30, second}, {26.5e3, 38.5e3, 30, second}, {2e3, 13e3, 40, second}, {28.5e3, 36.5e3, 15, second}, {28e3, 37e3, 30, 0}} {
		r := newRecording(9, 4*second)
		r.channel(c.from, 4*second, c.low, c.high, inBand*c.over.Ratio())
		r.channel(3*second, 3500*ms, 16e3, 24e3, 20*inBand)
		v := r.sense(narrowBand)
		wantQuiet(t, fmt.Sprint(c), v, second, 3*second)
		wantBusy(t, fmt.Sprint(c), v, 3*second, 3500*ms)
	}
	r := newRecording(9, second)
	r.channel(500*ms, second, 28.5e3, 36.5e3, 1000*inBand)
	short := narrowBand
	short.Window = 400 * time.Microsecond
	wantWarning(t, "too short a window", r.sense(short), "τ = 640µs")
}

func TestASignalThatIsNearlyAlwaysOnIsFoundOrWarnedOf(t *testing.T) {
	inBand := noiseLevel * float64(narrowBand.Width/sceneRate)
	for _, over := range []unit.Decibel{-2, 0, 3, 12} {
		r := newRecording(10, 3*second)
		r.channel(0, 3*second, 14e3, 26e3, inBand*over.Ratio())
		v := r.sense(narrowBand)
		wantWarning(t, fmt.Sprint(over), v, "floor")
		if over >= 10 {
			wantBusy(t, fmt.Sprint(over), v, 0, 3*second)
		}
	}
	// Frames over the whole capture, with gaps of a third of a window between them.
	r := newRecording(10, second)
	for at := time.Duration(0); at < second; at += 3 * ms {
		r.wideband(at, at+2300*time.Microsecond, 25)
	}
	wantBusy(t, "short gaps", r.sense(sensing.Band{Rate: sceneRate, Window: 10 * ms}), 0, second)
}

func TestClippingAndSpursAreWarnedOf(t *testing.T) {
	r := newRecording(11, 2*second)
	r.carrier(second, 1010*ms, 7*unit.KHz, 2)
	wantWarning(t, "floats have no limit", r.sense(wholeBand), "")
	r.eightBit()
	wantWarning(t, "clipping", r.sense(wholeBand), "lower the gain")
	r = newRecording(11, 2*second)
	r.carrier(0, 2*second, 7*unit.KHz, 0.3*noiseLevel)
	v := r.sense(wholeBand)
	wantWarning(t, "a spur", v, "spurs")
	wantQuiet(t, "a spur", v, 100*ms, 2*second)
}

func TestACalibrationKeepsItsPromiseOnNoiseThatNoFitDescribes(t *testing.T) {
	t.Parallel()
	for name, flaw := range map[string]func(*recording){
		"white": func(*recording) {},
		"clicks": func(r *recording) {
			for range len(r.samples) / 800 {
				r.samples[r.rng.IntN(len(r.samples))] += complex(float32(0.3*r.rng.NormFloat64()), 0)
			}
		},
		"two levels": func(r *recording) {
			for at := time.Duration(0); at < 30*second; at += 30 * ms {
				r.gain(at, at+17*ms, 7)
			}
		},
	} {
		r, m := newRecording(12, 30*second), meter(t, wholeBand)
		flaw(r)
		// A burst in the quiet recording must not become its tail.
		r.carrier(second, 1200*ms, 7*unit.KHz, 100*noiseLevel)
		r.carrier(29*second, 30*second, 7*unit.KHz, 30*noiseLevel)
		if name != "white" {
			wantWarning(t, name, r.sense(wholeBand), "calibrate")
		}
		learner, detector := sensing.NewAdaptive(m, 0.01), sensing.NewAdaptive(m, 0.01)
		var readings []sensing.Reading
		for at := time.Duration(0); at < 5*second; at += ms {
			readings = append(readings, learner.Observe(r.part(at, at+ms), at))
		}
		quiet, bursts := learner.Quiet(readings)
		detector.CalibrateWith(quiet)
		v := r.judge(detector, m, ms)
		testenv.Near(t, name, v.share(5*second, 29*second), 0.01, 0.005)
		wantBusy(t, name, v, 29*second, 30*second)
		wantWarning(t, name, v, "")
		strict := sensing.NewAdaptive(m, 1e-4)
		strict.CalibrateWith(quiet)
		if warnings := strict.Warnings(); bursts < 200 || bursts > 230 || len(warnings) != 1 || !strings.Contains(warnings[0], "50s") {
			t.Errorf("%s: %d bursts, %q", name, bursts, warnings)
		}
	}
}

// Each seed mixes the faults at random. A stretch of 400 ms is quiet, and the bursts come after it.
func TestNoStrongBurstIsFreeOnceAQuietStretchHasBeenHeard(t *testing.T) {
	t.Parallel()
	for seed := range uint64(*mixtures) {
		rng := rand.New(rand.NewPCG(seed, 1))
		between := func(low, high time.Duration) time.Duration { return low + time.Duration(rng.Int64N(int64(high-low))) }
		decibels := func(low, high float64) unit.Decibel { return unit.Decibel(low + (high-low)*rng.Float64()) }
		band, r := wholeBand, newRecording(seed, 7*second)
		if rng.IntN(2) == 0 {
			band = sensing.Band{Rate: sceneRate, Offset: unit.Hertz(rng.IntN(2)) * 20 * unit.KHz, Width: 25 * unit.KHz, Window: 2 * ms}
		}
		inBand, quiet := noiseLevel*float64(meter(t, band).Band().Width/sceneRate), between(0, 2*second)
		var applied []string
		maybe := func(name string, fault func()) {
			if rng.IntN(3) == 0 {
				fault()
				applied = append(applied, name)
			}
		}
		maybe("a primary at the start", func() { r.wideband(0, quiet, decibels(8, 28)) })
		maybe("a carrier at the start", func() { r.carrier(0, quiet, band.Offset+3*unit.KHz, inBand*decibels(0, 25).Ratio()) })
		var bursts [][2]time.Duration
		for at := quiet + 400*ms; at < 7*second; at += between(5*ms, 600*ms) {
			end, over := at+time.Duration(math.Exp(2+6*rng.Float64()))*ms, decibels(10, 22)
			switch rng.IntN(3) {
			case 0:
				r.wideband(at, end, over)
			case 1:
				r.carrier(at, end, band.Offset, inBand*over.Ratio())
			default:
				r.channel(at, end, band.Offset-8*unit.KHz, band.Offset+8*unit.KHz, 2*inBand*over.Ratio())
			}
			bursts, at = append(bursts, [2]time.Duration{at, min(end, 7*second)}), end
		}
		maybe("a neighbour", func() { r.channel(between(0, 7*second), 7*second, 36*unit.KHz, 44*unit.KHz, 0.2*noiseLevel) })
		maybe("a weak start", func() { r.gain(0, between(ms, 100*ms), -decibels(1, 12)) })
		maybe("a dip", func() {
			at := between(0, quiet+ms)
			r.gain(at, at+between(ms, 100*ms), -decibels(1, 20))
		})
		maybe("a step", func() { r.gain(between(0, 7*second), 7*second, decibels(0, 8)) })
		maybe("a spur", func() { r.carrier(0, 7*second, 27*unit.KHz, 0.2*inBand) })
		maybe("clicks", func() {
			for range 500 {
				r.samples[rng.IntN(len(r.samples))] += 0.3
			}
		})
		// A carrier that cancels a larger offset, at exactly the centre, cannot be told from one that has just gone.
		maybe("an offset", func() { dsp.Shift(r.samples, r.samples, complex(float32(0.02*rng.Float64()), 0.01)) })
		maybe("holes", func() { holes(r, 0) })
		maybe("padding", func() { clear(r.part(0, between(0, quiet+ms))) })
		maybe("eight bits", r.eightBit)
		maybe("a NaN", func() { r.samples[rng.IntN(len(r.samples))] *= complex(float32(math.NaN()), 0) })
		m := meter(t, band)
		v := r.judge(sensing.NewAdaptive(m, 0.01), m, band.Window*time.Duration(1+4*rng.IntN(2)))
		for _, b := range bursts {
			if end := b[1] - band.Window; end-b[0] > 2*v.period && v.share(b[0], end) < 1 {
				t.Errorf("seed %d, in %v every %v with %q: %.3f of the burst from %v to %v is busy", seed, band.Width, v.period, applied, v.share(b[0], end), b[0], b[1])
				break
			}
		}
	}
}
