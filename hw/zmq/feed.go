package zmq

import (
	"encoding/binary"
	"errors"
	"io"
	"strings"
	"time"

	"github.com/go-zeromq/zmq4"

	"crnode/radio/iq"
)

const (
	// blockLength is how much is sent at a time.
	blockLength = 2 * time.Millisecond
	// buffered is how many samples a flowgraph's buffers are taken to hold at most. Each of GNU Radio's has 8,192.
	buffered = 1 << 16
	// A flowgraph that keeps the stream waiting for longestWait has stopped, with its buffers full.
	longestWait = 100 * time.Millisecond
	// A block that does not ask for its samples is checked on after every so many.
	checkEvery = 50
	// queueLength is ZeroMQ's usual high-water mark: the messages that a socket holds for its reader.
	queueLength = 1000

	blindWarning = "a ZMQ SUB or PULL Source does not tell how much stands in its queue, so after a stall in the flowgraph " +
		"bursts can air late without a sign: before a radio, use a ZMQ REQ Source"
	idleWarning = "the flowgraph is connected, but has taken no samples for seconds, so no burst is sent: " +
		"is it running, and has its radio opened?"
)

// feed is the stream to one flowgraph.
type feed struct {
	*peer
	sink  *Sink
	block []complex64
	bytes []byte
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
	f := &feed{peer: p, sink: s, block: make([]complex64, max(1, int(blockLength.Seconds()*float64(s.config.Rate))))}
	if p.kind != zmq4.Rep {
		s.warn(blindWarning)
	} else if p.socket.staysSilent(time.Second, 0) {
		// A REQ Source whose request went to an earlier connection waits for ever, unless some reply comes.
		err = p.send(nil)
	}
	for err == nil {
		if err = f.warmUp(); err == nil {
			err = f.run()
		}
	}
	return err
}

// warmUp sends zeros at half pace, until the flowgraph has taken twice what its buffers hold without a stop. By then
// it surely consumes, and what it had stored up before that has drained.
func (f *feed) warmUp() error {
	s := f.sink
	if f.kind != zmq4.Rep {
		s.expectIn(2 * buffered)
		if err := f.flush(); err != nil {
			return err
		}
	}
	for left := 2 * buffered; left > 0; {
		s.expectIn(left)
		count, stopped, err := f.step(false, func([]complex64) {})
		if err != nil {
			return err
		}
		if left -= count; stopped {
			left = 2 * buffered
		}
		time.Sleep(2 * iq.Span(count, s.config.Rate))
	}
	s.expectIn(0)
	return nil
}

// expectIn notes that the stream can be ready after so many samples at half pace.
func (s *Sink) expectIn(samples int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ready, s.due, s.backlog = s.now()+2*iq.Span(samples, s.config.Rate), s.now(), 0
	s.dropLate()
}

// run keeps the host's pace until the flowgraph stops.
func (f *feed) run() (err error) {
	for blocks, stopped := 1, false; !stopped && err == nil; blocks++ {
		time.Sleep(f.sink.nextDue(len(f.block)) - f.sink.now())
		_, stopped, err = f.step(blocks%checkEvery == 0, f.sink.fill)
	}
	return err
}

// step sends a block, once the flowgraph is known to take it. If that had stopped meanwhile, the block is zeros.
func (f *feed) step(check bool, fill func([]complex64)) (count int, stopped bool, err error) {
	defer f.watch().Stop()
	start := time.Now()
	if count, err = f.await(check); err != nil {
		return 0, false, err
	}
	clear(f.block)
	if stopped = time.Since(start) > longestWait; !stopped {
		fill(f.block[:count])
	}
	f.bytes = cf32.Append(f.bytes[:0], f.block[:count])
	err = f.send(f.bytes)
	return count, stopped || time.Since(start) > longestWait, err
}

// watch warns unless it is stopped in time.
func (f *feed) watch() *time.Timer {
	return time.AfterFunc(patience, func() { f.sink.warn(idleWarning) })
}

// await returns how many samples to send next, which a REQ Source says each time. Any other is waited for only
// if it is to be checked on.
func (f *feed) await(check bool) (int, error) {
	switch {
	case f.kind == zmq4.Rep:
		request, err := f.receive()
		if err != nil || len(request) < 4 {
			return len(f.block), err
		}
		return int(max(1, min(uint32(len(f.block)), binary.NativeEndian.Uint32(request)))), nil
	case check:
		return len(f.block), f.ping()
	}
	return len(f.block), nil
}

// flush waits until a SUB or PULL Source has taken more than the flowgraph's buffers hold. Its socket answers a ping
// as soon as it reads it, whether or not the flowgraph runs. But it reads no further while its queue is full, so
// behind more empty messages than that holds, the ping is read only when all before them has gone. GNU Radio takes a
// quarter of a second for so many, which is too long to do it again while there are bursts.
func (f *feed) flush() error {
	const emptyMessage = "\x00\x00"
	defer f.watch().Stop()
	zeros := make([]byte, len(f.block)*cf32.Size())
	for range 2*buffered/len(f.block) + 1 {
		if err := f.send(zeros); err != nil {
			return err
		}
		time.Sleep(blockLength)
	}
	if _, err := io.WriteString(f.socket, strings.Repeat(emptyMessage, queueLength+1)); err != nil {
		return err
	}
	return f.ping()
}

// ping waits for the answer of the peer's socket, which comes unless its process has stopped or its queue is full.
func (f *feed) ping() error {
	const noTimeToLive = "\x00\x00"
	if err := f.SendCmd(zmq4.CmdPing, []byte(noTimeToLive)); err != nil {
		return err
	}
	for {
		// A subscription is no command.
		if command, err := f.RecvCmd(); command.Name == zmq4.CmdPong || (err != nil && !errors.Is(err, zmq4.ErrBadFrame)) {
			return err
		}
	}
}
