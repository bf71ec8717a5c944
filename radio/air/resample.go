package air

import (
	"math"

	"crnode/internal/dsp"
	"crnode/radio/iq"
)

// resampler carries a burst into a capture that may have another centre and rate.
type resampler struct {
	banks         map[int]*dsp.Bank // by their edge, in steps of a twentieth of an octave
	input, output []complex64
}

// add adds the burst, times gain, to the capture's samples.
func (r *resampler) add(capture, b iq.Burst, gain complex128) {
	// The capture's first sample is at position in the burst, and they are step apart.
	position, step := (capture.At-b.At).Seconds()*float64(b.Rate), float64(b.Rate/capture.Rate)
	low, high := max(b.Low, capture.Low), min(b.High, capture.High)
	direct := step == 1 && low == b.Low && high == b.High
	if direct {
		// Rounding moves the whole burst by less than a sample, and by the same in every capture.
		position = math.Round(capture.At.Seconds()*float64(b.Rate)) - math.Round(b.At.Seconds()*float64(b.Rate))
	}
	from := int(max(0, math.Ceil(-position/step)))
	to := int(min(float64(len(capture.Samples)), math.Ceil((float64(len(b.Samples))-position)/step)))
	if from >= to {
		return
	}
	position += float64(from) * step
	shift := float64((b.Center - capture.Center) / b.Rate) // in cycles a sample of the burst
	if direct {
		dsp.MixAdd(capture.Samples[from:to], b.Samples[int(position):][:to-from], gain*dsp.Turn(shift*position), shift)
		return
	}

	// The part that both share goes to zero frequency, through a lowpass that also interpolates, and on.
	middle, half := float64(((low+high)/2-b.Center)/b.Rate), float64((high-low)/2/b.Rate)
	if low == b.Low && high == b.High {
		half = max(half, 0.25*min(1, 1/step)) // nothing is to be cut, so a short filter does
	}
	bank := r.bank(half)
	first := int(position) - bank.Margin()
	r.input = dsp.Resize(r.input, int(float64(to-from)*step)+2*bank.Margin()+2)
	clear(r.input)
	inside := max(0, first)
	dsp.Mix(r.input[inside-first:], b.Samples[inside:min(len(b.Samples), first+len(r.input))], dsp.Turn(-middle*float64(inside)), -middle)
	r.output = dsp.Resize(r.output, to-from)
	bank.Sample(r.output, r.input, position-float64(first), step)
	dsp.MixAdd(capture.Samples[from:to], r.output, gain*dsp.Turn((shift+middle)*position), (shift+middle)*step)
}

// bank returns a lowpass that is flat up to half cycles a sample, and stops a half more than that.
func (r *resampler) bank(half float64) *dsp.Bank {
	const stepsPerOctave, narrowest, phases = 20, 1.0 / 512, 256
	key := int(math.Ceil(stepsPerOctave * math.Log2(max(half, narrowest))))
	if r.banks == nil {
		r.banks = map[int]*dsp.Bank{}
	}
	if r.banks[key] == nil {
		half = math.Exp2(float64(key) / stepsPerOctave)
		reach, response := dsp.Lowpass(min(0.5, 1.25*half), half/2)
		r.banks[key] = dsp.NewBank(reach, int(math.Ceil(4*phases*half)), response)
	}
	return r.banks[key]
}
