// Package zmq trades samples with GNU Radio's ZeroMQ blocks, of any of their three kinds. The stream is raw cf32
// and tells neither its rate nor its centre, so the flowgraph must run at those that it is opened with.
package zmq

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// patience bounds the wait for a connection and for its handshake.
	patience = 3 * time.Second
	// retryEvery is how often a flowgraph that is away is tried again.
	retryEvery = 100 * time.Millisecond
)

var cf32, _ = iq.ParseFormat("cf32")

// Config describes one end of a stream.
type Config struct {
	// Address is HOST:PORT.
	Address string
	// Bind says whether to listen there or to connect. If it is nil a source connects, and a sink connects if
	// something is listening and otherwise listens itself.
	Bind         *bool
	Rate, Center unit.Hertz
}

func (c Config) tune(center unit.Hertz) error {
	if center != c.Center {
		return fmt.Errorf("%w: a flowgraph's stream stays at %v, and cannot move to %v: "+
			"raise radio.sample_rate until one capture holds all bands",
			iq.ErrSetting, c.Center, center)
	}
	return nil
}

// endpoint gives one connection after another.
type endpoint struct {
	address  string
	listener net.Listener // or nil
	ctx      context.Context
	stop     context.CancelFunc
	first    net.Conn // made while opening, or nil
}

// openEndpoint listens if it is told to, or if it may and nothing else does.
func openEndpoint(c Config, mayBind bool) (*endpoint, error) {
	if _, port, err := net.SplitHostPort(c.Address); err != nil || port == "" {
		return nil, fmt.Errorf("%w: give a host and a port, like zmq://127.0.0.1:5555", iq.ErrSetting)
	}
	e := &endpoint{address: c.Address}
	e.ctx, e.stop = context.WithCancel(context.Background())
	var err error
	if c.Bind == nil || !*c.Bind {
		e.first, err = e.dial()
		if err == nil {
			return e, nil
		}
		err = fmt.Errorf("%w; is the flowgraph running, with its ZeroMQ block bound there?", err)
	}
	if err == nil || (c.Bind == nil && mayBind) {
		var failure error
		e.listener, failure = net.Listen("tcp", c.Address)
		if failure == nil {
			return e, nil
		}
		err = errors.Join(err, failure)
	}
	e.stop()
	return nil, err
}

func (e *endpoint) dial() (net.Conn, error) {
	return (&net.Dialer{Timeout: patience}).DialContext(e.ctx, "tcp", e.address)
}

// next waits for a connection, until the endpoint is closed.
func (e *endpoint) next() (conn net.Conn, err error) {
	conn, e.first = e.first, nil
	for conn == nil && e.ctx.Err() == nil {
		if e.listener != nil {
			conn, err = e.listener.Accept()
		} else {
			conn, err = e.dial()
		}
		if err != nil {
			e.pause()
		}
	}
	if conn == nil {
		return nil, e.ctx.Err()
	}
	return conn, nil
}

func (e *endpoint) pause() {
	select {
	case <-e.ctx.Done():
	case <-time.After(retryEvery):
	}
}

func (e *endpoint) close() {
	e.stop()
	if e.listener != nil {
		_ = e.listener.Close()
	}
}
