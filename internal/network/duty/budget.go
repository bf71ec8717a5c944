package duty

import (
	"slices"
	"time"
)

// savedBursts is how many bursts a transmitter that has been idle may send in a row, for each slot of a hold.
const savedBursts = 32

// Burst is a use of the air, on any one clock.
type Burst struct{ At, Airtime time.Duration }

// Budget keeps one transmitter to one rule. No window ever holds more than its allowance. The allowance is
// also earned evenly, or an hour's would be spent in the first minutes, with silence after.
type Budget struct {
	// Hold is for how many slots in a row the transmitter is given a band. Zero means 1.
	Hold int

	rule Rule
	// bursts are those of the last window, in order, and spent their airtime.
	bursts []Burst
	spent  time.Duration
	// credit is the airtime that had been earned at a time.
	credit, at time.Duration
}

// NewBudget returns one that begins to earn at a time, after earlier bursts.
func NewBudget(r Rule, now time.Duration, earlier []Burst) *Budget {
	b := &Budget{rule: r, bursts: earlier, at: now}
	for _, burst := range earlier {
		b.spent += burst.Airtime
	}
	return b
}

// Allows reports whether a burst may be sent. Times must not run backwards.
func (b *Budget) Allows(next Burst) bool { return b.AllowsSeveral(next, 1) }

// AllowsSeveral reports whether so many such bursts may be sent in a row, or half a window's allowance if that is less.
func (b *Budget) AllowsSeveral(next Burst, count int) bool {
	for len(b.bursts) > 0 && b.bursts[0].At+b.rule.Window <= next.At {
		b.spent -= b.bursts[0].Airtime
		b.bursts = b.bursts[1:]
	}
	if next.At > b.at {
		b.credit = min(time.Duration(savedBursts*max(1, b.Hold))*next.Airtime, b.credit+time.Duration(b.rule.Share*float64(next.At-b.at)))
		b.at = next.At
	}
	airtime := max(next.Airtime, min(time.Duration(count)*next.Airtime, b.rule.Allowance()/2))
	return b.credit >= airtime && b.spent+airtime <= b.rule.Allowance()
}

// Spend takes a burst that was allowed.
func (b *Budget) Spend(burst Burst) {
	b.bursts = append(b.bursts, burst)
	b.spent += burst.Airtime
	b.credit -= burst.Airtime
}

// Refund takes back the burst of a time, if there is one, since it was never sent.
func (b *Budget) Refund(at time.Duration) {
	for i := len(b.bursts) - 1; i >= 0 && b.bursts[i].At >= at; i-- {
		if burst := b.bursts[i]; burst.At == at {
			b.spent -= burst.Airtime
			b.credit += burst.Airtime
			b.bursts = slices.Delete(b.bursts, i, i+1)
		}
	}
}
