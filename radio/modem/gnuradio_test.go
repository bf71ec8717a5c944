package modem_test

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/test/testenv"
)

// fadingScript passes each piece of a file through GNU Radio's frequency-selective fading, with a seed of its own.
const fadingScript = `
import json, sys
import numpy
from gnuradio import blocks, channels, gr
path, job = sys.argv[1], json.loads(sys.argv[2])
pieces = numpy.fromfile(path, numpy.complex64).reshape(-1, job["Length"])
with open(path, "wb") as out:
    for seed, piece in enumerate(pieces):
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        fading = channels.selective_fading_model(16, job["Doppler"], False, 0, 7919 * (seed + 1), job["Delays"], job["Amplitudes"], job["Taps"])
        graph.connect(blocks.vector_source_c(piece), fading, sink)
        graph.run()
        numpy.array(sink.data(), numpy.complex64).tofile(out)
`

// throughGNURadio fades pieces of one length. Its paths are late by as much as their interpolation needs.
func throughGNURadio(t *testing.T, pieces [][]complex64, p profile, cycles float64) [][]complex64 {
	delays, amplitudes := p.paths()
	taps := 1
	if len(delays) > 1 {
		const lateBy = 6
		for i := range delays {
			delays[i] += lateBy
		}
		taps = int(slices.Max(delays)) + lateBy
	}
	length, path, cf32 := len(pieces[0]), filepath.Join(t.TempDir(), "pieces.cf32"), testenv.Must(iq.ParseFormat("cf32"))
	job := testenv.Must(json.Marshal(struct {
		Length, Taps       int
		Doppler            float64
		Delays, Amplitudes []float64
	}{length, taps, cycles / float64(length), delays, amplitudes}))
	all := slices.Concat(pieces...)
	if err := os.WriteFile(path, cf32.Append(nil, all), 0o600); err != nil {
		t.Fatal(err)
	}
	if out, err := testenv.GNURadio(t, "-c", fadingScript, path, string(job)).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	cf32.Decode(all, testenv.Must(os.ReadFile(path)))
	return slices.Collect(slices.Chunk(all, length))
}

func widen(x []complex64) (wide []complex128) {
	for _, s := range x {
		wide = append(wide, complex128(s))
	}
	return wide
}

// likeness is the correlation coefficient of two values over many draws.
func likeness(draws [][]complex128, a, b func([]complex128) complex128) float64 {
	var cross complex128
	var power float64
	for _, draw := range draws {
		x, y := a(draw), b(draw)
		cross += x * cmplx.Conj(y)
		power += (real(x*cmplx.Conj(x)) + real(y*cmplx.Conj(y))) / 2
	}
	return cmplx.Abs(cross) / power
}

var flat = profile{[]float64{0}, etu.powers[:1], 1}

// Theory gives the correlation: J0 over time, and the profile's Fourier transform over frequency.
func TestLongTheRoomsAgreeWithGNURadioAndTheory(t *testing.T) {
	testenv.Long(t)
	const draws, length, tolerance = 1000, 128, 0.08
	rng := rand.New(rand.NewPCG(1, 2))
	both := func(input []complex64, room func([]complex128, *rand.Rand), p profile, cycles float64) (sides [2][][]complex128) {
		for _, theirs := range throughGNURadio(t, slices.Repeat([][]complex64{input}, draws), p, cycles) {
			ours := widen(input)
			room(ours, rng)
			sides[0], sides[1] = append(sides[0], ours), append(sides[1], widen(theirs))
		}
		return sides
	}
	for _, side := range both(slices.Repeat([]complex64{1}, length), clarke(0.4), flat, 0.4) {
		for _, lag := range []int{32, 64, 100} {
			got := likeness(side, func(x []complex128) complex128 { return x[10] }, func(x []complex128) complex128 { return x[10+lag] })
			testenv.Near(t, "the correlation in time", got, math.J0(2*math.Pi*0.4*float64(lag)/length), tolerance)
		}
	}
	impulse := make([]complex64, length)
	impulse[length/2] = 1
	response := func(frequency float64) func([]complex128) complex128 {
		return func(x []complex128) (sum complex128) {
			for n, v := range x {
				sum += v * cmplx.Rect(1, -2*math.Pi*frequency*float64(n))
			}
			return sum
		}
	}
	for _, p := range []profile{eva, etu} {
		delays, amplitudes := p.paths()
		for _, side := range both(impulse, p.room, p, 0) {
			for _, apart := range []float64{0.03, 0.1, 0.2} {
				var want complex128
				for i, a := range amplitudes {
					want += cmplx.Rect(a*a, 2*math.Pi*apart*delays[i])
				}
				testenv.Near(t, "the correlation in frequency", likeness(side, response(-apart/2), response(apart/2)), cmplx.Abs(want), tolerance)
			}
		}
	}
}

func TestLongFrame2ThroughGNURadiosRooms(t *testing.T) {
	testenv.Long(t)
	const frames = 60
	for _, c := range []struct {
		name   string
		p      profile
		cycles float64
		scheme modem.Scheme
		least  float64
	}{
		{"EVA", eva, 0, modem.QAM64R34, 0.75},
		{"ETU", etu, 0, modem.QAM64R34, 0.75},
		{"Clarke 0.1", flat, 0.1, modem.QAM64R34, 0.75},
		{"Clarke 0.4", flat, 0.4, modem.QAM16R12, 0.8},
	} {
		rng, m := rand.New(rand.NewPCG(1, 2)), testenv.Must(modem.NewModulator(frame2))
		sent := randomFrame(256, rng)
		burst := slices.Concat(testenv.Must(m.Burst(c.scheme, sent, 0)), make([]complex64, 64))
		faded := throughGNURadio(t, slices.Repeat([][]complex64{burst}, frames), c.p, c.cycles)
		var stream []complex64
		for _, piece := range faded {
			stream = append(stream, inRoom(channel{room: func(b []complex128, _ *rand.Rand) { copy(b, widen(piece)) }}).pass(burst, rng)...)
		}
		got := slices.DeleteFunc(receive(frame2, stream, 5000), func(r modem.Reception) bool { return !same(r.Frame, sent) })
		t.Logf("%s, %v: %d of %d", c.name, c.scheme, len(got), frames)
		if float64(len(got)) < c.least*frames {
			t.Errorf("%s: too few frames arrive", c.name)
		}
	}
}
