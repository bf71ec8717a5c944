package dispatch

import (
	"cmp"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
)

// open begins a slot's record and its world, and grants the slot unless it is over already.
func (d *Dispatcher) open(slot radio.Slot, now time.Duration) error {
	s, phase := d.window.place(slot), analysis.PhaseAt(d.Phases, slot)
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
		s.awaited[k], s.standIn[k] = l.sender.taken(), l.sender.hello.Simulated
	}
	s.silence = nil
	if now >= d.startOf(slot+1) {
		return nil
	}
	bands, err := d.planner.Assign(slot)
	if err != nil {
		return err
	}
	s.silence = d.planner.Silence()
	d.grantPrimaries(s)
	for k, band := range bands {
		g := &control.Grant{Slot: slot, Band: band, Sensing: phase.Slot.Sensing, ArrivalRate: phase.Users[k].ArrivalRate}
		s.Users[k].Band, s.Users[k].HeldBack = band, d.planner.HeldBack(k)
		if s.standIn[k] && band != mac.NoBand {
			if err := d.standIn(s, k, g, bands); err != nil {
				return err
			}
		}
		d.seats.links[k].sender.send(control.Message{Grant: g})
		d.seats.links[k].receiver.send(control.Message{Grant: g})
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
func (d *Dispatcher) standIn(s *openSlot, user int, g *control.Grant, bands scheduler.Assignment) error {
	forecast, err := d.World.Foresee(user, mac.Grant{Slot: g.Slot, Band: g.Band})
	g.Busy, g.Lost, g.Room, s.Users[user].Decision = forecast.Busy, forecast.Lost, forecast.Room, forecast.Decision
	for rival, band := range bands {
		switch {
		case rival == user || band != g.Band:
		case d.seats.links[user].probing && d.seats.links[rival].probing && s.standIn[rival]:
			g.Contested = true
		default:
			// One of the two cannot say in time whether it has sent, so it is taken to.
			g.Lost = true
		}
	}
	return err
}

// standInSent tells the world that a link without a radio has sent, and the receivers of any collision.
func (d *Dispatcher) standInSent(user int, slot radio.Slot) {
	s := d.window.find(slot)
	if s == nil || !s.standIn[user] || s.Users[user].Band == mac.NoBand {
		return
	}
	collided, err := d.World.Sent(user, mac.Grant{Slot: slot, Band: s.Users[user].Band})
	d.failure = cmp.Or(d.failure, err)
	for _, k := range collided {
		d.seats.links[k].receiver.tell(control.Message{Lost: &control.Notice{Slot: slot}})
	}
}
