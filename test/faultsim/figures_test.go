package faultsim

import (
	"cmp"
	"math"
	"slices"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/mac"
	"crnode/radio"
)

// books are the observer's own account of one scheduler's run.
type books struct {
	// opened is what each sender's life had done when this scheduler first heard of it.
	opened map[*life]truth
	// parted marks the lives whose last word reached the scheduler.
	parted map[*life]bool
	// grants holds the slots in which each end of each link was sent one, and whether it had a band.
	grants map[linkEnd]bool
	// By link: the slots in which it must count as present, and those in which it may.
	surely, perhaps []int64
	// By band: the slots with a verdict that the scheduler was told of, and those of them that were idle.
	observed, idle []int64
	// shared counts the slots in which a band had several senders, and exposed sums the hits that its grants could cause.
	shared  []int64
	exposed []float64
}

type linkEnd struct {
	link int
	role control.Role
	slot radio.Slot
}

// truth is what a sender has done. The observer counts the first two itself.
type truth struct{ arrived, sent, delivered, nacks, missed int64 }

func (t truth) plus(factor int64, o truth) truth {
	return truth{t.arrived + factor*o.arrived, t.sent + factor*o.sent, t.delivered + factor*o.delivered, t.nacks + factor*o.nacks, t.missed + factor*o.missed}
}

func (l *life) truth() truth {
	c := l.node.Status().Counts
	return truth{int64(l.offered), l.sent, c.Delivered, int64(c.Nacks), c.Missed()}
}

func newBooks(n *analysis.Network) books {
	users, bands := len(n.Users), len(n.Bands)
	return books{
		opened: map[*life]truth{}, parted: map[*life]bool{}, grants: map[linkEnd]bool{},
		surely: make([]int64, users), perhaps: make([]int64, users), observed: make([]int64, bands), idle: make([]int64, bands),
		shared: make([]int64, bands), exposed: make([]float64, bands),
	}
}

func (b *books) open(c *connection, t truth, final bool) {
	if c.left || !c.welcomed || c.node.role != control.Secondary {
		return
	}
	b.parted[c.node] = final
	if _, known := b.opened[c.node]; !known {
		// What still waits belongs to this run.
		t.arrived = t.delivered
		b.opened[c.node] = t
	}
}

func (b *books) granted(to *life, g control.Grant) {
	b.grants[linkEnd{to.link, to.role, g.Slot}] = g.Band != mac.NoBand
	if n := analysis.PhaseAt(to.phases, g.Slot); n.HasPlaces() && g.Band != mac.NoBand && to.role == control.Secondary {
		b.exposed[g.Band] += n.Site().Exposure(g.Band, to.link)
	}
}

// checkSlot holds one slot's record against what was sent and sensed in it.
func (s *schedulerHost) checkSlot(record *outcome.Slot) error {
	start := s.start + time.Duration(record.Number)*slot
	within := func(t time.Duration) bool { return (t - start).Abs() < slot/2 }
	// Older ones are of slots that have been checked.
	s.sensed = slices.DeleteFunc(s.sensed, func(v verdict) bool { return v.start < start-slot })
	s.aired = slices.DeleteFunc(s.aired, func(b burst) bool { return b.slotStart < start-slot })
	for j, band := range record.Bands {
		senders := 0
		for _, b := range s.aired {
			if b.band == j && b.slotStart == start {
				senders++
			}
		}
		if band.Primary != outcome.Unknown || senders < band.Senders || senders > band.Senders+band.Unreported {
			s.breaks(ruleFigures, "band %d had %d senders in slot %d and no primary node, but is recorded as %+v, with the users %+v",
				j, senders, record.Number, band, record.Users)
		}
		if senders > 1 {
			s.books.shared[j]++
		}
		// A plan that is drawn may run far ahead by chance. Any other policy may by two slots, each of which hits at most once.
		if n := record.Phase; !n.PlaysPlan() && s.books.exposed[j] > n.Bands[j].MaxCollision*float64(record.Number+20)+2 {
			s.breaks(ruleCap, "by slot %d the grants could hit %g packets on band %d", record.Number, s.books.exposed[j], j)
		}
		if band.Sensed == outcome.Unknown {
			continue
		}
		verdicts := slices.DeleteFunc(slices.Clone(s.sensed), func(v verdict) bool {
			// A node that wakes from a suspension may still listen under an earlier scheduler's grant.
			return v.band != j || !within(v.slotStart) || !s.books.grants[linkEnd{v.from.link, control.Secondary, record.Number}]
		})
		if len(verdicts) == 0 {
			s.breaks(ruleFigures, "nobody sensed band %d in slot %d, but it is recorded as %+v", j, record.Number, band)
			continue
		}
		s.books.observed[j]++
		// Only the first to listen hear nothing but the primary. In different places, one who reports it is enough.
		first := slices.MinFunc(verdicts, func(a, b verdict) int { return cmp.Compare(a.start-a.slotStart, b.start-b.slotStart) })
		if !slices.ContainsFunc(verdicts, func(v verdict) bool {
			return v.busy && v.start-v.slotStart == first.start-first.slotStart && record.Users[v.from.link].Listened()
		}) {
			s.books.idle[j]++
		}
	}
	for k, u := range record.Users {
		hasBand, toSender := s.books.grants[linkEnd{k, control.Secondary, record.Number}]
		_, toReceiver := s.books.grants[linkEnd{k, control.Receiver, record.Number}]
		if hasBand && u.Delivered > 0 && s.now > calm {
			s.books.surely[k]++
		}
		// A scheduler that was held up grants nothing, and its links are present all the same.
		if (toSender && toReceiver) || start < s.pausedUntil {
			s.books.perhaps[k]++
		}
	}
	return nil
}

// checkFigures holds the result of a run that has ended against the books.
func (s *schedulerHost) checkFigures() {
	r := s.Result()
	if !s.Done() {
		s.breaks(ruleFigures, "the run does not end")
	}
	for k, u := range r.Users {
		var want truth
		// What a process did between its last report and its death can be known to nobody.
		exact := true
		for l, opened := range s.books.opened {
			if l.link == k {
				want = want.plus(1, l.truth().plus(-1, opened))
				exact = exact && (!l.dead || s.books.parted[l])
			}
		}
		got := truth{u.Arrived, u.Sent, u.Delivered, int64(u.Nacks), u.MissedSlots - u.MissedByCause[mac.MissNoReport.String()]}
		short := want.plus(-1, got)
		if min(short.arrived, short.sent, short.delivered, short.nacks, short.missed) < 0 || (exact && got != want) {
			s.breaks(ruleFigures, "link %d did %+v, and the scheduler says %+v", k, want, got)
		}
		present := int64(u.PresentSlots)
		if present < s.books.surely[k] || present > s.books.perhaps[k] || !agrees(u.Throughput, u.Delivered, present) {
			s.breaks(ruleFigures, "link %d was present in %d to %d slots, and the scheduler says %+v", k, s.books.surely[k], s.books.perhaps[k], u)
		}
		if want := map[bool]string{true: "over-the-air", false: "sense-only"}[s.onAir]; u.Radio != want {
			s.breaks(ruleFigures, "link %d was %s, and the scheduler says %s", k, want, u.Radio)
		}
	}
	for j, b := range r.Bands {
		unknown := b.PrimaryCollisions == outcome.Uncounted && !b.Hit.Exists()
		if !unknown || b.SecondaryCollisions > s.books.shared[j] || !agrees(b.IdleFraction, s.books.idle[j], s.books.observed[j]) {
			s.breaks(ruleFigures, "band %d was idle in %d of %d slots, and the scheduler says %+v", j, s.books.idle[j], s.books.observed[j], b)
		}
	}
}

// agrees reports whether a figure is a ratio, or null where there is none.
func agrees(figure analysis.Number, part, whole int64) bool {
	if whole == 0 {
		return !figure.Exists()
	}
	return math.Abs(float64(figure)-float64(part)/float64(whole)) < 1e-12
}
