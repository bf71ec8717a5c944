package world

import (
	"math"
	"slices"
	"sync"
	"time"

	"crnode/internal/dsp"
	"crnode/internal/network/outcome"
	"crnode/internal/world/spectrum"
	"crnode/radio/air"
	"crnode/radio/iq"
	"crnode/unit"
)

// Listening is how much of the simulated air goes into each slot's record.
type Listening int

// The amounts.
const (
	Deaf Listening = iota
	LevelsOnly
	AllSamples
)

// monitor is one more device for each capture. It hears as a sensing node does, and changes nothing.
type monitor struct {
	Listening
	centers      []unit.Hertz
	devices      []*air.Device
	spectrometer *outcome.Spectrometer

	mu sync.Mutex
	// bursts are those of the slots that have not yet been heard.
	bursts []outcome.Burst
}

func newMonitor(s *spectrum.Spectrum, l Listening) *monitor {
	m := &monitor{Listening: l, spectrometer: outcome.NewSpectrometer()}
	for _, b := range s.Config.Bands {
		if !slices.Contains(m.centers, b.Center) {
			device := s.NewSender()
			_, _ = device.Tune(b.Center)
			m.centers, m.devices = append(m.centers, b.Center), append(m.devices, device)
		}
	}
	if l == AllSamples {
		s.Watch = m.note
	}
	return m
}

func (m *monitor) note(from spectrum.Spot, b iq.Burst) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.bursts = append(m.bursts, outcome.Burst{Link: from.Link, Host: from.Host, Frequency: (b.Low + b.High) / 2, Start: b.At, End: b.End()})
}

// handOver gives each of a slot's captures the bursts that began before its end.
func (m *monitor) handOver(s *outcome.Slot) {
	m.mu.Lock()
	defer m.mu.Unlock()
	end := time.Duration(s.Number+1) * s.Phase.Slot.Duration
	m.bursts = slices.DeleteFunc(m.bursts, func(b outcome.Burst) bool {
		for i := 0; b.Start < end && i < len(s.Captures); i++ {
			s.Captures[i].Bursts = append(s.Captures[i].Bursts, b)
		}
		return b.Start < end
	})
}

// listen takes the levels from inside the secondaries' bursts, past their preambles.
func (m *monitor) listen(s *outcome.Slot) error {
	timing := s.Phase.Slot
	for i, device := range m.devices {
		index := func(offset time.Duration) int {
			return int(math.Round((time.Duration(s.Number)*timing.Duration + offset).Seconds() * float64(device.Rate)))
		}
		bursts, from, to := index(timing.Sensing+timing.Turnaround()+timing.Airtime()/4), index(0), index(timing.Duration)
		if m.Listening == LevelsOnly {
			from, to = bursts, min(to, bursts+outcome.LevelSamples)
		}
		c := s.AddCapture(m.centers[i])
		c.Samples = dsp.Resize(c.Samples, to-from)
		if err := device.Capture(c.Samples, iq.Span(from, device.Rate)); err != nil {
			return err
		}
		c.Levels = m.spectrometer.Measure(c.Samples[bursts-from:])
		if m.Listening == LevelsOnly {
			c.Samples = c.Samples[:0]
		}
	}
	m.handOver(s)
	return nil
}
