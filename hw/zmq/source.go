package zmq

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/go-zeromq/zmq4"

	"crnode/internal/dsp"
	"crnode/radio/iq"
	"crnode/unit"
)

// Source implements [iq.Device] on a ZMQ PUB, PUSH or REP Sink. It waits for a flowgraph that has gone, and
// reports its return as a gap.
type Source struct {
	config   Config
	endpoint *endpoint

	// Only Read uses these.
	peer   *peer // or nil
	tagged *bool // nil until the connection's first message
	items  itemCheck
	unread []byte
}

// OpenSource reaches the flowgraph.
func OpenSource(c Config) (*Source, error) {
	e, err := openEndpoint(c, false)
	if err != nil {
		return nil, err
	}
	s := &Source{config: c, endpoint: e}
	if e.listener != nil {
		return s, nil
	}
	if err := s.connect(); err != nil {
		e.close()
		return nil, fmt.Errorf("no ZeroMQ sink answers there: %w", err)
	}
	return s, nil
}

func (s *Source) connect() error {
	const subscribeToAll = "\x01"
	conn, err := s.endpoint.next()
	if err != nil {
		return err
	}
	s.tagged, s.items = nil, itemCheck{}
	if s.peer, err = greet(s.endpoint.ctx, conn, sourceFor); err != nil || s.peer.kind != zmq4.Sub {
		return err
	}
	return s.peer.send([]byte(subscribeToAll))
}

// Read implements [iq.Reader].
func (s *Source) Read(dst []complex64) (int, error) {
	for len(s.unread) == 0 && len(dst) > 0 {
		connected := s.peer != nil
		err := s.fill()
		if err != nil && s.peer != nil {
			s.peer.close()
			s.peer = nil
		}
		switch {
		case s.endpoint.ctx.Err() != nil:
			return 0, io.ErrClosedPipe
		case errors.Is(err, errPeer):
			return 0, err
		case err != nil:
			s.endpoint.pause()
		case !connected:
			return 0, iq.ErrGap
		}
	}
	n := min(len(dst), len(s.unread)/cf32.Size())
	cf32.Decode(dst[:n], s.unread)
	// A flowgraph that divides by zero must not poison a detector's sums for good.
	for i, sample := range dst[:n] {
		if !(dsp.Norm(sample) <= math.MaxFloat32) {
			dst[i] = 0
		}
	}
	s.unread = s.unread[n*cf32.Size():]
	return n, nil
}

// fill takes the next message, or makes the connection if there is none.
func (s *Source) fill() error {
	const itemsWanted = 1 << 16
	if s.peer == nil {
		return s.connect()
	}
	if s.peer.kind == zmq4.Req {
		if err := s.peer.send(binary.NativeEndian.AppendUint32(nil, itemsWanted)); err != nil {
			return err
		}
	}
	message, err := s.peer.receive()
	if err != nil || len(message) == 0 {
		return err
	}
	if s.tagged == nil || *s.tagged {
		samples, ok := skipTags(message)
		if s.tagged == nil {
			s.tagged = new(ok && len(samples)%cf32.Size() == 0)
		}
		if *s.tagged && !ok {
			return fmt.Errorf("%w: its tags cannot be read: turn Pass Tags off", errPeer)
		} else if *s.tagged {
			message = samples
		}
	}
	if err := s.items.take(message); err != nil {
		return err
	}
	if len(message)%cf32.Size() != 0 {
		return fmt.Errorf("%w: a message of %d bytes is no whole number of samples: set the block's type to complex",
			errPeer, len(message))
	}
	s.unread = message
	return nil
}

// Tune implements [iq.Device]. It refuses any other centre than the first.
func (s *Source) Tune(center unit.Hertz) error {
	if s.endpoint.ctx.Err() != nil {
		return io.ErrClosedPipe
	}
	return s.config.tune(center)
}

// Close implements [iq.Device].
func (s *Source) Close() error {
	s.endpoint.close()
	return nil
}
