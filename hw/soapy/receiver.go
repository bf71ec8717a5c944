package soapy

import (
	"errors"
	"fmt"
	"io"
	"time"
	"unsafe"

	"crnode/hw/internal/resample"
	"crnode/radio/iq"
	"crnode/unit"
)

// A read waits readWait at a time, so that Close gets its turn, and silence in all.
const readWait, silence = 100 * time.Millisecond, 3 * time.Second

// Receiver implements [iq.Device]. If the device stamps its samples, each gap is an [iq.Gap].
type Receiver struct {
	*stream
	*progress
}

// progress is where a Receiver is in its stream. It stands apart so that the exported type stays comparable.
type progress struct {
	samples *resample.Reader
	block   []complex64
	stamps  stamps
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
	r := &Receiver{s, &progress{block: make([]complex64, s.readLength())}}
	r.samples = resample.NewReader(s.rate, c.Rate, r.readBlock)
	r.stamps = stamps{rate: s.rate / s.crystal, started: s.started}
	return r, nil
}

// Read implements [iq.Reader].
func (r *Receiver) Read(dst []complex64) (int, error) { return r.samples.Read(dst) }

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
		case n == errOverflow || n == errCorruption:
			if gap := r.stamps.overflow(); gap != nil {
				return nil, gap
			}
		case n != errTimeout && n != 0:
			return nil, fmt.Errorf("reading failed: %s", r.c.ErrorText(n))
		case time.Since(start) > silence:
			return nil, fmt.Errorf("the device has sent nothing for %v", silence)
		}
	}
}

func (r *Receiver) follow(count int, stamped bool, stamp time.Duration) error {
	trusted := !r.stamps.refuted
	gap := r.stamps.follow(count, stamped, stamp, time.Now())
	if trusted && r.stamps.refuted {
		r.warnf("its timestamps do not agree with the count of its samples, so they are not used")
	}
	return gap
}

func (r *Receiver) readOnce(flags *int32, stamp *int64) (int32, error) {
	if r.habits.readsHoldUpRetunes {
		r.tuning.Lock()
		r.tuning.Unlock() //nolint:staticcheck // it only waits for a retune that is under way
	}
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
