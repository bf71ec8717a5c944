package sdr

import (
	"errors"
	"sync"
	"time"

	"crnode/radio"
	"crnode/radio/iq"
	"crnode/unit"
)

// StreamConfig describes a device that is running.
type StreamConfig struct {
	Rate, Center unit.Hertz
	// Settling is how long after a retune the old centre's samples may still be taken.
	Settling time.Duration
	// Keep is how far back samples can be asked for.
	Keep time.Duration
	// Now is the clock on which samples get their times.
	Now func() time.Duration
}

// Stream reads a device without pause and gives its samples times. It follows the device's drift, notices
// gaps and backlog, and withholds whatever it cannot place or that was taken before a retune had settled.
// It is safe for concurrent use.
type Stream struct {
	config StreamConfig
	device iq.Device
	done   chan struct{}

	// tuning is held through a retune, and is taken before mu.
	tuning  sync.Mutex
	mu      sync.Mutex
	ring    []complex64
	clock   sampleClock
	settled time.Duration
	heard   time.Duration // when samples last came
	err     error
	arrived chan struct{} // closed and replaced by each delivery
}

// NewStream takes over a device. Samples seem later than they are by their way to the host, unless the device tells
// how long that is with a method Transit() time.Duration.
func NewStream(device iq.Device, c StreamConfig) *Stream {
	s := &Stream{
		config: c, device: device, done: make(chan struct{}), arrived: make(chan struct{}), settled: c.Now() + c.Settling,
		ring: make([]complex64, max(readSize, int(c.Keep.Seconds()*float64(c.Rate)))), clock: sampleClock{rate: c.Rate},
	}
	s.heard = c.Now()
	if d, ok := device.(interface{ Transit() time.Duration }); ok {
		s.clock.transit = d.Transit()
	}
	go s.read()
	return s
}

const readSize = 1 << 17

func (s *Stream) read() {
	defer close(s.done)
	for block := make([]complex64, readSize); s.err == nil; {
		n, err := s.device.Read(block)
		now := s.config.Now()
		s.mu.Lock()
		if n > 0 {
			copy(s.ring, block[copy(s.ring[s.clock.count%int64(len(s.ring)):], block[:n]):n])
			s.clock.arrive(n, now)
			s.heard = now
		}
		if gap, known := errors.AsType[iq.Gap](err); known {
			s.clock.skip(gap.Samples)
		} else if errors.Is(err, iq.ErrGap) {
			// A server that has come back is being tuned anew.
			s.clock.restart()
			s.settled = max(s.settled, now+s.config.Settling)
		} else {
			s.err = err
		}
		close(s.arrived)
		s.arrived = make(chan struct{})
		s.mu.Unlock()
	}
}

// Tune retunes the device, unless it is there already, and returns when its samples are of the centre.
func (s *Stream) Tune(center unit.Hertz) (settled time.Duration, err error) {
	s.tuning.Lock()
	defer s.tuning.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	if center != s.config.Center {
		// The device may take long, and the samples must be read meanwhile.
		s.config.Center, s.settled = 0, 1<<62
		s.mu.Unlock()
		err = s.device.Tune(center)
		s.mu.Lock()
		if err == nil {
			s.config.Center, s.settled = center, s.config.Now()+s.config.Settling
		}
	}
	return s.settled, err
}

// Capture fills dst with the samples from a time on. It returns [radio.ErrStale] if they have not all come
// by the deadline, or cannot be vouched for.
func (s *Stream) Capture(dst []complex64, at, deadline time.Duration) error {
	for {
		arrived, err := s.tryCapture(dst, at)
		if arrived == nil {
			return err
		}
		wait := deadline - s.config.Now()
		if wait <= 0 {
			return radio.ErrStale
		}
		select {
		case <-arrived:
		case <-time.After(wait):
		}
	}
}

// tryCapture returns a channel to wait on if the samples may still come.
func (s *Stream) tryCapture(dst []complex64, at time.Duration) (<-chan struct{}, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	first, size := s.clock.sample(at), int64(len(s.ring))
	switch {
	case s.err != nil:
		return nil, s.err
	case !s.clock.Steady || at < s.settled || first < max(s.clock.trusted, s.clock.count-size):
		return nil, radio.ErrStale
	case first+int64(len(dst)) > s.clock.count:
		return s.arrived, nil
	}
	copy(dst[copy(dst, s.ring[first%size:]):], s.ring)
	return nil, nil
}

// Health returns what has been seen of the device, and the error that ended it, if one has.
func (s *Stream) Health() (Health, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.clock.Health, s.err
}

// Quiet is how long ago the device last gave samples.
func (s *Stream) Quiet() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.config.Now() - s.heard
}

// Close closes the device.
func (s *Stream) Close() error {
	err := s.device.Close()
	<-s.done
	return err
}
