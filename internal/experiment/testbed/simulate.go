package testbed

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"crnode/internal/host/station"
	"crnode/internal/hub/planner"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/internal/world"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
)

// The context and the wall clock are looked at once in a batch of slots.
const batch = 64

// simulation is a network whose messages are never lost, and in which each slot is granted as it begins.
type simulation struct {
	Experiment
	planner   *planner.Planner
	world     *world.World
	senders   []*station.Sender
	receivers []station.Receiver
	ledger    *outcome.Ledger
	record    *outcome.Slot
	timing    mac.Timing
	fault     error // a checker's
	// left is what each user has not yet tried of its order.
	left []scheduler.Order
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
	return s.result(), nil
}

func newSimulation(e Experiment) (s *simulation, err error) {
	n := e.Phases[0].Network
	s = &simulation{
		Experiment: e,
		ledger:     outcome.NewLedger(n, e.Seed),
		record:     outcome.NewSlot(len(n.Users), len(n.Bands)),
		timing:     n.Slot,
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
		Frames:  e.OnSlot != nil,
		Listen:  e.Listen,
	})
	if err != nil {
		return nil, err
	}
	for k, u := range n.Users {
		radios := s.world.Radios(k)
		s.senders = append(s.senders, station.NewSender(station.Config{
			Link:        k,
			QueueLimit:  u.QueueLimit,
			Timing:      n.Slot,
			Traffic:     u.Traffic,
			Seed:        e.Seed,
			Sensor:      radios.Sensor,
			Transmitter: radios.Transmitter,
		}))
		checker := newChecker(k, n, func(err error) { s.fault = err })
		s.receivers = append(s.receivers, station.NewReceiver(n.Slot, k, radios.Receiver, checker.check))
		s.record.Radios[k] = kind
		s.ledger.BookSender(k, 0, -1, outcome.Counts{})
	}
	return s, nil
}

// step takes all stations through a slot. All send before any listens, so that their packets can meet.
func (s *simulation) step(slot radio.Slot) error {
	bands, err := s.planner.Assign(slot)
	if err != nil {
		return err
	}
	phase, record := analysis.PhaseAt(s.Phases, slot), s.record
	s.retime(phase.Slot)
	record.Begin(slot, time.Duration(slot)*s.timing.Duration, phase)
	if err := s.world.Begin(slot, phase.Network, record.Bands); err != nil {
		return err
	}
	orders := s.planner.Orders()
	if orders == nil {
		err = s.send(slot, bands)
	} else {
		err = s.sendInRounds(slot, orders)
	}
	if err != nil {
		return err
	}
	for k, sender := range s.senders {
		var answer mac.Feedback
		var answered bool
		if orders == nil {
			answer, answered, err = s.receivers[k].Listen(mac.Grant{Slot: slot, Band: bands[k]})
		} else {
			answer, answered, err = s.receivers[k].ListenIn(slot, s.timing, orders[k])
		}
		if err != nil {
			return err
		}
		if answered {
			sender.Hear(answer)
		}
		record.Users[k] = *sender.Finish(phase.Users[k].ArrivalRate)
		record.Users[k].HeldBack = s.planner.HeldBack(k)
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

func (s *simulation) send(slot radio.Slot, bands scheduler.Assignment) error {
	for k, sender := range s.senders {
		grant := mac.Grant{Slot: slot, Band: bands[k]}
		sender.Sense(grant, 0)
		if err := s.take(k, grant); err != nil {
			return err
		}
	}
	return nil
}

// sendInRounds has all take one round before any takes the next, so that later rounds hear the earlier senders.
func (s *simulation) sendInRounds(slot radio.Slot, orders []scheduler.Order) (err error) {
	s.left = append(s.left[:0], orders...)
	for k, order := range orders {
		if len(order) == 0 {
			err = cmp.Or(err, s.take(k, mac.Grant{Slot: slot, Band: mac.NoBand}))
		}
	}
	for round := range s.record.Phase.ByRound {
		for k, left := range s.left {
			if len(left) == 0 || left[0].Round != round {
				continue
			}
			grant := mac.Grant{Slot: slot, Band: left[0].Band}
			s.left[k] = left[1:]
			if !s.senders[k].Sense(grant, round) || len(left) == 1 {
				s.left[k] = nil
				err = cmp.Or(err, s.take(k, grant))
			}
		}
	}
	return err
}

// take has a user act on its verdict.
func (s *simulation) take(user int, g mac.Grant) error {
	turn, err := s.senders[user].Send(g.Slot, g)
	if turn == mac.Sent {
		s.record.Bands[g.Band].Senders++
	}
	return err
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

func (s *simulation) retime(t mac.Timing) {
	if t == s.timing {
		return
	}
	s.timing = t
	for k := range s.senders {
		s.senders[k].Retime(t)
		s.receivers[k].Retime(t)
	}
}

func (s *simulation) result() *outcome.Result {
	for k, sender := range s.senders {
		s.ledger.BookSender(k, 0, s.ledger.Slots()-1, sender.Counts())
		s.ledger.BookReceiver(k, 0, outcome.Counts{Reception: outcome.ReceptionOf(s.world.Radios(k).Receiver, k)})
	}
	return s.ledger.Result(s.Phases)
}
