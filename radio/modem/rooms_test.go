package modem_test

import (
	"flag"
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"crnode/radio/modem"
	"crnode/test/testenv"
	"crnode/unit"
)

var roomFrames = flag.Int("frames", 100, "the frames for each figure in the table of rooms")

// The rooms are at 4 samples a symbol, and share no code with the modem.
const roomStep = 4

// profile is a power delay profile.
type profile struct {
	nanoseconds []float64
	powers      []unit.Decibel
	symbolRate  unit.Hertz
}

// These two are from 3GPP TS 36.104, annex B.2.
var (
	eva = profile{[]float64{0, 30, 150, 310, 370, 710, 1090, 1730, 2510}, []unit.Decibel{0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9}, 800e3}
	etu = profile{[]float64{0, 50, 120, 200, 230, 500, 1600, 2300, 5000}, []unit.Decibel{-1, -1, -1, 0, 0, 0, -3, -5, -7}, 800e3}
)

func exponential(spread float64, symbolRate unit.Hertz) profile {
	p := profile{symbolRate: symbolRate}
	for delay := 0.0; delay < 10*spread; delay += spread / 4 {
		p.nanoseconds, p.powers = append(p.nanoseconds, delay), append(p.powers, unit.Decibels(math.Exp(-delay/spread)))
	}
	return p
}

// paths gives each one's delay in samples, and its amplitude, for a sum of powers of 1.
func (p profile) paths() (delays, amplitudes []float64) {
	var total float64
	for _, power := range p.powers {
		total += power.Ratio()
	}
	for i, power := range p.powers {
		delays = append(delays, p.nanoseconds[i]*1e-9*float64(p.symbolRate)*roomStep)
		amplitudes = append(amplitudes, math.Sqrt(power.Ratio()/total))
	}
	return delays, amplitudes
}

func rayleigh(rng *rand.Rand) complex128 {
	return complex(rng.NormFloat64(), rng.NormFloat64()) / math.Sqrt2
}

// filter multiplies the spectrum by a response, of the frequency in cycles a sample.
func filter(x []complex128, response func(frequency float64) complex128) {
	padded := make([]complex128, 1<<bits.Len(uint(len(x))))
	copy(padded, x)
	fourier.CoefficientsRadix2(padded)
	for i := range padded {
		padded[i] *= response(math.Remainder(float64(i)/float64(len(padded)), 1)) / complex(float64(len(padded)), 0)
	}
	copy(x, fourier.SequenceRadix2(padded))
}

func echoes(burst []complex128, delays []float64, gains []complex128) {
	filter(burst, func(frequency float64) (sum complex128) {
		for i := 0; i < len(gains) && math.Abs(frequency) < 1.0/roomStep; i++ {
			sum += gains[i] * cmplx.Rect(1, -2*math.Pi*frequency*delays[i])
		}
		return sum
	})
}

// room draws new Rayleigh taps for each burst.
func (p profile) room(burst []complex128, rng *rand.Rand) {
	delays, amplitudes := p.paths()
	var gains []complex128
	for _, a := range amplitudes {
		gains = append(gains, complex(a, 0)*rayleigh(rng))
	}
	echoes(burst, delays, gains)
}

// moving is the room with Clarke's fading on each path.
func (p profile) moving(cycles float64) func([]complex128, *rand.Rand) {
	return func(burst []complex128, rng *rand.Rand) {
		delays, amplitudes := p.paths()
		sent := append([]complex128(nil), burst...)
		clear(burst)
		for i, a := range amplitudes {
			path := append([]complex128(nil), sent...)
			echoes(path, delays[i:], []complex128{complex(a, 0)})
			clarke(cycles)(path, rng)
			for n, v := range path {
				burst[n] += v
			}
		}
	}
}

func lateEcho(burst []complex128, rng *rand.Rand) {
	scale := 1 / math.Sqrt(1.25)
	echoes(burst, []float64{0, 2 * roomStep}, []complex128{complex(scale, 0), cmplx.Rect(scale/2, 2*math.Pi*rng.Float64())})
}

// clarke is flat fading by waves from all around, whose greatest Doppler shift makes so many cycles in a burst.
func clarke(cycles float64) func([]complex128, *rand.Rand) {
	return func(burst []complex128, rng *rand.Rand) {
		var waves, turns [24]complex128
		for i := range waves {
			waves[i] = rayleigh(rng) / complex(math.Sqrt(float64(len(waves))), 0)
			turns[i] = cmplx.Rect(1, 2*math.Pi*cycles/float64(len(burst))*math.Cos(2*math.Pi*rng.Float64()))
		}
		for n := range burst {
			var gain complex128
			for i := range waves {
				gain += waves[i]
				waves[i] *= turns[i]
			}
			burst[n] *= gain
		}
	}
}

func settling(burst []complex128, _ *rand.Rand) {
	const offset, symbols = 0.002, 100
	for n := range burst {
		burst[n] *= cmplx.Rect(1, -2*math.Pi*offset*symbols*math.Exp(-float64(n)/roomStep/symbols))
	}
}

// neighbour fills the next band, from edge to edge, with noise that is 40 dB above the bursts.
func neighbour(stream []complex64, level float64, rng *rand.Rand) {
	const width = 1.25 / roomStep
	noise := make([]complex128, len(stream))
	for i := range noise {
		noise[i] = rayleigh(rng)
	}
	filter(noise, func(frequency float64) complex128 {
		if frequency < width/2 || frequency > 3*width/2 {
			return 0
		}
		return complex(100*level/math.Sqrt(width), 0)
	})
	for i, v := range noise {
		stream[i] += complex64(v)
	}
}

// tone is at −10 dBc, and moves to another place in the band after every ten bursts or so.
func tone(stream []complex64, level float64, rng *rand.Rand) {
	var frequency, phase float64
	for i := range stream {
		if i%100000 == 0 {
			frequency = (rng.Float64() - 0.5) * 1.2 / roomStep
		}
		phase += 2 * math.Pi * frequency
		stream[i] += complex64(cmplx.Rect(level*math.Sqrt(0.1), phase))
	}
}

var roomSchemes = [...]modem.Scheme{modem.QPSK12, modem.QAM16R12, modem.QAM64R34}

func inRoom(c channel) channel {
	c.step, c.snr, c.offset, c.format = roomStep, 30, 0.01, modem.Frame2
	return c
}

// With -v this prints the rows of the table in docs/modem.md.
func TestLongFrame2InRooms(t *testing.T) {
	testenv.Long(t)
	long(t)
	for _, room := range []struct {
		name string
		channel
		least [len(roomSchemes)]float64
	}{
		{"EVA", channel{room: eva.room}, [...]float64{97, 94, 75}},
		{"ETU", channel{room: etu.room}, [...]float64{97, 94, 75}},
		{"exponential", channel{room: exponential(100, 4e6).room}, [...]float64{97, 94, 75}},
		{"echo", channel{room: lateEcho}, [...]float64{97, 94, 75}},
		{"Clarke 0.1", channel{room: clarke(0.1)}, [...]float64{97, 94, 75}},
		{"Clarke 0.4", channel{room: clarke(0.4)}, [...]float64{90, 80, 0}},
		{"neighbour", channel{interferer: neighbour}, [...]float64{95, 95, 95}},
		{"tone", channel{interferer: tone}, [...]float64{95, 95, 0}},
		{"settling", channel{room: settling}, [...]float64{95, 95, 0}},
		{"ETU and Clarke 0.1", channel{room: etu.moving(0.1)}, [...]float64{90, 80, 0}},
	} {
		row := "| " + room.name + " |"
		for i, s := range roomSchemes {
			share, _ := inRoom(room.channel).share(s, 256, *roomFrames)
			if !(100*share >= room.least[i]) {
				t.Errorf("%s, %v: %g%% of the frames arrive, not %g%%", room.name, s, 100*share, room.least[i])
			}
			row += fmt.Sprintf(" %.1f |", 100*share)
		}
		t.Log(row)
	}
}
