package gate

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"crnode/internal/bucket"
	"crnode/internal/channel"
	"crnode/internal/network/analysis"
	"crnode/internal/schedule"
)

const (
	// A band can save up so many holds' uses. What its verdicts say is noisy, so by those it can save many more.
	savedHolds, savedByVerdicts = 64, 4096
	// A plan that is drawn anew in each slot keeps the cap by itself, but only on average. Holding it back for running ahead
	// by chance would spoil its delays, so it begins with a lead of so many uses, and earns a little faster.
	chanceLead, chanceRate = 256, 1.02
)

// caps keeps the collision caps. A miss cannot be seen, so each slot is charged its probability of hitting the primary,
// in uses: one is what a lone listener costs.
type caps struct {
	bands []capped
	// capped lists the bands whose cap some schedule could break.
	capped []int
	// drawn is set while the policy draws from a plan in each slot, or in a site plays one evenly.
	// That plan is outdated while the one for the network in force is still being made.
	drawn, outdated bool
	// users is scratch.
	users []int
}

type capped struct {
	analysis.Cap
	// bySlots takes the primary to be on as often in the slots that are granted as in any. byVerdicts corrects that for a
	// policy that may pick its slots, by how often the band was found busy in them. A site's verdicts correct nothing, so there
	// it is the account that has no lead.
	bySlots, byVerdicts bucket.Bucket
}

// listeners are so many users who try a band in a slot, of whom the first does so in a round.
type listeners struct {
	count, firstRound int
	// whole is the share of the primary's packets that they leave whole, in a site.
	whole float64
}

func (c *caps) follow(n *analysis.Network) {
	if c.bands == nil {
		c.bands = make([]capped, len(n.Bands))
	}
	wasDrawn := c.drawn
	c.capped, c.drawn = nil, n.DrawsEachSlot() || (n.HasPlaces() && n.PlaysPlan() && n.Hold == 1)
	for j, limit := range n.Caps() {
		b := &c.bands[j]
		if limit.Site != nil && b.Exposure > 0 {
			// When hosts move, a use becomes another number of hits.
			b.bySlots.Scale(b.Exposure / limit.Exposure)
			b.byVerdicts.Scale(b.Exposure / limit.Exposure)
		}
		if b.Cap = limit; b.Exposure > 0 {
			c.capped = append(c.capped, j)
		}
		if c.drawn != wasDrawn {
			b.bySlots = bucket.Bucket{}
		}
		if c.drawn && !wasDrawn {
			b.bySlots.Spend(-chanceLead)
		}
	}
}

func (c *caps) earn(hold int, rng *rand.Rand) {
	for _, j := range c.capped {
		b := &c.bands[j]
		share := b.Tolerated / b.Exposure
		if c.drawn {
			b.bySlots.Earn(chanceRate*share, chanceLead, rng)
		} else {
			b.bySlots.Earn(share, float64(savedHolds*hold), rng)
		}
		b.byVerdicts.Earn(share, savedByVerdicts, nil)
	}
}

// open reports whether a band has uses left.
func (c *caps) open(band int) bool {
	b := &c.bands[band]
	watched := b.Watched || (b.Site != nil && c.outdated)
	return b.Exposure == 0 || b.Thinned || (b.bySlots.Open() && (!watched || b.byVerdicts.Open()))
}

// bars reports whether a user by itself would hit more than a slot may, on a band that has no uses left.
func (c *caps) bars(band, user int) bool {
	b := &c.bands[band]
	return b.exposure(band, user) > b.Tolerated && !c.open(band)
}

// admits reports whether a band is open, at least to one user in a site.
func (c *caps) admits(band, user int) bool {
	return c.open(band) || (c.bands[band].Site != nil && !c.bars(band, user))
}

func (b *capped) exposure(band, user int) float64 {
	if b.Site != nil {
		return b.Site.Exposure(band, user)
	}
	return b.Exposure
}

// pass closes a band of a room to all its listeners or to none, so that it never settles a collision for them.
func (c *caps) pass(s schedule.Schedule, byBand []listeners, rng *rand.Rand) {
	if c.capped == nil {
		return
	}
	clear(byBand)
	for _, order := range s {
		for _, try := range order {
			l := &byBand[try.Band]
			if l.count++; l.count == 1 || try.Round < l.firstRound {
				l.firstRound = try.Round
			}
		}
	}
	for _, j := range c.capped {
		b, l := &c.bands[j], &byBand[j]
		if b.Site != nil {
			c.thinOut(s, j, l, rng)
			continue
		}
		exposed := channel.Exposed(b.Exposure, l.count)
		if exposed > b.Tolerated && (!c.open(j) || (b.Thinned && exposed*rng.Float64() >= b.Tolerated)) {
			l.count = 0
		}
		b.spend(b.uses(l.count))
	}
	for k, order := range s {
		s[k] = slices.DeleteFunc(order, func(t schedule.Try) bool { return byBand[t.Band].count == 0 })
	}
}

// thinOut is pass for a band of a site. While that has no uses left, or if its cap binds each slot, it keeps the users who
// hit least, as far as they keep the cap in this very slot.
func (c *caps) thinOut(s schedule.Schedule, band int, l *listeners, rng *rand.Rand) {
	b, onBand := &c.bands[band], func(t schedule.Try) bool { return t.Band == band }
	c.users, l.whole = c.users[:0], 1
	for k := 0; k < len(s) && len(c.users) < l.count; k++ {
		if slices.ContainsFunc(s[k], onBand) {
			c.users = append(c.users, k)
		}
	}
	strict := b.Thinned || !c.open(band)
	if strict {
		slices.SortStableFunc(c.users, func(x, y int) int { return cmp.Compare(b.exposure(band, x), b.exposure(band, y)) })
	}
	for _, k := range c.users {
		whole, open := l.whole*(1-b.exposure(band, k)), b.Site.Band(band).Links[k].Open
		fits := !strict || 1-whole <= b.Tolerated+channel.NeverHit
		if fits {
			l.whole = whole
		}
		if !fits || (open < 1 && rng.Float64() >= open) {
			s[k] = slices.DeleteFunc(s[k], onBand)
		}
	}
	b.spend((1 - l.whole) / b.Exposure)
}

func (b *capped) uses(listeners int) float64 {
	return channel.Exposed(b.Exposure, listeners) / b.Exposure
}

// spend leaves out the accounts that are not in use, so that a later phase finds no debt in them.
func (b *capped) spend(uses float64) {
	if !b.Thinned {
		b.bySlots.Spend(uses)
	}
	if b.Watched || (b.Site != nil && !b.Thinned) {
		b.byVerdicts.Spend(uses)
	}
}

// settle takes an order that ended with its last try, on a band that was found busy or free. The tries after that are
// given back.
func (c *caps) settle(user int, order schedule.Order, last int, busy bool, byBand []listeners) {
	for i, try := range order {
		b, l := &c.bands[try.Band], &byBand[try.Band]
		switch {
		case b.Exposure == 0 || l.count == 0:
		case i > last && b.Site != nil:
			before := l.whole
			l.whole /= 1 - b.exposure(try.Band, user)
			b.spend((before - l.whole) / b.Exposure)
		case i > last:
			l.count--
			b.spend(b.uses(l.count) - b.uses(l.count+1))
		case b.Watched && try.Round == l.firstRound:
			// One verdict counts for the slot, and a later round's may be on another secondary.
			l.firstRound = -1
			weight := b.IfFree
			if busy || i < last {
				weight = b.IfBusy
			}
			b.byVerdicts.Spend((weight - 1) * b.uses(l.count))
		}
	}
}
