package analysis

import (
	"cmp"
	"fmt"
	"time"

	"crnode/internal/network/scenario"
	"crnode/radio/model"
	"crnode/sensing"
	"crnode/unit"
)

// defaultWidth is the bandwidth in which a band that states none is sensed.
const defaultWidth = 200 * unit.KHz

// Radio is what the theory needs to know of a kind of radio.
type Radio interface {
	// Name is the radio's name for --radio.
	Name() string
	// Success is the probability that each of so many packets, sent together in airtime, survives fading at a mean SNR.
	Success(s *scenario.Scenario, band, packets int, airtime time.Duration, snr unit.Decibel) (float64, error)
	// Meter returns a meter like the ones that sense a band.
	Meter(s *scenario.Scenario, band int) (*sensing.Meter, error)
	// fit returns the radio as it is set up for a scenario, which it may complete.
	fit(s *scenario.Scenario, recorded []*Recorded, warn func(string)) (Radio, error)
	// retuneSlots is the number of slots that a link loses when it changes capture.
	retuneSlots(s *scenario.Scenario) int
}

// ParseRadio reads model or iq.
func ParseRadio(name string) (Radio, error) {
	for _, r := range []Radio{ModelRadio{}, IQRadio{}} {
		if r.Name() == name {
			return r, nil
		}
	}
	return nil, fmt.Errorf("there is no radio %q: choose model or iq", name)
}

// ModelRadio is the paper's channel.
type ModelRadio struct{}

// Name implements [Radio].
func (ModelRadio) Name() string { return "model" }

// Success implements [Radio] by the capacity bound.
func (ModelRadio) Success(s *scenario.Scenario, band, packets int, airtime time.Duration, snr unit.Decibel) (float64, error) {
	return model.Success(unit.BitRate(float64(packets*s.Slot.PacketBits)/airtime.Seconds()), s.Bands[band].Bandwidth, snr), nil
}

// Meter implements [Radio]: the band is sampled at its bandwidth, by a receiver without a spur.
func (ModelRadio) Meter(s *scenario.Scenario, band int) (*sensing.Meter, error) {
	return sensing.NewMeter(sensing.Band{Rate: cmp.Or(s.Bands[band].Bandwidth, defaultWidth), Window: s.Slot.Sensing, KeepDC: true})
}

func (r ModelRadio) fit(*scenario.Scenario, []*Recorded, func(string)) (Radio, error) { return r, nil }
func (ModelRadio) retuneSlots(*scenario.Scenario) int                                 { return 0 }
