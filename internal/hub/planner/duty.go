package planner

import (
	"slices"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/duty"
	"crnode/radio"
	"crnode/scheduler"
)

// mostOwed is how many grants that were held back are made up for later, for each user.
const mostOwed = 64

// gate keeps the duty cycles, whatever the policy. A grant counts as a burst until a report says that it was not used.
type gate struct {
	slot time.Duration
	mesh *scheduler.Mesh // or nil
	// rules lists, by band, the duty cycles that cover it, and budgets has each of those for each user. The users of
	// one host have the same.
	rules   [][]int
	budgets [][]*duty.Budget
	// next is a burst in the slot that is being decided.
	next duty.Burst
	// By user: owed are the bands of grants that were held back, and held marks one who has just been.
	owed [][]int
	held []bool
	// avoid is the method avoids, bound once.
	avoid func(band, user int) bool
}

// newGate returns nil for a network without duty cycles.
func newGate(n *analysis.Network) *gate {
	if len(n.Duties) == 0 {
		return nil
	}
	users := len(n.Users)
	g := &gate{
		slot:  n.Slot.Duration,
		mesh:  n.Mesh,
		rules: make([][]int, len(n.Bands)),
		owed:  make([][]int, users),
		held:  make([]bool, users),
	}
	for i, d := range n.Duties {
		g.budgets = append(g.budgets, make([]*duty.Budget, users))
		for k := range users {
			g.budgets[i][k] = duty.NewBudget(d.Rule, 0, nil)
			for other := 0; other < k && n.Mesh != nil; other++ {
				if n.Mesh.Links[other].From == n.Mesh.Links[k].From {
					g.budgets[i][k] = g.budgets[i][other]
				}
			}
		}
		for j, b := range n.Bands {
			if d.Covers(b) {
				g.rules[j] = append(g.rules[j], i)
			}
		}
	}
	g.avoid = g.avoids
	return g
}

func (g *gate) begin(slot radio.Slot, airtime time.Duration) {
	g.next = duty.Burst{At: time.Duration(slot) * g.slot, Airtime: airtime}
	clear(g.held)
}

func (g *gate) bars(band, user int) bool {
	for _, rule := range g.rules[band] {
		if !g.budgets[rule][user].Allows(g.next) {
			return true
		}
	}
	return false
}

// avoids is bars for a policy that asks. What it then leaves out counts as held back too.
func (g *gate) avoids(band, user int) bool {
	barred := g.bars(band, user)
	g.held[user] = g.held[user] || barred
	return barred
}

// apply holds back the grants that a duty cycle bars. A policy that draws at random asks for its share only on
// average, so it would fall short if those were lost: each is given later, in a slot that has room for it.
func (g *gate) apply(bands scheduler.Assignment, backlog []float64, absent []bool, asks bool) {
	for k, band := range bands {
		if band == scheduler.NoBand || !g.bars(band, k) {
			continue
		}
		bands[k], g.held[k] = scheduler.NoBand, true
		if !asks && len(g.owed[k]) < mostOwed {
			g.owed[k] = append(g.owed[k], band)
		}
	}
	for k, owed := range g.owed {
		waits := bands[k] == scheduler.NoBand && !absent[k] && len(owed) > 0
		if waits && !g.bars(owed[0], k) && !slices.Contains(bands, owed[0]) && !clashes(g.mesh, bands, k) {
			bands[k], g.owed[k] = owed[0], owed[1:]
		}
		g.held[k] = g.held[k] && bands[k] == scheduler.NoBand && backlog[k] > 0
		if bands[k] != scheduler.NoBand {
			for _, rule := range g.rules[bands[k]] {
				g.budgets[rule][k].Spend(g.next)
			}
		}
	}
}

func (g *gate) refund(user int, slot radio.Slot) {
	for _, budgets := range g.budgets {
		budgets[user].Refund(time.Duration(slot) * g.slot)
	}
}
