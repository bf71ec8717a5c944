package sensing

import (
	"errors"
	"math"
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
	exam      *exam
}

// NewBank takes bands that differ only in their offsets and widths.
func NewBank(bands []Band, falseAlarm float64) (*Bank, error) {
	b := &Bank{spectra: spectra{low: math.MaxInt, high: math.MinInt}}
	for _, band := range bands {
		if band.Rate != bands[0].Rate || band.Window != bands[0].Window || band.KeepDC != bands[0].KeepDC {
			return nil, errors.New("a bank's bands must have one sample rate and one window, and all keep the mean or none")
		}
		m, err := newMeter(band, &b.spectra)
		if err != nil {
			return nil, err
		}
		if b.exam == nil {
			b.exam = newExam(m)
		}
		a := newAdaptive(m, falseAlarm, b.exam)
		a.nextRefit, b.Detectors = firstInBank, append(b.Detectors, a)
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
	b.spectra.nextWindow()
	for _, a := range b.Detectors {
		s.meter = a.meter
		dst = append(dst, a.observe(&s, at))
		awaited = awaited || a.awaits(&dst[len(dst)-1])
	}
	b.exam.offer(&s, &dst[len(dst)-1], awaited)
	return dst
}

// spectra are those of a bank's window.
type spectra struct {
	// first is the meter whose transform and tapers all use.
	first *Meter
	// windows counts them.
	windows int
	// plain is by the usual taper, and shielded by the shields'.
	plain, shielded spectrum
	mean            complex128
	// below has, for each of the plain bins from low to high, the power of those before it. The bands and their flanks lie there.
	low, high int
	below     []float64
}

// spectrum is a window's transform under one taper.
type spectrum struct {
	fft *dsp.FFT
	// ready is set once it is that of the present window, and hasCells once its profile's capture cells are.
	ready, hasCells bool
	cells           [captureCells]float64
}

func (s *spectra) nextWindow() {
	s.windows++
	s.plain.ready, s.plain.hasCells, s.shielded.ready, s.shielded.hasCells = false, false, false, false
}

// sum fills below, from the plain transform.
func (s *spectra) sum() {
	bins := s.first.binsOf(s.plain.fft, s.low, s.high)
	s.below = dsp.Resize(s.below, len(bins)+1)
	var total float64
	for i, bin := range bins {
		s.below[i] = total
		total += float64(dsp.Norm(bin))
	}
	s.below[len(bins)] = total
}

// A bank's detectors fit their floors after firstInBank windows, and when those have grown by bankGrowth. From a full
// history on they do so only when the lowest level has moved, which they check every checkEvery windows, or when
// it has lasted for staleAfter.
const firstInBank, bankGrowth, checkEvery, staleAfter = 128, 4, 1024, 16 * remembered

// They take spectra of the same windows, one in bankProfiles, so that they can share the work.
const bankProfiles = 32

// vigil tells a bank's detector when to fit its floor again.
type vigil struct {
	// Since the last check so many quiet windows have come, with a sum of powers. A quiet one lies under limit.
	quiet      int
	sum, limit float64
	// So many checks have passed without enough quiet windows, and patience may.
	waited, patience int
}

func (v *vigil) add(power float64) {
	if power < v.limit {
		v.quiet, v.sum = v.quiet+1, v.sum+power
	}
}

// refitInBank is for when a fit or a check is due.
func (a *Adaptive) refitInBank() {
	// A level has moved if its mean is off by so many of its deviations, and by a share that matters.
	const deviations, matters, mostPatience = 4, 0.03, 8
	v := &a.vigil
	mean, enough := v.sum/float64(v.quiet), v.quiet >= soundWindows
	moved := math.Abs(mean/a.level.Power-1) > max(matters, deviations/math.Sqrt(a.level.Samples*float64(v.quiet)))
	if v.waited++; enough {
		v.patience, v.waited = 0, 0
	}
	if a.fitted < remembered || a.candidacy.waiting && a.exam.full() || a.seen-a.fitted >= staleAfter || (enough && moved) || v.waited > v.patience {
		a.refit(false)
		v.limit = a.level.Threshold(lowChance)
		v.patience, v.waited = min(mostPatience, 2*v.waited), 0
	}
	v.quiet, v.sum, a.nextRefit = 0, 0, min(a.seen*bankGrowth, a.seen+checkEvery)
	if a.seen < remembered {
		a.nextRefit = min(a.seen*bankGrowth, remembered)
	}
}
