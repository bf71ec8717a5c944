//go:build linux

package peers

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/ebitengine/purego"

	"crnode/internal/dsp"
	"crnode/sensing"
	"crnode/test/testenv"
	"crnode/unit"
)

// The windows are 1 ms at 2.4 MS/s, and together fit the second-level cache.
const rate, window, windows = 2.4 * unit.MHz, 2400, 32

func bind[F any](b testing.TB, name string) (function F) {
	testenv.Header(b, "volk/volk.h", "libvolk2-dev")
	testenv.Header(b, "liquid/liquid.h", "libliquid-dev")
	library := testenv.Compile(b, "gcc", "test/peers/testdata/peers.c", "-shared", "-fPIC", "-Wno-deprecated-declarations", "-lvolk", "-lliquid", "-lm")
	purego.RegisterLibFunc(&function, testenv.Must(purego.Dlopen(library, purego.RTLD_NOW)), name)
	return function
}

func noise(count int, power float64) []complex64 {
	samples := make([]complex64, count)
	dsp.AddNoise(samples, power, rand.New(rand.NewPCG(1, 2)))
	return samples
}

// energies returns the two ways to the summed power of windows of bytes. VOLK takes only signed ones.
func energies(b testing.TB) (ours, peer func() float64) {
	volk, meter := bind[func(*byte, int32) float64](b, "volk_energy"), testenv.Must(sensing.NewMeter(sensing.Band{Rate: rate, Window: time.Millisecond}))
	rng, unsigned, signed := rand.New(rand.NewPCG(1, 2)), make([]byte, 2*window*windows), make([]byte, 2*window*windows)
	for i := range unsigned {
		unsigned[i] = byte(rng.Uint32())
		signed[i] = unsigned[i] ^ 0x80
	}
	return func() (sum float64) {
		for i := range windows {
			sum += meter.PowerOfBytes(unsigned[2*window*i:])
		}
		return sum
	}, func() float64 { return volk(&signed[0], windows) }
}

const bandOffset = 400 * unit.KHz

// bands returns the two ways to the summed power of windows in 200 kHz.
func bands(b testing.TB) (ours, peer func([]complex64) float64) {
	liquid := bind[func(*complex64, int32, float32) float64](b, "liquid_band")
	detector := sensing.Detector{Meter: testenv.Must(sensing.NewMeter(sensing.Band{Rate: rate, Offset: bandOffset, Width: 200 * unit.KHz, Window: time.Millisecond}))}
	return func(samples []complex64) (sum float64) {
			for i := range windows {
				sum += detector.Decide(samples[window*i:]).Power
			}
			return sum
		}, func(samples []complex64) float64 {
			return liquid(&samples[0], windows, float32(2*math.Pi*bandOffset/rate))
		}
}

func TestThePeersDoTheSameWork(t *testing.T) {
	ours, peer := energies(t)
	testenv.Near(t, "the energy against VOLK's", ours()/peer(), 1.0, 1e-3)
	ourBand, peerBand := bands(t)
	for beyond := -100 * unit.KHz; beyond < 600*unit.KHz; beyond += 150250 {
		tone := make([]complex64, window*windows)
		dsp.Shift(tone, tone, 1)
		dsp.Mix(tone, tone, 1, float64((bandOffset+100*unit.KHz+beyond)/rate))
		peerBand(tone) // so that its filter has settled
		ourGain, peerGain := unit.Decibels(ourBand(tone)/windows), unit.Decibels(peerBand(tone)/windows)
		if beyond < 0 {
			testenv.Near(t, "the gain against liquid's", ourGain, peerGain, 0.1)
		} else if ourGain > peerGain || peerGain > -60 {
			t.Errorf("a tone %v beyond the edge is at %v, and for liquid at %v", beyond, ourGain, peerGain)
		}
	}
}

func BenchmarkEnergyAgainstVOLK(b *testing.B) {
	ours, peer := energies(b)
	race(b, "MS/s", func() float64 { ours(); return window * windows }, func() float64 { peer(); return window * windows })
}

func BenchmarkBandAgainstLiquid(b *testing.B) {
	ours, peer := bands(b)
	samples := noise(window*windows, 0.01)
	race(b, "MS/s", func() float64 { ours(samples); return window * windows }, func() float64 { peer(samples); return window * windows })
}
