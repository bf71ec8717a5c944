package dispatch

import (
	"slices"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/mac"
	"crnode/radio"
	"crnode/sensing"
)

// reportSlots is how long after its end a slot waits for its reports.
const reportSlots = 3

// ledger puts the nodes' reports together into slots and sums.
type ledger struct {
	slots    []*outcome.Slot // the open ones, as a ring
	closed   radio.Slot
	tallies  []outcome.Tally
	accounts []account
}

// account is a link's counts in this run: those of its sender's earlier lives, and the present one's.
type account struct {
	life            uint32
	started         bool
	earlier, latest outcome.Counts
}

func newLedger(users, bands int, horizon radio.Slot) *ledger {
	l := &ledger{tallies: make([]outcome.Tally, bands), accounts: make([]account, users)}
	for range horizon + 1 + reportSlots {
		s := outcome.NewSlot(users, bands)
		s.Number = -1
		l.slots = append(l.slots, s)
	}
	return l
}

// place is the record that a slot has, or will take over.
func (l *ledger) place(slot radio.Slot) *outcome.Slot { return l.slots[slot%radio.Slot(len(l.slots))] }

// open returns a blank record for the next slot. The one whose place it takes must be closed.
func (l *ledger) open(slot radio.Slot, start time.Duration, phase analysis.Phase) *outcome.Slot {
	s := l.place(slot)
	s.Begin(slot, start, phase)
	clear(s.Bands)
	for k := range s.Users {
		s.Users[k] = outcome.UserSlot{Band: mac.NoBand, Miss: mac.MissNoReport, Queued: int(l.accounts[k].latest.Queued)}
	}
	return s
}

func (l *ledger) close(s *outcome.Slot) {
	for _, u := range s.Users {
		if u.Band == mac.NoBand || u.Turn == mac.Missed || u.Turn == mac.Unassigned {
			continue
		}
		b := &s.Bands[u.Band]
		if u.Turn == mac.Sent {
			b.Senders++
		}
		if b.Primary == outcome.Unknown {
			b.Primary = outcome.PresenceOf(u.Turn == mac.Deferred)
		}
	}
	for j, b := range s.Bands {
		l.tallies[j].Add(b)
	}
	l.closed++
}

// enter books a report, and returns its slot as the user had it.
func (l *ledger) enter(user int, life uint32, r *control.Report) outcome.UserSlot {
	u := outcome.UserSlot{
		Band: mac.NoBand, Turn: r.Turn, Miss: r.Miss, Acked: r.Acked, Arrivals: r.Arrivals, Queued: r.Queued,
		Decision: sensing.Decision{Power: r.Power, Threshold: r.Threshold},
	}
	if s := l.place(r.Slot); s.Number == r.Slot {
		u.Band = s.Users[user].Band
		s.Users[user] = u
		if u.Band != mac.NoBand {
			enterSignals(s, user, r)
		}
	}
	a := &l.accounts[user]
	if r.Counts == nil {
		return u
	}
	if !a.started || a.life != life {
		// What the last life had queued is lost with it. What this one did before it was heard is left
		// out, but for its queue.
		a.earlier = a.earlier.Plus(1, a.latest).Plus(-1, *r.Counts)
		a.earlier.Dropped += a.latest.Queued
		a.earlier.Arrived += r.Counts.Queued
		a.earlier.Queued, a.life, a.started = 0, life, true
	}
	a.latest = *r.Counts
	return u
}

func (l *ledger) counts() (all []outcome.Counts) {
	for _, a := range l.accounts {
		all = append(all, a.earlier.Plus(1, a.latest))
	}
	return all
}

// enterSignals keeps the frame that a report tells of, and the first spectrum of each capture.
func enterSignals(s *outcome.Slot, user int, r *control.Report) {
	band := s.Users[user].Band
	if r.Turn == mac.Sent && !slices.ContainsFunc(s.Frames, func(f outcome.Frame) bool { return f.Link == user }) {
		s.AddFrame(s.Phase.Slot.SendingSpan(mac.Grant{Slot: s.Number, Band: band}), radio.Frame{Link: user, Sequence: r.Sequence})
	}
	if layout, ok := s.Phase.Radio.(analysis.IQRadio); ok && len(r.Levels) == len(outcome.Levels{}) {
		if center := layout.Bands[band].Center; !slices.ContainsFunc(s.Captures, func(c outcome.Capture) bool { return c.Center == center }) {
			s.AddCapture(center).Levels = outcome.Levels(r.Levels)
		}
	}
}
