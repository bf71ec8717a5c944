package faultsim

import (
	"cmp"
	"slices"
	"time"

	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/radio"
)

const (
	ruleAlone    = "one secondary on a band"
	ruleHost     = "a host does one thing in a slot"
	ruleGranted  = "no sending without a grant"
	ruleDecided  = "no sending without a fresh decision"
	ruleCap      = "hidden senders keep the cap"
	ruleOnce     = "delivered once and in order"
	ruleCounts   = "the counts add up"
	ruleRecovers = "every link recovers"
	ruleFigures  = "every figure is true, or null"
)

// burst is a band's use, in true time. Over UDP it has no length.
type burst struct {
	from       *life
	band       int
	start, end time.Duration
	frame      radio.Frame
	slotStart  time.Duration // of its grant
}

type verdict struct {
	burst
	busy bool
}

type grant struct {
	// The band is to be sensed so long after the slot's start.
	start, after time.Duration
	band         int
}

// observer knows what really happened.
type observer struct {
	lives  []*life
	grants map[int][]grant // by link
	free   map[*life]burst // the last window that each was told is free
	recent []burst
	// sensed and aired are all verdicts and all bursts.
	sensed  []verdict
	aired   []burst
	streams map[*life]stream // by sender
	// handedOn counts each flow's datagrams at its destination.
	handedOn map[int]int64
}

// stream is how many of a sender's packets were delivered, and by whom the last.
type stream struct {
	count int
	by    *life
}

func (w *world) granted(link int, try grant) {
	w.grants[link] = append(slices.DeleteFunc(w.grants[link], func(g grant) bool { return g.start < w.now-slot }), try)
}

func (w *world) sends(b burst) {
	b.from.sent++
	grants, free := w.grants[b.from.link], w.free[b.from]
	covering := slices.DeleteFunc(slices.Clone(grants), func(g grant) bool { return g.band != b.band || b.start < g.start || b.end > g.start+slot })
	if len(covering) == 0 {
		w.breaks(ruleGranted, "link %d sends on band %d from %v to %v, with the grants %v", b.from.link, b.band, b.start, b.end, grants)
		return
	}
	// If two schedulers' grants cover it, it goes by the one that it sensed for.
	astray := func(g grant) time.Duration { return (g.start + g.after - free.start).Abs() }
	nearest := slices.MinFunc(covering, func(g, h grant) int { return cmp.Compare(astray(g), astray(h)) })
	b.slotStart = nearest.start
	if free.from == nil || free.band != b.band || astray(nearest) > slot/8 {
		w.breaks(ruleDecided, "link %d sends on band %d at %v, and last found band %d free at %v", b.from.link, b.band, b.start, free.band, free.start)
	}
	w.recent = slices.DeleteFunc(w.recent, func(old burst) bool { return old.end < w.now-3*slot })
	for _, other := range w.recent {
		// Two schedulers' slots need not line up, so any overlap of the slots counts.
		together := (other.slotStart - b.slotStart).Abs() < slot
		if together && w.shareAHost(other.from.link, b.from.link) {
			w.breaks(ruleHost, "links %d and %d send in the slot at %v", other.from.link, b.from.link, b.slotStart)
		}
		if together && other.from == b.from {
			w.breaks(ruleGranted, "link %d sends twice in the slot at %v", b.from.link, b.slotStart)
		}
		if together && other.band == b.band && !w.farApart(other.from.link, b.from.link) {
			w.breaks(ruleAlone, "links %d and %d send on band %d in the slot at %v", other.from.link, b.from.link, b.band, b.slotStart)
		}
	}
	w.recent, w.aired = append(w.recent, b), append(w.aired, b)
}

// farApart reports whether two links have places from which they cannot disturb each other.
func (w *world) farApart(link, other int) bool {
	n := w.phases[0]
	return n.HasPlaces() && n.Hosts[n.Users[link].Ends.From].Position.Distance(*n.Hosts[n.Users[other].Ends.From].Position) > 1000
}

func (w *world) shareAHost(link, other int) bool {
	a, b := w.phases[0].Users[link].Ends, w.phases[0].Users[other].Ends
	return a != nil && (a.From == b.From || a.From == b.To || a.To == b.From || a.To == b.To)
}

// delivered allows one repeat: a receiver that has just started cannot know what its last life delivered.
func (w *world) delivered(from, by *life, number int) {
	s := w.streams[from]
	if from.link != by.link || (number != s.count && (number != s.count-1 || by == s.by)) {
		w.breaks(ruleOnce, "link %d delivers packet %d of link %d after %d packets", by.link, number, from.link, s.count)
	}
	w.streams[from] = stream{number + 1, by}
}

// audit checks each sender's own counts, and the scheduler's, against what was seen.
func (w *world) audit() {
	addUp := func(c outcome.Counts) bool {
		return c.Arrived == c.Delivered+c.Queued+c.Dropped && min(c.Delivered, c.Queued, c.Dropped) >= 0
	}
	for _, l := range w.lives {
		c := l.node.Status().Counts
		switch {
		case l.role != control.Secondary:
		case c.Delivered > int64(w.streams[l].count):
			w.breaks(ruleOnce, "link %d has %d packets acknowledged and %d delivered", l.link, c.Delivered, w.streams[l].count)
		case !addUp(c) || c.Dropped > 0 || c.Arrived != int64(l.offered) || c.Sent != l.sent:
			w.breaks(ruleCounts, "link %d was offered %d packets and sent %d times, but counts %+v", l.link, l.offered, l.sent, c)
		}
	}
	for _, u := range w.scheduler.Result().Users {
		if !addUp(u.Counts) {
			w.breaks(ruleCounts, "the scheduler counts %+v", u)
		}
	}
}
