package rig

import (
	"fmt"
	"sync"
	"time"

	"crnode/internal/airwire"
	"crnode/internal/host/node"
	"crnode/internal/network/duty"
	"crnode/internal/wire/control"
	"crnode/radio/iq"
	"crnode/radio/sdr"
)

// sharedOutlet is a host's one outlet, at which its senders take turns.
type sharedOutlet struct {
	*Outlet
	mu sync.Mutex
	// latest sent the latest burst.
	latest *transmitter
}

func (o *sharedOutlet) prepare(band int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.Prepare(band)
}

// transmitter is an outlet in a node's service. It is an [sdr.Sink] on the node's own clock.
type transmitter struct {
	*sharedOutlet
	// fault is that of its latest burst, once another node has sent.
	fault  error
	demand Demand
	// rounds and tries are the setup's.
	rounds, tries int
	config        sdr.Config
	clock         node.Clock
	// air is nil unless the device is rehearsed.
	air *airRadio
}

// startTransmitter opens the device before the receiver's latency is known. A flowgraph may give no samples until
// it has some, and a detector should learn its floor with the transmitter's leak in it.
func (r *Rig) startTransmitter(address string, role control.Role, s control.Setup, config sdr.Config) (t *transmitter, err error) {
	if config.Slack < leastSlack {
		return nil, fmt.Errorf("%w: its guard of %v leaves no room for a clock's error: make it at least %v",
			ErrUnfit, s.Guard, 8*leastSlack)
	}
	wanted := func(band int) bool { return role != control.Primary || s.Bands[band].Name == s.Name }
	t = &transmitter{config: config, demand: Demand{Timing: s.Timing(), Format: s.Frame, Primary: role == control.Primary}}
	if role == control.Secondary {
		t.rounds, t.tries = s.Rounds, s.Tries
	}
	t.sharedOutlet = r.outlet.Load()
	running := t.sharedOutlet != nil
	if !running {
		t.sharedOutlet = new(sharedOutlet)
		if t.Outlet, err = r.NewOutlet(address, string(role)+" "+s.Name, config.Layout, wanted); err != nil {
			return nil, err
		}
	}
	t.config.Layout, t.demand.Widths = t.Layout, t.Widths()
	if running {
		return t, nil
	}
	if err := t.checkCaptures(); err != nil {
		return nil, err
	}
	if err := t.checkAllowances(); err != nil {
		return nil, err
	}
	if err := t.Open(t.demand.Shortfall); err != nil {
		return nil, err
	}
	r.outlet.Store(t.sharedOutlet)
	return t, nil
}

func (t *transmitter) checkCaptures() error {
	used := sdr.Layout{Rate: t.Layout.Rate}
	for _, j := range t.Bands {
		used.Bands = append(used.Bands, t.Layout.Bands[j])
	}
	if t.tries > 1 && used.Captures() > 1 {
		return fmt.Errorf("%w: rounds leave %s no time to retune, and its oscillator needs %d places for the bands: "+
			"let --allow cover the capture's centre, or set slot.rounds to 1", ErrUnfit, t.Address, used.Captures())
	}
	return checkTunes(t.Address, used)
}

func (t *transmitter) checkAllowances() error {
	_, airtime, _ := t.demand.span()
	for _, a := range t.rig.Allowed {
		if allowance := duty.Rule(a).Allowance(); a.Share > 0 && allowance < airtime {
			return fmt.Errorf("%w: --allow gives %v only %v in each %v, less than one burst's airtime of %v",
				ErrUnfit, a.Range, allowance, a.Window, airtime)
		}
	}
	return nil
}

// finish fits the transmitter to the latency of its node's samples, and returns it as the MAC's.
func (t *transmitter) finish(latency time.Duration) (*sdr.Transmitter, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.demand.Latency = latency
	if err := t.Raise(t.demand.Shortfall); err != nil {
		return nil, err
	}
	p := t.Punctuality()
	reserve, remark, err := t.demand.Reserve(t.Address, p)
	if err != nil {
		return nil, err
	}
	if t.rounds > 1 {
		if err := t.demand.checkRounds(t.Address, p, t.rounds); err != nil {
			return nil, err
		}
	}
	t.rig.Log.Info("the transmitter is ready", "device", t.Address, "rate", p.Rate, "timed", p.Timed,
		"center", t.Layout.Bands[t.Bands[0]].Center, "latency", p.Lead.Round(10*time.Microsecond))
	t.rig.logAntenna(t.Address, t.Antenna())
	t.logWarnings()
	if remark != "" {
		t.rig.Log.Warn(remark)
	} else if t.demand.Primary && p.Spread > t.demand.Sensing/2 {
		t.rig.Log.Warn("the primary may begin so late in a slot that a secondary does not hear it",
			"late", p.Spread, "sensing", t.demand.Sensing)
	}
	forMAC := sdr.NewTransmitter(t.config, t)
	forMAC.Fill = t.demand.Primary || t.rounds > 1
	forMAC.Reserve = reserve
	return forMAC, nil
}

// Send implements [sdr.Sink]. A burst counts for its whole span, as it does in the plan.
func (t *transmitter) Send(b iq.Burst) error {
	span := b.Latest + iq.Span(len(b.Samples), b.Rate) - t.config.Slack - b.At
	wall := t.clock.ToWall(b.At)
	b.At, b.Latest = t.clock.ToSteady(b.At), t.clock.ToSteady(b.Latest)
	t.mu.Lock()
	defer t.mu.Unlock()
	if sink, rehearsed := t.sink.(*airwire.Sink); rehearsed {
		sink.Client, sink.Ahead = t.air.Client, wall-b.At
	}
	if t.latest != nil && t.latest != t {
		t.latest.fault = t.Outlet.Fault()
	}
	t.latest, t.fault = t, nil
	defer t.logWarnings()
	return t.Outlet.Send(b, span)
}

// Fault is the outlet's, for this node's own latest burst.
func (t *transmitter) Fault() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.latest == t {
		return t.Outlet.Fault()
	}
	fault := t.fault
	t.fault = nil
	return fault
}
