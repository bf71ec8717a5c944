package soapy

import (
	"cmp"
	"errors"
	"fmt"
	"time"
	"unsafe"

	"crnode/internal/dsp"
	"crnode/radio"
	"crnode/radio/iq"
)

// plutoFailure is what that driver returns, as if it were a count, when its buffer was not sent.
const plutoFailure = 3

// sendTimed hands a burst, at the device's rate, to one that has a clock.
func (t *Transmitter) sendTimed(b iq.Burst) error {
	delay := t.Delay()
	lead, doubt, known := t.clock.lead()
	// The device's clock reaches the stamp between start − doubt and start.
	start := max(b.At-delay.Least, t.now()+timedLead, t.timeline.Free-delay.Least) + doubt
	if !known || start+delay.Most > b.Latest {
		return radio.ErrLate
	}
	// The burst begins between these. A first write that returns late may well have aired at the earliest.
	earliest, begun := max(start, t.now())+delay.Most, start+delay.Most
	flags := int32(hasTime)
	for done := 0; done < len(b.Samples); done += t.buffer {
		piece, offset := b.Samples[done:min(len(b.Samples), done+t.buffer)], iq.Span(done, t.rate)
		if done+t.buffer >= len(b.Samples) {
			flags |= endBurst
		}
		overdue := t.now() > start+offset
		if err := t.write(piece, flags, start+lead, b.Latest+offset); err != nil {
			return err
		}
		flags = 0
		switch {
		case t.habits.sendsLate:
			// A late first buffer moves the burst, and a late one after it leaves a hole. A write that returns late
			// may have reached the device in time all the same, so the burst is cut off: then it surely is broken.
			moved := t.now() + delay.Most - offset
			if moved > b.Latest || (moved > earliest && done > 0) {
				return t.abandon(radio.ErrBroken)
			}
			begun = max(begun, moved)
		// Not every device reports what it drops.
		case overdue && done == 0:
			t.fault = radio.ErrLate
		case overdue:
			t.fault = cmp.Or(t.fault, radio.ErrBroken)
		}
	}
	t.took(begun, len(b.Samples))
	return nil
}

// sendUntimed writes a burst, at the device's rate, when the queue ahead of it will take just long enough.
func (t *Transmitter) sendUntimed(b iq.Burst) error {
	delay := t.Delay()
	t.timeline.WaitFor(b.At - delay.Least)
	first, begun := t.now(), t.timeline.Free
	if first+writeTime+delay.Most > b.Latest {
		return radio.ErrLate
	}
	for done := 0; done < len(b.Samples); done += t.buffer {
		piece, offset := b.Samples[done:min(len(b.Samples), done+t.buffer)], iq.Span(done, t.rate)
		var flags int32
		if done+t.buffer >= len(b.Samples) {
			t.lastBuffer = dsp.Resize(t.lastBuffer, t.buffer)
			clear(t.lastBuffer[copy(t.lastBuffer, piece):])
			piece, flags = t.lastBuffer, endBurst
		}
		if err := t.write(piece, flags, 0, b.Latest+offset); err != nil {
			return err
		}
		// A buffer that comes late moves all the rest of the burst.
		begun = max(begun, t.now()+delay.Most-offset)
		if begun > b.Latest && t.now()+writeTime < first+delay.Least {
			return t.abandon(radio.ErrLate)
		} else if begun > b.Latest {
			return t.abandon(radio.ErrBroken)
		}
		if done > 0 && flags != endBurst {
			continue
		}
		// Until the first buffer was there the device had nothing to send, so an underflow by then is no hole,
		// unless that buffer can have gone already.
		fault := t.readStatus(true)
		if fault != nil && (done > 0 || (flags != endBurst && t.now() > first+iq.Span(t.buffer, t.rate))) {
			return t.abandon(fault)
		}
	}
	t.took(begun, len(b.Samples))
	return nil
}

// took notes a burst that will have begun by a time.
func (t *Transmitter) took(begun time.Duration, samples int) {
	length := iq.Span(samples, t.rate)
	t.timeline.Took(begun, length, t.Occupies(length))
}

// abandon starts the stream anew, which is the only way to take back what a module holds.
func (t *Transmitter) abandon(cause error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stop()
	if err := t.start(); err != nil {
		return err
	}
	return cause
}

// write hands over all the samples, which can take several calls. The device must have taken them by a deadline.
func (t *Transmitter) write(samples []complex64, flags int32, stamp, deadline time.Duration) error {
	for ; len(samples) > 0; flags &^= hasTime {
		// A driver that takes only some of them drops the end-of-burst flag itself.
		timeout := max(deadline-t.now(), 0) + readWait
		buffer := new(unsafe.Pointer(&samples[0]))
		n := t.c.Write(t.device, t.stream.stream, buffer, uintptr(len(samples)), new(flags), int64(stamp), int(timeout.Microseconds()))
		switch {
		case n == errLate:
			return radio.ErrLate
		case n == plutoFailure && t.driver == plutoDriver && len(samples) != plutoFailure:
			return errors.New("sending failed: the device did not take its buffer")
		case n <= 0:
			return fmt.Errorf("sending failed: %s", t.c.ErrorText(n))
		}
		samples = samples[min(int(n), len(samples)):]
	}
	return nil
}

// readStatus takes all that the device has reported, and returns the first failure.
func (t *Transmitter) readStatus(withUnderflows bool) (failure error) {
	// A USRP reports each packet of a late burst.
	const mostReports = 1 << 14
	for range mostReports {
		switch t.c.Status(t.device, t.stream.stream, new(uintptr), new(int32), new(int64), 0) {
		case 0:
		case errLate:
			failure = cmp.Or(failure, radio.ErrLate)
		case errUnderflow:
			if withUnderflows {
				failure = cmp.Or(failure, radio.ErrBroken)
			}
		case errCorruption, errOverflow:
			failure = cmp.Or(failure, radio.ErrBroken)
		default:
			return failure
		}
	}
	return failure
}
