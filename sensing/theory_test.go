package sensing_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
	"time"

	"crnode/sensing"
	"crnode/test/testenv"
	"crnode/unit"
)

func meter(t testing.TB, b sensing.Band) *sensing.Meter {
	t.Helper()
	m, err := sensing.NewMeter(b)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func addNoise(window []complex64, power float64, rng *rand.Rand) {
	for i := range window {
		window[i] += complex64(complex(rng.NormFloat64(), rng.NormFloat64()) * complex(math.Sqrt(power/2), 0))
	}
}

func addTone(window []complex64, power, cyclesPerSample float64) {
	for i := range window {
		window[i] += complex64(cmplx.Rect(math.Sqrt(power), 2*math.Pi*cyclesPerSample*float64(i)))
	}
}

func TestTheoryMatchesSciPy(t *testing.T) {
	reference := testenv.Reference[struct {
		Cases []struct {
			Samples, Pfa, Threshold float64
			SNR                     unit.Decibel `json:"snr_db"`
			Constant                float64      `json:"pd_constant_envelope"`
			Gaussian                float64      `json:"pd_gaussian"`
		}
	}](t, "detector.json")
	if len(reference.Cases) == 0 {
		t.Fatal("no cases")
	}
	for _, c := range reference.Cases {
		threshold := sensing.Threshold(c.Samples, c.Pfa)
		testenv.Near(t, "threshold", threshold, c.Threshold, 2e-9)
		testenv.Near(t, "false alarms", sensing.FalseAlarm(c.Samples, threshold), c.Pfa, 1e-9)
		for signal, want := range map[sensing.Signal]float64{sensing.Gaussian: c.Gaussian, sensing.ConstantEnvelope: c.Constant} {
			testenv.Near(t, "detection", sensing.Detection(c.Samples, threshold, c.SNR, signal), want, 2e-9)
			if want < 0.99 {
				testenv.Near(t, "inverse", sensing.DetectionThreshold(c.Samples, want, c.SNR, signal), c.Threshold, 1e-5)
			}
		}
	}
}

func TestMeasuredRatesMatchTheory(t *testing.T) {
	const trials = 20_000
	for _, c := range []struct {
		band sensing.Band
		snr  unit.Decibel
	}{
		{sensing.Band{Rate: 10e3, Window: time.Millisecond, KeepDC: true}, 0},
		{sensing.Band{Rate: 200e3, Window: time.Millisecond, KeepDC: true}, -8},
		{sensing.Band{Rate: 251e3, Offset: -60e3, Width: 50e3, Window: time.Millisecond}, -5},
	} {
		m, rng := meter(t, c.band), rand.New(rand.NewPCG(1, 1))
		part := float64(m.Band().Width / c.band.Rate)
		threshold := sensing.Threshold(m.Samples(), 0.05)
		detector := sensing.Detector{Meter: m, Threshold: sensing.WhiteFloor(m, part).Threshold(0.05)}
		window := make([]complex64, m.Len())
		check := func(what string, want, slack float64, signal func()) {
			var busy float64
			for range trials {
				clear(window)
				addNoise(window, 1, rng)
				signal()
				if detector.Decide(window).Busy() {
					busy++
				}
			}
			testenv.Near(t, fmt.Sprint(what, c.band), busy/trials, want, 4*math.Sqrt(want*(1-want)/trials)+slack)
		}
		// Bins that the taper correlates are gamma distributed only in their first two moments.
		slack := 0.01 * (1 - part)
		check("false alarms", 0.05, 0, func() {})
		check("gaussian", sensing.Detection(m.Samples(), threshold, c.snr, sensing.Gaussian), 0,
			func() { addNoise(window, c.snr.Ratio(), rng) })
		check("constant", sensing.Detection(m.Samples(), threshold, c.snr, sensing.ConstantEnvelope), slack,
			func() { addTone(window, c.snr.Ratio()*part, float64(c.band.Offset/c.band.Rate)+0.013) })
	}
}

// Liang, Zeng, Peh and Hoang's setting for the sensing-throughput trade-off.
func TestBestSensingTime(t *testing.T) {
	tau, _ := sensing.BestSensingTime(100*time.Millisecond, 6*unit.MHz, 0.9, -15, sensing.ConstantEnvelope)
	testenv.Near(t, "τ in ms", tau.Seconds()*1e3, 2.55, 0.05)
}

func TestMeterSelectsItsBand(t *testing.T) {
	m := meter(t, sensing.Band{Rate: 1.6e6, Offset: 50e3, Width: 200e3, Window: time.Millisecond})
	for frequency, want := range map[float64][2]unit.Decibel{
		20.5e3: {-0.01, 0.01}, 140.3e3: {-0.05, 0.01}, -40.3e3: {-0.05, 0.01},
		0: {-999, -130}, 200.5e3: {-999, -55}, -250.5e3: {-999, -80},
	} {
		window := make([]complex64, m.Len())
		addTone(window, 1, frequency/1.6e6)
		if got := max(-999, unit.Decibels(m.Power(window))); got < want[0] || got > want[1] {
			t.Errorf("a tone at %g Hz reads %v", frequency, got)
		}
	}
	for _, b := range []sensing.Band{
		{Rate: 1e6, Offset: 450e3, Width: 200e3, Window: time.Millisecond},
		{Rate: 1e6, Width: 1e3, Window: time.Millisecond},
		{Rate: 1e6, Window: time.Hour},
		{Window: time.Millisecond},
	} {
		if _, err := sensing.NewMeter(b); err == nil {
			t.Errorf("%+v was accepted", b)
		}
	}
}

func ExampleDetection() {
	threshold := sensing.Threshold(200, 0.01)
	fmt.Printf("%.3f %.3f\n", threshold, sensing.Detection(200, threshold, -10, sensing.Gaussian))
	// Output: 1.172 0.177
}
