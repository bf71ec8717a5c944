package modem_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"crnode/internal/dsp"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/test/testenv"
	"crnode/unit"
)

func long(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("a long simulation, which -short leaves out")
	}
}

var formats = []modem.Format{modem.Frame1, modem.Frame2}

// inEachFormat runs a test for both.
func inEachFormat(t *testing.T, test func(*testing.T, modem.Format)) {
	for _, f := range formats {
		t.Run(f.String(), func(t *testing.T) { test(t, f) })
	}
}

func TestQPSKSensitivity(t *testing.T) {
	long(t)
	for _, c := range []channel{
		{step: 4, snr: 4.5, offset: 0.02},
		{step: 4, snr: 6.5, offset: 0.25, ppm: 50, eightBit: true},
		{step: 4, snr: 6.5, offset: -0.25, ppm: -50, eightBit: true},
		{step: 2, snr: 4.5, offset: 0.01 / math.Pi},
	} {
		share, snr := c.share(modem.QPSK12, 256, 200)
		if !(share >= 0.97) {
			t.Errorf("%+v: %g of the frames arrive", c, share)
		}
		testenv.Near(t, "the reported SNR", snr, c.snr, 0.3)
	}
}

func TestLongEverySchemeIsNearTheIdealReceiver(t *testing.T) {
	testenv.Long(t)
	long(t)
	inEachFormat(t, func(t *testing.T, f modem.Format) {
		for _, s := range f.Schemes() {
			_, ideal := f.Curves().Of(s, 256).Needs(0.9)
			sign := float64(s%2)*2 - 1
			for _, c := range []channel{
				{step: 4, snr: ideal + 0.75, offset: sign * 0.02},
				{step: 4, snr: ideal + 1.5, offset: sign * 0.25, ppm: sign * 50, eightBit: true},
			} {
				c.format = f
				if f == modem.Frame2 && s == modem.BPSK12 {
					c.snr += 0.75 // since its header is no sturdier than in frame 1
				}
				if share, _ := c.share(s, 256, 80); !(share >= 0.9) {
					t.Errorf("%v, %+v: %g of the frames arrive", s, c, share)
				}
			}
		}
	})
}

// The union bound on a frame error, from the code's known distance spectrum, is tight at this SNR.
func TestTheIdealReceiverMeetsTheCodesBound(t *testing.T) {
	long(t)
	trial := modem.Trial{Scheme: modem.QPSK12, PayloadBytes: 256, SNR: 3.5, Frames: 2000}
	if err := trial.Measure(rand.New(rand.NewPCG(1, 1))); err != nil {
		t.Fatal(err)
	}
	var bound float64
	for i, paths := range []float64{11, 38, 193, 1331, 7275, 40406, 234969} {
		bound += 8 * 260 * paths * math.Erfc(math.Sqrt(float64(10+2*i)/2*trial.SNR.Ratio())) / 2
	}
	if lost := 1 - float64(trial.Ideal)/float64(trial.Frames); lost > bound || lost < bound/2 {
		t.Errorf("%g of the frames are lost, and the bound is %g", lost, bound)
	}
}

func TestLongTheBuiltInCurvesAreThisModems(t *testing.T) {
	testenv.Long(t)
	long(t)
	inEachFormat(t, func(t *testing.T, f modem.Format) {
		rng := rand.New(rand.NewPCG(5, 5))
		for _, s := range f.Schemes() {
			for _, size := range []int{8, 256} {
				curve := f.Curves().Of(s, size)
				stored := curve[slices.IndexFunc(curve, func(t modem.Trial) bool { return 2*t.Received > t.Frames })]
				fresh := modem.Trial{Scheme: s, PayloadBytes: size, SNR: stored.SNR, Frames: 200, Format: f}
				if err := fresh.Measure(rng); err != nil {
					t.Fatal(err)
				}
				testenv.Near(t, fmt.Sprint(stored), float64(fresh.Received)/200, float64(stored.Received)/float64(stored.Frames), 0.13)
			}
		}
	})
}

func TestHardCases(t *testing.T) {
	long(t)
	for _, c := range []struct {
		channel
		scheme       modem.Scheme
		size, frames int
	}{
		{channel{step: 2, snr: 3, ppm: 100}, modem.BPSK12, modem.MaxPayload, 1},
		{channel{step: 2, snr: 22, ppm: -100, offset: 0.2}, modem.QAM64R34, 20000, 3},
		{channel{step: 4, snr: 8, walk: 3e-4}, modem.QPSK12, 1500, 10},
		{channel{step: 2, snr: 60, offset: -0.29}, modem.QAM64R34, 0, 50},
		{channel{step: 2.5, snr: 22, offset: 0.1, eightBit: true}, modem.QAM64R34, 1, 50},
		{channel{step: 12.8, snr: 22, offset: 0.29, eightBit: true}, modem.QAM64R34, 100, 20},
		{channel{step: 100, snr: 6, offset: -0.25}, modem.QPSK12, 20, 10},
	} {
		if share, _ := c.share(c.scheme, c.size, c.frames); share != 1 {
			t.Errorf("%+v: %g of the frames arrive", c, share)
		}
	}
}

func TestBurstsOfBothFormatsBackToBackFromTheFirstSampleToTheLast(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, c := range []modem.Config{{SamplesPerSymbol: 1.25}, {SamplesPerSymbol: 2}, {SamplesPerSymbol: 3}, {SamplesPerSymbol: 7.3, Offset: -0.3}, {SamplesPerSymbol: 16}} {
		var stream []complex64
		var sent []radio.Frame
		var starts []int
		for _, s := range slices.Backward(modem.Frame2.Schemes()) {
			for _, f := range formats {
				if !slices.Contains(f.Schemes(), s) {
					continue
				}
				m := testenv.Must(modem.NewModulator(modem.Config{SamplesPerSymbol: c.SamplesPerSymbol, Offset: c.Offset, Format: f}))
				sent, starts = append(sent, randomFrame(rng.IntN(200), rng)), append(starts, len(stream))
				burst := testenv.Must(m.Burst(s, sent[len(sent)-1], 0))
				if want := int(float64(f.Symbols(s, len(sent[len(sent)-1].Payload), 1)) * c.SamplesPerSymbol); len(burst) != want {
					t.Errorf("%v: the burst has %d samples, not %d", s, len(burst), want)
				}
				stream = append(stream, burst...)
			}
		}
		found := receive(c, stream, len(stream))
		if len(found) != len(sent) || !reflect.DeepEqual(found, receive(c, stream, 7)) {
			t.Fatalf("%+v: %d frames of %d, or others in small writes", c, len(found), len(sent))
		}
		for i, r := range found {
			if !same(r.Frame, sent[i]) || math.Abs(float64(r.Sample)-float64(starts[i])) > c.SamplesPerSymbol {
				t.Errorf("%+v: frame %d is wrong, or not at sample %d: %+v", c, i, starts[i], r)
			}
		}
	}
}

func TestAFrameAfterACutOneIsFound(t *testing.T) {
	inEachFormat(t, func(t *testing.T, f modem.Format) {
		c, rng := modem.Config{SamplesPerSymbol: 4, Format: f}, rand.New(rand.NewPCG(1, 2))
		m, want := testenv.Must(modem.NewModulator(c)), randomFrame(10, rng)
		for _, claimed := range []int{100, 50000} {
			stream := slices.Clone(testenv.Must(m.Burst(modem.BPSK12, randomFrame(claimed, rng), 0))[:2000])
			stream = append(append(stream, testenv.Must(m.Burst(modem.QPSK12, want, 0))...), make([]complex64, 9000)...)
			if found := receive(c, stream, 1000); len(found) != 1 || !same(found[0].Frame, want) {
				t.Errorf("after %d bytes: %+v", claimed, found)
			}
		}
	})
}

func TestABurstKeepsToItsBandAndBelowFullScale(t *testing.T) {
	inEachFormat(t, func(t *testing.T, f modem.Format) {
		const step = 8
		m := testenv.Must(modem.NewModulator(modem.Config{SamplesPerSymbol: step, Format: f}))
		samples := make([]complex128, 1<<15)
		for i, s := range testenv.Must(m.Burst(slices.Max(f.Schemes()), radio.Frame{Payload: make([]byte, 1500)}, 4000)) {
			samples[i] = complex128(s)
			if cmplx.Abs(samples[i]) > 1 {
				t.Fatal("a sample passes full scale")
			}
		}
		var total, outside float64
		for bin, v := range fourier.NewCmplxFFT(len(samples)).Coefficients(nil, samples) {
			power := real(v)*real(v) + imag(v)*imag(v)
			total += power
			if float64(min(bin, len(samples)-bin))*step/float64(len(samples)) > 0.5/float64(modem.SymbolRate(1)) {
				outside += power
			}
		}
		if leak := unit.Decibels(outside / total); leak > -40 {
			t.Errorf("%v of the power is outside the band", leak)
		}
		testenv.Near(t, "the level", math.Sqrt(total/float64(len(samples))/(4000*step)), modem.Level, 0.01)
	})
}

func TestTheRealRecording(t *testing.T) {
	inEachFormat(t, func(t *testing.T, f modem.Format) {
		recording := testenv.Must(iq.Open(testenv.Shared(t, testenv.Capture), iq.Info{}))
		defer func() { _ = recording.Close() }()
		samples := make([]complex64, 1<<20)
		if n, _ := iq.ReadFull(recording, samples); n != len(samples) {
			t.Fatal("the recording has", n, "samples")
		}
		for _, step := range []float64{2, 4, 8, 16} {
			c, rng := modem.Config{SamplesPerSymbol: step}, rand.New(rand.NewPCG(1, 2))
			if found := receive(c, samples, 1<<16); len(found) > 0 {
				t.Errorf("the recording alone has frames: %+v", found)
			}
			// The noise is at −20 dBFS. The meters' own bursts, from 0.239 s on, are left out.
			mixed, m := slices.Clone(samples[:380000]), testenv.Must(modem.NewModulator(modem.Config{SamplesPerSymbol: step, Format: f}))
			var sent []radio.Frame
			for at := 1000; at < 340000; at += 42000 {
				sent = append(sent, randomFrame(256, rng))
				dsp.MixAdd(mixed[at:], testenv.Must(m.Burst(modem.QPSK12, sent[len(sent)-1], 0)), complex(0.1*math.Sqrt(12/step)/modem.Level, 0), 0.1/step)
			}
			if found := receive(c, mixed, 1<<16); !slices.EqualFunc(found, sent, func(r modem.Reception, f radio.Frame) bool { return same(r.Frame, f) }) {
				t.Errorf("at %g samples a symbol, %d frames of %d arrive", step, len(found), len(sent))
			}
		}
	})
}

func TestLongNoiseHasNoFrameAndTakesNoMemory(t *testing.T) {
	d := testenv.Must(modem.NewDemodulator(modem.Config{SamplesPerSymbol: 2}, func(r modem.Reception) { t.Errorf("%+v", r) }))
	samples, rng, writes := make([]complex64, 1<<16), rand.New(rand.NewPCG(1, 2)), 300
	if testing.Short() {
		writes = 20
	}
	if allocations := testing.AllocsPerRun(writes, func() {
		clear(samples)
		dsp.AddNoise(samples, 0.01, rng)
		d.Write(samples)
	}); allocations > 0 {
		t.Errorf("%g allocations a write", allocations)
	}
}

// The fuzzer's bytes damage a good stream, so that they reach past the preamble.
func FuzzDemodulator(f *testing.F) {
	f.Add(uint8(8), uint16(700), []byte{0xff, 0xff, 0xff, 0x7f, 0, 0, 0x80, 0x7f})
	f.Add(uint8(40), uint16(700), []byte{0xff, 0xff, 0xff, 0x7f, 0, 0, 0x80, 0x7f})
	f.Add(uint8(0), uint16(0), []byte{})
	f.Fuzz(func(t *testing.T, quarters uint8, at uint16, damage []byte) {
		c, frame := modem.Config{SamplesPerSymbol: 1.25 + float64(quarters%32)/4}, radio.Frame{Sequence: 7, Payload: []byte("payload")}
		sender := c
		sender.Format = formats[quarters/32%2]
		schemes := sender.Format.Schemes()
		burst := testenv.Must(testenv.Must(modem.NewModulator(sender)).Burst(schemes[int(at)%len(schemes)], frame, 0))
		stream := slices.Concat(burst, burst)
		from := int(at) % len(stream)
		testenv.Must(iq.ParseFormat("cf32")).Decode(stream[from:min(len(stream), from+len(damage)/8)], damage)
		for _, r := range receive(c, stream, 1+int(at)) {
			if !same(r.Frame, frame) {
				t.Errorf("%+v", r)
			}
		}
	})
}
