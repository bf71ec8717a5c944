package sdr

import (
	"math"
	"slices"
	"time"

	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// crystalDrift is how fast a device's clock may run slow against the host's.
	crystalDrift = 200e-6
	// jitter is how much the promptest arrivals may differ without anything being wrong.
	jitter = 1500 * time.Microsecond
	// Arrivals are judged in rounds of at least roundTime and roundReads.
	roundTime, roundReads = 250 * time.Millisecond, 3
)

// Health is what a [Stream] has seen of its device.
type Health struct {
	// Steady is set while samples can be placed in time.
	Steady bool
	// Latency is how long the oldest sample of a delivery has usually waited.
	Latency time.Duration
	// Gaps counts the places where samples were lost, and Lost is how long they add up to.
	Gaps int
	Lost time.Duration
}

// sampleClock gives samples their times. None arrives before it is taken, so the promptest arrivals
// trace the device's clock. Late ones mean a backlog, which drains or grows, or else a gap, after which
// all are late by the same time.
type sampleClock struct {
	Health
	rate    unit.Hertz
	transit time.Duration // how long even the promptest delivery is on its way
	origin  time.Duration // the time of sample 0
	count   int64
	trusted int64 // the first sample whose time is known
	last    time.Duration
	started bool

	round, previous round
	waits           []time.Duration // the longest of each recent round
}

type round struct {
	start, leastLate, longestWait time.Duration
	reads                         int
	disturbed                     bool
}

// span is [iq.Span] for a count that a 32-bit processor's int holds for only minutes.
func span(samples int64, rate unit.Hertz) time.Duration {
	return time.Duration(float64(samples) / float64(rate) * float64(time.Second))
}

func (c *sampleClock) time(sample int64) time.Duration {
	return c.origin + span(sample, c.rate)
}

func (c *sampleClock) sample(at time.Duration) int64 {
	return int64(math.Round((at - c.origin).Seconds() * float64(c.rate)))
}

// restart forgets the samples' times, after a gap of unknown length.
func (c *sampleClock) restart() {
	if c.started {
		c.Gaps++
	}
	c.started, c.Steady = false, false
}

// skip passes over a gap of known length. The samples after it keep their times.
func (c *sampleClock) skip(samples int64) {
	c.count += samples
	c.trusted = c.count
	c.Gaps++
	c.Lost += span(samples, c.rate)
}

// arrive takes a delivery of samples.
func (c *sampleClock) arrive(n int, now time.Duration) {
	c.count, now = c.count+int64(n), now-c.transit
	if !c.started {
		c.Lost += time.Duration(min(1, c.Gaps)) * max(0, now-c.time(c.count))
		c.origin += now - c.time(c.count)
		c.started, c.last, c.previous, c.round = true, now, round{}, round{start: now, leastLate: math.MaxInt64, disturbed: true}
	}
	late := now - c.time(c.count)
	shift := min(late, time.Duration(crystalDrift*float64(now-c.last)))
	c.origin, c.last, late = c.origin+shift, now, late-shift
	if shift < -jitter {
		// Until now the samples were older than they seemed.
		c.Steady, c.round.disturbed = false, true
	}
	r := &c.round
	r.leastLate, r.longestWait = min(r.leastLate, late), max(r.longestWait, late+iq.Span(n, c.rate))
	r.reads++
	if r.reads >= roundReads && now-r.start >= roundTime {
		c.endRound()
		c.previous, c.round = *r, round{start: now, leastLate: math.MaxInt64}
	}
}

func (c *sampleClock) endRound() {
	const remembered = 9
	switch r := &c.round; {
	case r.leastLate <= jitter && !r.disturbed:
		if !c.Steady {
			c.Steady, c.trusted = true, c.count
		}
		c.waits = append(c.waits[max(0, len(c.waits)-remembered+1):], r.longestWait)
		c.Latency = c.transit + slices.Sorted(slices.Values(c.waits))[(len(c.waits)-1)/2]
	case r.leastLate > jitter && c.previous.leastLate > jitter && (r.leastLate-c.previous.leastLate).Abs() < jitter:
		gap := min(r.leastLate, c.previous.leastLate)
		c.origin, c.trusted, c.Gaps, c.Lost, r.leastLate = c.origin+gap, c.count, c.Gaps+1, c.Lost+gap, 0
	}
}
