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

// The tuners.
const (
	E4000  Tuner = 1
	FC0012 Tuner = 2
	FC0013 Tuner = 3
	R820T  Tuner = 5
	R828D  Tuner = 6
)

// Gains are a tuner's in tenths of a decibel, or nil if they are not known. Only an E4000 insists on a value
// from its table. The others take the nearest, so their least and greatest stand for all.
func (t Tuner) Gains() []int32 {
	switch t {
	case E4000:
		return []int32{-10, 15, 40, 65, 90, 115, 140, 165, 190, 215, 240, 290, 340, 420}
	case FC0012:
		return []int32{-99, -40, 71, 179, 192}
	case FC0013:
		return []int32{-99, 197}
	case R820T, R828D:
		return []int32{0, 496}
	}
	return nil
}

// NearestGain picks from a tuner's gains, which are in tenths of a decibel.
func NearestGain(gains []int32, t iq.Tuning) (int32, error) {
	// The ends are odd values like 49.6, which people round.
	const leeway = 10
	wanted, least, most := int32(math.Round(10*float64(t.Gain))), slices.Min(gains), slices.Max(gains)
	if t.StrictGain && (wanted < least-leeway || wanted > most+leeway) {
		return 0, fmt.Errorf("%w: its gain goes from %v to %v, not %v",
			iq.ErrSetting, unit.Decibel(least)/10, unit.Decibel(most)/10, t.Gain)
	}
	distance := func(tenths int32) int32 { return max(tenths-wanted, wanted-tenths) }
	return slices.MinFunc(gains, func(a, b int32) int { return int(distance(a) - distance(b)) }), nil
}

// Dial is what to ask the library for, to land on a centre. It corrects only whole parts per million itself.
func Dial(center unit.Hertz, finePPM float64) uint32 {
	return uint32(math.Round(float64(center) / (1 + finePPM*1e-6)))
}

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

// BlockBytes is how much librtlsdr is asked to deliver at a time. It must be a multiple of 512, or the library silently takes
// 262144.
func BlockBytes(rate unit.Hertz) int {
	if rate < 900*unit.KHz {
		return 4096
	}
	return 16384
}
