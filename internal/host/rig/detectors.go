package rig

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"crnode/internal/clock"
	"crnode/internal/offline/scan"
	"crnode/internal/wire/control"
	"crnode/radio"
	"crnode/radio/sdr"
	"crnode/sensing"
	"crnode/unit"
)

// Before its first slot a node listens to each band for mostWindows, or learnFor if that is shorter, but
// at least for the fewestWindows that give a floor.
const fewestWindows, mostWindows, learnFor = 32, 512, time.Second

// detectors holds a device's detector for each band and sensing time. Its senders share them, so that what one has
// learnt of a band holds for all.
type detectors struct {
	*Rig
	judging sync.Mutex
	setup   control.Setup
	// noise is the power in each hertz on the simulated air, and otherwise zero.
	noise float64
	made  map[detectorKey]*detector
	// latest is by band.
	latest map[int]*detector
}

type detectorKey struct{ band, samples int }

// detector logs the warnings of the one floor learner as they come.
type detector struct {
	*sensing.Adaptive
	calibrated bool
	log        *slog.Logger
}

// sharedJudge is a detector as one node uses it.
type sharedJudge struct {
	*detector
	judging  *sync.Mutex
	toSteady func(time.Duration) time.Duration
}

func (j sharedJudge) DecideAt(window []complex64, at time.Duration) sensing.Decision {
	j.judging.Lock()
	defer j.judging.Unlock()
	decision := j.detector.DecideAt(window, j.toSteady(at))
	j.warn()
	return decision
}

// Vote implements [sdr.Voter].
func (j sharedJudge) Vote(d sensing.Decision) sensing.Vote {
	j.judging.Lock()
	defer j.judging.Unlock()
	floor, _ := j.Floor()
	return sensing.NewVote(d, floor)
}

func (d *detector) warn() {
	for _, warning := range d.Warnings() {
		d.log.Warn(warning)
	}
}

func newDetectors(r *Rig, s control.Setup, noise float64) *detectors {
	return &detectors{Rig: r, setup: s, noise: noise, made: map[detectorKey]*detector{}, latest: map[int]*detector{}}
}

// onClock returns what makes the judges of a node with that clock.
func (d *detectors) onClock(toSteady func(time.Duration) time.Duration) func(int, *sensing.Meter) (sdr.Judge, error) {
	return func(band int, m *sensing.Meter) (sdr.Judge, error) {
		d.judging.Lock()
		defer d.judging.Unlock()
		made, err := d.judge(band, m)
		return sharedJudge{made, &d.judging, toSteady}, err
	}
}

func (d *detectors) judge(band int, m *sensing.Meter) (*detector, error) {
	key, b := detectorKey{band, m.Len()}, d.setup.Bands[band]
	if made := d.made[key]; made != nil {
		return made, nil
	}
	if !(b.FalseAlarm > 0 && b.FalseAlarm < 1) {
		return nil, fmt.Errorf("the scheduler asks for false alarms with probability %g", b.FalseAlarm)
	}
	made := &detector{Adaptive: sensing.NewAdaptive(m, b.FalseAlarm), log: d.Log.With("band", b.Name)}
	if before := d.latest[band]; before != nil {
		made.Adaptive = before.For(m)
	}
	var quiet sensing.Quiet
	quiet, made.calibrated = d.Calibration.floorFor(m, b.Frequency)
	if d.noise > 0 {
		quiet, made.calibrated = sensing.Quiet{Floor: sensing.WhiteFloor(m, d.noise*float64(b.Width))}, true
	}
	if made.calibrated {
		made.CalibrateWith(quiet)
	} else {
		made.log.Warn("there is no calibration for this band and sensing time, so the node is trusting a learned floor: "+
			"a primary that is not OFDM, and fills the capture from the start, passes for noise until it pauses",
			"remedy", "cr-node doctor --save, with the antenna off")
	}
	d.made[key], d.latest[band] = made, made
	return made, nil
}

// learn lets each band's detector find its floor.
func (d *detectors) learn(stream Stream, config sdr.Config) error {
	for band, b := range d.setup.Bands {
		meter, err := config.Meter(band, d.setup.Sensing)
		if err != nil {
			return err
		}
		if _, err := d.judge(band, meter); err != nil {
			return err
		}
		detector := d.latest[band]
		if !detector.calibrated {
			windows := max(fewestWindows, min(mostWindows, int(learnFor/d.setup.Sensing)))
			if err := Listen(stream, b.Center, meter, windows, func(w []complex64) { detector.Decide(w) }); err != nil {
				return err
			}
			detector.Settle()
		}
		detector.warn()
	}
	return nil
}

// Listen tunes a stream and hands over so many of a meter's windows, as they come.
func Listen(stream Stream, center unit.Hertz, m *sensing.Meter, windows int, take func([]complex64)) error {
	settled, err := stream.Tune(center)
	window, length := make([]complex64, m.Len()), m.Band().Window
	for at, good := max(settled, clock.Steady()), clock.Steady(); err == nil && windows > 0; at += length {
		if err = stream.Capture(window, at, at+length+time.Second); err == nil {
			take(window)
			windows, good = windows-1, at
		} else if errors.Is(err, radio.ErrStale) && clock.Steady()-good < scan.Patience-time.Second {
			time.Sleep(10 * time.Millisecond)
			at, err = clock.Steady(), nil
		} else if errors.Is(err, radio.ErrStale) {
			health, _ := stream.Health()
			err = fmt.Errorf("%w: no window has been usable for %v; samples were lost in %d places, and the last came %v ago",
				err, (clock.Steady() - good).Round(time.Second), health.Gaps, stream.Quiet().Round(time.Millisecond))
		}
	}
	return err
}
