package analysis

import (
	"errors"
	"fmt"

	"crnode/internal/network/scenario"
	"crnode/internal/offline/scan"
	"crnode/radio/iq"
	"crnode/sensing"
)

// Recorded is what the detector made of a band's recording.
type Recorded struct {
	scan.Summary
	// Busy is its verdict on the sensing time of each whole slot.
	Busy []bool
}

func trace(s *scenario.Scenario, b scenario.Band, warn func(string)) (r *Recorded, err error) {
	options := scan.Options{
		Given: b.Recording.Given, Frequency: b.Frequency, Bandwidth: b.Bandwidth,
		Window: s.Slot.Sensing, Period: s.Slot.Duration, Warn: warn,
		FalseAlarm: scenario.DefaultFalseAlarm,
	}
	if d := s.Detector; d != nil && d.Detection > 0 {
		options.Rule = func(f sensing.Floor) float64 { return threshold(s, b, f) }
	} else if d != nil {
		options.FalseAlarm = d.FalseAlarm
	}
	if path := b.Recording.Calibration; path != "" {
		if options.Calibration, err = scan.LoadCalibration(path); err != nil {
			return nil, err
		}
	}
	r = new(Recorded)
	r.Summary, err = scan.Recording(b.Recording.Path, options, func(w scan.Window) error {
		r.Busy = append(r.Busy, w.Busy())
		return nil
	})
	for cause, key := range map[error]string{scan.ErrUnknownRate: "sample_rate", scan.ErrUnknownCenter: "center", iq.ErrUnknownFormat: "format"} {
		if errors.Is(err, cause) {
			return nil, fmt.Errorf("%w; give the band a %s", err, key)
		}
	}
	return r, err
}
