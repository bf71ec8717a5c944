package soapy

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unsafe"

	"crnode/hw/internal/library"
	"crnode/hw/internal/resample"
	"crnode/radio/iq"
	"crnode/unit"
)

const (
	sameRate = resample.SameRate
	// highestUseful is as far as a rate is raised for punctuality: what USB 2 carries.
	highestUseful = 20 * unit.MHz
)

func (s span) holds(value unit.Hertz) bool {
	return float64(value) >= s.least*(1-sameRate) && float64(value) <= s.most*(1+sameRate)
}

// allows reports whether a value is in one of a device's ranges, or it tells of none.
func allows(ranges []span, value unit.Hertz) bool {
	return len(ranges) == 0 || slices.ContainsFunc(ranges, func(r span) bool { return r.holds(value) })
}

// offeredRates are the device's own from a least one up, in order. Of a continuous range it takes multiples of
// the wanted rate. Asking is not enough, since some modules echo any request.
func offeredRates(ranges []span, wanted, least unit.Hertz) (rates []unit.Hertz) {
	if len(ranges) == 0 {
		ranges = []span{{most: math.Inf(1)}}
	}
	for _, r := range ranges {
		first := math.Ceil(max(r.least, float64(least))/float64(wanted) - sameRate)
		for multiple := first; r.holds(wanted * unit.Hertz(multiple)); multiple = math.Ceil(multiple * 1.4) {
			rates = append(rates, wanted*unit.Hertz(multiple))
			if wanted*unit.Hertz(multiple) > highestUseful {
				break
			}
		}
		if top := unit.Hertz(r.most); top >= least*(1-sameRate) && !math.IsInf(r.most, 1) {
			rates = append(rates, top)
		}
	}
	slices.Sort(rates)
	return slices.Compact(rates)
}

// ratesAmong are those to try, in order, of the ranges that the device lists.
func (s *stream) ratesAmong(ranges []span, config Config, shortfall func(unit.Hertz) time.Duration) ([]unit.Hertz, error) {
	if s.habits.rates != (span{}) {
		ranges = []span{s.habits.rates}
	}
	least := max(config.Rate, s.habits.leastRate)
	if asked := config.DeviceRate; asked != 0 {
		if asked < least || !allows(ranges, asked) {
			return nil, fmt.Errorf("%w: rate must be at least %v and one that it has, not %v%s",
				iq.ErrSetting, least, asked, describeRates(ranges))
		}
		if s.filtersBadlyAt(asked) {
			s.warnf("%v is an odd part of its master clock, so the band's edges droop and neighbours alias in", asked)
		}
		return []unit.Hertz{asked}, nil
	}
	rates := offeredRates(ranges, config.Rate, max(least, s.habits.advisedRate))
	if len(rates) == 0 {
		return nil, fmt.Errorf("%w: it cannot sample at %v or more%s", iq.ErrSetting, config.Rate, describeRates(ranges))
	}
	if even := slices.DeleteFunc(slices.Clone(rates), s.filtersBadlyAt); len(even) > 0 {
		rates = even
	}
	best := 0
	for i, rate := range rates {
		if rate <= cmp.Or(s.habits.highestRate, highestUseful) && max(0, shortfall(rate)) < max(0, shortfall(rates[best])) {
			best = i
		}
	}
	return rates[best:], nil
}

// filtersBadlyAt reports whether a rate needs an odd decimation, on a device that suffers from one.
func (s *stream) filtersBadlyAt(rate unit.Hertz) bool {
	if !s.habits.evenDecimation {
		return false
	}
	decimation := math.Round(s.c.MasterClock(s.device) / float64(rate))
	return decimation > 1 && math.Mod(decimation, 2) == 1
}

func describeRates(ranges []span) string {
	if len(ranges) == 0 {
		return ""
	}
	return "; it samples at " + describe(ranges)
}

func describe(ranges []span) string {
	const mostShown = 6
	var texts []string
	for _, r := range ranges {
		if r.least == r.most {
			texts = append(texts, unit.Hertz(r.most).String())
		} else {
			texts = append(texts, fmt.Sprintf("%v to %v", unit.Hertz(r.least), unit.Hertz(r.most)))
		}
	}
	if n := len(texts); n > mostShown {
		texts = slices.Replace(texts, mostShown/2, n-mostShown/2, "…")
	}
	return strings.Join(texts, ", ")
}

// chooseRate sets the lowest of the device's rates that has the least shortfall, and is at least the wanted one.
func (s *stream) chooseRate(config Config, shortfall func(unit.Hertz) time.Duration) error {
	listed := s.c.spans(func(count *uintptr) *span { return s.c.Rates(s.device, s.way, 0, count) })
	rates, err := s.ratesAmong(listed, config, shortfall)
	if err != nil {
		return err
	}
	// The two directions often share a clock, so the second to open must not change it.
	if s.streams()[1-s.way] > 0 {
		rates = slices.Insert(rates, 0, unit.Hertz(s.c.Rate(s.device, 1-s.way, 0)))
	}
	for _, rate := range rates {
		if err = s.setRate(rate); err != nil {
			continue
		}
		// Most modules quietly take the nearest rate that they can make.
		got := unit.Hertz(s.c.Rate(s.device, s.way, 0))
		if got >= config.Rate*(1-sameRate) {
			s.rate = got * s.crystal
			return nil
		}
		err = fmt.Errorf("%w: it samples at %v when asked for %v, and %v is needed", iq.ErrSetting, got, rate, config.Rate)
	}
	return err
}

func (s *stream) setRate(rate unit.Hertz) error {
	c, d, streams := s.c, s.device, s.streams()
	if streams[1-s.way] > 0 && unit.Hertz(c.Rate(d, s.way, 0)) == rate && s.way == receive {
		return nil
	}
	// A bladeRF's and a LimeSDR's time is a count of samples over the receiving rate, even if they only send.
	if s.way == transmit && streams[receive] == 0 && c.HasTime(d, "") && c.Channels(d, receive) > 0 {
		c.SetRate(d, receive, 0, float64(rate))
	}
	return c.try("setting the sample rate to "+rate.String(), func() bool { return c.SetRate(d, s.way, 0, float64(rate)) == 0 })
}

// setFilter takes the narrowest analogue filter that passes the whole capture.
func (s *stream) setFilter(capture unit.Hertz) {
	ranges := s.c.spans(func(count *uintptr) *span { return s.c.Filters(s.device, s.way, 0, count) })
	width := math.Inf(1)
	for _, r := range ranges {
		if r.most >= float64(capture) {
			width = min(width, max(r.least, float64(capture)))
		}
	}
	if math.IsInf(width, 1) {
		return
	}
	err := s.c.try("setting the analogue filter", func() bool { return s.c.SetFilter(s.device, s.way, 0, width) == 0 })
	if err != nil {
		s.warnf("%v; strong neighbours may get in", err)
	}
}

// checkCenter refuses one outside the device's range. Some modules echo any frequency, and stay on the last.
func (s *stream) checkCenter(center unit.Hertz) error {
	ranges := s.c.spans(func(count *uintptr) *span { return s.c.PartCenters(s.device, s.way, 0, "RF", count) })
	// A device may reach beyond its oscillator's range by mixing digitally.
	if len(ranges) == 0 || !allows(ranges, center) {
		ranges = s.c.spans(func(count *uintptr) *span { return s.c.Centers(s.device, s.way, 0, count) })
	}
	if !allows(ranges, center) {
		return fmt.Errorf("%w: %v is outside its range, %s", iq.ErrSetting, center, describe(ranges))
	}
	return nil
}

// chooseAntenna takes the named port, or leaves the device's own choice. Some modules ignore a name without a word.
func (s *stream) chooseAntenna(name string) error {
	c, d := s.c, s.device
	var count uintptr
	list := c.Antennas(d, s.way, 0, &count)
	defer c.ClearStrings(&list, count)
	var ports []string
	for _, port := range unsafe.Slice(list, count) {
		ports = append(ports, library.Text(port))
	}
	if name != "" && len(ports) > 0 && !slices.Contains(ports, name) {
		return fmt.Errorf("%w: it has no antenna port %q: choose from %s", iq.ErrSetting, name, strings.Join(ports, ", "))
	}
	if err := c.try("choosing the antenna", func() bool { return name == "" || c.SetAntenna(d, s.way, 0, name) == 0 }); err != nil {
		return err
	}
	chosen := c.Antenna(d, s.way, 0)
	defer c.Free(unsafe.Pointer(chosen))
	s.antenna.Port = library.Text(chosen)
	s.antenna.Others = slices.DeleteFunc(ports, func(port string) bool { return port == s.antenna.Port })
	if name != "" && s.antenna.Port != "" && s.antenna.Port != name {
		return fmt.Errorf("%w: it stays on the antenna port %s when asked for %s", iq.ErrSetting, s.antenna.Port, name)
	}
	return nil
}

// chooseGain checks the range itself, since some modules ignore a gain outside it without a word.
func (s *stream) chooseGain(config Config) error {
	c, d, way := s.c, s.device, s.way
	var gains span
	if more, err := loadStructFunctions(); err == nil {
		gains = more.Gains(d, way, 0)
	}
	gain, least, most := config.Gain, unit.Decibel(gains.least), unit.Decibel(gains.most)
	switch {
	case least >= most && config.StrictGain:
		s.warnf("its range of gains is not known, so the gain may not have been set")
	case least >= most:
	case config.StrictGain && (gain < least || gain > most):
		return fmt.Errorf("%w: its gain goes from %v to %v, not %v", iq.ErrSetting, least, most, gain)
	default:
		gain = max(least, min(most, gain))
	}
	if s.habits.gainReduces && least < most {
		gain = least + most - gain
	} else if s.habits.gainReduces {
		s.warnf("its gain is a reduction: a higher one makes it deafer")
	}
	s.gain = &gain
	setManual := func() bool {
		first := !c.HasGainMode(d, way, 0) || c.SetGainMode(d, way, 0, false) == 0
		return first && (s.habits.secondAGC == "" || c.SetSetting(d, s.habits.secondAGC, "false") == 0)
	}
	if err := c.try("setting manual gain", setManual); err != nil {
		return err
	}
	return s.setGain()
}

// setGain sets the one that was chosen, if there is one yet.
func (s *stream) setGain() error {
	return s.c.try("setting the gain", func() bool { return s.gain == nil || s.c.SetGain(s.device, s.way, 0, float64(*s.gain)) == 0 })
}
