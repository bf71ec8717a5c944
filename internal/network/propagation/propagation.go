// Package propagation says how much of a signal is lost between two places.
package propagation

import (
	"encoding/binary"
	"hash/fnv"
	"math"
	"math/rand/v2"

	"crnode/unit"
)

const (
	speedOfLight = 299792458
	// thermalNoise is in dBm for each hertz, at 290 K.
	thermalNoise unit.Decibel = -174
)

// Kind is a law of path loss.
type Kind int

// The kinds.
const (
	LogDistance Kind = iota
	FreeSpace
	TwoRay
)

// Names are the kinds' in a scenario.
var Names = []string{LogDistance: "log-distance", FreeSpace: "free-space", TwoRay: "two-ray"}

// Model is a law with its settings.
type Model struct {
	Kind Kind
	// Exponent is for LogDistance.
	Exponent float64
	// Shadowing is the standard deviation of each pair's own loss, which Seed draws.
	Shadowing unit.Decibel
	Seed      uint64
}

// Loss is the mean path loss without shadowing. Places that are nearer than a metre count as a metre apart.
func (m Model) Loss(f unit.Hertz, a, b Position) unit.Decibel {
	decades := math.Log10(max(1, a.Distance(b)))
	firstMetre := 20 * math.Log10(4*math.Pi*float64(f)/speedOfLight)
	switch m.Kind {
	case LogDistance:
		return unit.Decibel(firstMetre + 10*m.Exponent*decades)
	case TwoRay:
		return unit.Decibel(max(firstMetre+20*decades, 40*decades-20*math.Log10(a.Height*b.Height)))
	default:
		return unit.Decibel(firstMetre + 20*decades)
	}
}

// Shadow is the loss that two radios have beyond the mean, in both directions. It goes by their names, so that it stays as
// it is when others are added.
func (m Model) Shadow(a, b string) unit.Decibel {
	if m.Shadowing == 0 {
		return 0
	}
	hash := fnv.New128a()
	hash.Write(binary.LittleEndian.AppendUint64(nil, m.Seed))
	hash.Write([]byte(min(a, b) + "\x00" + max(a, b)))
	sum := hash.Sum(nil)
	rng := rand.New(rand.NewPCG(binary.LittleEndian.Uint64(sum), binary.LittleEndian.Uint64(sum[8:])))
	return m.Shadowing * unit.Decibel(rng.NormFloat64())
}

// Noise is a receiver's in a band, in dBm.
func Noise(width unit.Hertz, figure unit.Decibel) unit.Decibel {
	return thermalNoise + unit.Decibels(float64(width)) + figure
}
