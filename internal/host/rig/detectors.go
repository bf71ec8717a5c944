package rig

import (
	"errors"
	"fmt"
	"time"

	"crnode/internal/clock"
	"crnode/internal/wire/control"
	"crnode/radio"
	"crnode/radio/sdr"
	"crnode/sensing"
	"crnode/unit"
)

// Before its first slot a node listens to each band for mostWindows, or learnFor if that is shorter, but
// at least for the fewestWindows that give a floor.
const fewestWindows, mostWindows, learnFor = 32, 512, time.Second

// detectors holds a sender's detector for each band and sensing time.
type detectors struct {
	*Rig
	setup control.Setup
	made  map[detectorKey]*sensing.Adaptive
}

type detectorKey struct{ band, samples int }

func (d *detectors) judge(band int, m *sensing.Meter) (sdr.Judge, error) {
	key, b := detectorKey{band, m.Len()}, d.setup.Bands[band]
	if d.made[key] == nil {
		if !(b.FalseAlarm > 0 && b.FalseAlarm < 1) {
			return nil, fmt.Errorf("the scheduler asks for false alarms with probability %g", b.FalseAlarm)
		}
		d.made[key] = sensing.NewAdaptive(m, b.FalseAlarm)
		if floor, ok := d.Calibration.floorFor(m, b.Frequency); ok {
			d.made[key].Calibrate(floor)
		}
	}
	return d.made[key], nil
}

// learn lets each band's detector find its floor.
func (d *detectors) learn(stream *sdr.Stream, config sdr.Config) error {
	for band, b := range d.setup.Bands {
		meter, err := config.Meter(band, d.setup.Sensing)
		if err != nil {
			return err
		}
		if _, err := d.judge(band, meter); err != nil {
			return err
		}
		detector := d.made[detectorKey{band, meter.Len()}]
		if _, doubt := detector.Floor(); doubt != sensing.NoDoubt {
			windows := max(fewestWindows, min(mostWindows, int(learnFor/d.setup.Sensing)))
			if err := Listen(stream, b.Center, meter, windows, func(w []complex64) { detector.Decide(w) }); err != nil {
				return err
			}
		}
		if _, doubt := detector.Floor(); doubt != sensing.NoDoubt {
			d.Log.Warn(doubt.String(), "band", b.Name, "remedy", "cr-node doctor --save, with the antenna off")
		}
	}
	return nil
}

// Listen tunes a stream and hands over so many of a meter's windows, as they come.
func Listen(stream *sdr.Stream, center unit.Hertz, m *sensing.Meter, windows int, take func([]complex64)) error {
	const patience = 10 * time.Second
	settled, err := stream.Tune(center)
	window, length := make([]complex64, m.Len()), m.Band().Window
	for at, good := max(settled, clock.Steady()), clock.Steady(); err == nil && windows > 0; at += length {
		if err = stream.Capture(window, at, at+length+time.Second); err == nil {
			take(window)
			windows, good = windows-1, at
		} else if errors.Is(err, radio.ErrStale) && at-good < patience {
			time.Sleep(10 * time.Millisecond)
			at, err = clock.Steady(), nil
		}
	}
	return err
}
