package gate

import (
	"slices"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/duty"
	"crnode/internal/schedule"
	"crnode/radio"
)

// duties keeps the duty cycles. A user sends once at most, so an order costs one burst in each range that it tries.
type duties struct {
	slot time.Duration
	// rules lists, by band, the duty cycles that cover it, and budgets has each of those for each user. The users of
	// one host have the same.
	rules   [][]int
	budgets [][]*duty.Budget
	// next is a burst in the slot that is being decided.
	next duty.Burst
}

func newDuties(n *analysis.Network) duties {
	d := duties{slot: n.Slot.Duration, rules: make([][]int, len(n.Bands))}
	for i, rule := range n.Duties {
		budgets, byHost := make([]*duty.Budget, len(n.Users)), map[int]*duty.Budget{}
		for k, u := range n.Users {
			budgets[k] = duty.NewBudget(rule.Rule, 0, nil)
			if u.Ends != nil && byHost[u.Ends.From] != nil {
				budgets[k] = byHost[u.Ends.From]
			} else if u.Ends != nil {
				byHost[u.Ends.From] = budgets[k]
			}
		}
		d.budgets = append(d.budgets, budgets)
		for j, b := range n.Bands {
			if rule.Covers(b) {
				d.rules[j] = append(d.rules[j], i)
			}
		}
	}
	return d
}

func (d *duties) at(slot radio.Slot) time.Duration { return time.Duration(slot) * d.slot }

// allow reports whether a user has the airtime for so many bursts on a band.
func (d *duties) allow(band, user, bursts int) bool {
	return !slices.ContainsFunc(d.rules[band], func(rule int) bool { return !d.budgets[rule][user].AllowsSeveral(d.next, bursts) })
}

func (d *duties) covers(rule int, order schedule.Order) bool {
	return slices.ContainsFunc(order, func(t schedule.Try) bool { return slices.Contains(d.rules[t.Band], rule) })
}

func (d *duties) charge(user int, order schedule.Order) {
	for rule, budgets := range d.budgets {
		if d.covers(rule, order) {
			budgets[user].Spend(d.next)
		}
	}
}

// refund gives back what an order was charged, but for the band that the user sent on, if there is one.
func (d *duties) refund(user int, slot radio.Slot, order schedule.Order, sentOn int) {
	for rule, budgets := range d.budgets {
		if d.covers(rule, order) && (sentOn == schedule.NoBand || !slices.Contains(d.rules[sentOn], rule)) {
			budgets[user].Refund(d.at(slot))
		}
	}
}
