package soapy

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"crnode/hw/internal/resample"
	"crnode/hw/internal/timeline"
	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// timedLead is the least time that a timed burst needs to reach the device.
	timedLead = time.Millisecond
	// writeTime is allowed for waking and for handing over a first buffer, on a device without a clock.
	writeTime = time.Millisecond
	// unknownQueue is how many buffers may lie ahead of a write, on a device of which nothing is known.
	unknownQueue = 4
)

// Timing says more of a transmitter than its [Config].
type Timing struct {
	// Now is the clock of the bursts' times.
	Now func() time.Duration
	// Untimed is for a device that claims a clock and ignores it.
	Untimed bool
	// Latency becomes the transmitter's.
	Latency time.Duration
	// Measured, if set, is its delay when its own rate is MeasuredAt.
	Measured   *iq.Delay
	MeasuredAt unit.Hertz
	// Shortfall, if set, is by how much a punctuality fails its user. Where the device's rate is known to matter,
	// the lowest rate without any is taken, or else the one with the least.
	Shortfall func(iq.Punctuality) time.Duration
}

// Transmitter sends bursts, and only those that are sure to begin in time. A device with a clock is told each
// burst's time. Any other would ignore that, so its burst is written ahead by the length of its queue, and
// filled with zeros to a whole buffer, since a part of one may never be sent.
type Transmitter struct {
	// Timed is set if the device has a clock.
	Timed bool
	// Latency is the time from a write to the air, for a device that is not timed. It can add to what is known
	// of a device's queue, and never takes from it.
	Latency time.Duration

	*stream
	now      func() time.Duration
	measured *iq.Delay    // or nil
	up       *resample.Up // or nil
	buffer   int          // in samples
	clock    deviceClock

	// The timeline's lock guards what follows it.
	timeline   *timeline.Timeline
	fault      error
	lastBuffer []complex64
}

// OpenTransmitter starts a device's first sending channel. now is the clock of the bursts' times.
func OpenTransmitter(c Config, now func() time.Duration) (*Transmitter, error) {
	return OpenTimed(c, Timing{Now: now})
}

// OpenTimed is [OpenTransmitter] with more to say of the timing. It refuses a clock that does not keep pace.
func OpenTimed(c Config, timing Timing) (*Transmitter, error) {
	s, err := openDevice(c, transmit)
	if err != nil {
		return nil, err
	}
	t := &Transmitter{Latency: timing.Latency, stream: s, now: timing.Now, buffer: s.habits.buffer}
	t.Timed = !timing.Untimed && s.c.HasTime(s.device, "")
	t.timeline = timeline.New(c.Center, s.Tune, t.now)
	err = s.configure(c, func(rate unit.Hertz) time.Duration { return t.shortfall(timing, rate) })
	if err == nil && t.Timed {
		err = t.startClock(c)
	}
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	// Behind SoapyRemote the MTU is the network's, and not the device's buffer.
	if !s.remote || t.buffer == 0 {
		t.buffer = max(1, int(s.c.MTU(s.device, s.stream)))
	}
	if resample.Needed(s.rate, c.Rate) {
		t.up = resample.NewUp(c.Rate, s.rate)
	}
	t.trust(timing)
	return t, nil
}

func (t *Transmitter) shortfall(timing Timing, rate unit.Hertz) time.Duration {
	if timing.Shortfall == nil || !t.habits.gainsByRate() {
		return 0
	}
	return timing.Shortfall(t.punctuality(rate, iq.Span(t.habits.clockStep, rate)))
}

// startClock checks the device's clock. If that stands still, it may need a receiving stream to move.
func (t *Transmitter) startClock(c Config) error {
	t.clock.now = t.now
	t.clock.read = func() time.Duration { return time.Duration(t.c.Time(t.device, "")) }
	err := t.clock.check()
	if errors.Is(err, errStandsStill) && t.streams()[receive] == 0 {
		c.Gain, c.StrictGain, c.Antenna, c.StreamArgs = 0, false, "", ""
		keeper, failure := OpenReceiver(c)
		if failure != nil {
			return fmt.Errorf("%w, and receiving, which may move it, failed: %w", err, failure)
		}
		t.share(func(d *shared) { d.keeper = keeper })
		// The clock moves once the first samples have come.
		_, _ = keeper.readBlock()
		go keeper.discard()
		err = t.clock.check()
	}
	if err != nil {
		return fmt.Errorf("%w: %w, so it cannot time a burst; if it ignores times, add untimed=true", iq.ErrSetting, err)
	}
	return nil
}

// trust takes a measured delay if it is of this rate, and warns of a delay that is only assumed.
func (t *Transmitter) trust(timing Timing) {
	if ratio := t.rate / timing.MeasuredAt; timing.Measured != nil && ratio > 0.999 && ratio < 1.001 {
		t.measured = timing.Measured
	} else if timing.Measured != nil {
		t.warnf("its delay was measured at %v, and it now runs at %v, so that is not used", timing.MeasuredAt, t.rate)
	}
	if t.remote && t.measured == nil {
		t.warnf("the network's delay to it is not allowed for: measure that with `cr-node doctor --tx`")
	}
	if !t.Timed && t.measured == nil && t.habits.mostQueued == 0 {
		t.warnf("it has no clock, and bursts are only assumed to air within %v of being written: "+
			"measure that with `cr-node doctor --tx`", t.Delay().Most.Round(100*time.Microsecond))
	}
}

// Delay is what is known or assumed of when a burst airs.
func (t *Transmitter) Delay() iq.Delay { return t.delay(t.rate) }

func (t *Transmitter) delay(rate unit.Hertz) iq.Delay {
	told := t.measured
	if told == nil && !t.Timed && t.Latency > 0 {
		told = &iq.Delay{Least: t.Latency, Most: t.Latency}
	}
	switch h := t.habits; {
	case !t.Timed && h.mostQueued > 0:
		queue := iq.Delay{Least: iq.Span(h.leastQueued, rate), Most: iq.Span(h.mostQueued, rate)}
		queue.Most = max(queue.Most, cmp.Or(told, &queue).Most)
		return queue
	case told != nil:
		return *told
	case t.Timed:
		return iq.Delay{}
	}
	return iq.Delay{Most: iq.Span(unknownQueue*t.buffer, rate)}
}

// Punctuality is how well the device keeps its bursts' times.
func (t *Transmitter) Punctuality() iq.Punctuality { return t.punctuality(t.rate, t.clock.step) }

func (t *Transmitter) punctuality(rate unit.Hertz, clockStep time.Duration) iq.Punctuality {
	d := t.delay(rate)
	p := iq.Punctuality{Rate: rate, Timed: t.Timed, Lead: d.Most + writeTime, Spread: d.Most - d.Least + 2*writeTime}
	if t.Timed {
		p.Lead, p.Spread = d.Most+doubt(clockStep)+timedLead, d.Most-d.Least+doubt(clockStep)
	}
	if !t.Timed || t.habits.padsBursts {
		p.Padding = iq.Span(t.buffer, rate)
	}
	return p
}

// Occupies is how long the device is taken up by a burst of a length.
func (t *Transmitter) Occupies(length time.Duration) time.Duration {
	if t.Timed {
		return length + t.Punctuality().Padding
	}
	samples := int(length.Seconds() * float64(t.rate))
	return iq.Span((samples+t.buffer-1)/t.buffer*t.buffer, t.rate)
}

// Send sends a burst that begins between its At and its Latest, or returns [radio.ErrLate] and sends nothing.
// It returns [radio.ErrBroken] if the host fell behind and the burst was cut short.
func (t *Transmitter) Send(b iq.Burst) error {
	t.timeline.Lock()
	defer t.timeline.Unlock()
	if t.stream.stream == 0 {
		return io.ErrClosedPipe
	}
	if t.up != nil {
		b.Samples = t.up.Burst(b.Samples)
	}
	if err := t.timeline.Admit(b); err != nil {
		return err
	}
	// What the device has to say by now is of earlier bursts.
	_ = t.readStatus(true)
	t.fault = nil
	if t.Timed {
		return t.sendTimed(b)
	}
	return t.sendUntimed(b)
}

// Fault returns [radio.ErrLate] or [radio.ErrBroken], once, if the latest burst that Send took did not air whole.
// A device tells that only afterwards, so Fault waits until the burst has begun.
func (t *Transmitter) Fault() error {
	const reportTime = 3 * time.Millisecond
	t.timeline.Lock()
	defer t.timeline.Unlock()
	if t.Timed && t.stream.stream != 0 {
		t.timeline.WaitFor(t.timeline.Begun + reportTime)
		t.fault = cmp.Or(t.fault, t.readStatus(!t.habits.underflowsWhenIdle))
	}
	fault := t.fault
	t.fault = nil
	return fault
}

// Tune moves the centre, once all that the device holds has aired.
func (t *Transmitter) Tune(center unit.Hertz) error { return t.timeline.Tune(center) }

// Prepare tunes for the next burst as soon as the last has aired, and does not wait for that. If it fails,
// Send tries again and tells.
func (t *Transmitter) Prepare(center unit.Hertz) { t.timeline.Prepare(center) }

// Close lets go of the device, once all that it holds has aired.
func (t *Transmitter) Close() error {
	t.timeline.Lock()
	defer t.timeline.Unlock()
	t.timeline.WaitFor(t.timeline.Ended)
	t.stopKeeper()
	return t.stream.Close()
}
