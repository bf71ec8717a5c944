package soapy

import (
	"errors"
	"fmt"
	"io"
	"math"
	"time"
	"unsafe"

	"crnode/hw/internal/resample"
	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// A read waits readWait at a time, so that Close gets its turn, and silence in all.
	readWait, silence = 100 * time.Millisecond, 3 * time.Second
	// A driver may fill all that it is given before it returns, so it is given only readLength.
	readLength = 4 * time.Millisecond
	// A timestamp that jumps by more than longestGap is of a clock that was set.
	longestGap = 10 * time.Second
)

// Receiver implements [iq.Device]. If the device stamps its samples, each gap is an [iq.Gap].
type Receiver struct {
	*stream
	*progress
}

// progress is where a Receiver is in its stream. It stands apart so that the exported type stays comparable.
type progress struct {
	down  *resample.Down // or nil
	block []complex64
	// unread is what is left of the block, if it needs no resampling.
	unread []complex64

	// stamped is set once a block has had a time, and due is then that of the next sample.
	stamped bool
	due     time.Duration
	// overflowed is set from an overflow until the next block's stamp tells its length.
	overflowed bool
}

// OpenReceiver starts a device's first receiving channel.
func OpenReceiver(c Config) (*Receiver, error) {
	s, err := openDevice(c, receive)
	if err != nil {
		return nil, err
	}
	s.stopKeeper()
	if err := s.configure(c, func(unit.Hertz) time.Duration { return 0 }); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	r := &Receiver{s, &progress{block: make([]complex64, max(1024, int(readLength.Seconds()*float64(s.rate))))}}
	if s.resamples(c.Rate) {
		r.down = resample.NewDown(s.rate, c.Rate)
	}
	return r, nil
}

// Read implements [iq.Reader].
func (r *Receiver) Read(dst []complex64) (int, error) {
	for len(dst) > 0 {
		n := copy(dst, r.unread)
		r.unread = r.unread[n:]
		if r.down != nil {
			n = r.down.Read(dst)
		}
		if n > 0 {
			return n, nil
		}
		if err := r.fill(); err != nil {
			return 0, err
		}
	}
	return 0, nil
}

// fill reads a block, and returns the gap before it, if there is one.
func (r *Receiver) fill() error {
	block, gap := r.readBlock()
	if gap != nil && !errors.Is(gap, iq.ErrGap) {
		return gap
	}
	if r.down == nil {
		r.unread = block
		return gap
	}
	if known, ok := errors.AsType[iq.Gap](gap); ok {
		gap = iq.Gap{Samples: r.down.Skip(known.Samples)}
	} else if gap != nil {
		r.down.Skip(0)
	}
	r.down.Write(block)
	return gap
}

// readBlock returns samples at the device's rate. With them may come the gap that lies before them.
func (r *Receiver) readBlock() ([]complex64, error) {
	for start := time.Now(); ; {
		var flags int32
		var stamp int64
		switch n, err := r.readOnce(&flags, &stamp); {
		case err != nil:
			return nil, err
		case n > 0:
			return r.block[:n], r.follow(int(n), flags&hasTime != 0, time.Duration(stamp))
		case (n == errOverflow || n == errCorruption) && r.stamped && !r.overflowed:
			r.overflowed = true
		case n == errOverflow || n == errCorruption:
			r.stamped, r.overflowed = false, false
			return nil, iq.ErrGap
		case n != errTimeout && n != 0:
			return nil, fmt.Errorf("reading failed: %s", r.c.ErrorText(n))
		case time.Since(start) > silence:
			return nil, fmt.Errorf("the device has sent nothing for %v", silence)
		}
	}
}

// follow compares a block's stamp with the end of the last block.
func (r *Receiver) follow(count int, stamped bool, stamp time.Duration) error {
	// Stamps count by the rate that the device believes in.
	rate := r.rate / r.crystal
	if !stamped {
		stamp = r.due
	}
	jump, compared, overflowed := stamp-r.due, stamped && r.stamped, r.overflowed
	r.stamped, r.overflowed, r.due = r.stamped || stamped, false, stamp+iq.Span(count, rate)
	lost := int64(math.Round(jump.Seconds() * float64(rate)))
	switch {
	case compared && lost > 1 && jump < longestGap:
		return iq.Gap{Samples: lost}
	case overflowed || (compared && (lost < -1 || lost > 1)):
		return iq.ErrGap
	}
	return nil
}

func (r *Receiver) readOnce(flags *int32, stamp *int64) (int32, error) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if r.device == 0 {
		return 0, io.ErrClosedPipe
	}
	buffer := new(unsafe.Pointer(&r.block[0]))
	return r.c.Read(r.device, r.stream.stream, buffer, uintptr(len(r.block)), flags, stamp, int(readWait.Microseconds())), nil
}

// discard reads until the receiver is closed or fails.
func (r *Receiver) discard() {
	for {
		if _, err := r.readBlock(); err != nil && !errors.Is(err, iq.ErrGap) {
			return
		}
	}
}
