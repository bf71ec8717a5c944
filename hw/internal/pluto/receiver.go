package pluto

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"
	"unsafe"

	"crnode/hw/internal/resample"
	"crnode/radio/iq"
)

const (
	// Samples come receiveBlock at a time, and the device queues receiveBlocks for a reader that is behind.
	receiveBlock, receiveBlocks = 4 * time.Millisecond, 64
	// receiveScale is full scale: the converter's 12 bits are the low ones.
	receiveScale = 2048
	// drift is how far two sound crystals can differ.
	drift = 200e-6
)

// Receiver implements [iq.Device].
type Receiver struct {
	*stream
	samples *resample.Reader
	block   []complex64
	// lag is how long the newest sample that was read had waited, at the time last.
	lag     time.Duration
	last    time.Time
	transit time.Duration
}

// OpenReceiver starts to receive.
func OpenReceiver(c Config) (*Receiver, error) {
	s, err := openStream(c, receive)
	if err != nil {
		return nil, err
	}
	r := &Receiver{stream: s, block: make([]complex64, s.blockOf(receiveBlock))}
	r.samples = resample.NewReader(s.trueRate(), c.Rate, r.readBlock)
	if err := r.measureTransit(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return r, nil
}

// measureTransit starts the stream, and times the fetching of blocks that are already waiting.
func (r *Receiver) measureTransit() error {
	// filters is allowed for the chip's, the FPGA's and the resampler.
	const trials, filters = 6, 250 * time.Microsecond
	if err := r.start(); err != nil {
		return err
	}
	time.Sleep(trials * receiveBlock)
	r.transit = patience
	for range trials {
		start := time.Now()
		if _, err := r.readBlock(); err != nil && !errors.Is(err, iq.ErrGap) {
			return err
		}
		r.transit = min(r.transit, time.Since(start)+filters)
	}
	return nil
}

// Transit is how long the last sample of a block takes to reach the host, or a little more.
func (r *Receiver) Transit() time.Duration { return r.transit }

func (r *Receiver) start() error {
	err := r.restart(receiveBlocks, len(r.block))
	r.lag, r.last = 0, time.Now()
	return err
}

// Read implements [iq.Reader].
func (r *Receiver) Read(dst []complex64) (int, error) { return r.samples.Read(dst) }

// readBlock returns samples at the device's rate. The device drops them without a word once its queue is full, so
// a reader that has come near that starts anew, and tells of a gap.
func (r *Receiver) readBlock() ([]complex64, error) {
	count, err := r.refill()
	if err != nil {
		return nil, err
	}
	now := time.Now()
	passed := time.Duration(float64(now.Sub(r.last)) * (1 - drift))
	r.lag, r.last = max(0, r.lag+passed-iq.Span(count, r.trueRate())), now
	if r.lag < receiveBlock*receiveBlocks*3/4 {
		return r.block[:count], nil
	}
	return nil, cmp.Or(r.start(), iq.ErrGap)
}

func (r *Receiver) refill() (count int, err error) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if r.buffer == 0 {
		return 0, io.ErrClosedPipe
	}
	bytes := r.Refill(r.buffer)
	if err := r.failure("receiving", bytes); err != nil {
		return 0, fmt.Errorf("%w; was it unplugged?", err)
	}
	count = min(len(r.block), bytes/4)
	values := unsafe.Slice(r.Values(r.buffer), 2*count)
	for i := range count {
		r.block[i] = complex(float32(values[2*i])/receiveScale, float32(values[2*i+1])/receiveScale)
	}
	return count, nil
}
