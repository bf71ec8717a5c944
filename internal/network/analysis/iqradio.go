package analysis

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"crnode/internal/network/scenario"
	"crnode/radio/modem"
	"crnode/radio/sdr"
	"crnode/sensing"
	"crnode/unit"
)

// IQRadio is the modem and the detector at work on samples. In a [Network] it has its layout.
type IQRadio struct{ sdr.Layout }

// Name implements [Radio].
func (IQRadio) Name() string { return "iq" }

// Scheme is the one that carries so many packets on a band in an airtime.
func (r IQRadio) Scheme(s *scenario.Scenario, band, packets int, airtime time.Duration) (modem.Scheme, error) {
	return sdr.AdaptBurst(s.Radio.Frame, s.Slot.PacketBytes(), packets, r.Bands[band].Width, airtime)
}

// burstSeconds is how long one packet is on the air. With rounds it is made to fill its time.
func (r IQRadio) burstSeconds(n *Network, band int, scheme modem.Scheme) float64 {
	if n.HasRounds() {
		return n.Slot.Airtime().Seconds()
	}
	return float64(n.Scenario.Radio.Frame.Symbols(scheme, n.Slot.PacketBytes(), 1)) / float64(modem.SymbolRate(r.Bands[band].Width))
}

// Success implements [Radio] by the modem's measured error curves. snr is over the band's whole width.
func (r IQRadio) Success(s *scenario.Scenario, band, packets int, airtime time.Duration, snr unit.Decibel) (float64, error) {
	width := r.Bands[band].Width
	if packets > sdr.MostPackets(s.Radio.Frame, s.Slot.PacketBytes(), packets, width, airtime) {
		return 0, nil
	}
	scheme, err := r.Scheme(s, band, packets, airtime)
	if err != nil {
		return 0, err
	}
	return s.Radio.Frame.Curves().Success(scheme, s.Slot.PacketBytes(), snr+unit.Decibels(float64(width/modem.SymbolRate(width)))), nil
}

// Meter implements [Radio].
func (r IQRadio) Meter(s *scenario.Scenario, band int) (*sensing.Meter, error) {
	return r.Layout.Meter(band, s.Slot.Sensing)
}

func (IQRadio) fit(s *scenario.Scenario, recorded []*Recorded, warn func(string)) (Radio, error) {
	// Samples are always sensed by a detector, and each burst of the modem has a set energy.
	detector := *cmp.Or(s.Detector, &scenario.Detector{FalseAlarm: scenario.DefaultFalseAlarm})
	detector.Signal, s.Detector = sensing.ConstantEnvelope, &detector
	if s.Radio.Latency > s.Slot.Turnaround() {
		return nil, s.Radio.Place.Errorf("samples that come %v late leave no time to decide before sending: make the guard at least %v",
			s.Radio.Latency, (s.Radio.Latency*4/3 + 5*time.Microsecond).Round(10*time.Microsecond))
	}
	bands, rate := make([]sdr.Band, len(s.Bands)), s.Radio.SampleRate
	for j, b := range s.Bands {
		bands[j] = sdr.Band{Frequency: b.Frequency, Width: b.Bandwidth}
		if r := recorded[j]; r != nil {
			rate = cmp.Or(rate, r.Info.Rate)
			if rate != r.Info.Rate {
				return nil, b.Recording.Place.Errorf("the iq radio has one sample rate, %v, and this recording has %v",
					rate, r.Info.Rate)
			}
			bands[j] = sdr.Band{Frequency: cmp.Or(b.Frequency, r.Info.Center), Width: b.Bandwidth, Center: r.Info.Center}
		}
		if bands[j].Frequency == 0 || b.Bandwidth == 0 {
			return nil, b.Place.Errorf("band %q needs a frequency and a bandwidth for the iq radio; or use --radio model", b.Name)
		}
		for i, other := range bands[:j] {
			if math.Abs(float64(other.Frequency-bands[j].Frequency)) < float64(other.Width+b.Bandwidth)/2-1 {
				return nil, b.Place.Errorf("band %q overlaps band %q, so their signals would collide", b.Name, s.Bands[i].Name)
			}
			oneCapture := recorded[i] != nil && recorded[j] != nil && other.Center == bands[j].Center
			if oneCapture && s.Bands[i].Recording.Path != b.Recording.Path {
				return nil, b.Recording.Place.Errorf("band %q has another recording of the same centre; the iq radio can play only one",
					s.Bands[i].Name)
			}
		}
	}
	if s.Radio.DelaySpread > 0 || s.Radio.Doppler > 0 {
		advice := ""
		if s.Radio.Frame != modem.Frame2 {
			advice = "; frame 1 has no equaliser, so set frame = 2"
		}
		warn(fmt.Sprintf("%s: the plan is for fading that is flat and steady, so in this room its rates are only a guess%s",
			s.Radio.Place, advice))
	}
	layout, err := sdr.NewLayout(bands, rate)
	if err != nil {
		return nil, s.Radio.Place.Errorf("%w", err)
	}
	for _, j := range layout.Spurred() {
		if b := s.Bands[j]; recorded[j] == nil {
			warn(fmt.Sprintf("%s: at %v there is no room for the oscillator beside band %q, "+
				"so a device's DC spur and leak fall inside it: "+
				"raise radio.sample_rate, or leave a gap between the bands", b.Place, layout.Rate, b.Name))
		}
	}
	warnOfCrystals(s, layout, warn)
	return IQRadio{layout}, nil
}

func warnOfCrystals(s *scenario.Scenario, l sdr.Layout, warn func(string)) {
	for j, b := range l.Bands {
		apart, followed := unit.Hertz(2e-6*s.Radio.CrystalPPM)*b.Frequency, modem.MaxFrequencyError*modem.SymbolRate(b.Width)
		cause := fmt.Sprintf("%s: crystals can put a link's ends %.0f Hz apart on band %q", s.Radio.Place, apart, s.Bands[j].Name)
		switch reach := max(b.Frequency-b.Center, b.Center-b.Frequency) + b.Width/2 + apart; {
		case apart <= followed:
		case apart > modem.SearchReach(b.Frequency)+1:
			warn(cause + ", which is more than a receiver searches")
		case reach > l.Rate/2:
			warn(cause + ", which is outside the receiver's capture: raise radio.sample_rate")
		}
	}
}

// retuneSlots takes the worse of a link's ends: each can retune once its last samples have come, and
// must have settled when it next listens.
func (r IQRadio) retuneSlots(s *scenario.Scenario) int {
	short := s.Radio.Retune + s.Radio.Latency - (s.Slot.Duration - max(s.Slot.Sensing, s.Slot.Airtime()))
	if r.Captures() == 1 || short <= 0 {
		return 0
	}
	return int((short + s.Slot.Duration - 1) / s.Slot.Duration)
}
