package soapy

import (
	"fmt"
	"strconv"
	"time"

	"crnode/radio/iq"
	"crnode/unit"
)

// unopened is a stream as far as its driver's name tells.
func unopened(c Config) *stream {
	s := new(stream)
	s.driver, s.remote, s.habits = identify(splitArgs(nil, c.Args))
	s.args = splitArgs(s.habits.streamArgs, c.StreamArgs)
	// Its master clock is not known.
	s.habits.evenDecimation = false
	return s
}

// ForeseeTransmitter tells how [OpenTimed] would find a device to keep time, by its driver's habits or by what was measured of
// it. It loads no library.
func ForeseeTransmitter(c Config, timing Timing) (p iq.Punctuality, d iq.Delay, warnings []string, err error) {
	s := unopened(c)
	t := &Transmitter{Timed: s.habits.hasClock && !timing.Untimed, Latency: timing.Latency, stream: s, buffer: s.habits.buffer}
	rates, err := s.ratesAmong(s.habits.listed, c, func(rate unit.Hertz) time.Duration { return t.shortfall(timing, rate) })
	if err != nil {
		return p, d, nil, err
	}
	s.rate = rates[0]
	if known := s.habits.hasClock || s.habits.mostQueued > 0; !known && timing.MeasuredAt == 0 && timing.Latency == 0 {
		return p, d, nil, fmt.Errorf("%w: the habits of the driver %q are not known: "+
			"measure it with `cr-node doctor --tx`, and give its host that calibration", iq.ErrSetting, s.driver)
	} else if !known && timing.MeasuredAt != 0 {
		s.rate, t.Timed = timing.MeasuredAt, timing.Measured == nil
	}
	t.trust(timing)
	return t.punctuality(s.rate, iq.Span(s.habits.clockStep, s.rate)), t.Delay(), s.warnings, nil
}

// ForeseeReceiver tells in the same way how long a sample would wait for the rest of its block, and whether it has 8 bits.
// sends tells that the same device is to transmit too.
func ForeseeReceiver(c Config, sends bool) (latency time.Duration, eightBit bool, err error) {
	s := unopened(c)
	if sends && s.habits.halfDuplex {
		return 0, false, errHalfDuplex
	}
	rates, err := s.ratesAmong(s.habits.listed, c, func(unit.Hertz) time.Duration { return 0 })
	if err != nil {
		return 0, false, err
	}
	s.rate = rates[0]
	samples := max(s.readLength(), s.habits.buffer)
	if bytes, err := strconv.Atoi(s.args["bufflen"]); err == nil && s.habits.eightBit {
		samples = max(samples, bytes/2)
	}
	return iq.Span(samples, s.rate), s.habits.eightBit, nil
}
