package dispatch

import (
	"fmt"
	"slices"
	"time"

	"crnode/internal/hub/planner"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/mac"
	"crnode/radio"
)

// After its end a slot waits for its reports for reportPatience, within these numbers of slots.
const reportPatience, leastWaitingSlots, mostWaitingSlots = 250 * time.Millisecond, 3, 128

// window holds the slots that are granted and not yet in the ledger.
type window struct {
	ring []openSlot
	// met marks the bands that a link without a radio has sensed. On any other the simulated primary is
	// nothing that was measured.
	met []bool
}

// openSlot is a record that is being put together.
type openSlot struct {
	*outcome.Slot
	// By link: awaited is set while a report may still come, and standIn if the world stands in for the radio.
	awaited, standIn []bool
	// By band: simulated is the world's primary, and played what that band's own node did.
	simulated []outcome.BandSlot
	played    []outcome.Presence
	// grants and progress are by user.
	grants   []control.Grant
	progress []control.Progress
	// team is the sensors whose findings count.
	team []*seat
	// silence is why the policy did not decide the slot, or nil.
	silence *planner.Silence
}

// tryOn returns a user's try on a band, and tryIn the one in a round.
func (s *openSlot) tryOn(user, band int) (_ control.Try, found bool) {
	return s.grants[user].TryOf(func(t control.Try) bool { return t.Band == band })
}

func (s *openSlot) tryIn(user, round int) (_ control.Try, found bool) {
	return s.grants[user].TryOf(func(t control.Try) bool { return t.Round == round })
}

func newWindow(n *analysis.Network, size radio.Slot) window {
	users, bands := len(n.Users), len(n.Bands)
	w := window{ring: make([]openSlot, size), met: make([]bool, bands)}
	for i := range w.ring {
		w.ring[i] = openSlot{
			Slot:      outcome.NewSlot(users, bands),
			awaited:   make([]bool, users+bands),
			standIn:   make([]bool, users),
			grants:    make([]control.Grant, users),
			progress:  make([]control.Progress, users),
			simulated: make([]outcome.BandSlot, bands),
			played:    make([]outcome.Presence, bands),
		}
		w.ring[i].Number = mac.NoGrant.Slot
	}
	return w
}

// place is the record that a slot has, or will take over.
func (w *window) place(slot radio.Slot) *openSlot { return &w.ring[slot%radio.Slot(len(w.ring))] }

// find returns an open slot, or nil.
func (w *window) find(slot radio.Slot) *openSlot {
	if slot < 0 || w.place(slot).Number != slot {
		return nil
	}
	return w.place(slot)
}

// withdraw takes a link out of the slots after the one in which it broke.
func (w *window) withdraw(user int, broke radio.Slot) {
	for i := range w.ring {
		if s := &w.ring[i]; s.Number > broke {
			s.Radios[user] = outcome.Absent
		}
	}
}

// stopWaiting is for a node that has left. Unless it said where it stopped, it may yet use the grants that it holds.
func (w *window) stopWaiting(left *seat) {
	if left.role == control.Receiver || left.role == control.Sensor {
		return
	}
	for i := range w.ring {
		s := &w.ring[i]
		stopped := left.final != nil && s.Number >= left.final.Slot
		if s.awaited[left.link] && stopped && left.role == control.Secondary {
			s.Radios[left.link], s.Users[left.link].Band = outcome.Absent, mac.NoBand
		}
		s.awaited[left.link] = false
	}
}

// closeSlots enters the slots that are over and have all their reports, and any that can wait no longer.
func (d *Dispatcher) closeSlots(now time.Duration) error {
	for slot := d.ledger.Slots(); slot < min(d.next, d.end); slot++ {
		s := d.window.place(slot)
		complete := now >= d.startOf(slot+1) && !slices.Contains(s.awaited, true)
		if !complete && d.next-slot < radio.Slot(len(d.window.ring)) {
			return nil
		}
		d.judgeBands(s)
		s.blamePolicy()
		if err := d.World.Settle(s.Slot); err != nil {
			return fmt.Errorf("slot %d: %w", slot, err)
		}
		d.ledger.Enter(s.Slot)
		for k := range d.seats.links {
			d.book(&d.seats.links[k].sender, slot)
		}
		if err := d.Watcher.Observe(s.Slot); err != nil {
			return err
		}
		s.Number = mac.NoGrant.Slot
	}
	return nil
}

// blamePolicy has each link miss a slot that the policy did not decide. Its node knew only that it had no band.
func (s *openSlot) blamePolicy() {
	for k := range s.Users {
		if u := &s.Users[k]; s.silence != nil && u.Turn == mac.Unassigned && s.Radios[k] != outcome.Absent {
			u.Turn, u.Miss, u.Undecided = mac.Missed, s.silence.Cause, true
		}
	}
}

// judgeBands sets what is known of each band: who sent, and whether its primary was on.
func (d *Dispatcher) judgeBands(s *openSlot) {
	for k, u := range s.Users {
		for i := 0; i < s.grants[k].Tries() && s.standIn[k] && u.Listened(); i++ {
			d.window.met[s.grants[k].Try(i).Band] = true
		}
	}
	simulating := slices.Contains(s.Radios, outcome.Model)
	for j := range s.Bands {
		s.Bands[j] = outcome.BandSlot{Primary: s.played[j]}
		if d.Rehearsal != nil || (simulating && d.window.met[j]) {
			s.Bands[j] = s.simulated[j]
		}
	}
	for k, u := range s.Users {
		for i := 0; i < s.grants[k].Tries() && u.Band != mac.NoBand; i++ {
			d.judgeTry(s, k, s.grants[k].Try(i))
		}
	}
}

func (d *Dispatcher) judgeTry(s *openSlot, user int, try control.Try) {
	u, b := &s.Users[user], &s.Bands[try.Band]
	switch {
	// A node that was unsure of the time may have come to the slot again.
	case u.Unreported() || s.awaited[user]:
		b.Unreported++
	case u.Turn == mac.Sent && try.Round == u.Round:
		b.Senders++
	}
	// A device meets the real band, whatever the world drew.
	if device := !d.rehearses(user) && !s.standIn[user]; !device {
		return
	}
	b.Primary, b.Returned = s.played[try.Band], false
	// What a follower hears may be another secondary.
	if b.Primary == outcome.Unknown && u.Listened() && b.Sensed != outcome.On && try.Round <= u.Round && !try.Follows {
		b.Sensed = outcome.PresenceOf(u.Turn == mac.Deferred || try.Round < u.Round)
	}
}
