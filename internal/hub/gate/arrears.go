package gate

import (
	"cmp"
	"slices"

	"crnode/internal/channel"
	"crnode/internal/network/outcome"
	"crnode/internal/schedule"
	"crnode/mac"
	"crnode/radio"
)

const (
	// mostOwed is how many holds of one order are made up for.
	mostOwed = 128
	// In a site, an owed order may share a band with those to whom it loses up to harmless of its packets, and they to it.
	harmless = 0.05
)

// Arrears makes up for the grants that a gate would hold back. A policy that plays a plan asks for its shares only on
// average, so it would fall short if those were lost. Each is owed instead, and is given in a later slot: beside that
// slot's own orders, or in the place of some that are less behind, which are then owed in turn.
type Arrears struct {
	gate  *Gate
	debts []debt
	// beside and instead are the two ways to fill a slot.
	beside, instead filling
	// madeUp is by user: the orders that it was given only as owed, and has not reported on.
	madeUp [][]grant
	// By an order's first band: the plan's own grants that were sensed, and those that found a band free.
	sensed, free []float64
}

type grant struct {
	slot  radio.Slot
	order schedule.Order
}

type debt struct {
	user  int
	slots float64
	order schedule.Order
	// So many slots have been asked for since one. wait is how long the plan takes to ask for those that are owed.
	asked, wait float64
	since       radio.Slot
	// due marks one that the plan has in this slot, and admitted one that the gate would let pass.
	due, admitted bool
}

// filling is a schedule that is made of debts.
type filling struct {
	schedule.Schedule
	// taken is by band: the debts that have it.
	taken [][]*debt
	paid  []*debt
	// weight sums its debts' waits.
	weight float64
}

// NewArrears returns one that owes nothing.
func NewArrears(g *Gate) *Arrears {
	users, bands := len(g.held), len(g.caps.bands)
	a := &Arrears{gate: g, madeUp: make([][]grant, users), sensed: make([]float64, bands), free: make([]float64, bands)}
	for _, f := range []*filling{&a.beside, &a.instead} {
		f.Schedule, f.taken = make(schedule.Schedule, users), make([][]*debt, bands)
	}
	return a
}

// Forgive drops all that is owed, when the plan that it was owed for has ended.
func (a *Arrears) Forgive() { a.debts = a.debts[:0] }

// Reorder changes a plan's schedule for this slot into one that makes up for the past. Without displace, it adds only what
// fits beside the plan's own orders. Decentralised users are not owed a band that a cap has closed to them all, since
// paying them one by one would spare them their collisions.
func (a *Arrears) Reorder(s schedule.Schedule, displace, decentralised bool) {
	admitted := len(a.debts) == 0
	for k := 0; k < len(s) && admitted; k++ {
		admitted = a.gate.admits(k, s[k], decentralised)
	}
	if admitted {
		return
	}
	a.owe(s, decentralised)
	best := &a.beside
	a.fill(best, true)
	if displace {
		if a.fill(&a.instead, false); a.instead.weight > best.weight {
			best = &a.instead
		}
	}
	for _, d := range best.paid {
		if d.slots--; !d.due {
			a.madeUp[d.user] = append(a.madeUp[d.user], grant{a.gate.slot, d.order})
		}
	}
	// An order that is held back may still have tries that pass.
	for i := range a.debts {
		if d := &a.debts[i]; d.due && !d.admitted {
			a.place(best, d)
		}
	}
	s.Copy(best.Schedule)
	a.debts = slices.DeleteFunc(a.debts, func(d debt) bool { return d.slots < 1 })
}

// owe adds a slot's orders to the debts, and puts those first that have waited longest.
func (a *Arrears) owe(s schedule.Schedule, decentralised bool) {
	for k, order := range s {
		if len(order) > 0 {
			a.add(k, order, 1)
		}
	}
	for i := range a.debts {
		d := &a.debts[i]
		d.wait = d.slots * float64(a.gate.slot-d.since+1) / d.asked
		d.due, d.admitted = slices.Equal(d.order, s[d.user]), a.gate.admits(d.user, d.order, decentralised)
	}
	slices.SortStableFunc(a.debts, func(x, y debt) int { return cmp.Compare(y.wait, x.wait) })
}

func (a *Arrears) add(user int, order schedule.Order, slots float64) {
	i := slices.IndexFunc(a.debts, func(d debt) bool { return d.user == user && slices.Equal(d.order, order) })
	if i < 0 && slots > 0 {
		i, a.debts = len(a.debts), append(a.debts, debt{user: user, order: slices.Clone(order), since: a.gate.slot})
	}
	if i >= 0 {
		d := &a.debts[i]
		d.slots, d.asked = min(max(0, d.slots+slots), float64(mostOwed*a.gate.hold)), d.asked+max(0, slots)
	}
}

// Settle takes a user's report. A band that is found busy costs no airtime, so an owed grant is given again and again
// while it stays so, and a long spell would swallow many. Under a duty cycle it therefore counts only if it finds a band
// free, and then for as many as the plan's own take to find one. Under a cap each grant costs the same.
func (a *Arrears) Settle(user int, slot radio.Slot, first int, u *outcome.UserSlot) {
	var found float64
	if u.Turn == mac.Sent || u.Turn == mac.Empty {
		found = 1
	}
	switch i := slices.IndexFunc(a.madeUp[user], func(g grant) bool { return g.slot == slot }); {
	case first == schedule.NoBand || (found == 0 && u.Turn != mac.Deferred):
	case a.gate.duties.rules[first] == nil || a.gate.caps.bands[first].exposure(first, user) > a.gate.caps.bands[first].Tolerated:
	case i >= 0:
		a.add(user, a.madeUp[user][i].order, 1-found*(a.sensed[first]+1)/(a.free[first]+1))
	default:
		a.sensed[first], a.free[first] = a.sensed[first]+1, a.free[first]+found
	}
	a.madeUp[user] = slices.DeleteFunc(a.madeUp[user], func(g grant) bool { return g.slot <= slot })
}

// fill places the oldest debts that fit, or first those that are due.
func (a *Arrears) fill(f *filling, dueFirst bool) {
	clear(f.Schedule)
	for j := range f.taken {
		f.taken[j] = f.taken[j][:0]
	}
	f.paid, f.weight = f.paid[:0], 0
	for _, onlyDue := range [2]bool{dueFirst, false} {
		for i := range a.debts {
			if d := &a.debts[i]; d.admitted && (d.due || (!onlyDue && d.slots >= 1)) && a.place(f, d) {
				f.paid, f.weight = append(f.paid, d), f.weight+d.wait
			}
		}
	}
}

// place adds an order whose user, radios and bands are free. Orders share a band only if the plan has them do so now, or if
// they are far apart.
func (a *Arrears) place(f *filling, d *debt) (placed bool) {
	taken := func(t schedule.Try) bool {
		return slices.ContainsFunc(f.taken[t.Band], func(other *debt) bool {
			return (!d.due || !other.due) && (a.gate.site == nil || a.gate.site.Disturbs(t.Band, d.user, other.user) > harmless)
		})
	}
	if len(f.Schedule[d.user]) > 0 || channel.Blocked(a.gate.rivals, f.Schedule, d.user) || slices.ContainsFunc(d.order, taken) {
		return false
	}
	f.Schedule[d.user] = d.order
	for _, try := range d.order {
		f.taken[try.Band] = append(f.taken[try.Band], d)
	}
	return true
}
