// Package unit holds the physical quantities that the other packages exchange, and reads them as
// people type them.
package unit

import (
	"math"
	"strconv"
)

// Hertz is a frequency, a bandwidth or a sample rate.
type Hertz float64

// Multiples of Hertz.
const (
	KHz Hertz = 1e3
	MHz Hertz = 1e6
	GHz Hertz = 1e9
)

// String gives a form that [ParseHertz] reads, such as 868.95MHz.
func (h Hertz) String() string { return withPrefix(float64(h), 12) + "Hz" }

// BitRate is in bits per second.
type BitRate float64

// String rounds to four digits.
func (r BitRate) String() string { return withPrefix(float64(r), 4) + "bit/s" }

// Decibel is a ratio of powers on the logarithmic scale.
type Decibel float64

// Decibels converts a ratio of powers.
func Decibels(ratio float64) Decibel { return Decibel(10 * math.Log10(ratio)) }

// Ratio is the ratio of powers that d stands for.
func (d Decibel) Ratio() float64 { return math.Pow(10, float64(d)/10) }

// String rounds to a tenth of a decibel.
func (d Decibel) String() string { return strconv.FormatFloat(float64(d), 'f', 1, 64) + " dB" }

func withPrefix(v float64, digits int) string {
	prefix := ""
	for _, next := range []string{"k", "M", "G"} {
		if math.Abs(v) < 1000 {
			break
		}
		v, prefix = v/1000, next
	}
	return strconv.FormatFloat(v, 'g', digits, 64) + prefix
}
