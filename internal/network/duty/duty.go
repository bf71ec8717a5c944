// Package duty is duty cycles: how much of the time one transmitter may be on the air in a range of
// frequencies. The scheduler and a node each keep them with a [Budget].
package duty

import (
	"fmt"
	"regexp"
	"time"

	"crnode/unit"
)

// DefaultWindow is the hour over which European rules count.
const DefaultWindow = time.Hour

// Range is a stretch of spectrum.
type Range struct{ Low, High unit.Hertz }

var rangeText = regexp.MustCompile(`^(.*[^eE])(?:-|–|:|\.\.)(.+)$`)

// ParseRange reads 868MHz-868.6MHz.
func ParseRange(text string) (r Range, err error) {
	// No radio of ours goes lower, so a smaller number has lost its unit, and would take in far too much.
	const lowest = 100 * unit.KHz
	if ends := rangeText.FindStringSubmatch(text); ends != nil {
		r.Low, _ = unit.ParseHertz(ends[1])
		r.High, _ = unit.ParseHertz(ends[2])
	}
	if r.Low < lowest || r.High <= r.Low {
		return Range{}, fmt.Errorf("%q is not a range from low to high with a unit at both ends, like 868MHz-868.6MHz", text)
	}
	return r, nil
}

// Around is the range of a band.
func Around(frequency, width unit.Hertz) Range {
	return Range{frequency - width/2, frequency + width/2}
}

func (r Range) String() string {
	return fmt.Sprintf("%.10gMHz-%.10gMHz", r.Low/unit.MHz, r.High/unit.MHz)
}

// Holds reports whether all of another range lies in this one.
func (r Range) Holds(other Range) bool { return r.Low <= other.Low && other.High <= r.High }

// Meets reports whether any of another range lies in this one.
func (r Range) Meets(other Range) bool {
	return r.Holds(other) || (other.Low < r.High && r.Low < other.High)
}

// Rule limits a transmitter's airtime in a range to a share of every window.
type Rule struct {
	Range
	Share  float64
	Window time.Duration
}

// Allowance is the airtime of one window.
func (r Rule) Allowance() time.Duration { return time.Duration(r.Share*float64(r.Window) + 0.5) }

// Cap is the largest share of slots that can each have a burst. A window holds only whole bursts.
func (r Rule) Cap(slot, airtime time.Duration) float64 {
	return min(1, float64(r.Allowance()/airtime)/float64((r.Window+slot-1)/slot))
}
