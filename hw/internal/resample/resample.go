// Package resample converts between a device's own sample rate and the lower one that its user wants.
package resample

import (
	"errors"
	"math"

	"crnode/internal/dsp"
	"crnode/radio/iq"
	"crnode/unit"
)

// SameRate is the relative difference up to which two sample rates need no resampling.
const SameRate = 20e-6

// Needed reports whether two rates differ by more than that.
func Needed(a, b unit.Hertz) bool { return math.Abs(float64(a/b)-1) > SameRate }

// The filters are flat over this part of the lower rate, and let nothing alias into it.
const flat = 0.84

// phasesAtEqualRates keeps the error of rounding a position to a phase under −60 dB.
const phasesAtEqualRates = 1024

// lowpass is a filter at a rate that is ratio times a lower one, of which the signal takes up a part.
func lowpass(ratio, part, gain float64) *dsp.Bank {
	reach, response := dsp.Lowpass(0.5/max(1, ratio), (1-part)/ratio)
	phases := int(math.Ceil(phasesAtEqualRates / ratio))
	return dsp.NewBank(reach, phases, func(samples float64) float64 { return gain * response(samples) })
}

// Up raises the rate of whole bursts, which must fade in and out.
type Up struct {
	first  *Up // or nil
	ratio  float64
	bank   *dsp.Bank
	output []complex64
}

// NewUp returns one from a rate to a higher one.
func NewUp(from, to unit.Hertz) *Up {
	// After a first step the images lie far apart, so the filter at the highest rate can be short.
	const firstStep = 4
	u, part := &Up{ratio: float64(to / from)}, flat
	if u.ratio >= 2*firstStep {
		u.first = NewUp(from, firstStep*from)
		u.ratio /= firstStep
		// The signal takes up less than this, but a filter so short is not quite flat to its edge.
		part = 1.5 / firstStep
	}
	u.bank = lowpass(u.ratio, part, u.ratio)
	return u
}

// Burst returns samples that last as long as the burst. They are valid until the next call.
func (u *Up) Burst(samples []complex64) []complex64 {
	if u.first != nil {
		samples = u.first.Burst(samples)
	}
	length, margin := int(float64(len(samples))*u.ratio), u.bank.Margin()
	u.output = dsp.Resize(u.output, length+2*margin)
	clear(u.output)
	u.bank.Spread(u.output, samples, float64(margin), u.ratio)
	return u.output[margin:][:length]
}

// Down lowers the rate of a stream.
type Down struct {
	ratio float64
	bank  *dsp.Bank
	// The next output sample lies at position in the input that is held.
	held     []complex64
	position float64
}

// NewDown returns one from a rate to a lower one.
func NewDown(from, to unit.Hertz) *Down {
	ratio := float64(from / to)
	d := &Down{ratio: ratio, bank: lowpass(ratio, flat, 1)}
	d.position = float64(d.bank.Margin())
	return d
}

// Write takes input.
func (d *Down) Write(samples []complex64) { d.held = append(d.held, samples...) }

// Read gives as much output as the input so far allows.
func (d *Down) Read(dst []complex64) int {
	margin := d.bank.Margin()
	n := min(len(dst), int(math.Ceil((float64(len(d.held)-margin)-d.position)/d.ratio)))
	if n <= 0 {
		return 0
	}
	d.bank.Sample(dst[:n], d.held, d.position, d.ratio)
	d.position += float64(n) * d.ratio
	done := min(len(d.held), int(d.position)-margin)
	d.held = d.held[:copy(d.held, d.held[done:])]
	d.position -= float64(done)
	return n
}

// Skip passes over input that was lost, and returns how many output samples that costs.
func (d *Down) Skip(samples int64) int64 {
	resume := float64(int64(len(d.held)) + samples)
	lost := math.Ceil((resume + float64(d.bank.Margin()) - d.position) / d.ratio)
	d.position += lost*d.ratio - resume
	d.held = d.held[:0]
	return int64(lost)
}

// Reader gives a device's blocks of samples at the rate that its user wants.
type Reader struct {
	next func() ([]complex64, error)
	down *Down // or nil
	// unread is what is left of the block, if it needs no resampling.
	unread []complex64
}

// NewReader reads from next, with whose block may come the [iq.ErrGap] that lies before it.
func NewReader(from, to unit.Hertz, next func() ([]complex64, error)) *Reader {
	r := &Reader{next: next}
	if Needed(from, to) {
		r.down = NewDown(from, to)
	}
	return r
}

// Read implements [iq.Reader].
func (r *Reader) Read(dst []complex64) (int, error) {
	for len(dst) > 0 {
		n := copy(dst, r.unread)
		r.unread = r.unread[n:]
		if r.down != nil {
			n = r.down.Read(dst)
		}
		if n > 0 {
			return n, nil
		}
		if err := r.fill(); err != nil {
			return 0, err
		}
	}
	return 0, nil
}

// fill reads a block, and returns the gap before it, if there is one.
func (r *Reader) fill() error {
	block, gap := r.next()
	if gap != nil && !errors.Is(gap, iq.ErrGap) {
		return gap
	}
	if r.down == nil {
		r.unread = block
		return gap
	}
	if known, ok := errors.AsType[iq.Gap](gap); ok {
		gap = iq.Gap{Samples: r.down.Skip(known.Samples)}
	} else if gap != nil {
		r.down.Skip(0)
	}
	r.down.Write(block)
	return gap
}
