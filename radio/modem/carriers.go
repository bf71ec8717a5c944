package modem

import (
	"math"

	"crnode/unit"
)

const (
	// CrystalError is how far each end's oscillator may be off, as a share of its frequency: 100 ppm.
	CrystalError = 100e-6
	// carrierSpacing is that of the places at which demodulators together search a wide range, in symbol rates.
	// It leaves them some overlap.
	carrierSpacing = 0.5
)

// SearchReach is how far apart the two ends of a link can be at a frequency.
func SearchReach(frequency unit.Hertz) unit.Hertz { return 2 * CrystalError * frequency }

// Around lists the places at which demodulators find any carrier up to reach cycles a sample from this one, as far
// as the stream goes. They are the nearest first, and begin with this one.
func (c Config) Around(reach float64) []Config {
	places := []Config{c}
	if c.validate() != nil {
		return places
	}
	spacing, edge := carrierSpacing/c.SamplesPerSymbol, 0.5-(1+rolloff)/2/c.SamplesPerSymbol
	for covered := spacing / 2; covered < min(reach, 1); covered += spacing {
		for _, side := range [...]float64{1, -1} {
			if side*c.Offset+covered < edge {
				place := c
				place.Offset = side * math.Min(edge, side*c.Offset+covered+spacing/2)
				places = append(places, place)
			}
		}
	}
	return places
}
