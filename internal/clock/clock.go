// Package clock maps slots to wall time.
package clock

import (
	"context"
	"time"

	"crnode/radio"
)

// Slots is a slot clock.
type Slots struct {
	// Epoch is when slot 0 begins.
	Epoch    time.Time
	Duration time.Duration
}

// At is the time of an offset into a slot.
func (c Slots) At(slot radio.Slot, offset time.Duration) time.Time {
	return c.Epoch.Add(time.Duration(slot)*c.Duration + offset)
}

// Over reports whether a slot has ended.
func (c Slots) Over(slot radio.Slot) bool { return !time.Now().Before(c.At(slot+1, 0)) }

// Sleeper waits for one time after another. The zero value is ready; it serves one goroutine.
type Sleeper struct {
	timer *time.Timer
	waker waker
}

// Alarm returns a channel that receives at t, unless Alarm or Until is called again before.
func (s *Sleeper) Alarm(t time.Time) <-chan time.Time {
	if s.timer == nil {
		s.timer = time.NewTimer(time.Until(t))
	} else {
		s.timer.Reset(time.Until(t))
	}
	s.waker.wakeAt(t)
	return s.timer.C
}

// Spin is the last part of a wait, which Until spends awake: about what a host takes to wake a thread.
const Spin = 100 * time.Microsecond

// Until returns at t, or sooner if ctx ends.
func (s *Sleeper) Until(ctx context.Context, t time.Time) {
	if time.Until(t) > Spin {
		select {
		case <-s.Alarm(t.Add(-Spin)):
		case <-ctx.Done():
			return
		}
	}
	for time.Now().Before(t) {
		continue
	}
}
