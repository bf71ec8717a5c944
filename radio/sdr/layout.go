package sdr

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"crnode/sensing"
	"crnode/unit"
)

const (
	// usable is the part of a capture that a receiver's own filters leave flat.
	usable = 0.8
	// stretched is the part that is used if only that keeps the centre out of the bands.
	stretched = 0.84
	// oversampling is the least sample rate for a band, over its width: two samples a symbol.
	oversampling = 1.6
	// spurClearance keeps the centre off a band's edge, as a share of the sample rate.
	spurClearance = 0.01
)

// dongleRates are sample rates that an RTL-SDR keeps without loss.
var dongleRates = []unit.Hertz{250 * unit.KHz, 1024 * unit.KHz, 2048 * unit.KHz, 2400 * unit.KHz}

// Band is a stretch of spectrum, and the centre of the capture in which it is received and sent.
type Band struct{ Frequency, Width, Center unit.Hertz }

func (b Band) low() unit.Hertz  { return b.Frequency - b.Width/2 }
func (b Band) high() unit.Hertz { return b.Frequency + b.Width/2 }

func (b Band) holds(frequency unit.Hertz) bool { return b.low() < frequency && frequency < b.high() }

// Layout puts bands into captures of one sample rate.
type Layout struct {
	Rate  unit.Hertz
	Bands []Band
}

// NewLayout gives a centre to each band that has none, with as few captures as it can. A rate of zero
// asks for the lowest that does as well as the highest: no more captures, and no more centres inside a band.
func NewLayout(bands []Band, rate unit.Hertz) (Layout, error) {
	var widest unit.Hertz
	for _, b := range bands {
		if !(b.Frequency > 0 && b.Width > 0) {
			return Layout{}, fmt.Errorf("a band needs a frequency and a width, not %v and %v", b.Frequency, b.Width)
		}
		widest = max(widest, b.Width)
	}
	if rate != 0 {
		if rate < widest {
			return Layout{}, fmt.Errorf("a band %v wide is outside a capture at %v", widest, rate)
		}
		return place(bands, rate), nil
	}
	if oversampling*widest > slices.Max(dongleRates) {
		return place(bands, RateBeside(widest)), nil
	}
	best := place(bands, slices.Max(dongleRates))
	for _, rate := range slices.Backward(dongleRates) {
		l := place(bands, rate)
		if rate >= oversampling*widest && l.Captures() <= best.Captures() && len(l.Spurred()) <= len(best.Spurred()) {
			best = l
		}
	}
	return best, nil
}

// RateBeside is the lowest whole number of megahertz at which a band fits a capture on one side of its centre.
func RateBeside(width unit.Hertz) unit.Hertz {
	return unit.Hertz(math.Ceil(float64(width/unit.MHz)/(stretched/2-2*spurClearance))) * unit.MHz
}

func place(bands []Band, rate unit.Hertz) Layout {
	l := Layout{rate, slices.Clone(bands)}
	var free []*Band
	for j := range l.Bands {
		if l.Bands[j].Center == 0 {
			free = append(free, &l.Bands[j])
		}
	}
	slices.SortStableFunc(free, func(a, b *Band) int { return cmp.Compare(a.low(), b.low()) })
	for len(free) > 0 {
		n, low, high := 1, free[0].low(), free[0].high()
		for ; n < len(free) && max(high, free[n].high())-low <= usable*rate; n++ {
			high = max(high, free[n].high())
		}
		center := centre(free[:n], low, high, rate)
		for _, b := range free[:n] {
			b.Center = center
		}
		free = free[n:]
	}
	return l
}

// centre is as near the middle as it can be without lying in a band, since a receiver has its DC spur there
// and a transmitter leaks its oscillator.
func centre(bands []*Band, low, high, rate unit.Hertz) unit.Hertz {
	middle, clearance := (low+high)/2, spurClearance*rate
	candidates := []unit.Hertz{middle}
	for _, b := range bands {
		candidates = append(candidates, b.low()-2*clearance, b.high()+2*clearance)
	}
	slices.SortStableFunc(candidates, func(a, b unit.Hertz) int { return cmp.Compare(max(a-middle, middle-a), max(b-middle, middle-b)) })
	for _, part := range []unit.Hertz{usable, stretched} {
		for _, c := range candidates {
			covers := func(b *Band) bool { return c > b.low()-clearance && c < b.high()+clearance }
			if c > 0 && max(high-c, c-low) <= part*rate/2+0.5 && !slices.ContainsFunc(bands, covers) {
				return unit.Hertz(math.Round(float64(c)))
			}
		}
	}
	return unit.Hertz(math.Round(float64(middle)))
}

// Spurred lists the bands that have their capture's centre inside them.
func (l Layout) Spurred() (bands []int) {
	for j, b := range l.Bands {
		if b.holds(b.Center) {
			bands = append(bands, j)
		}
	}
	return bands
}

// Oscillators lists the centres from which a transmitter can reach a band, the best first. Those that lie in
// no band come first: the capture's centre, its mirror image, and the places just beside the band.
func (l Layout) Oscillators(band int) (centres []unit.Hertz) {
	b := l.Bands[band]
	beside := b.Width/2 + 2*spurClearance*l.Rate
	for _, c := range []unit.Hertz{b.Center, 2*b.Frequency - b.Center, b.Frequency - beside, b.Frequency + beside} {
		reaches := max(b.high()-c, c-b.low()) <= stretched*l.Rate/2+0.5
		if (reaches || c == b.Center) && !slices.ContainsFunc(l.Bands, func(other Band) bool { return other.holds(c) }) {
			centres = append(centres, unit.Hertz(math.Round(float64(c))))
		}
	}
	return append(centres, b.Center)
}

// Captures is the number of different centres. With more than one, a node that changes band may retune.
func (l Layout) Captures() int {
	centres := map[unit.Hertz]bool{}
	for _, b := range l.Bands {
		centres[b.Center] = true
	}
	return len(centres)
}

// Meter returns a meter for a band in its capture.
func (l Layout) Meter(band int, window time.Duration) (*sensing.Meter, error) {
	b := l.Bands[band]
	return sensing.NewMeter(sensing.Band{Rate: l.Rate, Offset: b.Frequency - b.Center, Width: b.Width, Window: window})
}
