package dispatch

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/flow"
	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/internal/wire/control"
	"crnode/mac"
	"crnode/radio"
	"crnode/sensing"
)

// accounts are a node's counts on their way into the ledger. They wait there for their slots, so that the
// ledger's counts and its slots cover the same time.
type accounts struct {
	waiting []booking
	// latest are the last that came. For a node that gives none they are summed from its reports.
	latest outcome.Counts
	// counted is set once any have come.
	counted bool
	// final, once the node has said that it ends, is the first slot in which it has no part.
	final   *control.Notice
	backlog int
}

type booking struct {
	through radio.Slot
	counts  outcome.Counts
}

// queued is the backlog as far as it is known. A sender that has ended took its queue with it.
func (s *seat) queued() int {
	if s.final != nil {
		return 0
	}
	return s.backlog
}

// report takes one, unless no honest node would send it.
func (d *Dispatcher) report(from *seat, r *control.Report, now time.Duration) error {
	present := d.slotAt(now)
	if from.role == control.Receiver || from.role == control.Sensor || !sane(r) || (r.Slot > max(0, present)+1 && !r.Unsure) {
		return fmt.Errorf("its report of slot %d, in slot %d, makes no sense", r.Slot, present)
	}
	s := d.window.find(r.Slot)
	if from.role == control.Primary {
		if j := from.link - len(d.seats.links); s != nil && s.awaited[from.link] {
			s.played[j], s.awaited[from.link] = outcome.PresenceOf(r.Turn == mac.Sent), false
		}
		return nil
	}
	u := outcome.UserSlot{
		Band: mac.NoBand, Round: r.Round, Turn: r.Turn, Miss: r.Miss, Delivered: r.Packets(), Arrivals: r.Arrivals, Queued: r.Queued,
		Decision: sensing.Decision{Power: r.Power, Threshold: r.Threshold},
	}
	if s != nil && s.awaited[from.link] {
		d.enter(s, from.link, u, r)
	}
	if r.Slot <= present+1 {
		d.planner.Observe(from.link, r.Slot, &u)
	}
	if b := r.Backlog; b != nil && d.relays(from) && r.Slot <= present+1 {
		if !d.routing.network.Plausible(new(flow.News), b) {
			return errors.New("its host's backlog makes no sense")
		}
		d.planner.ObserveBacklog(from.host.number, r.Slot, b)
	}
	for _, delay := range r.Delays {
		d.ledger.BookDelay(from.link, delay)
	}
	from.backlog = r.Queued
	counts := r.Counts
	if counts == nil {
		counts = d.sumUp(from, r)
	}
	d.count(from, min(r.Slot, present+1), *counts)
	return nil
}

func sane(r *control.Report) bool {
	packets := r.Arrivals >= 0 && r.Arrivals <= traffic.MaxArrivals && r.Queued >= 0 && r.Queued <= math.MaxInt32 && r.Delivered <= mac.Window
	return r.Slot >= 0 && packets && r.Power >= 0 && r.Threshold >= 0 && (r.Counts == nil || r.Counts.Plausible())
}

// enter puts a user's report into its slot.
func (d *Dispatcher) enter(s *openSlot, user int, u outcome.UserSlot, r *control.Report) {
	u.Band, u.HeldBack = s.Users[user].Band, s.Users[user].HeldBack
	if try, granted := s.tryIn(user, u.Round); granted && u.Band != mac.NoBand {
		u.Band = try.Band
	} else {
		u.Round = s.grants[user].Try(0).Round
	}
	if s.standIn[user] && u.Listened() && u.Round == s.grants[user].Try(0).Round {
		u.Decision = s.Users[user].Decision
	}
	// A node that is unsure of the time may come to the slot again, once it knows better.
	s.Users[user], s.awaited[user] = u, r.Unsure
	// The world has the frames of nodes in this process, and the spectrum of any rehearsal.
	if u.Band == mac.NoBand || d.inProcess() {
		return
	}
	if r.Vote != nil {
		s.addFinding(outcome.Finding{User: user, Band: u.Band, Vote: *r.Vote})
	}
	if u.Turn == mac.Sent {
		s.AddFrame(s.Phase.Slot.InRound(u.Round).SendingSpan(mac.Grant{Slot: s.Number, Band: u.Band}),
			radio.Frame{Link: user, Sequence: r.Sequence})
		d.standInSent(user, s.Number, u.Round)
	}
	if layout, ok := s.Phase.Radio.(analysis.IQRadio); ok && !d.rehearses(user) && len(r.Levels) == len(outcome.Levels{}) {
		center := layout.Bands[u.Band].Center
		if !slices.ContainsFunc(s.Captures, func(c outcome.Capture) bool { return c.Center == center }) {
			s.AddCapture(center).Levels = outcome.Levels(r.Levels)
		}
	}
}

// sumUp returns the counts of a node that gives none, after one more report.
func (d *Dispatcher) sumUp(from *seat, r *control.Report) *outcome.Counts {
	if !from.counted {
		d.count(from, r.Slot-1, outcome.Counts{})
	}
	c := from.latest.Plus(1, outcome.Counts{Arrived: int64(r.Arrivals), Nacks: outcome.Uncounted, DelaySlots: outcome.Uncounted})
	c.Delivered += int64(r.Packets())
	if r.Turn == mac.Sent {
		c.Sent++
	}
	if r.Turn == mac.Missed {
		c.MissedByCause[r.Miss.String()]++
	}
	// What has arrived and is neither delivered nor queued was dropped.
	c.Queued = int64(r.Queued)
	c.Dropped = max(c.Dropped, c.Arrived-c.Delivered-c.Queued)
	c.Arrived = c.Delivered + c.Queued + c.Dropped
	return &c
}

// tally takes counts that come without a slot: a node's first, its last, and a receiver's.
func (d *Dispatcher) tally(from *seat, t *control.Tally, now time.Duration) error {
	used := t.Counts
	if from.role != control.Secondary {
		used = outcome.Counts{Tunnel: t.Counts.Tunnel, Reception: t.Counts.Reception}
	}
	if !used.Plausible() {
		return errors.New("its counts make no sense")
	}
	from.final = t.Final
	switch from.role {
	case control.Secondary:
		d.count(from, d.slotAt(now), t.Counts)
	case control.Receiver:
		d.ledger.BookReceiver(from.link, from.hello.Life, t.Counts)
	}
	return nil
}

// count takes a sender's counts up to the end of a slot. Its first are where it starts from, and do not wait.
func (d *Dispatcher) count(s *seat, through radio.Slot, c outcome.Counts) {
	s.waiting = append(s.waiting, booking{through, c})
	if s.counted && len(s.waiting) <= len(d.window.ring) {
		d.book(s, d.ledger.Slots()-1)
	} else {
		d.book(s, s.waiting[0].through)
	}
	s.latest, s.counted = c, true
}

// book hands the ledger a sender's counts up to the end of a slot.
func (d *Dispatcher) book(s *seat, through radio.Slot) {
	s.waiting = slices.DeleteFunc(s.waiting, func(b booking) bool {
		due := b.through <= through
		// A node of the first release does not know where the run ends, and counts on.
		if due && (b.through < d.end || s.revised()) {
			d.ledger.BookSender(s.link, s.hello.Life, b.through, b.counts)
		}
		return due
	})
}
