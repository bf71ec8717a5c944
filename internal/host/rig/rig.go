// Package rig makes a node's radios out of real devices, and refuses a scenario that they cannot keep.
package rig

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"crnode/hw"
	"crnode/internal/clock"
	"crnode/internal/host/node"
	"crnode/internal/wire/control"
	"crnode/radio/sdr"
	"crnode/unit"
)

// longestQuiet is how long a device may give no samples before it is said to be away. At its lowest rate
// rtl_tcp sends a block every 0.6 s.
const longestQuiet = 2 * time.Second

// Rig is a process's devices. Its nodes may share a receiving one.
type Rig struct {
	// Allowed is where its operator lets it send.
	Allowed     []Range
	Calibration *Calibration // or nil
	Log         *slog.Logger

	mu      sync.Mutex
	streams map[string]*sdr.Stream
	closers []io.Closer
}

// Equip returns the function that makes one node's radios. Either address may be empty.
func (r *Rig) Equip(role control.Role, rx, tx string) func(control.Setup, func(time.Duration) time.Duration) (node.Radios, error) {
	return func(s control.Setup, toSteady func(time.Duration) time.Duration) (radios node.Radios, err error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if rx+tx != "" && s.SampleRate == 0 {
			return radios, fmt.Errorf("%w: a device needs each band's frequency and bandwidth, and the scheduler's scenario lacks some", ErrUnfit)
		}
		config := sdr.Config{Slot: s.Duration, Layout: s.Layout(), Slack: control.Slack(s.Timing())}
		if tx != "" {
			if radios.Transmitter, err = r.transmitter(tx, role, s, config, toSteady); err != nil {
				return radios, err
			}
		}
		if rx == "" {
			return radios, nil
		}
		stream, err := r.stream(rx, s)
		if err != nil {
			return radios, err
		}
		radios.Source, radios.Away = rx, func() bool { return stream.Quiet() > longestQuiet }
		if role == control.Receiver {
			receiver := sdr.NewReceiver(config, source{stream, toSteady, s.Duration})
			radios.Receiver, radios.Prepare = receiver, receiver.Prepare
			return radios, nil
		}
		detectors := newDetectors(r, s)
		if err := detectors.learn(stream, config); err != nil {
			return radios, fmt.Errorf("%s: %w", rx, err)
		}
		sensor := sdr.NewSensor(config, source{stream, toSteady, s.Timing().Turnaround()}, detectors.judge)
		radios.Sensor, radios.Prepare, radios.Window = sensor, sensor.Prepare, sensor.Window
		return radios, nil
	}
}

// source puts a stream on a node's own clock, and waits only so long for samples.
type source struct {
	stream   *sdr.Stream
	toSteady func(time.Duration) time.Duration
	patience time.Duration
}

func (s source) Tune(center unit.Hertz) (time.Duration, error) {
	// The stream itself withholds what has not settled, by a clock that is never set.
	_, err := s.stream.Tune(center)
	return -1 << 62, err
}

func (s source) Capture(dst []complex64, at time.Duration) error {
	return s.stream.Capture(dst, s.toSteady(at), clock.Steady()+s.patience)
}

// OpenStream starts a device and waits until its samples have times.
func OpenStream(address string, rate, center unit.Hertz, settling, keep time.Duration) (*sdr.Stream, error) {
	const patience = 10 * time.Second
	device, err := hw.OpenReceiver(address, rate, center)
	if err != nil {
		return nil, err
	}
	stream := sdr.NewStream(device, sdr.StreamConfig{Rate: rate, Center: center, Settling: settling, Keep: keep, Now: clock.Steady})
	for start := time.Now(); ; time.Sleep(20 * time.Millisecond) {
		health, err := stream.Health()
		if err == nil && time.Since(start) > patience {
			err = fmt.Errorf("its samples do not come at a steady %v: is the host or the link too slow for that rate?", rate)
		}
		if err != nil {
			return nil, errors.Join(fmt.Errorf("%s: %w", address, err), stream.Close())
		} else if health.Steady {
			return stream, nil
		}
	}
}

func (r *Rig) stream(address string, s control.Setup) (*sdr.Stream, error) {
	hops, measured := s.Layout().Captures() > 1, cmp.Or(r.Calibration, &Calibration{})
	if stream := r.streams[address]; stream != nil && !hops {
		return stream, nil
	} else if stream != nil {
		return nil, fmt.Errorf("%w: its bands need retunes, so two links cannot share %s", ErrUnfit, address)
	}
	retune := cmp.Or(measured.Retune, hw.Settling)
	if err := CheckRetune(address, retune, s.Layout(), s.Retune); err != nil {
		return nil, err
	}
	// The margin is for the command's way to the device, and the samples' way back.
	stream, err := OpenStream(address, s.SampleRate, s.Bands[0].Center, max(retune, s.Retune)*6/5+3*time.Millisecond, time.Second+3*s.Duration)
	if err != nil {
		return nil, err
	}
	r.closers = append(r.closers, stream)
	if r.streams == nil {
		r.streams = map[string]*sdr.Stream{}
	}
	r.streams[address] = stream
	// One slow round may be the host's doing, so the device gets a few.
	for tries := 8; ; tries-- {
		health, _ := stream.Health()
		if err := CheckLatency(address, cmp.Or(measured.Latency, health.Latency), s.Timing()); err == nil || tries == 0 || measured.Latency != 0 {
			return stream, err
		}
		time.Sleep(250 * time.Millisecond)
	}
}

// Close stops all devices.
func (r *Rig) Close() (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, c := range r.closers {
		err = errors.Join(err, c.Close())
	}
	r.closers = nil
	return err
}
