package modem_test

import (
	"bytes"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"crnode/radio"
	"crnode/radio/modem"
	"crnode/test/testenv"
	"crnode/unit"
)

// channel shares no code with the modem. It measures the bursts' power itself.
type channel struct {
	step     float64      // samples a symbol
	snr      unit.Decibel // Es/N0
	offset   float64      // in symbol rates
	ppm      float64
	walk     float64 // of the phase, in rad² a symbol
	eightBit bool    // with DC
	format   modem.Format
	// room, if any, changes each burst and keeps its mean power. interferer adds to a stream of bursts of a level.
	room       func(burst []complex128, rng *rand.Rand)
	interferer func(stream []complex64, level float64, rng *rand.Rand)
}

// level is the bursts' root mean square, which keeps them and the noise well below full scale.
func (c channel) level() float64 { return 0.2 / math.Sqrt(1+c.step/c.snr.Ratio()) }

func (c channel) pass(sent []complex64, rng *rand.Rand) []complex64 {
	const reach = 12
	var power float64
	burst := make([]complex128, len(sent))
	for i, s := range sent {
		burst[i] = complex128(s)
		power += float64(real(s)*real(s)+imag(s)*imag(s)) / float64(len(burst))
	}
	if c.room != nil {
		burst = append(burst, make([]complex128, int(16*c.step))...)
		c.room(burst, rng)
	}
	noise := c.step / c.snr.Ratio()
	scale, delay, phase := c.level(), c.step*(40+100*rng.Float64()), 2*math.Pi*rng.Float64()
	out := make([]complex64, len(burst)+int(180*c.step))
	for n := range out {
		at := float64(n)*(1+c.ppm*1e-6) - delay
		var v complex128
		sine := math.Sin(math.Pi * at)
		for i := max(0, int(at)-reach+1); i <= min(len(burst)-1, int(at)+reach); i++ {
			x := at - float64(i)
			window := max(0, 1-x*x/(reach*reach))
			v += burst[i] * complex(sine*float64(1-2*(i&1))/(math.Pi*x)*window*window, 0)
		}
		phase += 2 * math.Pi * c.offset / c.step
		if c.walk > 0 {
			phase += math.Sqrt(c.walk/c.step) * rng.NormFloat64()
		}
		v = v*cmplx.Rect(scale/math.Sqrt(power), phase) + complex(rng.NormFloat64(), rng.NormFloat64())*complex(scale*math.Sqrt(noise/2), 0)
		if c.eightBit {
			step := func(x float64) float64 { return math.Max(-127, math.Min(127, math.Round(x*127))) / 127 }
			v = complex(step(real(v)+0.1), step(imag(v)-0.05))
		}
		out[n] = complex64(v)
	}
	return out
}

func randomFrame(size int, rng *rand.Rand) radio.Frame {
	f := radio.Frame{Link: rng.IntN(modem.MaxLink + 1), Sequence: rng.Uint32(), Payload: make([]byte, size)}
	for i := range f.Payload {
		f.Payload[i] = byte(rng.Uint32())
	}
	return f
}

func same(a, b radio.Frame) bool {
	return a.Link == b.Link && a.Sequence == b.Sequence && bytes.Equal(a.Payload, b.Payload)
}

// receive writes a stream in pieces of a size, and returns all that is found.
func receive(c modem.Config, stream []complex64, piece int) (found []modem.Reception) {
	d := testenv.Must(modem.NewDemodulator(c, func(r modem.Reception) {
		r.Payload = bytes.Clone(r.Payload)
		found = append(found, r)
	}))
	for ; len(stream) > 0; stream = stream[min(piece, len(stream)):] {
		d.Write(stream[:min(piece, len(stream))])
	}
	d.Flush()
	return found
}

// share sends frames in one stream, and returns the share that arrive intact and their mean SNR.
func (c channel) share(s modem.Scheme, size, frames int) (share float64, snr unit.Decibel) {
	config, rng := modem.Config{SamplesPerSymbol: c.step, Format: c.format}, rand.New(rand.NewPCG(uint64(s), uint64(size)))
	m, sent := testenv.Must(modem.NewModulator(config)), map[uint32]radio.Frame{}
	var stream []complex64
	for range frames {
		f := randomFrame(size, rng)
		sent[f.Sequence], stream = f, append(stream, c.pass(testenv.Must(m.Burst(s, f, 0)), rng)...)
	}
	if c.interferer != nil {
		c.interferer(stream, c.level(), rng)
	}
	found := receive(modem.Config{SamplesPerSymbol: c.step}, stream, 5000)
	for _, r := range found {
		if !same(r.Frame, sent[r.Sequence]) || r.Scheme != s || math.Abs(r.FrequencyError-c.offset) > 0.01 {
			return math.NaN(), 0
		}
		snr += r.SNR / unit.Decibel(len(found))
	}
	return float64(len(found)) / float64(frames), snr
}
