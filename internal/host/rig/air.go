package rig

import (
	"cmp"
	"fmt"
	"sync"
	"time"

	"crnode/hw"
	"crnode/internal/airwire"
	"crnode/internal/clock"
	"crnode/internal/host/node"
	"crnode/internal/wire/control"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/sdr"
	"crnode/unit"
)

// airRadio is one node's on the simulated air. As an [sdr.Source] and an [sdr.Sink] it is ideal: it takes no time, and has
// each sample's exact time.
type airRadio struct {
	*airwire.Client
	clock  node.Clock
	center unit.Hertz
}

// dial puts a node on the air at an address.
func (r *Rig) dial(address string, hello airwire.Hello, role control.Role, s control.Setup, c node.Clock) (*airRadio, error) {
	hello.Role, hello.Name, hello.Rate = string(role), s.Name, s.SampleRate
	client, err := airwire.Dial(address, r.Token.AirKey(), hello)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", address, err)
	}
	if r.closers = append(r.closers, client); client.Slot != s.Duration {
		return nil, fmt.Errorf("%w: its slots last %v, and those of %s %v: start both with one scenario", ErrUnfit, s.Duration, address, client.Slot)
	}
	return &airRadio{Client: client, clock: c}, nil
}

func (a *airRadio) Tune(center unit.Hertz) (time.Duration, error) {
	a.center = center
	return always, nil
}

func (a *airRadio) Capture(dst []complex64, at time.Duration) error {
	return a.Client.Capture(dst, a.center, a.clock.ToWall(at))
}

// Send is in time until the burst's span has ended, since no receiver asks for that sooner.
func (a *airRadio) Send(b iq.Burst) error {
	by := a.clock.ToWall(b.Latest) + iq.Span(len(b.Samples), b.Rate)
	b.At = a.clock.ToWall(b.At)
	return a.Client.Send(b, by)
}

// equipIdeal makes the radios of a node whose devices are air:// ones. They keep any scenario that `sim` does.
func (r *Rig) equipIdeal(role control.Role, rx, tx string, s control.Setup, c node.Clock) (radios node.Radios, err error) {
	if rx != "" && tx != "" && rx != tx {
		return radios, fmt.Errorf("%w: a node on the simulated air has one address for both directions, and not %s and %s", ErrUnfit, rx, tx)
	}
	device, err := r.dial(cmp.Or(rx, tx), airwire.Hello{}, role, s, c)
	if err != nil {
		return radios, err
	}
	config := sdr.Config{Slot: s.Duration, Layout: s.Layout(), Format: s.Frame}
	radios.Simulated = tx != "" || role != control.Secondary
	if tx != "" {
		transmitter := sdr.NewTransmitter(config, device)
		transmitter.Fill, radios.Transmitter = role == control.Primary || s.Rounds > 1, transmitter
	}
	if rx == "" {
		return radios, nil
	}
	return radios, r.listen(&radios, role, rx, s, config, device, c, device.Noise)
}

// likeness is the timing of a receiving device that is rehearsed. It has no samples of its own.
type likeness struct {
	rate              unit.Hertz
	latency, settling time.Duration

	mu      sync.Mutex
	center  unit.Hertz
	settled time.Duration
}

func (l *likeness) Tune(center unit.Hertz) (time.Duration, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if center != l.center {
		l.center, l.settled = center, clock.Steady()+l.settling
	}
	return l.settled, nil
}

// Capture waits for as long as the samples would be on their way, and tells whether they would be good.
func (l *likeness) Capture(dst []complex64, at, deadline time.Duration) error {
	l.mu.Lock()
	settled := l.settled
	l.mu.Unlock()
	comes := at + iq.Span(len(dst), l.rate) + l.latency
	if at < settled || comes > deadline {
		return radio.ErrStale
	}
	time.Sleep(comes - clock.Steady())
	return nil
}

func (l *likeness) Health() (sdr.Health, error) {
	return sdr.Health{Steady: true, Latency: l.latency}, nil
}

func (*likeness) Quiet() time.Duration { return 0 }

// rehearse puts a node on the air in the place of its real devices.
func (r *Rig) rehearse(role control.Role, rx, tx string, s control.Setup, c node.Clock) (*airRadio, error) {
	_, eightBit, err := hw.ForeseeReceiver(rx, s.SampleRate, deviceOf(rx) == deviceOf(tx))
	if err != nil {
		return nil, err
	}
	return r.dial(r.Rehearsal, airwire.Hello{Likeness: true, EightBit: eightBit}, role, s, c)
}

func (r *Rig) newLikeness(address string, s control.Setup, settling time.Duration) (*likeness, error) {
	latency, _, err := hw.ForeseeReceiver(address, s.SampleRate, false)
	latency = cmp.Or(cmp.Or(r.Calibration, &Calibration{}).Latency, latency)
	r.Log.Info("rehearsing a receiver", "device", address, "latency", latency.Round(10*time.Microsecond))
	return &likeness{rate: s.SampleRate, latency: latency, settling: settling, center: s.Bands[0].Center, settled: always}, err
}
