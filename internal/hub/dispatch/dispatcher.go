// Package dispatch is the scheduler as its nodes meet it: it seats them, pairs the ends of each link,
// tells the time, grants slots and takes reports. A [Dispatcher] has no clock and no sockets; a [Service]
// gives it both.
package dispatch

import (
	"fmt"
	"log/slog"
	"time"

	"crnode/internal/hub/planner"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/internal/wire/control"
	"crnode/mac"
	"crnode/radio"
)

const (
	// minHorizon leaves a node a whole slot in which to retune.
	minHorizon = 2
	// maxLead bounds how far any scheduler's grants reach, so that the next one can wait them out.
	maxLead = 500 * time.Millisecond
)

// Config describes a scheduler's run.
type Config struct {
	Phases []analysis.Phase
	Seed   uint64
	// Slots is the run's length; zero means without end.
	Slots radio.Slot
	// Lead is how long before its start a slot is granted, at least.
	Lead time.Duration
	// Background has plans made on a goroutine of their own.
	Background bool
	// Nonce returns a fresh random text.
	Nonce func() string
	Log   *slog.Logger
	// Steered, if set, gets all phases after each [Service.Steer].
	Steered func([]analysis.Phase)
}

// Dispatcher is not safe for concurrent use. Its times count from the start of slot 0.
type Dispatcher struct {
	Config
	// Epoch is when slot 0 begins by the wall clock.
	Epoch time.Duration

	watcher outcome.Watcher
	planner *planner.Planner
	timing  mac.Timing
	horizon radio.Slot
	next    radio.Slot // the first that is not granted
	seats   seats
	world   *world
	ledger  *ledger
}

// New returns a dispatcher with no node.
func New(c Config) (*Dispatcher, error) {
	if c.Lead > maxLead {
		return nil, fmt.Errorf("a lead of %v is more than the %v that a restarted scheduler waits out", c.Lead, maxLead)
	}
	p, err := planner.New(c.Phases, traffic.Stream(c.Seed, traffic.PlannerStream), c.Background)
	if err != nil {
		return nil, err
	}
	first := c.Phases[0]
	d := &Dispatcher{Config: c, planner: p, timing: first.Slot, seats: newSeats(first.Network), world: newWorld(first.Network, c.Seed)}
	d.horizon = radio.Slot(min(control.MaxHorizon, max(minHorizon, (c.Lead+d.timing.Duration-1)/d.timing.Duration)))
	d.ledger = newLedger(len(first.Users), len(first.Bands), d.horizon)
	for k := range first.Users {
		p.SetPresent(k, false)
	}
	return d, nil
}

// Delay is how long after a start, at a time by the wall clock, slot 0 should begin: on a multiple of the
// slot's length, once the grants of any earlier scheduler with that length have passed.
func (d *Dispatcher) Delay(wall time.Duration) time.Duration {
	delay := maxLead + time.Duration(d.horizon+2)*d.timing.Duration
	return delay - (wall+delay)%d.timing.Duration
}

// Due is when Tick has work. Each slot is decided a horizon ahead, once the reports of the slot that has
// just ended have had half a slot to arrive.
func (d *Dispatcher) Due() time.Duration {
	return time.Duration(d.next-d.horizon)*d.timing.Duration + d.timing.Duration/2
}

// Done reports whether the run's last slot is accounted for.
func (d *Dispatcher) Done() bool { return d.Slots > 0 && d.ledger.closed >= d.Slots }

// Tick grants the slots that are due. None is ever granted twice.
func (d *Dispatcher) Tick(now time.Duration) error {
	for ; now >= d.Due() && !d.Done(); d.next++ {
		if old := d.ledger.place(d.next); old.Number >= 0 {
			d.ledger.close(old)
			if err := d.watcher.Observe(old); err != nil {
				return err
			}
		}
		record := d.ledger.open(d.next, d.Epoch+time.Duration(d.next)*d.timing.Duration, analysis.PhaseAt(d.Phases, d.next))
		if over := now >= time.Duration(d.next+1)*d.timing.Duration; over || (d.Slots > 0 && d.next >= d.Slots) {
			continue
		}
		if err := d.grant(d.next, record); err != nil {
			return err
		}
	}
	return nil
}

func (d *Dispatcher) grant(slot radio.Slot, record *outcome.Slot) error {
	bands, err := d.planner.Assign(slot)
	if err != nil {
		return err
	}
	n := record.Phase.Network
	d.world.step(n, slot)
	for j, seat := range d.seats.primaries {
		if seat.peer == nil {
			continue
		}
		g := &control.Grant{Slot: slot, Band: mac.NoBand, Sensing: n.Slot.Sensing}
		record.Bands[j].Primary = outcome.PresenceOf(d.world.on[j])
		if d.world.on[j] {
			g.Band = j
		}
		seat.peer.Send(control.Message{Grant: g})
	}
	for k, band := range bands {
		record.Users[k].Band = band
		link, g := &d.seats.links[k], &control.Grant{Slot: slot, Band: band, Sensing: n.Slot.Sensing, ArrivalRate: n.Users[k].ArrivalRate}
		if link.sender.simulated && band != mac.NoBand {
			g.Busy, g.Lost = d.world.radio(n, k, bands)
			record.Bands[band].Primary = outcome.PresenceOf(d.world.on[band])
		}
		link.sender.send(control.Message{Grant: g})
		link.receiver.send(control.Message{Grant: g})
	}
	return nil
}

// Handle takes what a peer did.
func (d *Dispatcher) Handle(e control.Event, now time.Duration) {
	seat, m := d.seats.byPeer[e.Peer], e.Message
	switch {
	case m.Hello != nil:
		d.join(e.Peer, *m.Hello)
	case seat == nil:
	case e.Left != nil:
		d.leave(seat, e.Left)
	case m.Ping != nil:
		seat.clockError = m.Ping.ClockError
		seat.send(control.Message{Pong: &control.Pong{Number: m.Ping.Number, Time: now}})
	case m.Report != nil:
		if err := validate(m.Report, seat.role, radio.Slot(now/d.timing.Duration)); err != nil {
			seat.send(control.Message{Refuse: &control.Refusal{Reason: err.Error()}})
			d.leave(seat, err)
			return
		}
		d.planner.Observe(seat.link, m.Report.Slot, new(d.ledger.enter(seat.link, seat.life, m.Report)))
	}
}

// steer puts a phase in force from the first slot that is not granted, in place of all later ones.
func (d *Dispatcher) steer(phase analysis.Phase, stage planner.Stage) {
	phase.Start = d.next
	d.Phases = analysis.WithPhase(d.Phases, phase)
	d.planner.Steer(d.next, stage)
	if d.Steered != nil {
		d.Steered(d.Phases)
	}
}

// Result sums up the slots that are accounted for.
func (d *Dispatcher) Result() *outcome.Result {
	return outcome.NewResult(d.Phases, d.Seed, d.ledger.closed, d.ledger.counts(), d.ledger.tallies)
}

// Close waits for a plan that is being made.
func (d *Dispatcher) Close() { d.planner.Close() }
