package soapy

import (
	"fmt"
	"io"
	"time"
	"unsafe"

	"crnode/radio/iq"
)

// A read waits readWait at a time, so that Close gets its turn, and silence in all.
const readWait, silence = 100 * time.Millisecond, 3 * time.Second

// Receiver implements [iq.Device].
type Receiver struct{ *stream }

// OpenReceiver starts a device's first receiving channel.
func OpenReceiver(c Config) (*Receiver, error) {
	s, err := openStream(c, receive)
	if err != nil {
		return nil, err
	}
	return &Receiver{s}, nil
}

// Read implements [iq.Reader].
func (r *Receiver) Read(dst []complex64) (int, error) {
	// A driver may fill all that it is given before it returns, so it is given only a few milliseconds.
	dst = dst[:min(len(dst), max(1024, int(r.rate/250)))]
	for start := time.Now(); len(dst) > 0; {
		switch n, err := r.readOnce(dst); {
		case err != nil || n > 0:
			return int(max(0, n)), err
		case n == errOverflow || n == errCorruption:
			return 0, iq.ErrGap
		case n != errTimeout && n != 0:
			return 0, fmt.Errorf("reading failed: %s", r.c.ErrorText(n))
		case time.Since(start) > silence:
			return 0, fmt.Errorf("the device has sent nothing for %v", silence)
		}
	}
	return 0, nil
}

func (r *Receiver) readOnce(dst []complex64) (int32, error) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if r.device == 0 {
		return 0, io.ErrClosedPipe
	}
	return r.c.Read(r.device, r.stream.stream, new(unsafe.Pointer(&dst[0])), uintptr(len(dst)), new(int32), new(int64), int(readWait.Microseconds())), nil
}
