package soapy

import (
	"errors"
	"testing"
	"time"

	"crnode/radio/iq"
)

func TestTimestampsAreTrustedOnlyWhileTheyAgreeWithTheSamples(t *testing.T) {
	const count, length, lostAt, lost = 1000, time.Millisecond, 200, 30
	for name, c := range map[string]struct {
		// stamp is for a block that begins at a time.
		stamp   func(at time.Duration) time.Duration
		trusted bool
	}{
		"true":            {func(at time.Duration) time.Duration { return time.Hour + at }, true},
		"counting bytes":  {func(at time.Duration) time.Duration { return 2 * at }, false},
		"bytes by buffer": {func(at time.Duration) time.Duration { return at + at.Truncate(8*length) }, false},
		"standing still":  {func(time.Duration) time.Duration { return 0 }, false},
		"at half pace":    {func(at time.Duration) time.Duration { return at / 2 }, false},
	} {
		s, gaps := stamps{rate: 1e6}, map[int]error{}
		for block := range 400 {
			at := time.Duration(block) * length
			if block >= lostAt {
				at += lost * length
			}
			if err := s.follow(count, true, c.stamp(at), s.started.Add(at+length)); err != nil && block >= 100 {
				gaps[block] = err
			}
		}
		measured := len(gaps) == 1 && errors.Is(gaps[lostAt], iq.Gap{Samples: lost * count})
		if s.refuted == c.trusted || (c.trusted && !measured) || (!c.trusted && len(gaps) > 0) {
			t.Errorf("%s: refuted is %v, with the gaps %v", name, s.refuted, gaps)
		}
	}
}
