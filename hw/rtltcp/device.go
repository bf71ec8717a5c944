// Package rtltcp reads a dongle that rtl_tcp, or a server like it, shares over the network.
package rtltcp

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"sync"
	"time"

	"crnode/hw/internal/rtl"
	"crnode/internal/rtlwire"
	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// patience bounds the wait for a connection, and each read and write.
	patience = 3 * time.Second
	// After a client has left, rtl_tcp can take five seconds to notice, and greets the next only then.
	greetingPatience = 7 * time.Second
	// A lost server is tried again every retryEvery, for retryFor.
	retryEvery, retryFor = 250 * time.Millisecond, time.Minute
)

// BlockSamples is how many samples rtl_tcp gathers before it sends any, whatever the rate.
const BlockSamples = 131072

// Device implements [iq.Device]. It connects again when it is dropped, and reports that as a gap.
type Device struct {
	address string
	ctx     context.Context
	stop    context.CancelFunc
	buffer  []byte
	odd     int // 1 if buffer begins with half a sample

	mu     sync.Mutex
	conn   net.Conn // nil while it is lost; only Read replaces it
	tuner  rtl.Tuner
	tuning iq.Tuning
}

// Dial connects to HOST:PORT and sets the dongle up.
func Dial(address string, t iq.Tuning) (*Device, error) {
	if err := rtl.CheckRate(t.Rate); err != nil {
		return nil, err
	}
	d := &Device{address: address, tuning: t, buffer: make([]byte, 1<<16)}
	d.ctx, d.stop = context.WithCancel(context.Background())
	if err := d.connect(); err != nil {
		d.stop()
		return nil, err
	}
	return d, nil
}

func (d *Device) connect() error {
	conn, err := (&net.Dialer{Timeout: patience}).DialContext(d.ctx, "tcp", d.address)
	if err != nil {
		return fmt.Errorf("%w; is rtl_tcp running there?", err)
	}
	defer context.AfterFunc(d.ctx, func() { _ = conn.Close() })()
	if err = d.greet(conn); err != nil {
		_ = conn.Close()
	}
	return err
}

func (d *Device) greet(conn net.Conn) error {
	var greeting [rtlwire.GreetingSize]byte
	_ = conn.SetDeadline(time.Now().Add(greetingPatience))
	switch _, err := io.ReadFull(conn, greeting[:]); {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("no greeting came in %v: rtl_tcp serves one client at a time, so another is probably connected",
			greetingPatience)
	case err != nil:
		return fmt.Errorf("the server hung up without a greeting: %w", err)
	case string(greeting[:len(rtlwire.Magic)]) != rtlwire.Magic:
		return fmt.Errorf("the server is not rtl_tcp: it begins with %q", greeting)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.tuner = rtl.Tuner(binary.BigEndian.Uint32(greeting[len(rtlwire.Magic):]))
	if err := errors.Join(d.ctx.Err(), d.tuner.Check(d.tuning.Center)); err != nil {
		return err
	}
	gain, err := d.gain()
	if err != nil {
		return err
	}
	// The server keeps its last client's settings. Test mode shares a register with the AGC, so it goes first.
	// Leaving direct sampling resets the tuner, which the Blog's library also does on a tuning, so the gain goes last.
	var commands []byte
	for _, c := range []struct {
		rtlwire.Opcode
		value float64
	}{
		{rtlwire.SetTestMode, 0}, {rtlwire.SetAGC, 0}, {rtlwire.SetDirectSampling, 0},
		{rtlwire.SetCorrection, float64(d.tuning.PPM)}, {rtlwire.SetRate, float64(d.tuning.Rate)},
		{rtlwire.SetFrequency, float64(rtl.Dial(d.tuning.Center, d.tuning.FinePPM))},
		{rtlwire.SetGainMode, 1}, {rtlwire.SetGain, gain},
	} {
		commands = c.Append(commands, uint32(int64(math.Round(c.value))))
	}
	if _, err := conn.Write(commands); err != nil {
		return err
	}
	d.conn, d.odd = conn, 0
	return nil
}

// gain is in tenths of a decibel. The server says nothing when its tuner refuses one, and keeps the last.
func (d *Device) gain() (float64, error) {
	if gains := d.tuner.Gains(); gains != nil {
		nearest, err := rtl.NearestGain(gains, d.tuning)
		if err != nil || d.tuner == rtl.E4000 {
			return float64(nearest), err
		}
	}
	return 10 * float64(d.tuning.Gain), nil
}

// Tune implements [iq.Device]. While the server is lost, the centre is kept for when it is back.
func (d *Device) Tune(center unit.Hertz) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := errors.Join(d.ctx.Err(), d.tuner.Check(center)); err != nil {
		return err
	}
	d.tuning.Center = center
	if d.conn != nil {
		_ = d.conn.SetWriteDeadline(time.Now().Add(patience))
		if _, err := d.conn.Write(rtlwire.SetFrequency.Append(nil, rtl.Dial(center, d.tuning.FinePPM))); err != nil {
			_ = d.conn.Close()
		}
	}
	return nil
}

// Read implements [iq.Reader].
func (d *Device) Read(dst []complex64) (int, error) {
	if d.conn == nil {
		return 0, io.ErrClosedPipe
	} else if len(dst) == 0 {
		return 0, nil
	}
	_ = d.conn.SetReadDeadline(time.Now().Add(patience))
	n, err := io.ReadAtLeast(d.conn, d.buffer[d.odd:min(len(d.buffer), 2*len(dst))], 2-d.odd)
	if err != nil {
		return 0, d.reconnect()
	}
	n += d.odd
	rtl.Format.Decode(dst[:n/2], d.buffer)
	d.buffer[0], d.odd = d.buffer[n-1], n%2
	return n / 2, nil
}

func (d *Device) drop() {
	d.mu.Lock()
	defer d.mu.Unlock()
	_ = d.conn.Close()
	d.conn = nil
}

func (d *Device) reconnect() (err error) {
	d.drop()
	for deadline := time.Now().Add(retryFor); time.Now().Before(deadline); {
		select {
		case <-d.ctx.Done():
			return io.ErrClosedPipe
		case <-time.After(retryEvery):
		}
		if err = d.connect(); err == nil {
			return iq.ErrGap
		}
	}
	return fmt.Errorf("the server has been gone for %v: %w", retryFor, err)
}

// Close implements [iq.Device].
func (d *Device) Close() error {
	d.stop()
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.conn != nil {
		_ = d.conn.Close()
	}
	return nil
}
