package world

import (
	"math"
	"math/rand/v2"

	"crnode/internal/channel"
	"crnode/internal/network/analysis"
	"crnode/radio"
	"crnode/sensing"
	"crnode/unit"
)

// modelMedium is the paper's channel, with the paths of a room or of a network with places.
type modelMedium struct {
	*channel.Medium
	rng *rand.Rand
	// slots are the open ones, and latest is the last that began.
	slots  []modelSlot
	latest modelSlot
	// decision is that of the latest sensing, in units of the noise's power. It is zero if that is perfect.
	decision sensing.Decision
	// heard is scratch.
	heard []float64
}

type modelSlot struct {
	network *analysis.Network
	// detectors are by band. One without is sensed perfectly.
	detectors []*channel.Detector
}

func newModelMedium(first *analysis.Network, open int, rng *rand.Rand) (*modelMedium, error) {
	m := &modelMedium{rng: rng, slots: make([]modelSlot, open)}
	m.Medium = channel.NewMedium(channel.Config{
		Paths: m, Bands: len(first.Bands), OpenSlots: open, MaxPackets: first.Slot.MaxPackets,
		Capture: first.Capture || first.HasPlaces(),
	}, rng)
	return m, m.makeDetectors(first)
}

// Senses implements [channel.Paths]. Its listeners are hosts, which in a room are all alike.
func (m *modelMedium) Senses(host int, span radio.Span, senders []int) bool {
	s := m.slot(span.Slot)
	switch detector := s.detectors[span.Band]; {
	case detector == nil:
		m.decision = sensing.Decision{}
		return len(senders) > 0
	case s.network.HasPlaces():
		m.heard = m.heard[:0]
		for _, sender := range senders {
			m.heard = append(m.heard, s.network.Heard(span.Band, sender, host))
		}
		m.decision = detector.Hear(m.heard, m.rng)
	default:
		m.decision = detector.Decide(len(senders) > 0, m.rng)
	}
	return m.decision.Busy()
}

// Survives implements [channel.Paths] by the network's own figures, which are for its radio.
func (m *modelMedium) Survives(link int, span radio.Span, packets int, senders []int) (odds float64) {
	n := m.slot(span.Slot).network
	if link < len(n.Users) {
		odds = n.Odds(n.RoundOf(span.Length), span.Band, link, packets)
	} else {
		odds = n.Owners[span.Band].Success
	}
	if n.HasPlaces() {
		return odds * n.Spared(n.RoundOf(span.Length), span.Band, link, packets, senders)
	}
	if len(senders) > 0 {
		odds *= math.Pow(n.Outlives(span.Band, packets, span.Length), float64(len(senders)))
	}
	return odds
}

func (m *modelMedium) begin(slot radio.Slot, n *analysis.Network) error {
	if before := m.latest.network; n != before && (n.Slot != before.Slot || n.Radio.Name() != before.Radio.Name()) {
		if err := m.makeDetectors(n); err != nil {
			return err
		}
	}
	m.latest.network = n
	*m.slot(slot) = m.latest
	return nil
}

// makeDetectors gives each band one on white noise, with as many independent samples as the network's radio has in
// a window.
func (m *modelMedium) makeDetectors(n *analysis.Network) error {
	m.latest = modelSlot{n, make([]*channel.Detector, len(n.Bands))}
	for j, b := range n.Bands {
		// A recording's owner is on just when the detector said so, and is not sensed a second time.
		if n.Detector == nil || b.Recording != nil {
			continue
		}
		own, err := n.Radio.Meter(n.Scenario, j)
		if err != nil {
			return err
		}
		rate := unit.Hertz(max(2, own.Samples()) / n.Slot.Sensing.Seconds())
		meter, err := sensing.NewMeter(sensing.Band{Rate: rate, Window: n.Slot.Sensing, KeepDC: true})
		if err != nil {
			return err
		}
		detector := sensing.Detector{Meter: meter, Threshold: n.Threshold(j, sensing.WhiteFloor(meter, 1))}
		m.latest.detectors[j] = channel.NewDetector(detector, b.SensedSNR, n.Team())
	}
	return nil
}

func (m *modelMedium) end(radio.Slot) {}
func (m *modelMedium) Close()         {}

func (m *modelMedium) slot(slot radio.Slot) *modelSlot {
	return &m.slots[ringIndex(slot, len(m.slots))]
}

func (m *modelMedium) radios(link int) Radios {
	return Radios{m.sensor(link, m.latest.network.SenderOf(link)), m.Medium, m.Medium}
}

func (m *modelMedium) sensor(_, host int) detector { return &modelSensor{m, host} }

// modelSensor listens at one host.
type modelSensor struct {
	medium *modelMedium
	host   int
}

func (s *modelSensor) Sense(span radio.Span) (bool, error) { return s.medium.Sense(s.host, span) }

func (s *modelSensor) Decision() sensing.Decision { return s.medium.decision }
