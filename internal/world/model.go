package world

import (
	"math"
	"math/rand/v2"

	"crnode/internal/network/analysis"
	"crnode/radio"
	"crnode/radio/model"
	"crnode/sensing"
	"crnode/unit"
)

// modelMedium is the paper's channel. Each open slot has one of its own, so that slots can overlap in time.
type modelMedium struct {
	slots []modelSlot
	// sensors are by band, and were made for the network.
	sensors []*model.Sensor
	network *analysis.Network
	sensed  *model.Channel // the last
}

type modelSlot struct {
	*model.Channel
	network *analysis.Network
	sensors []*model.Sensor // the channel's own
}

func newModelMedium(first *analysis.Network, open int, rng *rand.Rand) (*modelMedium, error) {
	m := &modelMedium{slots: make([]modelSlot, open), sensors: make([]*model.Sensor, len(first.Bands))}
	for i := range m.slots {
		s := &m.slots[i]
		s.sensors = make([]*model.Sensor, len(first.Bands))
		s.Channel = model.New(model.Config{
			Bands: len(first.Bands), PacketBits: first.Slot.PacketBits, MaxPackets: first.Slot.MaxPackets, Sensors: s.sensors,
			Survival: s.survival, Capture: first.Capture,
		}, rng)
	}
	m.sensed = m.slots[0].Channel
	return m, m.makeSensors(first)
}

// survival takes the network's own figures, which are for its radio.
func (s *modelSlot) survival(link int, span radio.Span, packets, rivals int) (odds float64) {
	switch n := s.network; {
	case link >= len(n.Users):
		odds = n.Owners[span.Band].Success
	case len(n.ByRound) == 1:
		odds = n.Odds(0, span.Band, link, packets)
	default:
		round := int((n.Slot.Airtime() - span.Length) / n.Slot.Sensing)
		odds = n.Odds(max(0, min(round, len(n.ByRound)-1)), span.Band, link, packets)
	}
	if rivals > 0 {
		odds *= math.Pow(s.network.Outlives(span.Band, packets, span.Length), float64(rivals))
	}
	return odds
}

func (m *modelMedium) begin(slot radio.Slot, n *analysis.Network) error {
	s := m.slot(slot)
	if s.network == n {
		return nil
	}
	if n.Slot != m.network.Slot || n.Radio.Name() != m.network.Radio.Name() {
		if err := m.makeSensors(n); err != nil {
			return err
		}
	}
	s.network = n
	copy(s.sensors, m.sensors)
	return nil
}

// makeSensors gives each band a detector on white noise, with as many independent samples as the network's
// radio has in a window.
func (m *modelMedium) makeSensors(n *analysis.Network) error {
	m.network = n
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
		m.sensors[j] = model.NewTeam(detector, b.SensedSNR, n.Team())
	}
	return nil
}

func (m *modelMedium) end(radio.Slot) {}
func (m *modelMedium) Close()         {}

func (m *modelMedium) radios(int) Radios {
	if only := m.slots[0].Channel; len(m.slots) == 1 {
		return Radios{only, only, only}
	}
	return Radios{m, m, m}
}

func (m *modelMedium) slot(slot radio.Slot) *modelSlot {
	return &m.slots[ringIndex(slot, len(m.slots))]
}

func (m *modelMedium) Sense(span radio.Span) (bool, error) {
	m.sensed = m.slot(span.Slot).Channel
	return m.sensed.Sense(span)
}

func (m *modelMedium) Decision() sensing.Decision { return m.sensed.Decision() }

func (m *modelMedium) Transmit(span radio.Span, f radio.Frame) error {
	return m.slot(span.Slot).Transmit(span, f)
}

func (m *modelMedium) Receive(span radio.Span, link int) (radio.Frame, bool, error) {
	return m.slot(span.Slot).Receive(span, link)
}

func (m *modelMedium) TransmitBurst(span radio.Span, frames []radio.Frame) (int, error) {
	return m.slot(span.Slot).TransmitBurst(span, frames)
}

func (m *modelMedium) ReceiveBurst(span radio.Span, link int) (radio.Burst, bool, error) {
	return m.slot(span.Slot).ReceiveBurst(span, link)
}
