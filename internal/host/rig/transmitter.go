package rig

import (
	"fmt"
	"slices"
	"time"

	"crnode/hw"
	"crnode/internal/clock"
	"crnode/internal/wire/control"
	"crnode/mac"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/radio/sdr"
)

func (r *Rig) transmitter(address string, role control.Role, s control.Setup, config sdr.Config, toSteady func(time.Duration) time.Duration) (radio.Transmitter, error) {
	const leastSlack = 250 * time.Microsecond
	if config.Slack < leastSlack {
		return nil, fmt.Errorf("%w: its guard of %v leaves no room for a clock's error: make it at least %v", ErrUnfit, s.Guard, 8*leastSlack)
	}
	bands := s.Bands
	if role == control.Primary {
		bands = slices.DeleteFunc(slices.Clone(bands), func(b control.Band) bool { return b.Name != s.Name })
	}
	fence := &fence{allowed: r.Allowed, toSteady: toSteady}
	first, err := fence.review(bands, r.Log)
	if err != nil {
		return nil, err
	}
	device, err := hw.OpenTransmitter(address, s.SampleRate, first.Center, clock.Steady)
	if err != nil {
		return nil, err
	}
	fence.sink, r.closers = device, append(r.closers, device)
	longest := s.Duration - 2*config.Slack
	if role != control.Primary {
		longest = longestBurst(s.Timing(), bands)
	}
	if occupied := device.Occupies(longest); occupied > s.Duration {
		return nil, fmt.Errorf("%w: %s sends only whole buffers, so a burst of %v takes it %v, and a slot is %v: lengthen the slot or raise radio.sample_rate",
			ErrUnfit, address, longest, occupied.Round(100*time.Microsecond), s.Duration)
	}
	if !device.Timed {
		r.Log.Warn("the transmitter has no clock, so its bursts are only as punctual as its latency setting is right", "device", address, "latency", device.Latency)
	}
	t := sdr.NewTransmitter(config, fence)
	t.Fill = role == control.Primary
	return t, nil
}

func longestBurst(t mac.Timing, bands []control.Band) (longest time.Duration) {
	for _, b := range bands {
		scheme, _ := sdr.Adapt(t.PacketBytes(), b.Width, t.Airtime())
		longest = max(longest, iq.Span(scheme.Symbols(t.PacketBytes()), modem.SymbolRate(b.Width)))
	}
	return longest
}
