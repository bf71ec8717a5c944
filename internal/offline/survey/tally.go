package survey

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// Each end of an interval is wrong with the probability tail.
	tail = 0.025
	// A survey is too short for a channel that it has seen for under fewSteps, whose availability is uncertain by over
	// vague, or that has changed, but in under FewSpells.
	fewSteps, vague = 100, 0.1
	// FewSpells is the number under which a channel's spells are hardly timed.
	FewSpells = 10
	// It is too slow if under slowMemory of a look's state is left in the next. Spells then last for about a look or less.
	slowMemory = 1 / math.E
)

// state is a channel's in one look, which is a window or a sweep.
type state uint8

const (
	free state = iota
	busy
	unmeasured
)

// transitions counts pairs of states, by the earlier and then the later.
type transitions [3][3]int64

// from is the number of known pairs that begin with a state.
func (t *transitions) from(s state) float64 { return float64(t[s][free] + t[s][busy]) }

// memory is the correlation between the two states of a pair.
func (t *transitions) memory() float64 {
	return 1 - float64(t[free][busy])/max(1, t.from(free)) - float64(t[busy][free])/max(1, t.from(busy))
}

// tally counts a channel's states.
type tally struct {
	looks [3]int64
	// next has the pairs of successive looks, and apart those that lie a step apart.
	next, apart transitions
	// recent has the last step's looks as a ring, whose oldest is at place. latest is the newest.
	recent []state
	place  int
	latest state
	// run counts the looks since a pause, and freeRun the free ones in a row. Of slots whole steps, clear were free throughout.
	run, freeRun int
	slots, clear int64
	// levels is its strip, and freePower the sum of the free looks' powers.
	levels    Strip
	freePower float64
}

// newTally takes the number of looks in a step.
func newTally(step int) *tally {
	t := &tally{recent: make([]state, step)}
	t.pause()
	return t
}

// pause has the next look begin anew, after a time without any.
func (t *tally) pause() {
	for i := range t.recent {
		t.recent[i] = unmeasured
	}
	t.latest, t.run, t.freeRun = unmeasured, 0, 0
}

func (t *tally) add(s state) {
	t.looks[s]++
	t.next[t.latest][s]++
	t.apart[t.recent[t.place]][s]++
	t.latest, t.recent[t.place] = s, s
	if t.place++; t.place == len(t.recent) {
		t.place = 0
	}
	if t.freeRun++; s != free {
		t.freeRun = 0
	}
	if t.run++; t.run >= len(t.recent) {
		t.slots++
	}
	if t.freeRun >= len(t.recent) {
		t.clear++
	}
}

// retract turns all the free looks so far into busy ones, for when their level has proved to be a signal's.
func (t *tally) retract() {
	for _, pairs := range []*transitions{&t.next, &t.apart} {
		*pairs = transitions{busy: {busy: int64(pairs.from(free) + pairs.from(busy))}}
	}
	t.looks[busy], t.looks[free], t.clear, t.freePower = t.looks[busy]+t.looks[free], 0, 0, 0
	t.pause()
}

// looking is how the looks were taken.
type looking struct {
	// seconds is from one to the next, or 0 if that is unknown.
	seconds float64
	// A busy spell seems longer by up to blur looks, and noise alone makes a look busy with the probability falseAlarm.
	blur, falseAlarm float64
}

// channel gives the figures. The intervals are those of a Markov chain, widened for what the looks get wrong.
func (t *tally) channel(l looking) Channel {
	all, step := float64(t.looks[free]+t.looks[busy]+t.looks[unmeasured]), float64(len(t.recent))
	known := float64(t.looks[free] + t.looks[busy])
	c := Channel{Levels: t.levels, AvailabilityInterval: interval(0, 1)}
	if known == 0 {
		return c
	}
	c.Availability, c.Clear, c.Measured = float64(t.looks[free])/all, float64(t.clear)/max(1, float64(t.slots)), known/all
	idleEnds, busyEnds := float64(t.next[free][busy]), float64(t.next[busy][free])
	c.Spells = int64(min(idleEnds, busyEnds))
	// Successive looks tell less than independent ones would. A channel that has never changed is taken to have no memory beyond a step.
	independent := known / step
	if idleEnds+busyEnds > 0 {
		worth := func(memory float64) float64 { return min(1, (1-memory)/(1+memory)) }
		independent = min(known*worth(t.next.memory()), known/step*worth(t.apart.memory()))
		// Even one long spell of each kind makes two.
		independent = max(independent, min(known/step, 2))
	}
	low, high := binomial(independent*float64(t.looks[free])/known, independent)
	high += l.falseAlarm + l.blur*max(idleEnds, busyEnds)/known
	c.AvailabilityInterval = interval(low*c.Measured, min(1, high*c.Measured+1-c.Measured))
	// False alarms alone make short spells in a channel that is always free.
	changes := poissonLeast(max(idleEnds, busyEnds)) > l.falseAlarm*t.next.from(free)
	c.TooShort = known < fewSteps*step || high-low > 2*vague || (changes && c.Spells < FewSpells)
	c.TooSlow = changes && t.next.memory() < slowMemory

	blurOf := func(ends, looks float64) float64 { return l.blur * ends / max(1, looks) }
	if pairs := t.apart.from(free); pairs > 0 {
		left := float64(t.apart[free][busy])
		low, high := binomial(left/step, pairs/step)
		blur := blurOf(idleEnds, t.next.from(free))
		c.StayFree, c.StayFreeInterval = new(1-left/pairs), interval(max(0, 1-high*(1+blur)), min(1, 1-low*max(0, 1-blur)+l.falseAlarm))
	}
	if pairs := t.apart.from(busy); pairs > 0 {
		left := float64(t.apart[busy][free])
		low, high := binomial(left/step, pairs/step)
		blur := blurOf(busyEnds, t.next.from(busy))
		c.BecomeFree, c.BecomeFreeInterval = new(left/pairs), interval(low*max(0, 1-blur), min(1, high*(1+blur)))
	}
	if l.seconds > 0 {
		c.MeanIdle, c.MeanIdleInterval = l.spell(t.next.from(free), idleEnds, l.falseAlarm*t.next.from(free), c.TooSlow)
		c.MeanBusy, c.MeanBusyInterval = l.spell(t.next.from(busy), busyEnds, l.falseAlarm*t.next.from(free), c.TooSlow)
	}
	return c
}

// spell is the mean length of one, from the looks spent in such spells, how many ended, and how many of those ends
// false alarms account for. If the looks are too slow, only an upper bound is left: between sweeps whole spells can pass, and
// windows cannot time a spell that is no longer than their blur.
func (l looking) spell(looks, ends, falseEnds float64, tooSlow bool) (mean *float64, bounds Interval) {
	if looks == 0 {
		return nil, Interval{}
	}
	if fewest := poissonLeast(ends) - falseEnds; fewest > 0 {
		bounds[1] = new((looks/fewest + l.blur) * l.seconds)
	}
	if tooSlow && (l.blur == 0 || looks < l.blur*ends) {
		return nil, Interval{new(0.0), bounds[1]}
	}
	// A spell that passes between two looks joins those on its two sides.
	bounds[0] = new(max(0, looks/poissonBound(ends)-max(1, l.blur)) * l.seconds)
	if ends > 0 {
		mean = new(looks / ends * l.seconds)
	}
	return mean, bounds
}

func interval(low, high float64) Interval { return Interval{&low, &high} }

// binomial is Clopper and Pearson's interval for so many events in so many trials. Neither need be whole.
func binomial(events, trials float64) (low, high float64) {
	// Beyond mostTrials the interval is narrower than anything else is known, and the quantiles converge slowly.
	const mostTrials, none = 1e7, 1e-9
	if trials > mostTrials {
		events, trials = events*mostTrials/trials, mostTrials
	}
	low, high = 0, 1
	if events > none {
		low = distuv.Beta{Alpha: events, Beta: trials - events + 1}.Quantile(tail)
	}
	if trials-events > none {
		high = distuv.Beta{Alpha: events + 1, Beta: trials - events}.Quantile(1 - tail)
	}
	return low, high
}

// poissonLeast and poissonBound are the ends of Garwood's interval for the mean number of events, when so many were seen.
func poissonLeast(events float64) float64 {
	if events == 0 {
		return 0
	}
	return distuv.Gamma{Alpha: events, Beta: 1}.Quantile(tail)
}

func poissonBound(events float64) float64 {
	return distuv.Gamma{Alpha: events + 1, Beta: 1}.Quantile(1 - tail)
}
