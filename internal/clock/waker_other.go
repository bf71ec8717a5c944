//go:build !linux

package clock

import "time"

// waker leaves the timer to the runtime, which has no whole milliseconds to round to here.
type waker struct{}

func (waker) wakeAt(time.Time) {}
