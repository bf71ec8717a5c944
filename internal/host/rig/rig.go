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
	"crnode/internal/network/duty"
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
	Allowed []duty.Allowance
	// State is the folder in which duty cycles outlast the process. If it is empty, it is the user's own.
	State       string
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
		config := sdr.Config{Slot: s.Duration, Layout: s.Layout(), Slack: control.Slack(s.Timing()), Format: s.Frame}
		var sender *transmitter
		if tx != "" {
			if sender, err = r.startTransmitter(tx, role, s, config); err != nil {
				return radios, err
			}
		}
		var stream *sdr.Stream
		var latency time.Duration
		if rx != "" {
			if stream, latency, err = r.stream(rx, s); err != nil {
				return radios, err
			}
			radios.Source, radios.Away = rx, func() bool { return stream.Quiet() > longestQuiet }
		}
		if sender != nil {
			if radios.Transmitter, err = sender.finish(latency, toSteady); err != nil {
				return radios, err
			}
			radios.Fault = sender.Fault
		}
		switch {
		case rx == "":
		case role == control.Receiver:
			receiver := sdr.NewReceiver(config, source{stream, toSteady, s.Duration})
			radios.Receiver, radios.Prepare = receiver, receiver.Prepare
		default:
			detectors := newDetectors(r, s)
			if err := detectors.learn(stream, config); err != nil {
				return radios, fmt.Errorf("%s: %w", rx, err)
			}
			sensor := sdr.NewSensor(config, source{stream, toSteady, s.Timing().Turnaround()}, detectors.judge)
			radios.Sensor, radios.Window = sensor, sensor.Window
			radios.Prepare = func(band int) error {
				if sender != nil {
					sender.Prepare(band)
				}
				return sensor.Prepare(band)
			}
		}
		return radios, nil
	}
}

func (r *Rig) warn(device string, warnings []string) {
	for _, warning := range warnings {
		r.Log.Warn(warning, "device", device)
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

// OpenStream starts a device and waits until its samples have times. It also returns the device's warnings.
func OpenStream(address string, rate, center unit.Hertz, settling, keep time.Duration) (*sdr.Stream, []string, error) {
	const patience = 10 * time.Second
	device, err := hw.OpenReceiver(address, rate, center)
	if err != nil {
		return nil, nil, err
	}
	stream := sdr.NewStream(device, sdr.StreamConfig{Rate: rate, Center: center, Settling: settling, Keep: keep, Now: clock.Steady})
	for start := time.Now(); ; time.Sleep(20 * time.Millisecond) {
		health, err := stream.Health()
		switch {
		case err == nil && health.Steady:
			return stream, hw.Warnings(device), nil
		case err != nil:
		case time.Since(start) < patience:
			continue
		case stream.Quiet() > longestQuiet:
			err = fmt.Errorf("no samples have come for %v", stream.Quiet().Round(time.Second))
		case hw.Tunes(address):
			err = fmt.Errorf("its samples do not come at a steady %v: is the host or the link too slow for that rate?", rate)
		default:
			err = fmt.Errorf("its samples do not come at a steady %v: the flowgraph must run at that rate, in real time", rate)
		}
		return nil, nil, errors.Join(fmt.Errorf("%s: %w", address, err), stream.Close())
	}
}

// stream returns a receiving device and its latency.
func (r *Rig) stream(address string, s control.Setup) (stream *sdr.Stream, latency time.Duration, err error) {
	measured := cmp.Or(r.Calibration, &Calibration{})
	if stream = r.streams[address]; stream == nil {
		stream, err = r.openStream(address, s, cmp.Or(measured.Retune, hw.Settling))
	} else if s.Layout().Captures() > 1 {
		err = fmt.Errorf("%w: its bands need retunes, so two links cannot share %s", ErrUnfit, address)
	}
	if err != nil {
		return nil, 0, err
	}
	// One slow round may be the host's doing, so the device gets a few.
	for tries := 8; ; tries-- {
		health, _ := stream.Health()
		latency = cmp.Or(measured.Latency, health.Latency)
		if err = CheckLatency(address, s.SampleRate, latency, s.Timing()); err == nil || tries == 0 || measured.Latency != 0 {
			return stream, latency, err
		}
		time.Sleep(250 * time.Millisecond)
	}
}

func (r *Rig) openStream(address string, s control.Setup, retune time.Duration) (*sdr.Stream, error) {
	if err := CheckRetune(address, retune, s.Layout(), s.Retune); err != nil {
		return nil, err
	}
	// The margin is for the command's way to the device, and the samples' way back.
	settling := max(retune, s.Retune)*6/5 + 3*time.Millisecond
	stream, warnings, err := OpenStream(address, s.SampleRate, s.Bands[0].Center, settling, time.Second+3*s.Duration)
	if err != nil {
		return nil, err
	}
	r.warn(address, warnings)
	if !hw.Tunes(address) {
		r.Log.Info("taking a flowgraph's samples", "device", address, "rate", s.SampleRate, "center", s.Bands[0].Center)
	}
	r.closers = append(r.closers, stream)
	if r.streams == nil {
		r.streams = map[string]*sdr.Stream{}
	}
	r.streams[address] = stream
	return stream, nil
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
