// Package rig makes a node's radios out of real devices, and refuses a scenario that they cannot keep.
package rig

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"crnode/hw"
	"crnode/internal/clock"
	"crnode/internal/host/node"
	"crnode/internal/network/duty"
	"crnode/internal/offline/scan"
	"crnode/internal/wire/control"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/sdr"
	"crnode/unit"
)

// longestQuiet is how long a device may give no samples before it is said to be away. At its lowest rate
// rtl_tcp sends a block every 0.6 s.
const longestQuiet = 2 * time.Second

// Rig is a process's devices. Its nodes share each that they both name.
type Rig struct {
	// Allowed is where its operator lets it send.
	Allowed []duty.Allowance
	// State is the folder in which duty cycles outlast the process. If it is empty, it is the user's own.
	State       string
	Calibration *Calibration // or nil
	// TakesTurns is set if only one of its nodes works in a slot, so that they can share a device that is retuned.
	TakesTurns bool
	Log        *slog.Logger

	mu        sync.Mutex
	streams   map[string]*sdr.Stream
	detectors map[string]*detectors
	closers   []io.Closer
	// outlet is nil until a node has a transmitter.
	outlet atomic.Pointer[sharedOutlet]
	// learning is set while detectors listen for their floors, and no node may retune.
	learning atomic.Bool
}

// Equip returns the function that makes one node's radios. Either address may be empty.
func (r *Rig) Equip(role control.Role, rx, tx string) func(control.Setup, func(time.Duration) time.Duration) (node.Radios, error) {
	return func(s control.Setup, toSteady func(time.Duration) time.Duration) (radios node.Radios, err error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if rx+tx != "" && s.SampleRate == 0 {
			return radios, fmt.Errorf("%w: a device needs each band's frequency and bandwidth, and the scheduler's scenario lacks some",
				ErrUnfit)
		}
		if rx != "" {
			// What needs no measuring is refused before a device is opened.
			if err := checkRounds(rx, role, 0, cmp.Or(r.Calibration, &Calibration{}).Retune, s); err != nil {
				return radios, err
			}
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
			if err := checkRounds(rx, role, latency, cmp.Or(r.Calibration, &Calibration{}).Retune, s); err != nil {
				return radios, err
			}
			radios.Source, radios.Away = rx, func() bool { return stream.Quiet() > longestQuiet }
		}
		if sender != nil {
			if s.Sensors > 1 && role == control.Secondary {
				latency = max(latency, control.FindingsDue(s.Timing()))
			}
			if radios.Transmitter, err = sender.finish(latency, toSteady); err != nil {
				return radios, err
			}
			radios.Fault = sender.Fault
		}
		if rx == "" {
			return radios, nil
		}
		radios.Prepare = func(band int) error {
			if outlet := r.outlet.Load(); outlet != nil && (sender != nil || r.TakesTurns) {
				outlet.prepare(band)
			}
			return r.tune(stream, s.Bands[band].Center)
		}
		if role == control.Receiver {
			radios.Receiver = sdr.NewReceiver(config, &source{rig: r, stream: stream, toSteady: toSteady, patience: s.Duration})
			return radios, nil
		}
		detectors, err := r.detectorsOf(rx, s, config)
		if err != nil {
			return radios, fmt.Errorf("%s: %w", rx, err)
		}
		samples := &source{rig: r, stream: stream, toSteady: toSteady, patience: s.Timing().Turnaround()}
		sensor := sdr.NewSensor(config, samples, detectors.onClock(toSteady))
		radios.Sensor, radios.Window, radios.Vote = sensor, sensor.Window, sensor.Vote
		return radios, nil
	}
}

// detectorsOf returns a device's, which have found their floors.
func (r *Rig) detectorsOf(address string, s control.Setup, config sdr.Config) (*detectors, error) {
	if d := r.detectors[address]; d != nil {
		return d, nil
	}
	r.learning.Store(config.Captures() > 1)
	defer r.learning.Store(false)
	d := newDetectors(r, s)
	if r.detectors == nil {
		r.detectors = map[string]*detectors{}
	}
	r.detectors[address] = d
	return d, d.learn(r.streams[address], config)
}

func (r *Rig) tune(stream *sdr.Stream, center unit.Hertz) error {
	if r.learning.Load() {
		return radio.ErrStale
	}
	_, err := stream.Tune(center)
	return err
}

// logAntenna tells of the port, since an antenna on another is not heard, and every band then looks free.
func (r *Rig) logAntenna(device string, a iq.Antenna) {
	if a.Port != "" {
		r.Log.Info("the antenna must be on this port", "device", device, "port", a.String())
	}
}

// source puts a stream on a node's own clock, and waits only so long for samples.
type source struct {
	rig      *Rig
	stream   *sdr.Stream
	toSteady func(time.Duration) time.Duration
	patience time.Duration
	center   unit.Hertz
}

// Tune leaves the work to Capture, since another node may retune the stream in between. The stream itself withholds
// what has not settled, by a clock that is never set.
func (s *source) Tune(center unit.Hertz) (time.Duration, error) {
	s.center = center
	return -1 << 62, nil
}

func (s *source) Capture(dst []complex64, at time.Duration) error {
	if err := s.rig.tune(s.stream, s.center); err != nil {
		return err
	}
	return s.stream.Capture(dst, s.toSteady(at), clock.Steady()+s.patience)
}

// OpenStream starts a device and waits until its samples have times. The stream owns the device.
func OpenStream(address string, rate, center unit.Hertz, settling, keep time.Duration) (*sdr.Stream, iq.Device, error) {
	device, err := hw.OpenReceiver(address, rate, center)
	if err != nil {
		return nil, nil, err
	}
	stream := sdr.NewStream(device, sdr.StreamConfig{Rate: rate, Center: center, Settling: settling, Keep: keep, Now: clock.Steady})
	for start := time.Now(); ; time.Sleep(20 * time.Millisecond) {
		health, err := stream.Health()
		switch {
		case err == nil && health.Steady:
			return stream, device, nil
		case err != nil:
		case time.Since(start) < scan.Patience:
			continue
		case stream.Quiet() > longestQuiet:
			err = scan.NoSamples(address, stream.Quiet())
		case hw.Tunes(address):
			err = fmt.Errorf("its samples do not come at a steady %v: is the host or the link too slow for that rate?", rate)
		default:
			err = fmt.Errorf("its samples do not come at a steady %v: the flowgraph must run at that rate, in real time, "+
				"and its items must be complex", rate)
		}
		return nil, nil, errors.Join(fmt.Errorf("%s: %w", address, err), scan.Abandon(stream))
	}
}

// stream returns a receiving device and its latency.
func (r *Rig) stream(address string, s control.Setup) (stream *sdr.Stream, latency time.Duration, err error) {
	measured := cmp.Or(r.Calibration, &Calibration{})
	stream = r.streams[address]
	if stream == nil {
		stream, err = r.openStream(address, s, cmp.Or(measured.Retune, hw.Settling))
	} else if s.Layout().Captures() > 1 && !r.TakesTurns {
		err = fmt.Errorf("%w: its bands need retunes, so two links cannot use %s in one slot", ErrUnfit, address)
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
	stream, device, err := OpenStream(address, s.SampleRate, s.Bands[0].Center, settling, time.Second+3*s.Duration)
	if err != nil {
		return nil, err
	}
	r.logAntenna(address, hw.Antenna(device))
	for _, warning := range hw.Warnings(device) {
		r.Log.Warn(warning, "device", address)
	}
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
