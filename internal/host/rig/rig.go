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

	"crnode/internal/airwire"
	"crnode/internal/host/node"
	"crnode/internal/network/duty"
	"crnode/internal/wire/control"
	"crnode/radio/sdr"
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
	// Rehearsal, if set, is the address of the simulated air on which its devices are played. None is then opened.
	Rehearsal string
	// Token is for the simulated air.
	Token control.Token
	Log   *slog.Logger

	mu        sync.Mutex
	streams   map[string]Stream
	detectors map[string]*detectors
	closers   []io.Closer
	// outlet is nil until a node has a transmitter.
	outlet atomic.Pointer[sharedOutlet]
	// learning is set while detectors listen for their floors, and no node may retune.
	learning atomic.Bool
}

// Equip returns the function that makes one node's radios. Either address may be empty.
func (r *Rig) Equip(role control.Role, rx, tx string) func(control.Setup, node.Clock) (node.Radios, error) {
	return func(s control.Setup, c node.Clock) (radios node.Radios, err error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		switch {
		case rx+tx == "":
			return radios, nil
		case s.SampleRate == 0:
			return radios, fmt.Errorf("%w: a device needs each band's frequency and bandwidth, and the scheduler's scenario lacks some",
				ErrUnfit)
		case airwire.IsAddress(rx) || airwire.IsAddress(tx):
			return r.equipIdeal(role, rx, tx, s, c)
		}
		return r.equipDevices(role, rx, tx, s, c)
	}
}

// equipDevices takes the same steps for real ones and for those that are rehearsed, and so refuses both alike.
func (r *Rig) equipDevices(role control.Role, rx, tx string, s control.Setup, c node.Clock) (radios node.Radios, err error) {
	retune := cmp.Or(r.Calibration, &Calibration{}).Retune
	if rx != "" {
		// What needs no measuring is refused before a device is opened.
		if err := checkRounds(rx, role, 0, retune, s); err != nil {
			return radios, err
		}
	}
	samples := &source{rig: r, clock: c, patience: s.Timing().Turnaround()}
	if r.Rehearsal != "" {
		if samples.air, err = r.rehearse(role, rx, tx, s, c); err != nil {
			return radios, err
		}
	}
	config := sdr.Config{Slot: s.Duration, Layout: s.Layout(), Slack: control.Slack(s.Timing()), Format: s.Frame}
	var sender *transmitter
	if tx != "" {
		if sender, err = r.startTransmitter(tx, role, s, config); err != nil {
			return radios, err
		}
		sender.clock, sender.air = c, samples.air
	}
	var latency time.Duration
	if rx != "" {
		if samples.stream, latency, err = r.stream(rx, s); err != nil {
			return radios, err
		}
		if err := checkRounds(rx, role, latency, retune, s); err != nil {
			return radios, err
		}
		radios.Source, radios.Away = rx, func() bool { return samples.stream.Quiet() > longestQuiet }
	}
	if sender != nil {
		if s.Sensors > 1 && role == control.Secondary {
			latency = max(latency, control.FindingsDue(s.Timing()))
		}
		if radios.Transmitter, err = sender.finish(latency); err != nil {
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
		return r.tune(samples.stream, s.Bands[band].Center)
	}
	if role == control.Receiver {
		samples.patience = s.Duration
	}
	var noise float64
	if samples.air != nil {
		noise = samples.air.Noise
	}
	return radios, r.listen(&radios, role, rx, s, config, samples, c, noise)
}

// listen gives a node its receiver or its sensor. noise is the power in each hertz, or zero if it is not known.
func (r *Rig) listen(
	radios *node.Radios, role control.Role, rx string, s control.Setup, config sdr.Config, samples sdr.Source, c node.Clock, noise float64,
) error {
	if role == control.Receiver {
		radios.Receiver = sdr.NewReceiver(config, samples)
		return nil
	}
	detectors, err := r.detectorsOf(rx, s, config, noise)
	if err != nil {
		return fmt.Errorf("%s: %w", rx, err)
	}
	sensor := sdr.NewSensor(config, samples, detectors.onClock(c.ToSteady))
	radios.Sensor, radios.Window, radios.Vote = sensor, sensor.Window, sensor.Vote
	return nil
}

// detectorsOf returns a device's, which have found their floors.
func (r *Rig) detectorsOf(address string, s control.Setup, config sdr.Config, noise float64) (*detectors, error) {
	if d := r.detectors[address]; d != nil {
		return d, nil
	}
	r.learning.Store(config.Captures() > 1)
	defer r.learning.Store(false)
	d := newDetectors(r, s, noise)
	if r.detectors == nil {
		r.detectors = map[string]*detectors{}
	}
	r.detectors[address] = d
	return d, d.learn(r.streams[address], config)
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
