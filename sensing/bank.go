package sensing

import (
	"errors"
	"time"

	"crnode/internal/dsp"
)

// Bank has an [Adaptive] for each of several bands in one capture. They share each window's transform, so that many
// cost little more than one. They also look at their floors less often than one alone, and take seconds to follow a rise.
// It is not safe for concurrent use.
type Bank struct {
	// Detectors are in the order of the bands. Give them their windows only through the bank.
	Detectors []*Adaptive
	spectra   spectra
}

// NewBank takes bands that differ only in their offsets and widths.
func NewBank(bands []Band, falseAlarm float64) (*Bank, error) {
	b := &Bank{}
	for _, band := range bands {
		if band.Rate != bands[0].Rate || band.Window != bands[0].Window || band.KeepDC != bands[0].KeepDC {
			return nil, errors.New("a bank's bands must have one sample rate and one window, and all keep the mean or none")
		}
		m, err := newMeter(band, &b.spectra)
		if err != nil {
			return nil, err
		}
		shared := newExam(m)
		if len(b.Detectors) > 0 {
			shared = b.Detectors[0].exam
		}
		b.Detectors = append(b.Detectors, newAdaptive(m, falseAlarm, shared))
	}
	if len(bands) == 0 {
		return nil, errors.New("a bank needs a band")
	}
	return b, nil
}

// Len is the number of samples in a window.
func (b *Bank) Len() int { return b.Detectors[0].meter.length }

// Observe is [Adaptive.Observe] for each detector. It appends their readings to dst.
func (b *Bank) Observe(dst []Reading, window []complex64, at time.Duration) []Reading {
	s, awaited := samples{complex: window[:b.Len()]}, false
	b.spectra.plain, b.spectra.shielded = b.spectra.plain[:0], b.spectra.shielded[:0]
	for _, a := range b.Detectors {
		s.meter = a.meter
		dst = append(dst, a.observe(&s, at))
		awaited = awaited || a.awaits(&dst[len(dst)-1])
	}
	b.Detectors[0].exam.offer(&s, &dst[len(dst)-1], awaited)
	return dst
}

// spectra are the bins of a bank's window under each taper. Each is empty until a meter has needed it.
type spectra struct {
	// first is the meter whose transform and taper all use.
	first           *Meter
	plain, shielded []complex64
	mean            complex128
}

// allBins takes a transform's, with room on both sides for the flanks of a band at the capture's edge.
func allBins(dst []complex64, fft *dsp.FFT) []complex64 {
	dst = dsp.Resize(dst, len(fft.Input)+2*(flankBins+1))
	fft.Bins(dst, -len(dst)/2)
	return dst
}
