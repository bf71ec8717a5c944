// Package spectrum sets up the simulated air for a scenario: levels, paths, flaws and backgrounds.
package spectrum

import (
	"errors"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"crnode/internal/network/analysis"
	"crnode/radio/air"
	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/radio/sdr"
	"crnode/sensing"
	"crnode/unit"
)

// noiseLevel is the noise over a whole capture, in dBFS: well above an 8-bit step, and far below clipping. Frame 2
// can use a strong link, so for it the gain is turned down until the strongest has room for its fading and its peaks.
func noiseLevel(n *analysis.Network, l sdr.Layout) unit.Decibel {
	const usual, lowest, strongest unit.Decibel = -27, -39, -15
	level := usual
	for j := 0; j < len(l.Bands) && n.Scenario.Radio.Frame == modem.Frame2; j++ {
		for k := range n.Users {
			level = min(level, strongest-n.LinkSNR(k, j)-unit.Decibels(float64(l.Bands[j].Width/l.Rate)))
		}
	}
	return max(level, lowest)
}

// Spectrum is a scenario's air. Links are numbered with the users first, then the bands' owners.
type Spectrum struct {
	*air.Air
	Config sdr.Config
	// Watch, if it is set before the first burst, is told of each that goes through [Spectrum.Send], on its sender's goroutine.
	Watch func(Spot, iq.Burst)

	adding sync.Mutex // guards the random streams and devices
	hiss   *rand.Rand
	// crystals is by host: each one's error, as a share of the bound.
	crystals []float64
	rng      *rand.Rand
	spots    sync.Map // by the devices' numbers
	devices  int

	now    func() *analysis.Network
	noise  float64 // in each hertz
	flaws  air.Flaws
	snr    atomic.Pointer[[][]unit.Decibel] // by user and band
	gains  map[unit.Hertz]unit.Decibel      // of the backgrounds, by centre
	tracks []*loop
}

// New takes a function that returns the phase in force, whose radio is an [analysis.IQRadio].
func New(now func() *analysis.Network, rng *rand.Rand) (*Spectrum, error) {
	n := now()
	radio, ok := n.Radio.(analysis.IQRadio)
	if !ok {
		return nil, errors.New("only the iq radio has a spectrum")
	}
	s := &Spectrum{
		Config: sdr.Config{Slot: n.Slot.Duration, Layout: radio.Layout, Format: n.Scenario.Radio.Frame}, now: now, rng: rng,
		noise: noiseLevel(n, radio.Layout).Ratio() / float64(radio.Rate), gains: map[unit.Hertz]unit.Decibel{},
	}
	device := n.Scenario.Radio
	s.flaws = air.Flaws{
		CrystalPPM: device.CrystalPPM,
		DC:         complex(float32(device.DCOffset), 0),
		EightBit:   device.EightBit,
		Latency:    device.Latency,
		Retune:     device.Retune,
	}
	config := air.Config{Noise: s.noise, Path: s.path, Seed: rng.Uint64()}
	s.hiss = rand.New(rand.NewPCG(config.Seed, 0))
	for range n.Hosts {
		s.crystals = append(s.crystals, 2*s.hiss.Float64()-1)
	}
	for j, o := range n.Owners {
		center := radio.Bands[j].Center
		if _, playing := s.gains[center]; o.Recorded == nil || playing {
			continue
		}
		// The recording's floor takes the place of the noise, so each SNR keeps its meaning.
		s.gains[center] = 0
		if o.Recorded.Floor.Power > 0 {
			s.gains[center] = unit.Decibels(s.noise * float64(radio.Bands[j].Width) / o.Recorded.Floor.Power)
		}
		seconds := float64(len(o.Recorded.Busy)) * n.Slot.Duration.Seconds()
		track := &loop{recording: n.Bands[j].Recording, length: int64(math.Round(seconds * float64(radio.Rate)))}
		s.tracks = append(s.tracks, track)
		config.Backgrounds = append(config.Backgrounds, air.Background{
			Center:  center,
			Rate:    radio.Rate,
			Gain:    s.gains[center],
			Samples: track,
		})
	}
	s.SetLinks()
	s.Air = air.New(config)
	return s, nil
}

// SetLinks takes the links' SNRs from the phase in force.
func (s *Spectrum) SetLinks() {
	n := s.now()
	snr := make([][]unit.Decibel, len(n.Users))
	for k := range n.Users {
		for j := range n.Bands {
			snr[k] = append(snr[k], n.LinkSNR(k, j))
		}
	}
	s.snr.Store(&snr)
}

// Detector returns one that knows the band's noise floor.
func (s *Spectrum) Detector(band int, m *sensing.Meter) sensing.Detector {
	n, b := s.now(), s.Config.Bands[band]
	floor := sensing.WhiteFloor(m, s.noise*float64(b.Width))
	recorded := n.Owners[band].Recorded
	// A calibration's tail may have put the threshold above that of the fit.
	margin := 1.0
	if recorded != nil && recorded.Floor.Power > 0 {
		floor = recorded.Floor
		margin = recorded.Threshold / n.Threshold(band, floor)
		floor.Power *= s.gains[b.Center].Ratio()
	}
	floor.Power += s.flaws.RoundingNoise() * float64(b.Width/s.Config.Rate)
	return sensing.Detector{Meter: m, Threshold: margin * n.Threshold(band, floor)}
}

// Close closes the recordings.
func (s *Spectrum) Close() {
	for _, track := range s.tracks {
		track.close()
	}
}
