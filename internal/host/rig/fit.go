package rig

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"crnode/hw"
	"crnode/mac"
	"crnode/radio/sdr"
)

// ErrUnfit marks a scenario that the devices cannot keep.
var ErrUnfit = errors.New("this rig cannot keep the scenario")

// GuardFor is a guard whose turnaround covers a latency, with a quarter to spare.
func GuardFor(latency time.Duration) time.Duration {
	return (latency*5/3 + time.Millisecond).Truncate(time.Millisecond)
}

// CheckLatency refuses a slot whose guard is over before a device's samples have come.
func CheckLatency(device string, latency time.Duration, t mac.Timing) error {
	if latency <= t.Turnaround() {
		return nil
	}
	return fmt.Errorf("%w: samples from %s come up to %v late, and its guard of %v leaves %v for that: make the guard at least %v",
		ErrUnfit, device, latency.Round(100*time.Microsecond), t.Guard, t.Turnaround(), GuardFor(latency))
}

// CheckRetune refuses a layout whose retunes take a device longer than the plan allows. Zero stands for
// a device that has not been measured.
func CheckRetune(device string, takes time.Duration, l sdr.Layout, allowed time.Duration) error {
	takes = cmp.Or(takes, hw.Settling)
	if l.Captures() == 1 || takes <= allowed {
		return nil
	}
	return fmt.Errorf("%w: its bands need retunes, and it allows %v for one, but %s takes %v: set radio.retune, or measure the device with `cr-node doctor`",
		ErrUnfit, allowed, device, takes)
}
