package sensing_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"crnode/internal/dsp"
	"crnode/radio/iq"
	"crnode/sensing"
	"crnode/test/testenv"
	"crnode/unit"
)

const (
	ms = time.Millisecond
	// Recordings are made at sceneRate, with noise at noiseLevel over the whole capture.
	sceneRate, noiseLevel = 100 * unit.KHz, 6e-4
)

var (
	wholeBand  = sensing.Band{Rate: sceneRate, Window: ms}
	narrowBand = sensing.Band{Rate: sceneRate, Offset: 20 * unit.KHz, Width: 12.5 * unit.KHz, Window: ms}
)

// recording is samples that a test makes, a fault at a time.
type recording struct {
	samples []complex64
	rng     *rand.Rand
}

func newRecording(seed uint64, length time.Duration) *recording {
	r := &recording{make([]complex64, int(length.Seconds()*float64(sceneRate))), rand.New(rand.NewPCG(seed, 12))}
	dsp.AddNoise(r.samples, noiseLevel, r.rng)
	return r
}

func (r *recording) part(from, to time.Duration) []complex64 {
	index := func(t time.Duration) int { return min(len(r.samples), int(math.Round(t.Seconds()*float64(sceneRate)))) }
	return r.samples[index(from):index(to)]
}

func (r *recording) gain(from, to time.Duration, by unit.Decibel) {
	part := r.part(from, to)
	dsp.Mix(part, part, complex(math.Sqrt(by.Ratio()), 0), 0)
}

// wideband adds a signal that is like the noise, so many decibels over it.
func (r *recording) wideband(from, to time.Duration, over unit.Decibel) {
	dsp.AddNoise(r.part(from, to), noiseLevel*over.Ratio(), r.rng)
}

func (r *recording) carrier(from, to time.Duration, frequency unit.Hertz, power float64) {
	part := r.part(from, to)
	dsp.MixAdd(part, ones[:len(part)], cmplx.Rect(math.Sqrt(power), 2*math.Pi*r.rng.Float64()), float64(frequency/sceneRate))
}

var ones = slices.Repeat([]complex64{1}, 1<<21)

// channel adds a signal that fills a range of frequencies, as many carriers.
func (r *recording) channel(from, to time.Duration, low, high unit.Hertz, power float64) {
	const carriers = 24
	for i := range carriers {
		r.carrier(from, to, low+(high-low)*unit.Hertz((float64(i)+r.rng.Float64())/carriers), power/carriers)
	}
}

// eightBit passes the samples through a dongle's converter.
func (r *recording) eightBit() {
	cu8 := testenv.Must(iq.ParseFormat("cu8"))
	cu8.Decode(r.samples, cu8.Append(nil, r.samples))
}

// verdicts are a detector's on each window of a recording, as they came.
type verdicts struct {
	busy     []bool
	period   time.Duration
	warnings string
}

// judge has a detector sense at the start of each period.
func (r *recording) judge(a *sensing.Adaptive, m *sensing.Meter, period time.Duration) verdicts {
	v := verdicts{period: period}
	for at := time.Duration(0); len(r.part(at, at+period)) >= m.Len(); at += period {
		v.busy = append(v.busy, a.DecideAt(r.part(at, at+period), at).Busy())
	}
	a.Settle()
	v.warnings = strings.Join(a.Warnings(), "\n")
	return v
}

func (r *recording) sense(b sensing.Band) verdicts {
	m := testenv.Must(sensing.NewMeter(b))
	return r.judge(sensing.NewAdaptive(m, 0.01), m, b.Window)
}

// share is that of the busy windows among those that begin in a stretch.
func (v verdicts) share(from, to time.Duration) float64 {
	windows, busy := v.busy[(from+v.period-1)/v.period:min(len(v.busy), int((to+v.period-1)/v.period))], 0
	for _, b := range windows {
		if b {
			busy++
		}
	}
	return float64(busy) / float64(len(windows))
}
