package air

import (
	"math"
	"slices"
	"sync"
	"time"

	"crnode/internal/dsp"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/unit"
)

// Background is a real recording. A device with its centre and rate hears it in place of the noise.
type Background struct {
	Center, Rate unit.Hertz
	Gain         unit.Decibel
	// Samples begin at time zero, and must last as long as the air is used.
	Samples iq.Reader
}

// background holds a sliding window of the samples.
type background struct {
	Background
	mu     sync.Mutex
	first  int64 // the number of held[0]
	held   []complex64
	needed int64 // the first that anyone can still ask for
}

func (a *Air) backgroundAt(center, rate unit.Hertz) *background {
	for _, b := range a.backgrounds {
		if b.Center == center && b.Rate == rate {
			return b
		}
	}
	return nil
}

func (b *background) number(at time.Duration) int64 {
	return int64(math.Round(at.Seconds() * float64(b.Rate)))
}

func (b *background) forget(before time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.needed = b.number(before)
}

// read fills dst, which is silent before time zero.
func (b *background) read(dst []complex64, at time.Duration) error {
	const chunk = 1 << 15
	b.mu.Lock()
	defer b.mu.Unlock()
	from := b.number(at)
	if from < 0 {
		dst, from = dst[min(int64(len(dst)), -from):], 0
	}
	if len(dst) > 0 && from < b.first {
		return radio.ErrStale
	}
	for len(dst) > 0 && b.first+int64(len(b.held)) < from+int64(len(dst)) {
		drop := int(max(0, min(int64(len(b.held)), min(from, b.needed)-b.first)))
		b.held, b.first = slices.Grow(append(b.held[:0], b.held[drop:]...), chunk), b.first+int64(drop)
		n, err := b.Samples.Read(b.held[len(b.held):][:chunk])
		b.held = b.held[:len(b.held)+n]
		if err != nil && n == 0 {
			return err
		}
	}
	if len(dst) > 0 {
		dsp.Mix(dst, b.held[from-b.first:][:len(dst)], complex(math.Sqrt(b.Gain.Ratio()), 0), 0)
	}
	return nil
}
