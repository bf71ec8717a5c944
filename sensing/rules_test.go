package sensing_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"crnode/internal/dsp"
	"crnode/radio/iq"
	"crnode/sensing"
	"crnode/test/testenv"
	"crnode/unit"
)

// Each of these is the reason for one rule. sabotage_test.go takes each rule out, to see that its test then fails.

func TestAfterADeepDipTheOldLevelIsBusyForAWhile(t *testing.T) {
	r := newRecording(1, 3*second)
	r.wideband(0, 1500*ms, 15)
	r.wideband(1520*ms, 3*second, 15)
	wantBusy(t, "a primary that has paused", r.sense(wholeBand), 1520*ms, 2100*ms)
}

func TestADeepPauseBecomesTheFloorSooner(t *testing.T) {
	r := newRecording(1, 4*second)
	r.wideband(0, 1500*ms, 15)
	r.wideband(1650*ms, 4*second, 15)
	wantBusy(t, "after a pause of 150 ms", r.sense(wholeBand), 1650*ms, 4*second)
}

func TestShortPausesThatRecurBecomeTheFloor(t *testing.T) {
	r := newRecording(1, 4*second)
	r.wideband(0, second, 6)
	for at := second; at < 4*second; at += 300 * ms {
		r.wideband(at+10*ms, at+300*ms, 6)
	}
	testenv.Near(t, "the busy windows", r.sense(wholeBand).share(2200*ms, 4*second), 0.967, 0.01)
}

func TestDipsThatLieFarApartDoNotAddUp(t *testing.T) {
	r := newRecording(1, 14*second)
	for at := second; at < 12*second; at += 2500 * ms {
		r.gain(at, at+5*ms, -6)
	}
	wantQuiet(t, "between dips", r.sense(wholeBand), second, 14*second)
}

func TestOneLowWindowOfASlowNodeIsNoFloor(t *testing.T) {
	r, m := newRecording(1, 300*ms), meter(t, wholeBand)
	r.gain(100*ms, 101*ms, -6)
	a, v := sensing.NewAdaptive(m, 0.01), verdicts{period: ms}
	for at := time.Duration(0); at < 300*ms; at += ms {
		v.busy = append(v.busy, a.DecideAt(r.part(at, at+ms), 300*at).Busy())
	}
	wantQuiet(t, "in slots of 300 ms", v, 101*ms, 300*ms)
}

func TestWeakSignalsThatMingleWithWhiteNoiseDoNotWidenItsFloor(t *testing.T) {
	r := newRecording(1, 8*second)
	for at := 2 * second; at < 8*second; at += 6 * ms {
		r.wideband(at, at+3*ms, -5)
	}
	found := sensing.Detection(99, sensing.Threshold(99, 0.01), -5, sensing.Gaussian)
	testenv.Near(t, "the busy windows", r.sense(wholeBand).share(5*second, 8*second), found/2, 0.06)
}

func TestAFewWeakWindowsAtTheStartAreNoFloor(t *testing.T) {
	r := newRecording(1, 600*ms)
	r.gain(5*ms, 8*ms, -6)
	wantQuiet(t, "after them", r.sense(wholeBand), 60*ms, 250*ms)
}

// jitter gives each window a level of its own, as real noise has.
func (r *recording) jitter(window time.Duration, deviation unit.Decibel) {
	for at := time.Duration(0); len(r.part(at, at+window)) > 0; at += window {
		r.gain(at, at+window, deviation*unit.Decibel(r.rng.NormFloat64()))
	}
}

func TestErraticNoisesOwnTailRaisesTheThresholdAndAWeakCarrierDoesNot(t *testing.T) {
	spoilt := func(spoil func(r *recording, at time.Duration)) float64 {
		r := newRecording(1, 4*second)
		r.jitter(ms, 0.8)
		for at := time.Duration(0); at < 4*second; at += 13 * ms {
			spoil(r, at)
		}
		return r.sense(wholeBand).share(2*second, 4*second)
	}
	testenv.Near(t, "with a tail", spoilt(func(r *recording, at time.Duration) { r.gain(at, at+ms, 3.3) }), 0.02, 0.02)
	testenv.Near(t, "with a carrier", spoilt(func(r *recording, at time.Duration) { r.carrier(at, at+ms, 20e3, 1.3*noiseLevel) }), 0.08, 0.015)
}

// learned is a Learner's verdict on all of a recording.
func (r *recording) learned(b sensing.Band) (sensing.Floor, sensing.Doubt) {
	m := testenv.Must(sensing.NewMeter(b))
	l := sensing.NewLearner(m)
	for window := range slices.Chunk(r.samples, m.Len()) {
		l.Observe(window)
	}
	return l.Floor()
}

func TestAFloorFromFewWindowsDoesNotEndAtAGapThatChanceHasMade(t *testing.T) {
	b, short := sensing.Band{Rate: sceneRate, Window: 20 * ms}, 0
	for seed := range uint64(60) {
		r := newRecording(seed, 20*b.Window)
		r.jitter(b.Window, 0.5)
		if floor, _ := r.learned(b); floor.Windows < 15 {
			short++
		}
	}
	if short > 3 {
		t.Errorf("%d of 60 floors leave out a quarter of their noise", short)
	}
}

func TestNoiseMayHaveALongerTailThanItsFit(t *testing.T) {
	r := newRecording(1, 8*second)
	for at := time.Duration(0); at < 8*second; at += ms {
		r.gain(at, at+ms, unit.Decibel(0.55*r.rng.ExpFloat64()))
	}
	if floor, doubt := r.learned(wholeBand); doubt == sensing.Overlap || floor.Windows < 7800 {
		t.Error(floor, doubt)
	}
}

func TestANotchAtTheCentreMakesNoSignalOfTheRest(t *testing.T) {
	r, b := newRecording(1, 2*second), sensing.Band{Rate: sceneRate, Offset: 20e3, Width: 10e3, Window: 10 * ms}
	r.shape(func(f unit.Hertz) unit.Decibel { return map[bool]unit.Decibel{true: -12}[f > -1600 && f < 1600] })
	wantQuiet(t, "beside the notch", r.sense(b), second, 2*second)
}

func TestNoiseFarUnderTheLastBitIsNeitherHolesNorGaps(t *testing.T) {
	r, cs8 := newRecording(1, 6*second), testenv.Must(iq.ParseFormat("cs8"))
	r.gain(0, 6*second, -20.5)
	cs8.Decode(r.samples, cs8.Append(nil, r.samples))
	wantQuiet(t, "the converter's flicker", r.sense(sensing.Band{Rate: sceneRate, Window: 20 * ms}), 2*second, 6*second)
}

func TestAWindowWithAHoleIsJudgedByTheRest(t *testing.T) {
	r := newRecording(1, 2*second)
	r.wideband(second, 1100*ms, 1)
	for at := second; at < 1100*ms; at += ms {
		clear(r.part(at, at+450*time.Microsecond))
	}
	wantBusy(t, "a weak signal", r.sense(wholeBand), second, 1100*ms)
}

func TestAWindowFarUnderTheFloorIsNotFree(t *testing.T) {
	r := newRecording(1, 2*second)
	r.gain(second, 1020*ms, -15)
	wantBusy(t, "a dropout", r.sense(wholeBand), second, 1020*ms)
}

func TestAWeakSignalThatNeverPausesShowsOverTheBandsSides(t *testing.T) {
	r := newRecording(1, 3*second)
	r.shape(func(f unit.Hertz) unit.Decibel { return map[bool]unit.Decibel{true: 3.3}[f > 14e3 && f < 26e3] })
	wantWarning(t, "3.3 dB over them", r.sense(narrowBand), "a signal is on in every window")
}

func TestAFiltersSkirtsMakeNoSignalOfWhatLiesBetween(t *testing.T) {
	r := newRecording(1, 2*second)
	r.shape(func(f unit.Hertz) unit.Decibel { return unit.Decibel(-max(0, math.Abs(float64(f))-32e3) / 1e3) })
	wantQuiet(t, "the passband", r.sense(sensing.Band{Rate: sceneRate, Offset: 20e3, Width: 10e3, Window: 10 * ms}), second, 2*second)
}

func TestALargeDCOffsetMayBeACarrier(t *testing.T) {
	r := newRecording(1, second)
	dsp.Shift(r.samples, r.samples, 0.28)
	wantWarning(t, "a large offset", r.sense(wholeBand), "a steady carrier")
	dsp.Shift(r.samples, r.samples, 0.22)
	wantBusy(t, "one too large for a receiver's own", r.sense(wholeBand), 0, second)
}

func TestACalibrationKeepsASecondLevelOfNoiseButNoStrongClick(t *testing.T) {
	r, m := newRecording(1, 2*second), meter(t, wholeBand)
	for at := time.Duration(0); at < 2*second; at += 30 * ms {
		r.gain(at, at+15*ms, 9.5)
	}
	r.gain(1010*ms, 1011*ms, 20)
	a := sensing.NewAdaptive(m, 0.01)
	var readings []sensing.Reading
	for at := time.Duration(0); at < 2*second; at += ms {
		readings = append(readings, a.Observe(r.part(at, at+ms), at))
	}
	if _, bursts := a.Quiet(readings); bursts != 3 {
		t.Errorf("%d windows are left out, and not the click with its two neighbours", bursts)
	}
}

func TestASpurDoesNotHideAPrefix(t *testing.T) {
	r := newRecording(1, prefixCapture)
	r.ofdm(0, prefixCapture, testenv.OFDM{Size: 1024, Prefix: 32, Width: 1, Load: 1}, 3)
	r.carrier(0, prefixCapture, 7e3, 0.3*noiseLevel)
	wantBusy(t, "OFDM with a spur", r.sense(wholeBand), 1500*ms, prefixCapture)
}

func TestOFDMFarUnderTheNoiseLeavesTheBandFree(t *testing.T) {
	r := newRecording(1, 3*second)
	r.ofdm(0, 3*second, testenv.OFDM{Size: 64, Prefix: 16, Width: 1, Load: 1}, -10.5)
	wantQuiet(t, "a distant station", r.sense(wholeBand), 1500*ms, 3*second)
}

// The second level has too few quiet windows to prove a prefix by itself.
func TestASymbolThatIsKnownIsFoundAgainInFewerSamples(t *testing.T) {
	r, o := newRecording(1, 2150*ms), testenv.OFDM{Size: 256, Prefix: 8, Width: 1, Load: 1}
	r.ofdm(0, 1500*ms, o, 12)
	r.ofdm(1500*ms, 2150*ms, o, 3)
	wantBusy(t, "a load that has fallen", r.verdictsOnceHeard(wholeBand), 0, 2150*ms)
}
