package testbed

import (
	"math/rand/v2"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/world/spectrum"
	"crnode/radio"
	"crnode/radio/air"
	"crnode/radio/sdr"
)

// iqMedium gives each node a software radio on the simulated air.
type iqMedium struct {
	*spectrum.Spectrum
	network *analysis.Network
	senders []*air.Device // by link
}

func newIQMedium(now func() *analysis.Network, rng *rand.Rand) (medium, error) {
	s, err := spectrum.New(now, rng)
	m := iqMedium{Spectrum: s, network: now()}
	for err == nil && len(m.senders) < len(m.network.Users)+len(m.network.Bands) {
		m.senders = append(m.senders, s.NewSender())
	}
	return m, err
}

// begin leaves the last slot open: grants come ahead, so a node retunes as soon as it is done there.
func (m iqMedium) begin(slot radio.Slot) { m.Advance(time.Duration(slot-1) * m.Config.Slot) }

func (m iqMedium) retime(*analysis.Network) error {
	m.SetLinks()
	return nil
}

func (m iqMedium) sensor(link int) radio.Sensor {
	return sdr.NewSensor(m.Config, m.senders[link], m.Judge)
}

func (m iqMedium) receiver(link int) radio.Receiver {
	return sdr.NewReceiver(m.Config, m.NewReceiver(link))
}

func (m iqMedium) transmitter(link int) radio.Transmitter {
	band := link - len(m.network.Users)
	if band >= 0 && m.network.Bands[band].Recording != nil {
		return recorded{}
	}
	t := sdr.NewTransmitter(m.Config, m.senders[link])
	t.Fill = band >= 0
	return t
}

// recorded is the transmitter of a primary whose signal is in the background already.
type recorded struct{}

func (recorded) Transmit(radio.Span, radio.Frame) error { return nil }
