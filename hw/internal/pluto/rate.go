package pluto

import (
	"cmp"
	"fmt"
	"math"

	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// The chip runs between these without a filter of the user's.
	leastChipRate, mostChipRate = 2083334 * unit.Hertz(1), 61440 * unit.KHz
	// fpgaDecimation is by how much the FPGA can lower that.
	fpgaDecimation = 8
)

func lowestRate(c Config, least unit.Hertz) unit.Hertz {
	return cmp.Or(c.DeviceRate, c.Rate*unit.Hertz(math.Ceil(float64(least/c.Rate))))
}

// chooseRate takes the lowest multiple of the wanted rate that the device can make. Its blocks have any length, so a
// higher one gains nothing, and each takes longer to cross the link. The second direction keeps the rate of the first.
func (s *stream) chooseRate(c Config) error {
	const tolerance = 10
	samples := s.Channel(s.core, "voltage0", s.way.output)
	if len(s.inUse) == 0 {
		least := leastChipRate
		// The FPGA lists two rates if it has the filter.
		if rates, _ := s.numbers(samples, "sampling_frequency_available"); len(rates) == 2 {
			least /= fpgaDecimation
		}
		rate := lowestRate(c, least)
		if rate < max(least, c.Rate) || rate > mostChipRate {
			return fmt.Errorf("%w: its rate must be from %v to %v, not %v", iq.ErrSetting, max(least, c.Rate), mostChipRate, rate)
		}
		s.rate, s.decimation = unit.Hertz(math.Round(float64(rate))), 1
		if s.rate < leastChipRate {
			s.decimation = fpgaDecimation
		}
		s.bypassFilter()
		if err := s.confirm(s.path, "sampling_frequency", float64(s.rate*s.decimation), tolerance); err != nil {
			return err
		}
	} else if c.DeviceRate != 0 && c.DeviceRate != s.rate || c.Rate > s.rate+tolerance {
		return fmt.Errorf("%w: its other direction runs at %v, and both share one clock", iq.ErrSetting, s.rate)
	}
	// Another program may have left the FPGA's filter on. Where there is none, the rate is already right.
	if got, err := s.numbers(samples, "sampling_frequency"); err == nil && math.Abs(got[0]-float64(s.rate)) <= tolerance {
		return nil
	}
	return s.confirm(samples, "sampling_frequency", float64(s.rate), tolerance)
}

// bypassFilter turns off a filter that another program has loaded into the chip, which it allows only at a rate that
// it can make without one. If that fails, the rate that is set next tells whether it matters.
func (s *stream) bypassFilter() {
	both := s.Channel(s.chip, "out", false)
	if on, err := s.numbers(both, "voltage_filter_fir_en"); err == nil && on[0] != 0 {
		_, _ = s.set(s.path, "sampling_frequency", "3000000"), s.set(both, "voltage_filter_fir_en", "0")
	}
}
