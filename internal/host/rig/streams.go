package rig

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"crnode/hw"
	"crnode/internal/clock"
	"crnode/internal/host/node"
	"crnode/internal/offline/scan"
	"crnode/internal/wire/control"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/sdr"
	"crnode/unit"
)

// always is before any time.
const always time.Duration = -1 << 62

// Stream is a receiving device on the steady clock: an [sdr.Stream], or the likeness of one.
type Stream interface {
	Tune(center unit.Hertz) (settled time.Duration, err error)
	Capture(dst []complex64, at, deadline time.Duration) error
	Health() (sdr.Health, error)
	Quiet() time.Duration
}

func (r *Rig) tune(stream Stream, center unit.Hertz) error {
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
	rig    *Rig
	stream Stream
	// air has the samples of a stream that is a likeness, and is otherwise nil.
	air      *airRadio
	clock    node.Clock
	patience time.Duration
	center   unit.Hertz
}

// Tune leaves the work to Capture, since another node may retune the stream in between. The stream itself withholds
// what has not settled, by a clock that is never set.
func (s *source) Tune(center unit.Hertz) (time.Duration, error) {
	s.center = center
	return always, nil
}

func (s *source) Capture(dst []complex64, at time.Duration) error {
	if err := s.rig.tune(s.stream, s.center); err != nil {
		return err
	}
	if err := s.stream.Capture(dst, s.clock.ToSteady(at), clock.Steady()+s.patience); err != nil || s.air == nil {
		return err
	}
	s.air.center = s.center
	return s.air.Capture(dst, at)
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
func (r *Rig) stream(address string, s control.Setup) (stream Stream, latency time.Duration, err error) {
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
	if r.streams == nil {
		r.streams = map[string]Stream{}
	}
	r.streams[address] = stream
	// One slow round may be the host's doing, so the device gets a few.
	for tries := 8; ; tries-- {
		health, _ := stream.Health()
		latency = cmp.Or(measured.Latency, health.Latency)
		if err = CheckLatency(address, s.SampleRate, latency, s.Timing()); err == nil || tries == 0 || measured.Latency != 0 || r.Rehearsal != "" {
			return stream, latency, err
		}
		time.Sleep(250 * time.Millisecond)
	}
}

func (r *Rig) openStream(address string, s control.Setup, retune time.Duration) (Stream, error) {
	if err := CheckRetune(address, retune, s.Layout(), s.Retune); err != nil {
		return nil, err
	}
	// The margin is for the command's way to the device, and the samples' way back.
	settling := max(retune, s.Retune)*6/5 + 3*time.Millisecond
	if r.Rehearsal != "" {
		return r.newLikeness(address, s, settling)
	}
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
	return stream, nil
}
