package air

import (
	"errors"
	"math"
	"math/rand/v2"
	"time"

	"crnode/internal/dsp"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/unit"
)

// Flaws are those of a cheap dongle. The zero value is a perfect radio.
type Flaws struct {
	// CrystalPPM is the error of both the carrier and the sample clock, in parts per million.
	CrystalPPM float64
	// DC is added to every sample.
	DC complex64
	// EightBit rounds the samples to 8 bits, and clips them at full scale.
	EightBit bool
	// Latency is the time from a sample's capture to its delivery.
	Latency time.Duration
	// Retune is how long samples of the old centre keep coming, unmarked, after a retune.
	Retune time.Duration
}

// eightBitSteps is the number of steps from zero to full scale.
const eightBitSteps = dsp.ByteScale

// RoundingNoise is the power, over the whole capture, that rounding adds to the noise.
func (f Flaws) RoundingNoise() float64 {
	if f.EightBit {
		return 1 / (6 * eightBitSteps * eightBitSteps)
	}
	return 0
}

// Device is a radio on the air: a source and a sink of samples, in virtual time. Its own clock moves on
// as its captures are delivered.
type Device struct {
	// Rate is the sample rate of its captures. It may be changed between them.
	Rate unit.Hertz
	// Gain amplifies all that it hears, noise too, ahead of its converter. It may be changed between captures.
	Gain unit.Decibel

	air    *Air
	number int
	flaws  Flaws
	rng    *rand.Rand
	now    time.Duration

	center, previous unit.Hertz
	settled          time.Duration
	resampler        resampler
	rooms            rooms
}

// NewDevice adds a device. They are numbered from 0, in the order in which they are added.
func (a *Air) NewDevice(rate unit.Hertz, f Flaws) *Device {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.devices++
	rng := rand.New(rand.NewPCG(a.config.Seed, uint64(a.devices)*0x94d049bb133111eb))
	return &Device{Rate: rate, air: a, number: a.devices - 1, flaws: f, rng: rng, now: math.MinInt64, settled: math.MinInt64}
}

func (d *Device) time() time.Duration { return max(d.now, d.air.time()) }

func (d *Device) skew(h unit.Hertz) unit.Hertz { return h * unit.Hertz(1+d.flaws.CrystalPPM*1e-6) }

// Send puts a burst on the air, unless the device's clock is past its start.
func (d *Device) Send(b iq.Burst) error {
	if b.At+iq.Span(1, b.Rate) < d.time() {
		return radio.ErrLate
	}
	b.Rate, b.Center, b.Low, b.High = d.skew(b.Rate), d.skew(b.Center), d.skew(b.Low), d.skew(b.High)
	d.air.put(d.number, b)
	return nil
}

// Tune moves the centre as of the device's clock. The first call takes no time.
func (d *Device) Tune(center unit.Hertz) (settled time.Duration, err error) {
	if d.center != 0 {
		if d.settled <= d.time() {
			d.previous = d.center
		}
		d.settled = d.time() + d.flaws.Retune
	}
	d.center = center
	return d.settled, nil
}

// Capture fills dst with what the device hears from a time on. All bursts up to its end must have been sent.
func (d *Device) Capture(dst []complex64, at time.Duration) error {
	if d.center == 0 {
		return errors.New("the device is not tuned")
	}
	stale := 0
	if at < d.settled {
		stale = int(min(float64(len(dst)), math.Ceil((d.settled-at).Seconds()*float64(d.Rate))))
	}
	if err := errors.Join(d.hear(dst[:stale], d.previous, at), d.hear(dst[stale:], d.center, at+iq.Span(stale, d.Rate))); err != nil {
		return err
	}
	if d.Gain != 0 {
		dsp.Mix(dst, dst, complex(math.Sqrt(d.Gain.Ratio()), 0), 0)
	}
	dsp.Shift(dst, dst, d.flaws.DC)
	if d.flaws.EightBit {
		for i, s := range dst {
			dst[i] = complex(round(real(s)), round(imag(s)))
		}
	}
	d.now = max(d.now, at+iq.Span(len(dst), d.Rate)+d.flaws.Latency)
	return nil
}

func round(v float32) float32 {
	return float32(int32(max(0, min(2*eightBitSteps, (v+1)*eightBitSteps))+0.5))/eightBitSteps - 1
}

// hear fills dst with noise, or a background, and all the bursts.
func (d *Device) hear(dst []complex64, center unit.Hertz, at time.Duration) error {
	clear(dst)
	if b := d.air.backgroundAt(center, d.Rate); b == nil {
		dsp.AddNoise(dst, d.air.config.Noise*float64(d.Rate), d.rng)
	} else if err := b.read(dst, at); err != nil {
		return err
	}
	capture := iq.Burst{Samples: dst, Rate: d.skew(d.Rate), Center: d.skew(center), At: at}
	capture.Low, capture.High = capture.Center-capture.Rate/2, capture.Center+capture.Rate/2
	d.air.mu.RLock()
	defer d.air.mu.RUnlock()
	for _, b := range d.air.bursts {
		if b.from != d.number && b.At < capture.End() && b.End() > at && b.Low < capture.High && b.High > capture.Low {
			if arrived, gain := d.air.arrive(b, d, at); gain != 0 {
				d.resampler.add(capture, arrived, gain)
			}
		}
	}
	return nil
}
