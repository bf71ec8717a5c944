// Package rtl holds what is true of an RTL-SDR however it is reached.
package rtl

import (
	"fmt"
	"math"
	"slices"

	"crnode/radio/iq"
	"crnode/unit"
)

// Format is that of its samples.
var Format, _ = iq.ParseFormat("cu8")

// CheckRate refuses a sample rate that the chip cannot make.
func CheckRate(rate unit.Hertz) error {
	if (rate > 225000 && rate <= 300000) || (rate > 900000 && rate <= 3200000) {
		return nil
	}
	return fmt.Errorf("an RTL-SDR samples at 225.001 to 300 kHz or 0.900001 to 3.2 MHz, not %v", rate)
}

// Tuner is the kind of tuner chip, by librtlsdr's number.
type Tuner uint32

// The tuners whose ranges are known.
const (
	E4000 Tuner = 1
	R820T Tuner = 5
	R828D Tuner = 6
)

// Check refuses a centre outside the tuner's range. An R82xx reports success even when its oscillator
// has not locked, and the band then looks empty.
func (t Tuner) Check(center unit.Hertz) error {
	ranges := [][2]unit.Hertz{{1, math.MaxUint32}}
	switch t {
	case E4000:
		ranges = [][2]unit.Hertz{{52 * unit.MHz, 1100 * unit.MHz}, {1250 * unit.MHz, 2200 * unit.MHz}}
	case R820T, R828D:
		ranges = [][2]unit.Hertz{{24 * unit.MHz, 1764 * unit.MHz}}
	}
	if !slices.ContainsFunc(ranges, func(r [2]unit.Hertz) bool { return center >= r[0] && center <= r[1] }) {
		return fmt.Errorf("%v is outside the tuner's range, %v", center, ranges)
	}
	return nil
}
