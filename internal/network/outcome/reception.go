package outcome

import (
	"fmt"
	"math"

	"crnode/radio"
	"crnode/radio/modem"
	"crnode/radio/sdr"
	"crnode/unit"
)

// Reception is how a receiver heard its link's latest burst. Its JSON keys are a contract.
type Reception struct {
	// Offset is how far the carrier was above the band's frequency, by the receiver's own crystal.
	Offset unit.Hertz `json:"carrier_offset_hz"`
	PPM    float64    `json:"carrier_offset_ppm"`
	// SNR is Es/N0.
	SNR    unit.Decibel `json:"snr_db"`
	Scheme string       `json:"scheme"`
}

// Listener is a receiver that works on samples.
type Listener interface {
	Reception(link int) (_ sdr.Reception, heard bool)
}

// ReceptionOf returns nil unless the receiver is a [Listener] that has heard the link.
func ReceptionOf(rx radio.Receiver, link int) *Reception {
	listener, ok := rx.(Listener)
	if !ok {
		return nil
	}
	r, heard := listener.Reception(link)
	hundredths := func(v float64) float64 { return math.Round(100*v) / 100 }
	reception := &Reception{unit.Hertz(math.Round(float64(r.Offset))), hundredths(r.PPM),
		unit.Decibel(hundredths(float64(r.SNR))), r.Scheme.String()}
	if !heard || !reception.plausible() {
		return nil
	}
	return reception
}

func (r *Reception) plausible() bool {
	_, err := modem.ParseScheme(r.Scheme)
	return err == nil && math.Abs(float64(r.Offset))+math.Abs(r.PPM)+math.Abs(float64(r.SNR)) < 1e12
}

func (r *Reception) String() string {
	return fmt.Sprintf("Its carrier is %+.0f Hz off (%+.1f ppm), and its last burst came as %s at an Es/N0 of %v.",
		float64(r.Offset), r.PPM, r.Scheme, r.SNR)
}
