// Package air is a simulated spectrum. Each [Device] on it hears the sum of all other devices' samples,
// each over a path of its own, in noise. Nothing here knows of packets: collisions and missed
// detections come out of the samples.
package air

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"crnode/internal/dsp"
	"crnode/radio/iq"
	"crnode/unit"
)

// Path is the channel from one device to another.
type Path struct {
	// Gain is the mean gain in power; −Inf means that there is no path.
	Gain unit.Decibel
	// Fading makes the gain Rayleigh distributed, anew for each burst. Without the next two it is flat and steady.
	Fading bool
	// DelaySpread is the root mean square delay of echoes whose power falls exponentially. Each fades by itself.
	DelaySpread time.Duration
	// Doppler is the greatest shift in Clarke's model, by which the fading moves within a burst.
	Doppler unit.Hertz
}

// Config describes a spectrum.
type Config struct {
	// Noise is the power in each hertz at every receiver.
	Noise float64
	// Path returns the channel between two devices, by their numbers, for a signal at a frequency.
	Path        func(from, to int, frequency unit.Hertz) Path
	Backgrounds []Background
	Seed        uint64
}

// Air is safe for concurrent use, with one goroutine for each device.
type Air struct {
	config      Config
	backgrounds []*background

	mu      sync.RWMutex
	now     time.Duration
	bursts  []*burst
	spare   []*burst
	sent    uint64
	devices int
}

// burst is on the air. Its centre and rate are the true ones, with its device's crystal error.
type burst struct {
	iq.Burst
	from int
	id   uint64
}

// New returns an empty spectrum.
func New(c Config) *Air {
	a := &Air{config: c, now: -time.Hour}
	for _, b := range c.Backgrounds {
		a.backgrounds = append(a.backgrounds, &background{Background: b})
	}
	return a
}

// Advance promises that no device will act before a time, and lets go of what ended before it.
func (a *Air) Advance(now time.Duration) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.now = now
	a.bursts = slices.DeleteFunc(a.bursts, func(b *burst) bool {
		if b.End() < now {
			a.spare = append(a.spare, b)
		}
		return b.End() < now
	})
	for _, b := range a.backgrounds {
		b.forget(now)
	}
}

func (a *Air) time() time.Duration {
	a.mu.RLock()
	defer a.mu.RUnlock()
	return a.now
}

func (a *Air) put(from int, sent iq.Burst) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.spare) == 0 {
		a.spare = append(a.spare, new(burst))
	}
	b := a.spare[len(a.spare)-1]
	sent.Samples = append(b.Samples[:0], sent.Samples...)
	a.sent++
	*b = burst{sent, from, a.sent}
	a.spare, a.bursts = a.spare[:len(a.spare)-1], append(a.bursts, b)
}

// arrive returns a burst as it comes to a device, and a gain that is still to be applied. Both are the same however
// often it is asked.
func (a *Air) arrive(b *burst, to *Device, at time.Duration) (iq.Burst, complex128) {
	path := a.config.Path(b.from, to.number, (b.Low+b.High)/2)
	var source rand.PCG
	source.Seed(a.config.Seed^b.id*0x9e3779b97f4a7c15, uint64(to.number+1)*0xbf58476d1ce4e5b9)
	power := path.Gain.Ratio()
	switch {
	case path.isRoom():
		return to.rooms.pass(b, path, &source, at), complex(math.Sqrt(power), 0)
	case path.Fading:
		return b.Burst, rayleigh(power, &source)
	}
	return b.Burst, complex(math.Sqrt(power), 0) * dsp.Turn(uniform(&source))
}
