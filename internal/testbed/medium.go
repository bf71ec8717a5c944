package testbed

import (
	"math/rand/v2"

	"crnode/internal/analysis"
	"crnode/radio"
	"crnode/radio/model"
	"crnode/sensing"
	"crnode/unit"
)

// medium gives each link its radios.
type medium interface {
	begin(slot radio.Slot)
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
type modelMedium struct{ channel *model.Channel }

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
	for j, b := range first.Bands {
		// A recording's owner is on just when the detector said so, and is not sensed a second time.
		if first.Detector == nil || b.Recording != nil {
			continue
		}
		meter, err := first.Radio.Meter(first.Scenario, j)
		if err != nil {
			return nil, err
		}
		detector := sensing.Detector{Meter: meter, Threshold: analysis.Threshold(first.Scenario, b, sensing.WhiteFloor(meter, 1))}
		config.Sensors[j] = model.NewSensor(detector, b.SensedSNR, first.Detector.Signal)
	}
	return modelMedium{model.New(config, rng)}, nil
}
