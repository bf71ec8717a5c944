package world

import (
	"math/rand/v2"
	"sync/atomic"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/scenario"
	"crnode/internal/world/spectrum"
	"crnode/radio"
	"crnode/radio/air"
	"crnode/radio/iq"
	"crnode/radio/sdr"
	"crnode/sensing"
)

// sampledMedium gives each link software radios on the simulated air.
type sampledMedium struct {
	*spectrum.Spectrum
	memory  time.Duration
	replace Replacement // or nil
	// network is that of the latest slot. The devices of `air`'s clients read it on goroutines of their own.
	network atomic.Pointer[analysis.Network]
	senders []*air.Device // by link
}

func newSampledMedium(c Config, rng *rand.Rand) (m *sampledMedium, err error) {
	first := c.First
	m = &sampledMedium{memory: c.Memory, replace: c.Judge}
	m.network.Store(first)
	if m.Spectrum, err = spectrum.New(m.network.Load, rng); err != nil {
		return nil, err
	}
	for link := range len(first.Users) + len(first.Bands) {
		m.senders = append(m.senders, m.NewSenderAt(link, first.SenderOf(link)))
	}
	return m, nil
}

func (m *sampledMedium) begin(_ radio.Slot, n *analysis.Network) error {
	if before := m.network.Swap(n); before != n {
		m.SetLinks()
	}
	return nil
}

// end leaves the devices in the slot: grants come ahead, so a node retunes as soon as it is done there.
func (m *sampledMedium) end(slot radio.Slot) { m.Advance(time.Duration(slot)*m.Config.Slot - m.memory) }

func (m *sampledMedium) radios(link int) Radios {
	n := m.network.Load()
	band := link - len(n.Users)
	transmitter := sdr.NewTransmitter(m.Config, antenna{m, link})
	transmitter.Fill = band >= 0 || n.HasRounds()
	sensor := sdr.NewSensor(m.Config, m.senders[link], m.judge)
	r := Radios{sensor, transmitter, sdr.NewReceiver(m.Config, m.NewReceiver(link))}
	if band >= 0 && n.Bands[band].Recording != nil {
		r.Transmitter = recorded{}
	} else if band >= 0 {
		r.Transmitter = owner{transmitter, n.Slot.Duration}
	}
	return r
}

func (m *sampledMedium) sensor(link, host int) detector {
	return sdr.NewSensor(m.Config, m.NewSenderAt(link, host), m.judge)
}

func (m *sampledMedium) judge(band int, meter *sensing.Meter) (sdr.Judge, error) {
	usual := m.Detector(band, meter)
	if m.replace == nil {
		return usual, nil
	}
	if own := m.replace(band, usual); own != nil {
		return own, nil
	}
	return usual, nil
}

// antenna is where a link's bursts go on the air.
type antenna struct {
	medium *sampledMedium
	link   int
}

func (a antenna) Send(b iq.Burst) error {
	return a.medium.Send(a.medium.senders[a.link], spectrum.Spot{Link: a.link, Host: scenario.NoHost}, b)
}

// recorded is the transmitter of a primary whose signal is in the background already.
type recorded struct{}

func (recorded) Transmit(radio.Span, radio.Frame) error { return nil }

// owner is the transmitter of a primary that may be on for only a part of a slot, in which no frame need fit.
type owner struct {
	sdr  *sdr.Transmitter
	slot time.Duration
}

func (o owner) Transmit(span radio.Span, f radio.Frame) error {
	if span.Length < o.slot {
		return o.sdr.Occupy(span, f)
	}
	return o.sdr.Transmit(span, f)
}
