// Package dispatch is the scheduler as its nodes meet it: it seats them, pairs the ends of each link,
// tells the time, grants slots and takes reports. A [Dispatcher] has no clock and no sockets; a [Service]
// gives it both.
package dispatch

import (
	"fmt"
	"log/slog"
	"math"
	"time"

	"crnode/internal/hub/planner"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/internal/wire/control"
	"crnode/internal/world"
	"crnode/internal/world/airserver"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
)

const (
	// minHorizon leaves a node a whole slot in which to retune.
	minHorizon = 2
	// maxLead bounds how far any scheduler's grants reach, so that the next one can wait them out.
	maxLead = 500 * time.Millisecond
	// DefaultLead rides out a hiccup of the host or the network.
	DefaultLead = 100 * time.Millisecond
	endless     = radio.Slot(math.MaxInt64)
)

// Config describes a scheduler's run.
type Config struct {
	Phases []analysis.Phase
	// ForDevices, if set, take the place of the Phases as soon as a node with a device joins.
	ForDevices []analysis.Phase
	// Policy is the one that the run brings along, if its scenario names one.
	Policy scheduler.Adaptive
	Seed   uint64
	// Slots is the run's length; zero means without end.
	Slots radio.Slot
	// Lead is how long before its start a slot is granted, at least.
	Lead time.Duration
	// Rehearsal is set if nodes take their radios from the scheduler's own world.
	Rehearsal *Rehearsal
	// Background has plans made on a goroutine of their own.
	Background bool
	// Nonce returns a fresh random text.
	Nonce func() string
	Log   *slog.Logger
}

// Rehearsal is a run whose nodes take their radios from the dispatcher's [Dispatcher.World].
type Rehearsal struct {
	// Frames and Listen say what the world adds to each slot's record.
	Frames bool
	Listen world.Listening
	// Judge is the world's.
	Judge world.Replacement
	// OnAir is nil if all nodes are in this process. Otherwise it tells, by user, whether they are processes that reach the world
	// through air:// devices.
	OnAir []bool
}

// inProcess reports whether all nodes are in this process.
func (c *Config) inProcess() bool { return c.Rehearsal != nil && c.Rehearsal.OnAir == nil }

// rehearses reports whether a user's radios are in the scheduler's world.
func (c *Config) rehearses(user int) bool {
	return c.inProcess() || (c.Rehearsal != nil && c.Rehearsal.OnAir[user])
}

// Dispatcher is not safe for concurrent use. Its times count from the start of slot 0.
type Dispatcher struct {
	Config
	// Epoch is when slot 0 begins by the wall clock.
	Epoch   time.Duration
	Watcher outcome.Watcher
	World   *world.World

	planner      *planner.Planner
	deviceCourse planner.Course // of ForDevices
	timing       mac.Timing
	horizon      radio.Slot
	// next is the first slot that is not decided, and end the first after the run.
	next, end radio.Slot
	// asked is set once the next slot is being decided. While a remote policy thinks, thinking will tell of its answer.
	asked    bool
	thinking <-chan struct{}
	// held is set while slot 0 has no time yet, and moved once it has got one in that way.
	held, moved bool
	seats       seats
	window      window
	ledger      *outcome.Ledger
	routing     routing
	// failure is the world's, which the next Tick returns.
	failure error
}

// CheckLead refuses a lead that is too long.
func CheckLead(lead time.Duration) error {
	if lead > maxLead {
		return fmt.Errorf("a lead of %v is more than the %v that a restarted scheduler waits out", lead, maxLead)
	}
	return nil
}

// New returns a dispatcher with no node.
func New(c Config) (d *Dispatcher, err error) {
	if err := CheckLead(c.Lead); err != nil {
		return nil, err
	}
	first := c.Phases[0]
	d = &Dispatcher{
		Config: c,
		timing: first.Slot,
		end:    c.Slots,
		seats:  newSeats(first.Network),
		ledger: outcome.NewLedger(first, c.Seed),
	}
	if first.Relays() {
		d.routing = routing{network: first.FlowNetwork(), run: c.Nonce()}
	}
	if c.Slots == 0 {
		d.end = endless
	}
	d.horizon = Horizon(c.Lead, d.timing.Duration)
	waiting := min(mostWaitingSlots, max(leastWaitingSlots, slotsIn(reportPatience, d.timing.Duration)))
	d.window = newWindow(first.Network, d.horizon+1+waiting)
	d.planner, err = planner.New(planner.Config{
		Phases:     c.Phases,
		Slots:      c.Slots,
		Outside:    c.Policy,
		Rand:       traffic.Stream(c.Seed, traffic.PlannerStream),
		Background: c.Background,
		IP:         !c.inProcess(),
	})
	if err != nil {
		return nil, err
	}
	for k := range first.Users {
		d.planner.SetPresent(k, false)
	}
	if c.ForDevices != nil {
		if d.deviceCourse, err = planner.NewCourse(c.ForDevices); err != nil {
			return nil, err
		}
	}
	simulated := world.Config{First: first.Network, Seed: c.Seed, OpenSlots: len(d.window.ring), Listen: world.LevelsOnly}
	if r := c.Rehearsal; r != nil {
		simulated.Sampled, simulated.Frames, simulated.Listen = outcome.Simulated(first.Network) == outcome.IQ, r.Frames, r.Listen
		if simulated.Judge = r.Judge; r.OnAir != nil {
			simulated.Memory = airserver.Memory
		}
	}
	d.World, err = world.New(simulated)
	return d, err
}

// Horizon is how many slots ahead a slot is decided. The newest report is then one more slot old.
func Horizon(lead, slot time.Duration) radio.Slot {
	return min(control.MaxHorizon, max(minHorizon, slotsIn(lead, slot)))
}

// slotsIn is the number of slots that cover a time.
func slotsIn(t, slot time.Duration) radio.Slot { return radio.Slot((t + slot - 1) / slot) }

func (d *Dispatcher) startOf(slot radio.Slot) time.Duration {
	return time.Duration(slot) * d.timing.Duration
}

// slotAt is the slot that is on at a time.
func (d *Dispatcher) slotAt(now time.Duration) radio.Slot {
	if now < 0 {
		return -1
	}
	return radio.Slot(now / d.timing.Duration)
}

// Delay is how long after a start, at a time by the wall clock, slot 0 should begin: on a multiple of the
// slot's length, once the grants of any earlier scheduler with that length have passed.
func (d *Dispatcher) Delay(wall time.Duration) time.Duration {
	delay := maxLead + time.Duration(d.horizon+2)*d.timing.Duration
	return delay - (wall+delay)%d.timing.Duration
}

// Due is when Tick has work. Each slot is decided a horizon ahead, once the reports of the slot that has
// just ended have had half a slot to arrive. A remote policy may think until the next is due, or until a slot
// before this one begins.
func (d *Dispatcher) Due() time.Duration {
	due := d.startOf(d.next-d.horizon) + d.timing.Duration/2
	if d.thinking != nil {
		return min(due+d.timing.Duration, d.startOf(d.next-1))
	}
	return due
}

// Done reports whether the run's last slot is accounted for.
func (d *Dispatcher) Done() bool { return d.ledger.Slots() >= d.end }

// Tick accounts for the slots whose reports are in, and grants those that are due. None is ever granted twice.
func (d *Dispatcher) Tick(now time.Duration) error {
	for d.failure == nil && now >= d.Due() && !d.Done() {
		if err := d.advance(now); err != nil {
			return err
		}
	}
	return d.failure
}

// advance begins to decide the next slot, or grants it.
func (d *Dispatcher) advance(now time.Duration) (err error) {
	if !d.asked {
		if err := d.closeSlots(now); err != nil {
			return err
		}
	}
	inRun := d.next < d.end
	asking := inRun && !d.asked && now < d.startOf(d.next+1)
	d.asked, d.thinking = asking, nil
	if asking {
		d.thinking, err = d.planner.Prepare(d.next)
	} else if inRun {
		err = d.open(d.next, now)
	}
	if err != nil {
		return fmt.Errorf("slot %d: %w", d.next, err)
	}
	if !asking {
		d.next++
	}
	return nil
}

// Stop ends the run with the slots that are granted already.
func (d *Dispatcher) Stop() {
	d.end = min(d.end, d.next)
	for _, s := range d.seats.all {
		s.tell(control.Message{End: &control.Notice{Slot: d.end}})
	}
}

// Handle takes what a peer did.
func (d *Dispatcher) Handle(e control.Event, now time.Duration) {
	seat, m := d.seats.byPeer[e.Peer], e.Message
	var nonsense error
	switch {
	case m.Hello != nil:
		d.join(e, now)
	case seat == nil:
	case e.Left != nil:
		d.leave(seat, e.Left, now)
	case m.Ping != nil:
		d.tellTime(seat, m.Ping, now)
		d.checkHealth(seat, m.Ping, now)
		d.checkPath(seat, m.Ping, now)
	case m.Report != nil:
		nonsense = d.report(seat, m.Report, now)
	case m.Tally != nil:
		nonsense = d.tally(seat, m.Tally, now)
	case m.News != nil:
		nonsense = d.takeNews(seat, m.News)
	case m.Sent != nil && seat.role == control.Secondary:
		d.standInSent(seat.link, m.Sent.Slot, m.Sent.Round)
	case m.Progress != nil && seat.role == control.Secondary:
		d.takeProgress(seat.link, *m.Progress)
	case m.Findings != nil && seat.role == control.Sensor:
		d.passOn(seat, m.Findings, now)
	}
	if nonsense != nil {
		seat.send(control.Message{Refuse: &control.Refusal{Reason: nonsense.Error()}})
		d.leave(seat, nonsense, now)
	}
}

func (d *Dispatcher) tellTime(to *seat, ping *control.Ping, now time.Duration) {
	if d.held {
		return
	}
	pong := &control.Pong{Number: ping.Number, Time: now}
	if d.moved {
		pong.Epoch = d.Epoch
	}
	to.send(control.Message{Pong: pong})
}

// Begun reports whether any slot has been granted.
func (d *Dispatcher) Begun() bool { return d.next > 0 }

// Result sums up the slots that are accounted for.
func (d *Dispatcher) Result() *outcome.Result {
	r := d.ledger.Result()
	if r.Hosts = d.hostResults(); r.Away() != "" && r.Verdict == outcome.Stable && d.anyoneIsLeft() {
		r.Verdict = outcome.Unproven
	}
	d.warnOfFlows(r)
	for k := range r.Users {
		r.Users[k].Warnings = append(d.seats.links[k].warnings(), r.Users[k].Warnings...)
		if warning := d.seats.team.warning(); warning != "" && d.seats.links[k].sender.hello.RX && !d.inProcess() {
			r.Users[k].Warnings = append(r.Users[k].Warnings, warning)
		}
	}
	return r
}

// Close waits for a plan that is being made, and closes the world.
func (d *Dispatcher) Close() {
	d.planner.Close()
	d.World.Close()
}
