package soapy

import (
	"context"
	"fmt"
	"io"
	"time"
	"unsafe"

	"crnode/internal/clock"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// timedLead is the least time that a timed burst needs to reach the device.
	timedLead = time.Millisecond
	// plutoFailure is what that driver returns, as if it were a count, when its buffer was not sent.
	plutoFailure = 3
)

// Transmitter sends bursts. A device with a clock of its own is told each burst's time. Any other would
// ignore that, so its burst is written when it is due, and filled with zeros to a whole buffer, since a
// part of one may never be sent.
type Transmitter struct {
	// Timed is set if the device has a clock.
	Timed bool
	// Latency is the time from a write to the air, for a device that is not timed.
	Latency time.Duration

	*stream
	now     func() time.Duration
	center  unit.Hertz
	buffer  int           // in samples
	free    time.Duration // when the device has sent all that it was given
	padded  []complex64
	sleeper clock.Sleeper
}

// OpenTransmitter starts a device's first sending channel. now is the clock of the bursts' times.
func OpenTransmitter(c Config, now func() time.Duration) (*Transmitter, error) {
	s, err := openStream(c, transmit)
	if err != nil {
		return nil, err
	}
	return &Transmitter{Timed: s.c.HasTime(s.device, ""), stream: s, now: now, center: c.Center, buffer: max(1, int(s.c.MTU(s.device, s.stream))), free: now()}, nil
}

// Occupies is how long the device is taken up by a burst of a length.
func (t *Transmitter) Occupies(length time.Duration) time.Duration {
	if t.Timed {
		return length
	}
	return iq.Span(t.pad(int(length.Seconds()*float64(t.rate))), t.rate)
}

func (t *Transmitter) pad(samples int) int { return (samples + t.buffer - 1) / t.buffer * t.buffer }

// Send sends a burst that begins between its At and its Latest, or returns [radio.ErrLate].
func (t *Transmitter) Send(b iq.Burst) error {
	if b.Center != t.center {
		// What it still holds would go out at the new frequency.
		time.Sleep(min(t.free, b.Latest) - t.now())
		if t.now() < t.free {
			return radio.ErrLate
		}
		t.center = 0
		if err := t.Tune(b.Center); err != nil {
			return err
		}
		t.center = b.Center
	}
	t.mu.RLock()
	defer t.mu.RUnlock()
	if t.device == 0 {
		return io.ErrClosedPipe
	}
	if t.Timed {
		// The device's clock is read between before and now, which can make the burst that much later.
		before := t.now()
		hardware, now := t.c.Time(t.device, ""), t.now()
		start := max(b.At, now+timedLead, t.free)
		if start+(now-before) > b.Latest {
			return radio.ErrLate
		}
		t.free = start + iq.Span(len(b.Samples), t.rate)
		return t.write(b.Samples, hasTime, hardware+int64(start-before))
	}
	t.padded = append(append(t.padded[:0], b.Samples...), make([]complex64, t.pad(len(b.Samples))-len(b.Samples))...)
	if t.free > b.Latest {
		return radio.ErrLate
	}
	t.sleeper.Until(context.Background(), time.Now().Add(b.At-t.Latency-t.now()))
	start := max(t.now()+t.Latency, t.free)
	if start > b.Latest {
		return radio.ErrLate
	}
	t.free = start + iq.Span(len(t.padded), t.rate)
	return t.write(t.padded, 0, 0)
}

// write hands over all the samples, which can take several calls.
func (t *Transmitter) write(samples []complex64, flags int32, ns int64) error {
	for ; len(samples) > 0; flags &^= hasTime {
		// A driver that takes only some of them drops the end-of-burst flag itself.
		timeout := max(t.free-t.now(), 0) + readWait
		n := t.c.Write(t.device, t.stream.stream, new(unsafe.Pointer(&samples[0])), uintptr(len(samples)), new(flags|endBurst), ns, int(timeout.Microseconds()))
		switch {
		case n == errLate:
			return radio.ErrLate
		case n == plutoFailure && t.driver == "plutosdr" && len(samples) != plutoFailure:
			return fmt.Errorf("sending failed: the device did not take its buffer")
		case n <= 0:
			return fmt.Errorf("sending failed: %s", t.c.ErrorText(n))
		}
		samples = samples[min(int(n), len(samples)):]
	}
	return nil
}
