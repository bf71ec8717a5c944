package dispatch

import (
	"cmp"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/mac"
	"crnode/radio"
)

// open begins a slot's record and its world, and grants the slot unless it is over already.
func (d *Dispatcher) open(slot radio.Slot, now time.Duration) error {
	phase, err := d.planner.Planned(analysis.PhaseAt(d.Phases, slot))
	if err != nil {
		return err
	}
	s := d.window.place(slot)
	s.Begin(slot, d.Epoch+d.startOf(slot), phase)
	if err := d.World.Begin(slot, phase.Network, s.Bands); err != nil {
		return err
	}
	for j, b := range s.Bands {
		s.simulated[j], s.played[j], s.awaited[len(s.Users)+j] = b, outcome.Unknown, false
	}
	for k := range d.seats.links {
		l := &d.seats.links[k]
		s.Radios[k] = d.radioOf(l, phase.Network)
		s.Users[k] = outcome.UserSlot{Band: mac.NoBand, Miss: mac.MissNoReport, Queued: l.sender.queued()}
		s.grants[k] = control.Grant{Slot: slot, Band: mac.NoBand}
		s.awaited[k], s.standIn[k] = l.sender.taken(), l.sender.hello.Simulated
	}
	s.silence, s.team, s.Routes = nil, s.team[:0], d.planner.Routes()
	if now >= d.startOf(slot+1) {
		return nil
	}
	orders, err := d.planner.Assign(slot)
	if err != nil {
		return err
	}
	s.silence = d.planner.Silence()
	d.tellRoutes()
	d.grantPrimaries(s)
	for k, order := range orders {
		g := control.Grant{Slot: slot, Band: order.First(), Sensing: phase.Slot.Sensing, ArrivalRate: phase.Users[k].ArrivalRate}
		g.Serve = d.planner.Serve(k)
		// The paper's grant is its band alone, which a node of any release can follow.
		for i := 0; i < len(order) && len(phase.ByRound) > 1; i++ {
			g.Order = append(g.Order, control.Try{Round: order[i].Round, Band: order[i].Band})
		}
		s.grants[k] = g
	}
	d.grantSensors(s)
	d.findLeaders(s)
	for k := range s.grants {
		s.Users[k].Band, s.Users[k].HeldBack = s.grants[k].Band, d.planner.HeldBack(k)
		if s.standIn[k] {
			if err := d.standIn(s, k); err != nil {
				return err
			}
		}
		m := control.Message{Grant: new(s.grants[k])}
		d.seats.links[k].sender.send(m)
		d.seats.links[k].receiver.send(m)
	}
	return nil
}

// grantPrimaries has each primary node play the world's primary.
func (d *Dispatcher) grantPrimaries(s *openSlot) {
	for j := range d.seats.primaries {
		seat := &d.seats.primaries[j]
		if !seat.taken() {
			continue
		}
		g := &control.Grant{Slot: s.Number, Band: mac.NoBand, Sensing: s.Phase.Slot.Sensing}
		s.played[j] = s.simulated[j].Primary
		if s.simulated[j].Primary == outcome.On {
			g.Band = j
		}
		if s.simulated[j].Primary == outcome.On && seat.revised() {
			// It will say whether it really sent.
			s.played[j], s.awaited[seat.link] = outcome.Unknown, true
		}
		seat.send(control.Message{Grant: g})
	}
}

// standIn writes into a grant what the world has in store for a link without a radio.
func (d *Dispatcher) standIn(s *openSlot, user int) error {
	g := &s.grants[user]
	for i := range g.Tries() {
		try := g.Try(i)
		forecast, err := d.World.Foresee(user, g.Slot, try.Plain())
		if err != nil {
			return err
		}
		drawn := control.Outcome{Busy: forecast.Busy, Lost: forecast.Lost, Room: forecast.Room}
		d.contest(s, user, try, &drawn)
		if i == 0 {
			s.Users[user].Decision = forecast.Decision
		}
		if g.Order == nil {
			g.Outcome = drawn
		} else {
			g.Order[i].Outcome = drawn
		}
	}
	return nil
}

// contest notes in a try's outcome that other links may send beside it.
func (d *Dispatcher) contest(s *openSlot, user int, try control.Try, drawn *control.Outcome) {
	for rival := range s.grants {
		other, shares := s.tryOn(rival, try.Band)
		switch {
		case rival == user || !shares:
		case s.offAir(rival) && (s.hears(user, try, rival, other) || s.hears(rival, other, user, try)):
			// The later one asks before it sends.
		case d.seats.links[user].probing && d.seats.links[rival].probing && s.standIn[rival]:
			drawn.Contested = true
		default:
			// One of the two cannot say in time whether it has sent, so it is taken to.
			drawn.Lost = true
		}
	}
}

// standInSent tells the world that a link without a radio has sent after a round, and the receivers of any collision.
func (d *Dispatcher) standInSent(user int, slot radio.Slot, round int) {
	s := d.window.find(slot)
	if s == nil || !s.standIn[user] {
		return
	}
	try, granted := s.tryIn(user, round)
	if !granted {
		return
	}
	lost, err := d.World.Sent(user, slot, try.Plain())
	d.failure = cmp.Or(d.failure, err)
	for _, k := range lost {
		d.seats.links[k].receiver.tell(control.Message{Lost: &control.Notice{Slot: slot}})
	}
}
