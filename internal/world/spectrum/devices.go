package spectrum

import (
	"math"
	"slices"

	"crnode/internal/dsp"
	"crnode/internal/network/analysis"
	"crnode/internal/network/scenario"
	"crnode/radio/air"
	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/unit"
)

// Spot is what a device is for: a link's near or far end, or with the link −1 neither. It may stand at a host.
type Spot struct {
	Link, Host int
	Receives   bool
}

// NewSender adds a device that senses and sends, and has no place.
func (s *Spectrum) NewSender() *air.Device { return s.NewSenderAt(-1, scenario.NoHost) }

// NewSenderAt adds one that sends for a link, and senses at a host.
func (s *Spectrum) NewSenderAt(link, host int) *air.Device {
	return s.add(Spot{Link: link, Host: host}, s.flaws, false)
}

// NewReceiver adds the device at a link's far end.
func (s *Spectrum) NewReceiver(link int) *air.Device {
	return s.add(Spot{link, scenario.NoHost, true}, s.flaws, false)
}

// NewDeviceAt adds one with flaws of its own. Those of one host share a crystal.
func (s *Spectrum) NewDeviceAt(at Spot, flaws air.Flaws) *air.Device {
	return s.add(at, flaws, at.Host != scenario.NoHost)
}

// Send has a device that stands at a spot send a burst.
func (s *Spectrum) Send(device *air.Device, at Spot, b iq.Burst) error {
	err := device.Send(b)
	if err == nil && s.Watch != nil {
		s.Watch(at, b)
	}
	return err
}

// Flaws are those that the scenario gives each device, with the bound of a crystal's error.
func (s *Spectrum) Flaws() air.Flaws { return s.flaws }

// Noise is the power in each hertz.
func (s *Spectrum) Noise() float64 { return s.noise }

// Hush replaces samples at a rate by noise alone.
func (s *Spectrum) Hush(samples []complex64, rate unit.Hertz) {
	s.adding.Lock()
	defer s.adding.Unlock()
	clear(samples)
	dsp.AddNoise(samples, s.noise*float64(rate), s.hiss)
}

func (s *Spectrum) spot(device int) Spot {
	stored, _ := s.spots.Load(device)
	return stored.(Spot)
}

func (s *Spectrum) add(at Spot, flaws air.Flaws, hostsCrystal bool) *air.Device {
	s.adding.Lock()
	defer s.adding.Unlock()
	s.spots.Store(s.devices, at)
	s.devices++
	if hostsCrystal {
		flaws.CrystalPPM *= s.crystals[at.Host]
	} else {
		flaws.CrystalPPM *= 2*s.rng.Float64() - 1
	}
	return s.NewDevice(s.Config.Rate, flaws)
}

// path has fading on the way to a receiver, and to a detector only if the scenario says so. A host's device that is neither hears
// the hosts as a receiver does, and the primaries as a detector does. No host hears itself.
func (s *Spectrum) path(from, to int, frequency unit.Hertz) air.Path {
	band := 0
	for j, b := range s.Config.Bands {
		if math.Abs(float64(b.Frequency-frequency)) < math.Abs(float64(s.Config.Bands[band].Frequency-frequency)) {
			band = j
		}
	}
	n, sender, listener := s.now(), s.spot(from), s.spot(to)
	if sender.Host != scenario.NoHost && sender.Host == listener.Host {
		return air.Path{Gain: unit.Decibel(math.Inf(-1))}
	}
	sender, listener = asEnds(n, sender, listener)
	return air.Path{
		Gain:        s.meanSNR(n, band, sender.Link, listener) + unit.Decibels(s.noise*float64(s.Config.Bands[band].Width)/(modem.Level*modem.Level)),
		Fading:      listener.Receives || n.Team().Fading,
		DelaySpread: n.Scenario.Radio.DelaySpread,
		Doppler:     n.Scenario.Radio.Doppler,
	}
}

// asEnds takes a host's device that serves no link for the end of one: that between the two hosts, or for a sender its first.
func asEnds(n *analysis.Network, sender, listener Spot) (_, _ Spot) {
	if sender.Host == scenario.NoHost || (sender.Link >= 0 && listener.Link >= 0) {
		return sender, listener
	}
	if sender.Link < 0 {
		sender.Link = slices.IndexFunc(n.Users, func(u scenario.User) bool { return u.Ends != nil && u.Ends.From == sender.Host })
	}
	joins := func(u scenario.User) bool {
		return u.Ends != nil && *u.Ends == scenario.Ends{From: sender.Host, To: listener.Host}
	}
	if link := slices.IndexFunc(n.Users, joins); link >= 0 && listener.Link < 0 {
		listener.Link, listener.Receives = link, true
	}
	return sender, listener
}

// meanSNR is that of a link's sender at a device. It comes from the places where both have one. Otherwise a detector hears
// each band at its sensed SNR, and a receiver hears everyone at the SNR of its own link.
func (s *Spectrum) meanSNR(n *analysis.Network, band, sender int, at Spot) unit.Decibel {
	b, users := &n.Bands[band], len(n.Users)
	placed := n.HasPlaces() && sender >= 0 && (sender < users || b.Transmitter != nil)
	switch {
	case placed && !at.Receives && at.Host != scenario.NoHost:
		return unit.Decibels(n.Heard(band, sender, at.Host))
	case !at.Receives:
		return b.SensedSNR
	case placed && at.Link < users:
		return unit.Decibels(n.Heard(band, sender, n.Users[at.Link].Ends.To))
	case at.Link < users:
		return (*s.snr.Load())[at.Link][band]
	case placed && b.Receiver != nil:
		return unit.Decibels(n.AtPrimary(band, sender))
	case n.Bands[at.Link-users].Primary != nil:
		return n.Bands[at.Link-users].Primary.SNR
	}
	return b.SensedSNR
}
