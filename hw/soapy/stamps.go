package soapy

import (
	"math"
	"time"

	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// A timestamp that jumps by more than longestGap is of a clock that was set.
	longestGap = 10 * time.Second
	// A clock is seldom set back, so timestamps that go back more often than this do not count the samples.
	mostSetbacks = 2
	// A stream may begin with samples that were taken up to heldBefore earlier.
	heldBefore = 50 * time.Millisecond
)

// stamps tells the length of each gap from a receiver's timestamps, for as long as they agree with the count of its
// samples. Some do not: SoapyRTLSDR's count bytes.
type stamps struct {
	// rate is the one that the device believes in.
	rate unit.Hertz
	// The stream began at started, and has since given, or by its timestamps lost, samples that last for covered.
	started time.Time
	covered time.Duration

	// stamped is set once a block has had a time, and due is then that of the next sample.
	stamped bool
	due     time.Duration
	// agreed is set once a block has come with just the time that was due.
	agreed bool
	// overflowed is set from an overflow until the next block's stamp tells its length.
	overflowed bool
	setbacks   int
	// refuted is set for good once the timestamps have proved false.
	refuted bool
}

// overflow takes the device's report of one. It returns [iq.ErrGap], unless the next timestamp will tell more.
func (s *stamps) overflow() error {
	s.overflowed = s.stamped && !s.overflowed
	s.stamped = s.overflowed
	if s.overflowed {
		return nil
	}
	return iq.ErrGap
}

// follow compares a block's stamp with the end of the last block, and returns the gap between them.
func (s *stamps) follow(count int, stamped bool, stamp time.Duration, now time.Time) error {
	stamped = stamped && !s.refuted
	if !stamped {
		stamp = s.due
	}
	jump, compared, overflowed := stamp-s.due, stamped && s.stamped, s.overflowed
	s.stamped, s.overflowed, s.due = s.stamped || stamped, false, stamp+iq.Span(count, s.rate)
	s.covered += iq.Span(count, s.rate)
	lost := int64(math.Round(jump.Seconds() * float64(s.rate)))
	switch {
	case compared && lost < -1:
		s.setbacks++
		s.refuted = s.setbacks > mostSetbacks
	case compared && lost > 1 && jump < longestGap:
		// No sample comes before it is taken.
		s.covered += jump
		s.refuted = (s.covered - heldBefore).Seconds() > now.Sub(s.started).Seconds()*(1+paceTolerance)
		if s.agreed && !s.refuted {
			return iq.Gap{Samples: lost}
		}
	case !overflowed && (!compared || lost <= 1):
		s.agreed = s.agreed || compared
		return nil
	}
	s.stamped = s.stamped && !s.refuted
	return iq.ErrGap
}
