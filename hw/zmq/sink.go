package zmq

import (
	"cmp"
	"errors"
	"io"
	"math"
	"slices"
	"sync"
	"time"

	"crnode/radio"
	"crnode/radio/iq"
	"crnode/unit"
)

// Sink feeds a ZMQ SUB, PULL or REQ Source. A flowgraph stands still without input, so the stream keeps the host's
// pace, with zeros between the bursts. Each block is sent when its last sample is due.
//
// A radio at the flowgraph's end never catches up: whatever has once waited for it delays all later samples. So the
// sink sends no burst until the flowgraph has shown that it consumes, and keeps count of the backlog that may have
// built up since.
type Sink struct {
	config   Config
	delay    iq.Delay
	now      func() time.Duration
	endpoint *endpoint
	running  sync.WaitGroup

	mu sync.Mutex
	// ready is the earliest time at which the stream can carry a burst.
	ready time.Duration
	// The next sample is due at due. A radio airs it up to backlog after its block was due.
	due, backlog time.Duration
	waiting      []*burst
	latest       *burst // or nil
	failure      error
	warnings     []string
}

// never is when a stream is ready that no flowgraph takes.
const never = time.Duration(math.MaxInt64)

// burst is one on its way into the stream.
type burst struct {
	// rest has not been sent yet.
	rest  []complex64
	begun bool
	// The first of the rest is not to be due before at, nor to reach the radio after latest.
	at, latest time.Duration
	fault      error
}

// OpenSink begins to feed the flowgraph, or to wait for it. delay is from the stream to the air, and now is the
// clock of the bursts' times.
func OpenSink(c Config, delay iq.Delay, now func() time.Duration) (*Sink, error) {
	e, err := openEndpoint(c, true)
	if err != nil {
		return nil, err
	}
	s := &Sink{config: c, delay: delay, now: now, endpoint: e, ready: never}
	s.running.Go(func() {
		for e.ctx.Err() == nil {
			s.disconnect(s.serve())
			e.pause()
		}
	})
	return s, nil
}

func (s *Sink) disconnect(cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ready = never
	s.dropLate()
	if errors.Is(cause, iq.ErrSetting) {
		s.failure = cause
	}
}

// Send puts a burst into the stream, or returns [radio.ErrLate], as it also does while no flowgraph consumes.
func (s *Sink) Send(b iq.Burst) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.endpoint.ctx.Err() != nil {
		return io.ErrClosedPipe
	}
	if err := cmp.Or(s.failure, s.config.tune(b.Center)); err != nil {
		return err
	}
	next := &burst{rest: slices.Clone(b.Samples), at: b.At - s.delay.Least, latest: b.Latest - s.delay.Most}
	if s.isLate(next) {
		return radio.ErrLate
	}
	s.latest, s.waiting = next, append(s.waiting, next)
	return nil
}

// isLate reports whether the rest of a burst cannot be in time, even if the stream has no backlog by then.
func (s *Sink) isLate(b *burst) bool {
	return s.ready > b.latest || max(s.now(), b.at+blockLength) > b.latest
}

// dropLate gives up the bursts that are.
func (s *Sink) dropLate() {
	s.waiting = slices.DeleteFunc(s.waiting, func(b *burst) bool {
		if s.isLate(b) {
			b.spoil()
		}
		return len(b.rest) == 0
	})
}

func (b *burst) spoil() {
	b.rest, b.fault = nil, radio.ErrLate
	if b.begun {
		b.fault = radio.ErrBroken
	}
}

// nextDue is when to send so many samples. If the backlog would make the next burst late, the stream first pauses
// for as long, and so lets a radio work it off.
func (s *Sink) nextDue(samples int) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.waiting) > 0 {
		if b := s.waiting[0]; !b.begun && max(b.at, s.due)+blockLength+s.backlog > b.latest {
			s.due, s.backlog = s.due+s.backlog, 0
		}
	}
	return s.due + s.span(samples)
}

// span is how long so many samples last in the stream. That runs a little slow, so that no backlog grows behind a
// radio whose crystal does.
func (s *Sink) span(samples int) time.Duration {
	const slip = 100e-6
	return iq.Span(samples, s.config.Rate*(1-slip))
}

// fill puts the stream's next samples into a block of zeros. It leaves out a burst that the host or the flowgraph has made too late.
func (s *Sink) fill(block []complex64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.backlog = max(s.backlog, s.now()-s.due-s.span(len(block)))
	used := 0
	for _, b := range s.waiting {
		if !b.begun {
			used = max(used, int(min(float64(len(block)), math.Ceil((b.at-s.due).Seconds()*float64(s.config.Rate)))))
		}
		if used == len(block) {
			break
		}
		if s.due+s.span(used)+blockLength+s.backlog > b.latest {
			b.spoil()
		}
		n := copy(block[used:], b.rest)
		b.rest, b.begun, b.at, b.latest, used = b.rest[n:], true, b.at+s.span(n), b.latest+s.span(n), used+n
	}
	s.due += s.span(len(block))
	s.dropLate()
}

// Fault returns [radio.ErrLate] or [radio.ErrBroken], once, if the latest burst did not reach the flowgraph in time.
// It waits until that burst has begun.
func (s *Sink) Fault() (fault error) {
	s.waitWhile(func(b *burst) bool { return b == s.latest && !b.begun })
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.latest != nil {
		fault, s.latest = s.latest.fault, nil
	}
	return fault
}

// waitWhile waits for as long as some bursts are still to be sent, within a limit.
func (s *Sink) waitWhile(chosen func(*burst) bool) {
	held := func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.dropLate()
		return slices.ContainsFunc(s.waiting, chosen)
	}
	for start := time.Now(); held() && time.Since(start) < patience; {
		time.Sleep(blockLength / 2)
	}
}

// Prepare does nothing, since the stream has one centre.
func (s *Sink) Prepare(unit.Hertz) {}

// Delay is the one that the sink was opened with.
func (s *Sink) Delay() iq.Delay { return s.delay }

// Punctuality allows a block's length for filling it, and another for the host's timer.
func (s *Sink) Punctuality() iq.Punctuality {
	const own = 2 * blockLength
	return iq.Punctuality{Rate: s.config.Rate, Lead: s.delay.Most + own, Spread: s.delay.Most - s.delay.Least + own}
}

// Warnings are of the flowgraphs that have come so far. The list only grows.
func (s *Sink) Warnings() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.warnings)
}

func (s *Sink) warn(text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !slices.Contains(s.warnings, text) {
		s.warnings = append(s.warnings, text)
	}
}

// Close ends the stream, once the last burst has gone.
func (s *Sink) Close() error {
	s.waitWhile(func(*burst) bool { return true })
	// The burst's last block has been taken, and may still be on its way to the socket.
	time.Sleep(blockLength)
	s.endpoint.close()
	s.running.Wait()
	return nil
}
