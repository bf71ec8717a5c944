package testbed

import (
	"context"
	"fmt"
	"time"

	"crnode/internal/host/relay"
	"crnode/internal/host/station"
	"crnode/internal/hub/planner"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/internal/schedule"
	"crnode/internal/world"
	"crnode/mac"
	"crnode/radio"
)

// The context and the wall clock are looked at once in a batch of slots.
const batch = 64

// simulation is a network whose messages are never lost, and in which each slot is granted as it begins.
type simulation struct {
	Experiment
	planner   *planner.Planner
	world     *world.World
	senders   []*station.Sender
	receivers []*station.Receiver
	mesh      *mesh // or nil
	ledger    *outcome.Ledger
	record    *outcome.Slot
	// phase is in force, and later are still to come.
	phase analysis.Phase
	later []analysis.Phase
	fault error // a checker's
	// travelling is a ring of the latest slots' reports, if those take time.
	travelling [][]outcome.UserSlot
}

// Simulate runs an experiment in virtual time. If ctx ends first, the result covers the slots so far.
func Simulate(ctx context.Context, e Experiment) (*outcome.Result, error) {
	s, err := newSimulation(e)
	if err != nil {
		return nil, err
	}
	defer s.world.Close()
	if e.Simulating != nil {
		e.Simulating(s.result)
	}
	for slot := radio.Slot(0); e.Slots == 0 || slot < e.Slots; slot++ {
		if slot%batch == 0 {
			if ctx.Err() != nil {
				break
			}
			s.Show(s.result)
		}
		if err := s.step(slot); err != nil && ctx.Err() != nil {
			// The interrupt has cut off a policy's program.
			break
		} else if err != nil {
			return s.result(), fmt.Errorf("slot %d: %w", slot, err)
		}
	}
	if s.mesh != nil {
		err = s.mesh.checkInlets()
	}
	return s.result(), err
}

func newSimulation(e Experiment) (s *simulation, err error) {
	n := e.Phases[0].Network
	s = &simulation{
		Experiment: e,
		ledger:     outcome.NewLedger(e.Phases[0], e.Seed),
		record:     outcome.NewSlot(len(n.Users), len(n.Bands)),
		phase:      e.Phases[0],
		later:      e.Phases[1:],
	}
	s.planner, err = planner.New(planner.Config{
		Phases:  e.Phases,
		Outside: e.Policy,
		Rand:    traffic.Stream(e.Seed, traffic.PlannerStream),
	})
	if err != nil {
		return nil, err
	}
	for range n.Scheduler.ObservationDelay - 1 {
		s.travelling = append(s.travelling, make([]outcome.UserSlot, len(n.Users)))
	}
	kind := outcome.Simulated(n)
	s.world, err = world.New(world.Config{
		First:   n,
		Seed:    e.Seed,
		Sampled: kind == outcome.IQ,
		Frames:  e.Frames,
		Listen:  e.Listen,
		Judge:   e.Judge,
	})
	if err != nil {
		return nil, err
	}
	fail := func(err error) { s.fault = err }
	if n.Relays() {
		s.record.Flows = make([]int, len(n.Flows))
		s.mesh = newMesh(n, e.Seed, s.record.Flows, fail)
	}
	for k, u := range n.Users {
		radios, deliver := e.radios(s.world, k), newChecker(k, n, fail).check
		var outlet *relay.Outlet
		if s.mesh != nil && u.Ends != nil {
			outlet, deliver = s.mesh.outlets[k], s.mesh.inlets[k].Take
		}
		s.senders = append(s.senders, station.NewSender(station.Config{
			Link:        k,
			QueueLimit:  u.QueueLimit,
			Timing:      n.Slot,
			Traffic:     u.Traffic,
			Seed:        e.Seed,
			Outlet:      outlet,
			Delivered:   func(delay radio.Slot) { s.ledger.BookDelay(k, delay) },
			Sensor:      radios.Sensor,
			Transmitter: radios.Transmitter,
			Report:      &s.record.Users[k],
		}))
		s.receivers = append(s.receivers, station.NewReceiver(n.Slot, k, radios.Receiver, deliver))
		s.record.Radios[k] = kind
		s.ledger.BookSender(k, 0, -1, outcome.Counts{})
	}
	return s, nil
}

// step takes all stations through a slot. All send before any listens, so that their packets can meet.
func (s *simulation) step(slot radio.Slot) error {
	if len(s.later) > 0 && s.later[0].Start <= slot {
		if err := s.nextPhase(); err != nil {
			return err
		}
	}
	orders, err := s.planner.Assign(slot)
	if err != nil {
		return err
	}
	record := s.record
	record.Begin(slot, time.Duration(slot)*s.phase.Slot.Duration, s.phase)
	if err := s.world.Begin(slot, s.phase.Network, record.Bands); err != nil {
		return err
	}
	if s.mesh != nil {
		s.beginHosts(slot)
	}
	if err := s.send(slot, orders); err != nil {
		return err
	}
	var answer mac.Feedback
	for k, sender := range s.senders {
		// A sender that has not sent ignores its answer. A device must listen all the same, to stay tuned.
		if record.Users[k].Turn == mac.Sent || record.Radios[k] != outcome.Model {
			if answered, err := s.receivers[k].Listen(slot, orders[k], &answer); err != nil {
				return err
			} else if answered {
				sender.Hear(answer)
			}
		}
	}
	for k, sender := range s.senders {
		sender.Finish(s.phase.Users[k].ArrivalRate).HeldBack = s.planner.HeldBack(k)
	}
	if s.mesh != nil {
		s.finishHosts(slot)
	}
	s.report(slot)
	if s.fault != nil {
		return s.fault
	}
	if err := s.world.Settle(record); err != nil {
		return err
	}
	s.ledger.Enter(record)
	return s.Observe(record)
}

// send has all take one round before any takes the next, so that later rounds hear the earlier senders.
func (s *simulation) send(slot radio.Slot, orders schedule.Schedule) error {
	senders := s.senders[:len(orders)]
	for k, order := range orders {
		senders[k].Begin(slot, order)
	}
	for round := range s.phase.ByRound {
		for _, sender := range senders {
			switch turn, band, err := sender.Step(round); {
			case err != nil:
				return err
			case turn == mac.Sent:
				s.record.Bands[band].Senders++
			}
		}
	}
	return nil
}

// report sends a slot's reports on their way, and hands the planner those that arrive.
func (s *simulation) report(slot radio.Slot) {
	delay, arrived := radio.Slot(len(s.travelling)), s.record.Users
	if delay > 0 {
		arrived = s.travelling[slot%delay]
	}
	for k := 0; k < len(arrived) && slot >= delay; k++ {
		s.planner.Observe(k, slot-delay, &arrived[k])
	}
	if delay > 0 {
		copy(arrived, s.record.Users)
	}
}

// nextPhase puts that one in force.
func (s *simulation) nextPhase() (err error) {
	s.phase, err = s.later[0].Planned()
	s.later = s.later[1:]
	for k := range s.senders {
		s.senders[k].Retime(s.phase.Slot)
		s.receivers[k].Retime(s.phase.Slot)
	}
	return err
}

func (s *simulation) result() *outcome.Result {
	for k, sender := range s.senders {
		s.ledger.BookSender(k, 0, s.ledger.Slots()-1, sender.Counts())
		s.ledger.BookReceiver(k, 0, outcome.Counts{Reception: outcome.ReceptionOf(s.world.Radios(k).Receiver, k)})
	}
	return s.ledger.Result()
}
