package outcome

import "crnode/internal/network/analysis"

// Radio is what a link worked with.
type Radio uint8

// The radios.
const (
	// Absent is a link that lacks an end, or whose ends have not yet heard each other.
	Absent Radio = iota
	// Model has no samples: its sensing and its fading are drawn.
	Model
	// IQ has samples: on the simulated air, or from the devices of a node that does not say which it has.
	IQ
	// SenseOnly senses with a device, and sends its packets over UDP.
	SenseOnly
	// OverTheAir senses, sends and receives with devices.
	OverTheAir
	// Mixed is a link that used one of these, and later another.
	Mixed
)

func (r Radio) String() string {
	return [...]string{"none", "model", "iq", "sense-only", "over-the-air", "mixed"}[r]
}

// Simulated is the radio of a link that works with a network's simulated radios.
func Simulated(n *analysis.Network) Radio {
	if _, sampled := n.Radio.(analysis.IQRadio); sampled {
		return IQ
	}
	return Model
}

// and is the radio of two links together, or of one link at two times.
func (r Radio) and(other Radio) Radio {
	switch {
	case r == Absent || r == other:
		return other
	case other == Absent:
		return r
	}
	return Mixed
}

// family takes all radios that have samples for one.
func (r Radio) family() Radio {
	if r == SenseOnly || r == OverTheAir {
		return IQ
	}
	return r
}
