package outcome

import (
	"cmp"
	"fmt"
	"slices"

	"crnode/internal/histogram"
	"crnode/internal/network/analysis"
	"crnode/internal/network/scenario"
	"crnode/mac"
	"crnode/radio"
)

const (
	// coverage is the share of a link's slots to which a prediction must apply, to be shown beside them all.
	coverage = 0.95
	// fruitless is how many transmissions without a delivery are worth a warning.
	fruitless = 20
)

// Ledger is the one account of a run, whichever command makes it. It takes each slot, and now and then a
// node's own counts, and gives the [Result]. It is not safe for concurrent use.
type Ledger struct {
	seed     uint64
	slots    radio.Slot
	accounts []account
	tallies  []tally
	// idle is by band, for the stretches before the latest.
	idle    []forecast
	stretch stretch
	// family is the radio of all links so far.
	family Radio
	// flows has no network if the hosts route nothing.
	flows flowBook
}

// stretch is the latest slots that had one phase and the same links present.
type stretch struct {
	phase  analysis.Phase
	radios []Radio
	slots  int64
	// queues are by user, and the last is their sum.
	queues []growth
}

// account is one link's.
type account struct {
	sender, receiver lives
	// unreported slots are those of which the sender said nothing. Its next counts cover the latest of them,
	// and nothing will cover the abandoned ones, whose sender has ended.
	unreported, abandoned int64
	// counted is the first slot that the sender's latest counts do not cover.
	counted  radio.Slot
	heldBack int64
	// undecided counts, by cause, the slots that the policy missed.
	undecided map[string]int64
	reception *Reception
	// delays are in slots.
	delays histogram.Histogram
	presence
}

// presence sums up the slots in which a link was present, and what was predicted for them.
type presence struct {
	slots             int64
	radio             Radio
	throughput, delay forecast
	overloaded        bool
}

// forecast is a prediction's mean over the slots that had one.
type forecast struct {
	mean  float64
	slots int64
	side  analysis.Side
}

func (f forecast) with(p analysis.Prediction, slots int64) forecast {
	if analysis.Number(p.Value).Exists() && slots > 0 {
		f.slots, f.side = f.slots+slots, analysis.Combine(f.side, p.Side)
		f.mean += (p.Value - f.mean) * (float64(slots) / float64(f.slots))
	}
	return f
}

// over is the prediction for so many slots, if it applied to nearly all of them.
func (f forecast) over(slots int64) analysis.Number {
	if slots == 0 || float64(f.slots) < coverage*float64(slots) {
		return analysis.NoNumber
	}
	return analysis.Number(f.mean)
}

// with returns a user's presence after a stretch more.
func (p presence) with(s *stretch, user int) presence {
	if s.slots == 0 || s.radios[user] == Absent {
		return p
	}
	p.slots += s.slots
	p.radio = p.radio.and(s.radios[user])
	// While a link is absent the others have a plan of their own, which serves them at least as well.
	everyone := !slices.Contains(s.radios, Absent)
	if everyone || (s.phase.Plan.Stable() && len(s.phase.Flows) == 0) {
		predicted, load := s.phase.Throughput(user), s.phase.Plan.Problem.Load[user]
		// The packets that an overload has left waiting can leave in a later phase.
		if p.overloaded && load <= predicted.Value {
			predicted.Side = analysis.Combine(predicted.Side, analysis.LowerBound)
		}
		p.throughput = p.throughput.with(predicted, s.slots)
		p.overloaded = p.overloaded || load > predicted.Value
	}
	// Mean delays under different plans do not average, so the one that held for longest stands alone.
	if everyone && s.slots > p.delay.slots {
		p.delay = forecast{mean: s.phase.Delay(user), slots: s.slots}
	}
	return p
}

// NewLedger returns the ledger of a run that has had no slot yet.
func NewLedger(n analysis.Phase, seed uint64) *Ledger {
	l := &Ledger{seed: seed, accounts: make([]account, len(n.Users)), tallies: make([]tally, len(n.Bands))}
	l.stretch.phase, l.idle = n, make([]forecast, len(n.Bands))
	for k := range l.accounts {
		l.accounts[k].undecided = map[string]int64{}
	}
	if n.Relays() {
		l.flows = flowBook{network: n.FlowNetwork(), processes: map[Process]*processBook{}, accounts: map[int]*flowAccount{}}
	}
	return l
}

// Slots is the number of slots that have been entered.
func (l *Ledger) Slots() radio.Slot { return l.slots }

// Enter takes the next slot.
func (l *Ledger) Enter(s *Slot) {
	if s.Phase != l.stretch.phase || !slices.Equal(s.Radios, l.stretch.radios) {
		l.beginStretch(s)
	}
	if s.Routes != nil {
		l.flows.follow(s.Routes)
	}
	l.slots++
	l.stretch.slots++
	queues := l.stretch.queues
	for k := range s.Users {
		u := &s.Users[k]
		if s.Radios[k] == Absent {
			continue
		}
		if u.Unreported() && s.Number >= l.accounts[k].counted {
			l.accounts[k].unreported++
		}
		if u.Undecided {
			l.accounts[k].undecided[u.Miss.String()]++
		}
		if u.HeldBack {
			l.accounts[k].heldBack++
		}
		// What a queue has dropped no longer counts against it, once it has run empty.
		backlog := queues[k].backlog + int64(u.Arrivals-u.Delivered)
		if u.Queued == 0 {
			backlog = min(0, backlog)
		}
		queues[k].backlog = backlog
	}
	if l.stretch.slots%finestStep == 0 {
		l.stretch.noteQueues()
	}
	for j := range s.Bands {
		l.tallies[j].add(&s.Bands[j])
	}
}

func (l *Ledger) beginStretch(s *Slot) {
	for k := range l.accounts {
		l.accounts[k].presence = l.accounts[k].with(&l.stretch, k)
		l.family = l.family.and(s.Radios[k].family())
	}
	for number := range l.stretch.phase.Flows {
		l.flows.account(number).predicted = l.predicted(number)
	}
	for j, idle := range l.stretch.phase.Idle() {
		l.idle[j] = l.idle[j].with(idle, l.stretch.slots)
	}
	l.stretch = stretch{phase: s.Phase, radios: slices.Clone(s.Radios), queues: make([]growth, len(s.Users)+1)}
}

func (s *stretch) noteQueues() {
	users, all := s.queues[:len(s.radios)], &s.queues[len(s.radios)]
	all.backlog = 0
	for k := range users {
		users[k].note(s.slots)
		all.backlog += users[k].backlog
	}
	all.note(s.slots)
}

// BookSender takes what one life of a user's sender had counted by the end of a slot. A life's first counts
// are where it starts from, so they should be those from before its first slot.
func (l *Ledger) BookSender(user int, life uint32, through radio.Slot, c Counts) {
	a := &l.accounts[user]
	if !a.sender.started || a.sender.life != life {
		a.abandoned, a.unreported = a.abandoned+a.unreported, 0
	}
	if a.sender.book(life, c) {
		a.counted = max(a.counted, through+1)
		a.unreported = min(a.unreported, int64(max(0, l.slots-a.counted)))
	}
}

// BookDelay takes that of a packet which a user has delivered.
func (l *Ledger) BookDelay(user int, delay radio.Slot) { l.accounts[user].delays.Add(int64(delay)) }

// BookReceiver takes the user traffic that one life of a user's receiver has counted, and what it last heard.
func (l *Ledger) BookReceiver(user int, life uint32, c Counts) {
	l.accounts[user].receiver.book(life, Counts{Tunnel: c.Tunnel})
	l.accounts[user].reception = cmp.Or(c.Reception, l.accounts[user].reception)
}

// Result sums up the slots so far.
func (l *Ledger) Result() *Result {
	phase := l.stretch.phase
	r := &Result{
		Scenario: phase.Name, Policy: phase.Scheduler.Policy, Radio: l.family.String(),
		Seed: l.seed, Slots: l.slots, SlotSeconds: phase.Slot.Duration.Seconds(), Verdict: l.verdict(phase),
	}
	for k, u := range phase.Users {
		r.Users = append(r.Users, l.user(k, u))
	}
	hits, everyone := phase.Hits(), !slices.Contains(l.stretch.radios, Absent)
	for j, idle := range phase.Idle() {
		// Before the first slot, the prediction is that for the first.
		predicted := l.idle[j].with(idle, max(l.stretch.slots, 1-int64(l.slots)))
		b := l.tallies[j].band(phase.Bands[j].Name)
		if b.PredictedIdle = predicted.over(max(1, int64(l.slots))); b.PredictedIdle.Exists() {
			b.IdleSide = predicted.side
		}
		// Shares of the primary's packets under different plans do not average, so only a lasting plan's is given.
		b.PredictedHit = analysis.NoNumber
		if hit := (forecast{}).with(hits[j], l.stretch.slots).over(int64(l.slots)); everyone && hit.Exists() {
			b.PredictedHit, b.HitSide = hit, hits[j].Side
		}
		r.Bands = append(r.Bands, b)
	}
	if l.flows.network != nil {
		l.addFlows(r)
		l.judgeFlows(r)
	}
	return r
}

func (l *Ledger) user(k int, described scenario.User) User {
	a := &l.accounts[k]
	counts, p := a.sender.sum().Plus(1, a.receiver.sum()).Plus(1, Counts{MissedByCause: a.undecided}), a.with(&l.stretch, k)
	if unreported := a.unreported + a.abandoned; unreported > 0 {
		counts.MissedByCause[mac.MissNoReport.String()] += unreported
	}
	counts.Reception = a.reception
	u := User{
		Name:                described.Name,
		Radio:               p.radio.String(),
		PresentSlots:        Count(p.slots),
		Counts:              counts,
		MissedSlots:         counts.Missed(),
		HeldBack:            a.heldBack,
		Throughput:          ratio(counts.Delivered, p.slots),
		PredictedThroughput: p.throughput.over(p.slots),
		Side:                p.throughput.side,
		MeanDelay:           counts.DelaySlots.Number() / analysis.Number(counts.Delivered),
		PredictedDelay:      p.delay.over(p.slots),
		QueueGrows:          l.slots > 0 && l.stretch.queues[k].grows(),
	}
	slot := l.stretch.phase.Slot.Duration
	u.Delay = new(newDelays(u.MeanDelay*analysis.Number(slot.Seconds()), &a.delays, float64(slot)))
	u.Relays = l.flows.network != nil && described.Ends != nil
	if overflowed := a.sender.overflowed(); overflowed > 0 {
		u.Warnings = append(u.Warnings, fmt.Sprintf("its queue_limit of %d dropped %d packets", described.QueueLimit, overflowed))
	}
	if why := whyFruitless(counts); why != "" {
		u.Warnings = append(u.Warnings, why)
	}
	return u
}

// whyFruitless explains a link that sends and delivers nothing.
func whyFruitless(c Counts) string {
	switch {
	case c.Sent < fruitless || c.Delivered > 0:
		return ""
	case c.Nacks == 0:
		return fmt.Sprintf("none of its %d packets was answered: check that UDP passes between its ends, in both directions", c.Sent)
	}
	return fmt.Sprintf("none of its %d packets arrived: check the link's SNR or gains, and that its receiver has --rx "+
		"only if its sender has --tx",
		c.Sent)
}

func (l *Ledger) verdict(phase analysis.Phase) Verdict {
	switch side := phase.Plan.StableSide; {
	case !phase.Plan.Stable() && side != analysis.LowerBound && side != analysis.Estimate:
		return Overloaded
	case slices.ContainsFunc(l.stretch.queues, func(g growth) bool { return g.grows() }):
		return Growing
	case !phase.Plan.Stable() || side == analysis.UpperBound || side == analysis.Estimate || l.family == Absent:
		return Unproven
	case l.lacksALoadedLink(phase):
		return Unproven
	case slices.ContainsFunc(l.accounts, func(a account) bool { return a.sender.overflowed() > 0 }):
		// The plan is for queues without a limit.
		return Unproven
	}
	return Stable
}

// lacksALoadedLink reports whether the run goes on without one. If all have left, it is only over.
func (l *Ledger) lacksALoadedLink(phase analysis.Phase) (lacks bool) {
	for k, r := range l.stretch.radios {
		lacks = lacks || (r == Absent && phase.Plan.Problem.Load[k] > 0)
	}
	return lacks && slices.ContainsFunc(l.stretch.radios, func(r Radio) bool { return r != Absent })
}
