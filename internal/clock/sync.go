package clock

import (
	"math"
	"time"
)

const (
	// maxDrift is how fast two hosts' clocks are taken to part, at most.
	maxDrift = 200e-6
	// maxSkew is how far a host's two clocks may move apart between readings before one has been stepped.
	maxSkew = 500 * time.Microsecond
	// Unbounded is the error of a clock that is not synchronised.
	Unbounded = time.Duration(math.MaxInt64)
)

// Reading is a host's two clocks at one moment.
type Reading struct {
	// Steady is never set, but stands still while the host is suspended.
	Steady time.Duration
	// Wall counts from 1970.
	Wall time.Duration
}

var origin = time.Now()

// Now reads this host's clocks.
func Now() Reading {
	now := time.Now()
	return Reading{now.Sub(origin), time.Duration(now.UnixNano())}
}

// Steady reads this host's steady clock.
func Steady() time.Duration { return time.Since(origin) }

// Sync holds the interval in which a remote clock's lead over the steady clock must lie. Each answer to
// a question of the time gives one, since it was read between the asking and the hearing; they are
// intersected, and widened as they age. The zero value knows nothing.
type Sync struct {
	low, high, at time.Duration
	known, valid  bool
	skew          time.Duration // of the last reading

	asked [256]question
	count int64
}

type question struct {
	number int64
	at     time.Duration
}

// Ask notes that a question goes out, and returns its number.
func (s *Sync) Ask(now Reading) int64 {
	s.notice(now)
	s.count++
	s.asked[s.count%int64(len(s.asked))] = question{s.count, now.Steady}
	return s.count
}

// Forget drops all that was asked and answered, but keeps the last estimate to run on.
func (s *Sync) Forget() {
	s.valid = false
	clear(s.asked[:])
}

// notice forgets everything if the two clocks have jumped apart: the host may have been suspended.
func (s *Sync) notice(now Reading) {
	skew := now.Wall - now.Steady
	if (skew - s.skew).Abs() > maxSkew {
		s.Forget()
	}
	s.skew = skew
}

func drift(elapsed time.Duration) time.Duration {
	return time.Duration(float64(elapsed.Abs()) * maxDrift)
}

// Answer takes the remote time that was given for a question.
func (s *Sync) Answer(number int64, remote time.Duration, heard Reading) {
	s.notice(heard)
	if number <= 0 || s.asked[number%int64(len(s.asked))].number != number {
		return
	}
	asked := s.asked[number%int64(len(s.asked))].at
	low, high := remote-heard.Steady-drift(heard.Steady-asked), remote-asked+drift(heard.Steady-asked)
	// If the old interval does not meet the new, the remote clock has been set.
	if aged := drift(heard.Steady - s.at); s.valid && s.low-aged <= high && s.high+aged >= low {
		low, high = max(low, s.low-aged), min(high, s.high+aged)
	}
	s.low, s.high, s.at, s.known, s.valid = low, high, heard.Steady, true, true
}

// Lead returns the estimate, the most by which it can be wrong, and whether there has ever been one.
func (s *Sync) Lead(now Reading) (lead, bound time.Duration, known bool) {
	s.notice(now)
	if !s.valid {
		return s.low + (s.high-s.low)/2, Unbounded, s.known
	}
	return s.low + (s.high-s.low)/2, (s.high-s.low)/2 + drift(now.Steady-s.at), true
}
