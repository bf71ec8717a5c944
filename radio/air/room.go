package air

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"crnode/internal/dsp"
	"crnode/radio/iq"
)

const (
	// A room's echoes end where they have fallen by faintestEcho, and lie about a quarter of its delay spread apart.
	faintestEcho, echoesPerSpread = 1e-3, 4
	// wavesPerEcho come from random directions, and make Clarke's fading.
	wavesPerEcho = 16
	// An echo's gain is worked out anew when the fastest wave has turned by so many cycles, and drawn straight between.
	smallTurn = 0.02
)

// isRoom reports whether a path does more to a burst than scale it.
func (p Path) isRoom() bool { return p.Fading && (p.DelaySpread > 0 || p.Doppler > 0) }

// rooms keeps the bursts as their rooms have changed them for one device, which may hear each in many pieces.
type rooms struct {
	heard []heardBurst
	echo  []complex64
}

type heardBurst struct {
	iq.Burst
	id uint64
}

// pass returns a burst after its room, with the same mean power.
func (r *rooms) pass(b *burst, p Path, source *rand.PCG, now time.Duration) iq.Burst {
	if i := slices.IndexFunc(r.heard, func(h heardBurst) bool { return h.id == b.id }); i >= 0 {
		return r.heard[i].Burst
	}
	i := slices.IndexFunc(r.heard, func(h heardBurst) bool { return h.End() <= now })
	if i < 0 {
		i, r.heard = len(r.heard), append(r.heard, heardBurst{})
	}
	samples := dsp.Resize(r.heard[i].Samples, len(b.Samples))
	clear(samples)

	// Powers that fall by a factor from each echo to the next have a spread of √factor/(1−factor) times their spacing.
	spread := p.DelaySpread.Seconds() * float64(b.Rate)
	spacing := max(1, int(spread/echoesPerSpread))
	spread /= float64(spacing)
	factor := math.Pow(2*spread/(1+math.Sqrt(1+4*spread*spread)), 2)
	for delay, power := 0, 1.0; power > faintestEcho*min(1, factor) && delay < len(samples); delay, power = delay+spacing, power*factor {
		r.addEcho(samples[delay:], b.Samples, (1-factor)*power, float64(p.Doppler/b.Rate), source)
	}
	r.heard[i] = heardBurst{b.Burst, b.id}
	r.heard[i].Samples = samples
	return r.heard[i].Burst
}

// addEcho adds the samples times a Rayleigh gain of a mean power, whose Doppler shifts reach so many cycles a sample.
func (r *rooms) addEcho(dst, samples []complex64, power, doppler float64, source *rand.PCG) {
	piece := int(max(1, min(float64(len(dst)), smallTurn/doppler)))
	var waves, turns [wavesPerEcho]complex128
	var gain complex128
	for i := range waves {
		waves[i] = rayleigh(power/wavesPerEcho, source)
		turns[i] = dsp.Turn(doppler * float64(piece) * real(dsp.Turn(uniform(source))))
		gain += waves[i]
	}
	r.echo = dsp.Resize(r.echo, len(dst))
	for at := 0; at < len(dst); at += piece {
		var next complex128
		for i := range waves {
			waves[i] *= turns[i]
			next += waves[i]
		}
		dsp.Ramp(r.echo[at:], samples[at:min(at+piece, len(dst))], complex64(gain), complex64((next-gain)/complex(float64(piece), 0)))
		gain = next
	}
	dsp.MixAdd(dst, r.echo, 1, 0)
}

// uniform is between 0 and 1, and neither.
func uniform(source *rand.PCG) float64 { return (float64(source.Uint64()>>11) + 0.5) / (1 << 53) }

func rayleigh(power float64, source *rand.PCG) complex128 {
	size := math.Sqrt(power * -math.Log(uniform(source)))
	return complex(size, 0) * dsp.Turn(uniform(source))
}
