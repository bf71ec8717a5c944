package analysis

import (
	"errors"
	"fmt"

	"crnode/internal/scan"
	"crnode/internal/scenario"
	"crnode/radio/iq"
	"crnode/sensing"
)

// trace runs the detector over the sensing time of each whole slot in a band's recording.
func trace(s *scenario.Scenario, b scenario.Band, warn func(string)) (busy []bool, err error) {
	options := scan.Options{
		Given: b.Recording.Given, Frequency: b.Frequency, Bandwidth: b.Bandwidth,
		Window: s.Slot.Sensing, Period: s.Slot.Duration, Warn: warn,
		Threshold: func(f sensing.Floor) float64 { return Threshold(s, b, f) },
	}
	if path := b.Recording.Calibration; path != "" {
		if options.Calibration, err = scan.LoadCalibration(path); err != nil {
			return nil, err
		}
	}
	_, err = scan.Recording(b.Recording.Path, options, func(w scan.Window) error {
		busy = append(busy, w.Busy())
		return nil
	})
	for cause, key := range map[error]string{scan.ErrUnknownRate: "sample_rate", scan.ErrUnknownCenter: "center", iq.ErrUnknownFormat: "format"} {
		if errors.Is(err, cause) {
			return nil, fmt.Errorf("%w; give the band a %s", err, key)
		}
	}
	return busy, err
}
