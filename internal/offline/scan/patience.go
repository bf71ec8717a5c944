package scan

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"crnode/hw"
	"crnode/internal/dsp"
	"crnode/radio/iq"
)

// Patience is how long a device may go without giving samples that can be used. With the time to start and to end,
// a user knows the cause within ten seconds.
const Patience = 8500 * time.Millisecond

// NoSamples is the error of a device that has given none for a time.
func NoSamples(address string, quiet time.Duration) error {
	err := fmt.Errorf("no samples have come for %v", quiet.Round(time.Second))
	if !hw.Tunes(address) {
		return fmt.Errorf("%w: is the flowgraph running, and does anything reach its ZeroMQ block?", err)
	}
	return err
}

// Abandon closes a device that has failed, but does not wait for a driver that is stuck.
func Abandon(device io.Closer) error {
	closed := make(chan error, 1)
	go func() { closed <- device.Close() }()
	select {
	case err := <-closed:
		return err
	case <-time.After(500 * time.Millisecond):
		return nil
	}
}

// watchedDevice limits each wait for a device, even if its driver ignores a timeout.
type watchedDevice struct {
	iq.Device
	ctx context.Context
	// block is nil while a read has it, which is for ever once one has been given up.
	block []complex64
	// failed is set once a deadline has passed.
	failed bool
}

// readBy is Read with a deadline, which also ends with the context.
func (w *watchedDevice) readBy(dst []complex64, deadline time.Time) (int, error) {
	type outcome struct {
		n   int
		err error
	}
	done, block := make(chan outcome, 1), dsp.Resize(w.block, len(dst))
	w.block = nil
	go func() {
		n, err := w.Read(block)
		done <- outcome{n, err}
	}()
	timer := time.NewTimer(time.Until(deadline))
	defer timer.Stop()
	select {
	case got := <-done:
		w.block = block
		return copy(dst, block[:got.n]), got.err
	case <-w.ctx.Done():
		return 0, io.EOF
	case <-timer.C:
		w.failed = true
		return 0, os.ErrDeadlineExceeded
	}
}

// Close does not wait for a device that has failed.
func (w *watchedDevice) Close() error {
	if w.failed {
		return Abandon(w.Device)
	}
	return w.Device.Close()
}
