package scan

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"crnode/internal/unpack"
	"crnode/sensing"
	"crnode/unit"
)

// calibrationVersion 2 added the tail and the DC offset. A file without them has the threshold of its fit alone.
const calibrationVersion = 2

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
	// Tail is the strongest of TailWindows quiet windows, and Offset the DC offset's I and Q.
	Tail        []rank      `json:"tail,omitempty"`
	TailWindows int         `json:"tail_windows,omitempty"`
	Offset      *[2]float64 `json:"dc_offset,omitempty"`

	path string
}

// rank is the power of the n-th strongest window.
type rank struct {
	Rank  int     `json:"rank"`
	Power float64 `json:"power"`
}

// SetupOf is a calibration for a meter, without a floor.
func SetupOf(m *sensing.Meter, frequency unit.Hertz) Calibration {
	return Calibration{
		Version:       calibrationVersion,
		Rate:          m.Band().Rate,
		Frequency:     frequency,
		Bandwidth:     m.Band().Width,
		WindowSamples: m.Len(),
	}
}

// Measure fills in a setup from a detector's readings of a quiet band. It also returns what a user should know of them.
func (c Calibration) Measure(detector *sensing.Adaptive, readings []sensing.Reading, falseAlarm float64) (_ Calibration, remarks []string) {
	const farAbove unit.Decibel = 9
	q, bursts := detector.Quiet(readings)
	c.Power, c.Samples, c.Windows = q.Power, q.Samples, q.Windows
	if !c.Valid() {
		return c, nil
	}
	for _, r := range q.Tail {
		c.Tail, c.TailWindows = append(c.Tail, rank{r.Count, r.Power}), r.Windows
	}
	if q.Offset != nil {
		c.Offset = &[2]float64{real(*q.Offset), imag(*q.Offset)}
	}
	if bursts > 0 {
		remarks = append(remarks, fmt.Sprintf("%d of its %d windows look like bursts, and are left out of the calibration",
			bursts, len(readings)))
	}
	if warning := detector.TooShort(c.TailWindows, falseAlarm); warning != "" {
		remarks = append(remarks, warning)
	}
	textbook := sensing.Threshold(float64(c.WindowSamples)*float64(c.Bandwidth/c.Rate), falseAlarm)
	if over := unit.Decibels(q.Threshold(falseAlarm) / q.Power); over > farAbove && over > unit.Decibels(textbook)+3 {
		remarks = append(remarks, fmt.Sprintf("its strongest windows put the threshold %.0f dB over the floor, "+
			"so weaker signals will be missed: "+
			"was the band really quiet?", float64(over)))
	}
	return c, remarks
}

// Quiet is what was saved.
func (c Calibration) Quiet() sensing.Quiet {
	q := sensing.Quiet{Floor: sensing.Floor{Power: c.Power, Samples: c.Samples, Windows: c.Windows}}
	for _, r := range c.Tail {
		q.Tail = append(q.Tail, sensing.Rank{Count: r.Rank, Windows: c.TailWindows, Power: r.Power})
	}
	if c.Offset != nil {
		q.Offset = new(complex(c.Offset[0], c.Offset[1]))
	}
	return q
}

func (c Calibration) setup() string {
	return fmt.Sprintf("windows of %.4gms, %v wide, sampled at %v", 1e3*float64(c.WindowSamples)/float64(c.Rate), c.Bandwidth, c.Rate)
}

// Fits refuses another setup: how real noise averages over time and width cannot be extrapolated.
func (c Calibration) Fits(other Calibration) error {
	if c.WindowSamples != other.WindowSamples || math.Abs(float64(c.Rate-other.Rate))+math.Abs(float64(c.Bandwidth-other.Bandwidth)) > 1 {
		return fmt.Errorf("%s: the calibration is for %s, not %s: calibrate again", c.path, c.setup(), other.setup())
	}
	return nil
}

// Valid reports whether no value is missing, and the tail is in order.
func (c Calibration) Valid() bool {
	for i, r := range c.Tail {
		outOfOrder := i > 0 && (r.Rank <= c.Tail[i-1].Rank || r.Power > c.Tail[i-1].Power)
		if r.Rank < 1 || r.Rank > c.TailWindows || !(r.Power > 0) || outOfOrder {
			return false
		}
	}
	positive := c.Rate > 0 && c.Bandwidth > 0 && c.WindowSamples > 0 && c.Power > 0 && c.Samples > 0
	return c.Version <= calibrationVersion && positive && c.Windows >= 0
}

// LoadCalibration reads a file that Save wrote.
func LoadCalibration(path string) (*Calibration, error) {
	c := &Calibration{path: path}
	err := ReadVersioned(path, c, &c.Version, calibrationVersion)
	if err == nil && !c.Valid() {
		err = fmt.Errorf("%s: a value is missing, or its tail is out of order", path)
	}
	if err != nil {
		return nil, fmt.Errorf("%w; `cr-node sense --save-calibration` writes a calibration", err)
	}
	return c, nil
}

// Save writes the calibration. It replaces an older calibration, and no other kind of file.
func (c *Calibration) Save(path string) error {
	if !(c.Power > 0) {
		return errors.New("the recording is silent, so it has no noise to calibrate on")
	}
	return Replace(path, c, LoadCalibration)
}

// ReadVersioned reads a JSON file into a calibration of some kind, whose field version must then be from 1 to newest.
func ReadVersioned[T any](path string, into *T, version *int, newest int) error {
	const largest = 64 << 20
	text, err := unpack.ReadAll(path, largest)
	if err == nil {
		text, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), text)
	}
	if err != nil {
		return err
	}
	switch err := json.Unmarshal(text, into); {
	case *version > newest:
		return fmt.Errorf("%s: calibration version %d needs a newer cr-node", path, *version)
	case err != nil:
		return fmt.Errorf("%s: not a calibration: %w", path, err)
	case *version < 1:
		return fmt.Errorf("%s: not a calibration of this kind", path)
	}
	return nil
}

// Replace writes a calibration, unless a file is there that load does not take for one.
func Replace[T any](path string, c *T, load func(string) (*T, error)) error {
	if stat, err := os.Stat(path); err == nil && stat.Size() > 0 {
		if _, err := load(path); err != nil {
			return fmt.Errorf("%s exists and is not a calibration of this kind: choose another name", path)
		}
	}
	text, err := json.MarshalIndent(c, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(text, '\n'), 0o666)
}
