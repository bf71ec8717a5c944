package zmq

import (
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/go-zeromq/zmq4"

	"crnode/radio"
	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// blockLength is how much is sent at a time.
	blockLength = 2 * time.Millisecond
	// A flowgraph that has taken nothing for longestStall is dropped, and with it all that waited for it.
	longestStall = time.Second
)

// Sink feeds a ZMQ SUB, PULL or REQ Source. A flowgraph stands still without input, so the stream never pauses:
// it keeps the host's pace, with zeros between the bursts. Each block is sent when its last sample is due.
type Sink struct {
	config   Config
	delay    iq.Delay
	now      func() time.Duration
	endpoint *endpoint
	running  sync.WaitGroup

	mu sync.Mutex
	// While a flowgraph is connected, sample 0 was due at origin, and those before next have been taken to send.
	connected bool
	origin    time.Duration
	next      int
	waiting   []*burst
	latest    *burst // or nil
	failure   error
}

// burst is one with its place in the stream.
type burst struct {
	samples []complex64
	first   int
	// spare is how late its samples may be sent.
	spare time.Duration
	fault error
}

func (b *burst) end() int { return b.first + len(b.samples) }

// OpenSink begins to feed the flowgraph, or to wait for it. delay is from the stream to the air, and now is the
// clock of the bursts' times.
func OpenSink(c Config, delay iq.Delay, now func() time.Duration) (*Sink, error) {
	e, err := openEndpoint(c, true)
	if err != nil {
		return nil, err
	}
	s := &Sink{config: c, delay: delay, now: now, endpoint: e}
	s.running.Go(func() {
		for e.ctx.Err() == nil {
			s.disconnect(s.serve())
			e.pause()
		}
	})
	return s, nil
}

// serve streams to the next flowgraph that comes.
func (s *Sink) serve() error {
	conn, err := s.endpoint.next()
	if err != nil {
		return err
	}
	p, err := greet(s.endpoint.ctx, conn, sinkFor)
	if err != nil {
		return err
	}
	defer p.close()
	s.mu.Lock()
	s.connected, s.origin, s.next = true, s.now(), 0
	s.mu.Unlock()
	block := make([]complex64, max(1, int(blockLength.Seconds()*float64(s.config.Rate))))
	var bytes []byte
	for err == nil {
		time.Sleep(s.time(s.next+len(block)) - s.now())
		_ = conn.SetDeadline(time.Now().Add(longestStall))
		var wanted int
		if wanted, err = wants(p, len(block)); err == nil {
			s.fill(block[:wanted])
			bytes = cf32.Append(bytes[:0], block[:wanted])
			err = p.send(bytes)
		}
	}
	return err
}

// wants returns how many samples to send next, which a REQ Source says each time.
func wants(p *peer, most int) (int, error) {
	if p.kind != zmq4.Rep {
		return most, nil
	}
	request, err := p.receive()
	if err != nil || len(request) < 4 {
		return most, err
	}
	return int(max(1, min(uint32(most), binary.NativeEndian.Uint32(request)))), nil
}

func (s *Sink) time(sample int) time.Duration { return s.origin + iq.Span(sample, s.config.Rate) }

// fill gives the stream's next samples. It leaves out a burst that the host or the flowgraph has made too late.
func (s *Sink) fill(block []complex64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(block)
	end := s.next + len(block)
	late := s.now() - s.time(end)
	for _, b := range s.waiting {
		switch {
		case b.first >= end || b.fault != nil:
		case late > b.spare:
			s.spoil(b)
		default:
			copy(block[max(0, b.first-s.next):], b.samples[max(0, s.next-b.first):])
		}
	}
	s.next = end
	s.waiting = slices.DeleteFunc(s.waiting, func(b *burst) bool { return b.end() <= end })
}

func (s *Sink) spoil(b *burst) {
	b.fault = radio.ErrLate
	if b.first < s.next {
		b.fault = radio.ErrBroken
	}
}

func (s *Sink) disconnect(cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, b := range s.waiting {
		s.spoil(b)
	}
	s.connected, s.waiting = false, nil
	if errors.Is(cause, iq.ErrSetting) {
		s.failure = cause
	}
}

// Send puts a burst into the stream, or returns [radio.ErrLate], as it also does while no flowgraph is connected.
func (s *Sink) Send(b iq.Burst) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.endpoint.ctx.Err() != nil {
		return io.ErrClosedPipe
	}
	if err := cmp.Or(s.failure, s.config.tune(b.Center)); err != nil {
		return err
	}
	first := max(s.next, int(math.Ceil((max(b.At-s.delay.Least, s.now())-s.origin).Seconds()*float64(s.config.Rate))))
	if n := len(s.waiting); n > 0 {
		first = max(first, s.waiting[n-1].end())
	}
	spare := b.Latest - s.delay.Most - s.time(first)
	if !s.connected || spare < 0 {
		return radio.ErrLate
	}
	s.latest = &burst{samples: slices.Clone(b.Samples), first: first, spare: spare}
	s.waiting = append(s.waiting, s.latest)
	return nil
}

// Fault returns [radio.ErrLate] or [radio.ErrBroken], once, if the latest burst did not reach the flowgraph in time.
func (s *Sink) Fault() (fault error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.latest != nil {
		fault, s.latest = s.latest.fault, nil
	}
	return fault
}

// Prepare does nothing, since the stream has one centre.
func (s *Sink) Prepare(unit.Hertz) {}

// Delay is the one that the sink was opened with.
func (s *Sink) Delay() iq.Delay { return s.delay }

// Punctuality allows a block's length for the host's timer.
func (s *Sink) Punctuality() iq.Punctuality {
	return iq.Punctuality{Rate: s.config.Rate, Lead: s.delay.Most + blockLength, Spread: s.delay.Most - s.delay.Least + blockLength}
}

// Warnings are none: nothing can be known of a flowgraph.
func (s *Sink) Warnings() []string { return nil }

// Close ends the stream, once the last burst has gone.
func (s *Sink) Close() error {
	for s.holdsBursts() {
		time.Sleep(blockLength)
	}
	// The burst's last block has been taken, and may still be on its way to the socket.
	time.Sleep(blockLength)
	s.endpoint.close()
	s.running.Wait()
	return nil
}

func (s *Sink) holdsBursts() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.waiting) > 0
}
