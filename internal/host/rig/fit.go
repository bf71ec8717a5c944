package rig

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"crnode/hw"
	"crnode/hw/rtltcp"
	"crnode/internal/wire/control"
	"crnode/mac"
	"crnode/radio/iq"
	"crnode/radio/sdr"
	"crnode/unit"
)

// ErrUnfit marks a scenario that the devices cannot keep.
var ErrUnfit = errors.New("this rig cannot keep the scenario")

// GuardFor is a guard whose turnaround covers a latency, with a quarter to spare.
func GuardFor(latency time.Duration) time.Duration {
	return (latency*5/3 + time.Millisecond).Truncate(time.Millisecond)
}

// CheckLatency refuses a slot whose guard is over before the samples have come from a device at a rate.
func CheckLatency(device string, rate unit.Hertz, latency time.Duration, t mac.Timing) error {
	if latency <= t.Turnaround() {
		return nil
	}
	err := fmt.Errorf("%w: samples from %s come up to %v late, and its guard of %v leaves %v for that: make the guard at least %v",
		ErrUnfit, device, latency.Round(100*time.Microsecond), t.Guard, t.Turnaround(), GuardFor(latency))
	if better, shorter := PromptestRate(device, rate, latency); better != rate {
		err = fmt.Errorf("%w, or set radio.sample_rate to %v, which needs a guard of %v", err, better, GuardFor(shorter))
	}
	return err
}

// PromptestRate is the sample rate at which a source would be the least late, and its latency there. rtl_tcp
// sends blocks of a fixed size, so its lowest rate is its slowest.
func PromptestRate(device string, rate unit.Hertz, latency time.Duration) (unit.Hertz, time.Duration) {
	const highestWithoutLoss = 2400 * unit.KHz
	block := iq.Span(rtltcp.BlockSamples, rate)
	overTCP := strings.HasPrefix(device, "rtltcp://") || strings.HasPrefix(device, "rtl_tcp://")
	if !overTCP || rate >= highestWithoutLoss || latency < block*9/10 {
		return rate, latency
	}
	return highestWithoutLoss, max(0, latency-block) + iq.Span(rtltcp.BlockSamples, highestWithoutLoss)
}

// checkTunes refuses a layout with retunes for a flowgraph, whose stream has one centre.
func checkTunes(device string, l sdr.Layout) error {
	if hw.Tunes(device) || l.Captures() == 1 {
		return nil
	}
	return fmt.Errorf("%w: its bands need retunes, and the stream of %s has one centre: "+
		"raise radio.sample_rate until one capture holds them all",
		ErrUnfit, device)
}

// CheckRetune refuses a layout whose retunes take a device longer than the plan allows. Zero stands for
// a device that has not been measured.
func CheckRetune(device string, takes time.Duration, l sdr.Layout, allowed time.Duration) error {
	if err := checkTunes(device, l); err != nil {
		return err
	}
	takes = cmp.Or(takes, hw.Settling)
	if l.Captures() == 1 || takes <= allowed {
		return nil
	}
	return fmt.Errorf("%w: its bands need retunes, and it allows %v for one, but %s takes %v: "+
		"set radio.retune, or measure the device with `cr-node doctor`",
		ErrUnfit, allowed, device, takes)
}

// checkRounds refuses rounds, or a sensor's work, that a receiving device cannot keep. A retune of zero was not measured.
func checkRounds(device string, role control.Role, latency, retune time.Duration, s control.Setup) error {
	const fine = 100 * time.Microsecond
	captures, t := s.Layout().Captures(), s.Timing()
	switch {
	case captures > 1 && (s.Tries > 1 || role == control.Sensor):
		return fmt.Errorf("%w: %s takes %v to retune, and rounds and sensors need all bands at once, which lie in %d captures: "+
			"raise radio.sample_rate until one holds them all", ErrUnfit, device, cmp.Or(retune, hw.Settling), captures)
	case s.Rounds > 1 && role == control.Secondary && latency > t.Sensing:
		return fmt.Errorf("%w: with a latency of %v from %s, no burst can begin before the next round of %v is over: "+
			"make sensing at least %v, or do without rounds and priorities", ErrUnfit, latency.Round(fine),
			device, t.Sensing, GuardFor(latency*3/4))
	case role == control.Sensor && latency > t.Turnaround()/2:
		return fmt.Errorf("%w: with a latency of %v from %s, a sensor's report cannot reach the senders within the guard of %v: "+
			"make the guard at least %v", ErrUnfit, latency.Round(fine), device, t.Guard, GuardFor(2*latency))
	}
	return nil
}
