package soapy

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

const (
	// The clock is watched for trial at the start, and must keep the host's pace within paceTolerance.
	trial, paceTolerance = 300 * time.Millisecond, 0.01
	// drift is how far two sound crystals can differ.
	drift = 200e-6
	// transport is how long a packet takes from the device, for a clock that moves as packets arrive.
	transport = 500 * time.Microsecond
	// A clock that is further behind than this has stopped.
	stopped = 100 * time.Millisecond
)

var errStandsStill = errors.New("the device's clock stands still")

// deviceClock tells how far a device's clock is ahead of the host's. Most are read from the device on each
// call. A LimeSDR's is the stamp of the last packet received, so it moves in steps and is always behind, the more
// so while the host is busy. The freshest reading so far then counts.
type deviceClock struct {
	read, now func() time.Duration
	// step is zero for a clock that runs evenly.
	step     time.Duration
	freshest reading
}

// reading is taken between two times of the host's.
type reading struct{ before, device, after time.Duration }

// lead is the least that the device's clock can be ahead at a time.
func (r reading) lead(at time.Duration) time.Duration {
	return r.device - r.after - time.Duration(drift*float64((at-r.after).Abs()))
}

func (c *deviceClock) take() (r reading) {
	r.before = c.now()
	r.device = c.read()
	r.after = c.now()
	return r
}

// check finds whether the clock moves in steps, and refuses one that does not keep pace.
func (c *deviceClock) check() error {
	var readings []reading
	step, steps := time.Duration(math.MaxInt64), false
	for start := time.Now(); time.Since(start) < trial || len(readings) < 30; pause(start) {
		r := c.take()
		if n := len(readings); n > 0 && r.device == readings[n-1].device {
			steps = true
		} else if n > 0 {
			step = min(step, (r.device - readings[n-1].device).Abs())
		}
		readings = append(readings, r)
	}
	if step == math.MaxInt64 {
		return errStandsStill
	}
	c.step = 0
	if steps {
		c.step = step
	}
	early := slices.IndexFunc(readings, func(r reading) bool { return r.after > readings[0].after+trial/4 })
	late := slices.IndexFunc(readings, func(r reading) bool { return r.after > readings[len(readings)-1].after-trial/4 })
	first, last := surest(readings[:max(1, early)], steps), surest(readings[late:], steps)
	passed, counted := last.after-first.after, last.device-first.device
	doubt := c.step + (first.after - first.before) + (last.after - last.before)
	if (counted - passed).Abs() > doubt+time.Duration(paceTolerance*float64(passed)) {
		return fmt.Errorf("the device's clock runs at %.3g times the host's", counted.Seconds()/passed.Seconds())
	}
	c.freshest = last
	return nil
}

// pause lies between two readings. At first it is shorter than a host can sleep, so that small steps show.
func pause(start time.Time) {
	const closely, apart = 20 * time.Millisecond, 20 * time.Microsecond
	if time.Since(start) > closely {
		time.Sleep(time.Millisecond)
		return
	}
	for until := time.Now().Add(apart); time.Now().Before(until); {
		continue
	}
}

// surest is the freshest reading of a clock that steps, and the quickest of any other.
func surest(readings []reading, steps bool) reading {
	best := readings[0]
	for _, r := range readings {
		fresher, quicker := r.device-r.after > best.device-best.after, r.after-r.before < best.after-best.before
		if (steps && fresher) || (!steps && quicker) {
			best = r
		}
	}
	return best
}

// doubt is how far behind a reading of a clock that steps may be: the stamp is of the first sample of a packet,
// which has had to arrive, and the next may be about to.
func doubt(step time.Duration) time.Duration {
	if step == 0 {
		return 0
	}
	return 2*step + transport
}

// lead returns the least that the device's clock is ahead, and how much more it may be. It is not known
// while the clock has stopped.
func (c *deviceClock) lead() (least, more time.Duration, known bool) {
	r := c.take()
	if c.step == 0 {
		return r.lead(r.after), r.after - r.before, true
	}
	behind := c.freshest.lead(r.after) - r.lead(r.after)
	if setBack := r.device < c.freshest.device-stopped; behind < 0 || setBack {
		c.freshest = r
	}
	return c.freshest.lead(r.after), doubt(c.step), behind < stopped
}
