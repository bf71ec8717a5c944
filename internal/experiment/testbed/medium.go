package testbed

import (
	"math/rand/v2"

	"crnode/internal/network/analysis"
	"crnode/radio"
	"crnode/radio/model"
	"crnode/sensing"
	"crnode/unit"
)

// medium gives each link its radios.
type medium interface {
	begin(slot radio.Slot)
	// retime follows a change of the sensing time.
	retime(*analysis.Network) error
	Close()
	sensor(link int) radio.Sensor
	transmitter(link int) radio.Transmitter
	receiver(link int) radio.Receiver
}

// newMedium takes a function that returns the phase in force.
func newMedium(now func() *analysis.Network, rng *rand.Rand) (medium, error) {
	if _, ok := now().Radio.(analysis.IQRadio); ok {
		return newIQMedium(now, rng)
	}
	return newModelMedium(now, rng)
}

// modelMedium is the paper's channel, which is everyone's radio.
type modelMedium struct {
	channel *model.Channel
	sensors []*model.Sensor // the channel's own
}

func (modelMedium) begin(radio.Slot)                    {}
func (modelMedium) Close()                              {}
func (m modelMedium) sensor(int) radio.Sensor           { return m.channel }
func (m modelMedium) transmitter(int) radio.Transmitter { return m.channel }
func (m modelMedium) receiver(int) radio.Receiver       { return m.channel }

func newModelMedium(now func() *analysis.Network, rng *rand.Rand) (medium, error) {
	first := now()
	config := model.Config{
		Bands: len(first.Bands), PacketBits: first.Slot.PacketBits, Sensors: make([]*model.Sensor, len(first.Bands)),
		Quality: func(link, band int, rate unit.BitRate) float64 {
			n := now()
			switch b := &n.Bands[band]; {
			case link < len(n.Users) && n.Users[link].Success != nil:
				return n.Users[link].Success[band]
			case link < len(n.Users):
				return model.Success(rate, b.Bandwidth, n.Users[link].SNR[band])
			case b.Primary != nil:
				return model.Success(rate, b.Bandwidth, b.Primary.SNR)
			}
			return 0
		},
	}
	m := modelMedium{model.New(config, rng), config.Sensors}
	return m, m.retime(first)
}

func (m modelMedium) retime(n *analysis.Network) error {
	for j, b := range n.Bands {
		// A recording's owner is on just when the detector said so, and is not sensed a second time.
		if n.Detector == nil || b.Recording != nil {
			continue
		}
		meter, err := n.Radio.Meter(n.Scenario, j)
		if err != nil {
			return err
		}
		detector := sensing.Detector{Meter: meter, Threshold: analysis.Threshold(n.Scenario, b, sensing.WhiteFloor(meter, 1))}
		m.sensors[j] = model.NewSensor(detector, b.SensedSNR, n.Detector.Signal)
	}
	return nil
}
