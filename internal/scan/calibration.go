package scan

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"

	"crnode/sensing"
	"crnode/unit"
)

const calibrationVersion = 1

// Calibration is a saved noise floor, with the setup for which it holds.
type Calibration struct {
	Version       int        `json:"calibration_version"`
	Rate          unit.Hertz `json:"sample_rate_hz"`
	Frequency     unit.Hertz `json:"frequency_hz,omitempty"`
	Bandwidth     unit.Hertz `json:"bandwidth_hz"`
	WindowSamples int        `json:"window_samples"`
	// The fields of a [sensing.Floor].
	Power   float64 `json:"noise_power"`
	Samples float64 `json:"effective_samples"`
	Windows int     `json:"windows"`

	path string
}

func setupOf(m *sensing.Meter, frequency unit.Hertz) Calibration {
	return Calibration{Version: calibrationVersion, Rate: m.Band().Rate, Frequency: frequency, Bandwidth: m.Band().Width, WindowSamples: m.Len()}
}

func (c Calibration) with(f sensing.Floor) Calibration {
	c.Power, c.Samples, c.Windows = f.Power, f.Samples, f.Windows
	return c
}

func (c Calibration) floor() sensing.Floor {
	return sensing.Floor{Power: c.Power, Samples: c.Samples, Windows: c.Windows}
}

func (c Calibration) setup() string {
	return fmt.Sprintf("windows of %.4gms, %v wide, sampled at %v", 1e3*float64(c.WindowSamples)/float64(c.Rate), c.Bandwidth, c.Rate)
}

// fits refuses another setup: how real noise averages over time and width cannot be extrapolated.
func (c Calibration) fits(other Calibration) error {
	if c.WindowSamples != other.WindowSamples || math.Abs(float64(c.Rate-other.Rate))+math.Abs(float64(c.Bandwidth-other.Bandwidth)) > 1 {
		return fmt.Errorf("%s: the calibration is for %s, not %s: calibrate again", c.path, c.setup(), other.setup())
	}
	return nil
}

// LoadCalibration reads a file that Save wrote.
func LoadCalibration(path string) (*Calibration, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	c := &Calibration{path: path}
	switch err := json.Unmarshal(bytes.TrimPrefix(text, []byte("\ufeff")), c); {
	case c.Version > calibrationVersion:
		return nil, fmt.Errorf("%s: calibration version %d needs a newer cr-node", path, c.Version)
	case err != nil:
		return nil, fmt.Errorf("%s: not a calibration: %w", path, err)
	case c.Version < 1 || !(c.Rate > 0 && c.Bandwidth > 0 && c.WindowSamples > 0 && c.Power > 0 && c.Samples > 0 && c.Windows >= 0):
		return nil, fmt.Errorf("%s: not a calibration, or a value is missing; `cr-node sense --save-calibration` writes one", path)
	}
	return c, nil
}

// Save writes the calibration. It replaces an older calibration, and no other kind of file.
func (c Calibration) Save(path string) error {
	if !(c.Power > 0) {
		return errors.New("the recording is silent, so it has no noise to calibrate on")
	}
	if stat, err := os.Stat(path); err == nil && stat.Size() > 0 {
		if _, err := LoadCalibration(path); err != nil {
			return fmt.Errorf("%s exists and is not a calibration: choose another name", path)
		}
	}
	text, err := json.MarshalIndent(c, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(text, '\n'), 0o666)
}
