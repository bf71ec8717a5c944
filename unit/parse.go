package unit

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	quantity = regexp.MustCompile(`^([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)([a-zµμ/]*)$`)

	hertzUnits    = regexp.MustCompile(`^([kmg]?)(?:hz|sps|s/s)?$`)
	hertzPrefixes = map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}

	durationUnits = map[string]time.Duration{
		"ns": time.Nanosecond,
		"us": time.Microsecond, "µs": time.Microsecond, "μs": time.Microsecond, "usec": time.Microsecond,
		"ms": time.Millisecond, "msec": time.Millisecond, "millisecond": time.Millisecond, "milliseconds": time.Millisecond,
		"s": time.Second, "sec": time.Second, "second": time.Second, "seconds": time.Second,
		"min": time.Minute,
	}
)

// squeeze drops what does not change a quantity's meaning: case, underscores, and spaces of any kind.
func squeeze(text string) string {
	return strings.NewReplacer("_", "", "−", "-").Replace(strings.ToLower(strings.Join(strings.Fields(text), "")))
}

func split(text string) (number float64, suffix string, ok bool) {
	parts := quantity.FindStringSubmatch(squeeze(text))
	if parts == nil {
		return 0, "", false
	}
	number, err := strconv.ParseFloat(parts[1], 64)
	return number, parts[2], err == nil
}

func unreadable(text, what, example string) error {
	if strings.Contains(text, ",") {
		return fmt.Errorf("%q has a comma, which is ambiguous: use a decimal point and no separators, like %s", text, example)
	}
	return fmt.Errorf("%q is not %s: write it like %s", text, what, example)
}

// ParseHertz reads 915MHz, 915 mhz, 915M, 915e6 or 2.4MS/s. An m always means mega.
func ParseHertz(text string) (Hertz, error) {
	number, suffix, ok := split(text)
	parts := hertzUnits.FindStringSubmatch(suffix)
	if !ok || parts == nil || math.Abs(number) > 1e15 {
		return 0, unreadable(text, "a frequency", "868.95MHz")
	}
	// Rounding to a millihertz undoes the binary error of a decimal such as 868.95.
	return Hertz(math.Round(number*hertzPrefixes[parts[1]]*1e3) / 1e3), nil
}

// ParseDecibel reads 12, -3.5 or 12 dB.
func ParseDecibel(text string) (Decibel, error) {
	number, suffix, ok := split(text)
	if !ok || (suffix != "" && suffix != "db") {
		return 0, unreadable(text, "a level", "12.5dB")
	}
	return Decibel(number), nil
}

// ParseDuration reads 10ms, 10 MS, 0.5 sec, 1e-3s, and all that [time.ParseDuration] does.
// A number without a unit is an error, unless it is zero.
func ParseDuration(text string) (time.Duration, error) {
	number, suffix, ok := split(text)
	if ok && suffix == "" && number != 0 {
		return 0, fmt.Errorf("a bare number is ambiguous for a duration: give a unit, like \"%gms\" or \"%gs\"", number, number)
	}
	if scale, known := durationUnits[suffix]; ok && known && math.Abs(number*float64(scale)) < math.MaxInt64 {
		return time.Duration(math.Round(number * float64(scale))), nil
	}
	d, err := time.ParseDuration(squeeze(text))
	if err != nil {
		return 0, unreadable(text, "a duration", "2.5ms")
	}
	return d, nil
}
