package rig

import (
	"fmt"
	"time"

	"crnode/internal/offline/scan"
	"crnode/radio/iq"
	"crnode/sensing"
	"crnode/unit"
)

// CalibrationVersion is that of the files that doctor writes.
const CalibrationVersion = 1

// Calibration is what doctor measured of a device.
type Calibration struct {
	Version int    `json:"device_calibration_version"`
	Source  string `json:"source"`
	// Retune is zero if it could not be seen.
	Latency time.Duration      `json:"latency_ns"`
	Retune  time.Duration      `json:"retune_ns"`
	Floors  []scan.Calibration `json:"floors"`
	// Transmitter is nil unless one was measured too.
	Transmitter *Transmission `json:"transmitter,omitempty"`
}

// Transmission is what doctor measured of a transmitter.
type Transmission struct {
	Sink string `json:"sink"`
	// Rate is the device's own, at which Delay holds.
	Rate unit.Hertz `json:"device_rate_hz"`
	// Delay is nil for a device that keeps the times that it is told.
	Delay *iq.Delay `json:"delay"`
	// Offset is how far above their band the receiver heard its bursts.
	Offset unit.Hertz `json:"frequency_offset_hz"`
}

// LoadCalibration reads a file that Save wrote.
func LoadCalibration(path string) (*Calibration, error) {
	c := new(Calibration)
	err := scan.ReadVersioned(path, c, &c.Version, CalibrationVersion)
	for _, floor := range c.Floors {
		if err == nil && !floor.Valid() {
			err = fmt.Errorf("%s: a floor in it lacks a value", path)
		}
	}
	if t := c.Transmitter; err == nil && t != nil && t.Delay != nil && (t.Delay.Most < t.Delay.Least || t.Rate <= 0) {
		err = fmt.Errorf("%s: its transmitter's delay makes no sense", path)
	}
	if err != nil {
		return nil, fmt.Errorf("%w; `cr-node doctor SOURCE --save` writes a device's calibration", err)
	}
	return c, nil
}

// Save writes the calibration. It replaces an older one, and no other kind of file.
func (c *Calibration) Save(path string) error { return scan.Replace(path, c, LoadCalibration) }

// floorFor returns the floor that was measured with just this setup. c may be nil.
func (c *Calibration) floorFor(m *sensing.Meter, frequency unit.Hertz) (sensing.Quiet, bool) {
	if c != nil {
		for _, saved := range c.Floors {
			if saved.Frequency == frequency && saved.Fits(scan.SetupOf(m, frequency)) == nil {
				return saved.Quiet(), true
			}
		}
	}
	return sensing.Quiet{}, false
}
