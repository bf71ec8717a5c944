package planner

import (
	"math"
	"math/rand/v2"
	"slices"

	"crnode/internal/channel"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/scenario"
	"crnode/radio"
	"crnode/scheduler"
)

const (
	// exploration is the share of slots with a random assignment, which keeps every estimate alive.
	exploration = 0.03
	// replansPerMemory is how often the plan is made anew in the span that the estimates remember.
	replansPerMemory = 20
	// optimism is the number of standard errors by which a probability is overrated, so that the plan
	// itself tries what it knows little of.
	optimism = 0.5
	// drainShare is the part of the memory in which the plan means to clear a backlog.
	drainShare = 0.5
)

// tally counts trials and their successes, with the old ones fading.
type tally struct{ successes, trials float64 }

func (t *tally) add(successes float64) {
	t.trials++
	t.successes += successes
}

func (t *tally) fade(factor float64) { t.successes *= factor; t.trials *= factor }

// upperBound is an upper confidence bound on the probability, from Laplace's rule.
func (t tally) upperBound() float64 {
	n := t.trials + 2
	p := math.Min(1, (max(0, t.successes)+1)/n)
	return math.Min(1, p+optimism*math.Sqrt(p*(1-p)/n))
}

type verdict struct {
	// next is the slot after it, or zero if there is none.
	next radio.Slot
	free bool
}

// learner estimates the network from reports, and plans for the estimate.
type learner struct {
	settings scenario.Scheduler
	prior    scheduler.Problem
	pinned   scheduler.Assignment
	free     []tally // by band, over all users; in a room false alarms count as busy
	// By band: stay and become count the free slots that followed a free and a busy one, and seen is its last verdict.
	stay, become []tally
	seen         []verdict

	success  [][]tally // by band and user, in full bursts
	packets  float64   // in one of those
	arrivals []tally   // by user
	order    []int     // bands, padded with none up to the number of users

	last radio.Slot // of the latest plan
}

func newLearner(n *analysis.Network, prior scheduler.Problem) *learner {
	bands, users := len(prior.Delivery), len(prior.Load)
	l := &learner{
		settings: n.Scheduler, prior: prior, packets: float64(max(1, prior.MaxPackets)),
		free: make([]tally, bands), arrivals: make([]tally, users),
		stay: make([]tally, bands), become: make([]tally, bands), seen: make([]verdict, bands),
	}
	if l.pinned = slices.Clone(prior.Pinned); analysis.SystemOf(n.Scheduler.Policy) != scheduler.Fixed {
		l.pinned.Clear()
	}
	for j := range bands {
		l.success = append(l.success, make([]tally, users))
		if !slices.Contains(l.pinned, j) {
			l.order = append(l.order, j)
		}
	}
	for range users - bands {
		l.order = append(l.order, scheduler.NoBand)
	}
	return l
}

// observe takes a report, with what the user did in the first round.
func (l *learner) observe(user int, slot radio.Slot, u *outcome.UserSlot, first firstRound) {
	l.arrivals[user].add(float64(u.Arrivals))
	if first.verdict == scheduler.NotSensed {
		return
	}
	band, free := first.band, float64(max(0, first.verdict))
	if site := (*channel.Site)(l.prior.Site); site == nil {
		l.free[band].add(free)
	} else if !l.weigh(site, band, user, free) {
		l.observeLink(user, u, first)
		return
	}
	switch last := l.seen[band]; {
	case last.next != slot || slot == 0:
	case last.free:
		l.stay[band].add(free)
	default:
		l.become[band].add(free)
	}
	l.seen[band] = verdict{slot + 1, free == 1}
	l.observeLink(user, u, first)
}

// weigh counts a verdict in a site by how well its sender hears the primary, and reports whether that is well enough to take
// the verdict for the truth.
func (l *learner) weigh(site *channel.Site, band, user int, free float64) (telling bool) {
	b := site.Band(band)
	miss := b.Links[user].Miss
	contrast := 1 - b.Primary.FalseAlarm - miss
	l.free[band].successes += contrast * (free - miss)
	l.free[band].trials += contrast * contrast
	return contrast > 0.8
}

// observeLink counts a burst for as much of a trial as the others on the band would have spared.
func (l *learner) observeLink(user int, u *outcome.UserSlot, first firstRound) {
	if t := &l.success[first.band][user]; first.sent && first.spared > 0 {
		t.successes += float64(u.Delivered) / l.packets
		t.trials += first.spared
	}
}

// estimate is the problem as it now appears. A backlog counts as load, which corrects for the errors
// in the estimates. A policy that adapts gets each band's chain too, and that chain's availability, since it does
// not sense a band at random times.
func (l *learner) estimate(backlog []float64, adapts bool) scheduler.Problem {
	p := scheduler.Problem{
		Limit:      l.prior.Limit,
		Pinned:     l.pinned,
		MaxPackets: l.prior.MaxPackets,
		Mesh:       l.prior.Mesh,
		Evenly:     l.prior.Evenly,
	}
	free := make([]float64, len(l.free))
	for j := range free {
		if free[j] = l.free[j].upperBound(); adapts {
			p.Chains = append(p.Chains, scheduler.Chain{StayFree: l.stay[j].upperBound(), BecomeFree: l.become[j].upperBound()})
			free[j] = p.Chains[j].Availability()
		}
	}
	var site *channel.Site
	if l.prior.Site != nil {
		site = (*channel.Site)(l.prior.Site).WithFree(free)
		p.Site = (*scheduler.Site)(site)
	}
	for j, links := range l.success {
		row, sends := make([]float64, len(links)), free[j]
		for k, link := range links {
			if site != nil {
				sends = site.Clear(j, k)
			}
			row[k] = sends * link.upperBound() * l.packets * l.prior.Delivery[j][k]
		}
		p.Delivery = append(p.Delivery, row)
	}
	if l.prior.Rounds != nil {
		p.Rounds = new(*l.prior.Rounds)
		p.Rounds.Clear = nil
		for _, free := range l.free {
			p.Rounds.Clear = append(p.Rounds.Clear, free.upperBound())
		}
	}
	for _, d := range l.prior.Duties {
		sends := make([]float64, len(d.Sends))
		for j, inRange := range d.Sends {
			sends[j] = inRange * l.free[j].upperBound()
		}
		p.Duties = append(p.Duties, scheduler.Duty{Sends: sends, Cap: d.Cap})
	}
	for k, a := range l.arrivals {
		p.Load = append(p.Load, (a.successes+1)/(a.trials+2)+backlog[k]/(drainShare*float64(l.settings.MemorySlots)))
	}
	return p
}

// due reports whether it is time to plan again. Early on, each few slots double what is known.
func (l *learner) due(slot radio.Slot) bool {
	return slot-l.last >= min(radio.Slot(l.settings.MemorySlots/replansPerMemory), 4+l.last/4)
}

// age fades the counts for the slots since it was last called.
func (l *learner) age(slot radio.Slot) {
	factor := math.Exp(-float64(slot-l.last) / float64(l.settings.MemorySlots))
	l.last = slot
	for _, tallies := range append([][]tally{l.free, l.stay, l.become, l.arrivals}, l.success...) {
		for i := range tallies {
			tallies[i].fade(factor)
		}
	}
}

// explore fills dst with a random assignment now and then, within the limits and pins.
func (l *learner) explore(dst scheduler.Assignment, rng *rand.Rand) bool {
	if rng.Float64() >= exploration {
		return false
	}
	rng.Shuffle(len(l.order), func(a, b int) { l.order[a], l.order[b] = l.order[b], l.order[a] })
	next := l.order
	for k, band := range l.pinned {
		if band == scheduler.NoBand {
			band, next = next[0], next[1:]
		}
		if band != scheduler.NoBand && (l.prior.Limit == nil || rng.Float64() < l.prior.Limit[band]) {
			dst[k] = band
		}
	}
	return true
}
