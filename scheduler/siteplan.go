package scheduler

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"crnode/internal/channel"
	"crnode/scheduler/internal/revised"
)

const (
	// pairWork is what it costs to look at a pair of users, in the master's units.
	pairWork = 12
	// A quick search starts from so many of the known schedules, and a deep one from more. Each is improved in so many passes.
	quickStarts, deepStarts, sharingPasses = 2, 24, 4
	// A deep search's tree looks at treePairs. If that is too few, each of the groupSizes gets as many for a bound.
	treePairs = 4e6
	// From manyLoaded users on, the simplex method alone would get nowhere in its time. The plan then begins with a blend
	// of blendedSlots schedules.
	manyLoaded, blendedSlots = 200, 3000
	// blendStep is how much lighter the neediest user becomes by one delivery, as an exponent.
	blendStep = 0.1
)

var groupSizes = []int{12, 24, 48, 96}

// solveSite plans one round in a site. No relaxation is any use there, so the bound comes from the pricer alone.
func solveSite(p Problem, asked goal) (*Plan, error) {
	m, err := newMaster(p, asked)
	if err != nil {
		return nil, err
	}
	m.seed(nil)
	best := certificate{bound: math.Inf(1)}
	if m.sharing != nil && len(m.goal.active()) >= manyLoaded {
		schedules, prices := m.blend()
		m.addColumn(m.sharedColumn(schedules...))
		_, most, _ := m.search(prices, 0, proofSteps)
		best = certificate{m.bound(m.goal, prices, most), prices}
	}
	plan, best, err := m.solve(best)
	if err != nil {
		return nil, err
	}
	if best.prices == nil {
		// Nobody is served faster than on its best band all the time.
		best = certificate{headroomGoal(m.goal.slope).reach(m.unit), make([]float64, m.time(1))}
	}
	m.prove(plan, best)
	plan.Proof.BandPrice = nil
	return plan, nil
}

// blend is schedules that serve the users nearly in proportion to their needs. It finds them by multiplicative weights: each
// is a heavy sharing for weights that fall with what a user has had so far. The mean of the later weights is near the
// master's best prices.
func (m *master) blend() (schedules [][]Order, prices []float64) {
	prices = make([]float64, m.time(1))
	need, had := m.goal.nominal(), make([]float64, m.users)
	var most float64
	for k := range need {
		need[k] /= m.unit[k]
		most = max(most, need[k])
	}
	s, a, weight, active := newSlotSharing(m.Problem), make(Assignment, m.users), make([]float64, m.users), m.goal.active()
	for slot := range blendedSlots {
		least := had[slices.MinFunc(active, func(a, b int) int { return cmp.Compare(had[a], had[b]) })]
		for _, k := range active {
			weight[k] = math.Exp(blendStep*(least-had[k])) / need[k] / m.unit[k]
		}
		s.assign(a, func(band, user int) float64 { return weight[user] * m.Delivery[band][user] })
		schedules = append(schedules, a.orders())
		expected := m.channel.NewExpectation()
		m.channel.Expect(expected, 1, channel.Visits(m.channel, schedules[len(schedules)-1]))
		for _, k := range active {
			had[k] += expected.Rate[k] / m.unit[k] * most / need[k]
		}
		if slot < blendedSlots/2 {
			continue
		}
		for _, k := range active {
			prices[m.serviceRow(k)] += weight[k] * m.unit[k]
		}
		for j, toll := range s.toll {
			prices[j] += toll * m.hitUnit(j)
		}
	}
	floats.Scale(1/floats.Dot(prices[m.serviceRow(0):m.serviceRow(m.users)], need)*most, prices)
	return schedules, prices
}

// sharedColumn is what the channel expects of schedules whose users may meet, if they are played equally often.
func (m *program) sharedColumn(schedules ...[]Order) column {
	rows, expected, share := make([]float64, m.time(0)), m.channel.NewExpectation(), 1/float64(len(schedules))
	for _, s := range schedules {
		visits := channel.Visits(m.channel, s)
		m.channel.Expect(expected, share, visits)
		for rule, d := range m.Duties {
			for _, v := range visits {
				rows[m.duty(rule, v.Link)] += share * m.sends(d, v.Band, v.Link)
			}
		}
	}
	c := column{schedules: schedules, entries: []revised.Entry{{Row: m.time(0), Value: 1}}}
	for j, hit := range expected.Hit {
		rows[j] = hit / m.hitUnit(j)
	}
	for k, rate := range expected.Rate {
		rows[m.serviceRow(k)] = -rate / m.unit[k]
		c.worth += m.packetWorth(k) * rate
	}
	for row, value := range rows {
		if value != 0 {
			c.entries = append(c.entries, revised.Entry{Row: row, Value: value})
		}
	}
	return c
}

// sharingPricer finds the sharing that gains most at the master's prices.
type sharingPricer struct {
	*program
	tree *sharingTree
	rng  *rand.Rand
	// entries counts those of the known columns that it has looked at.
	entries int
}

func newSharingPricer(m *program) *sharingPricer {
	return &sharingPricer{program: m, tree: newSharingTree(newSharing(m.Problem)), rng: rand.New(rand.NewPCG(5, 5))}
}

func (p *sharingPricer) work() float64 { return pairWork*float64(p.tree.pairs) + float64(p.entries) }

// search is [master.search]. It improves the known schedules that gain most, and a new one. Only a deep search, of more
// steps than are taken for leftovers, goes on to the tree.
func (p *sharingPricer) search(known []column, prices []float64, service float64, steps int) (best []Order, most float64, sure bool) {
	p.price(prices, service)
	t, deep, starts := p.tree, steps > leftoverSteps, quickStarts
	if deep {
		starts = deepStarts
	}
	t.forget()
	for _, start := range append(p.bestKnown(known, prices, service, starts), nil) {
		t.start(start)
		t.improve(sharingPasses)
		t.keep()
	}
	// While the master can go on, a bound would soon be out of date.
	if !deep || (steps < proofSteps && t.most > prices[p.time(0)]*(1+1e-6)) {
		return t.best.orders(), t.most, false
	}
	most = t.search(t.wanted, treePairs)
	best, found := t.best.orders(), t.most
	for i, last := 0, math.Inf(1); i < len(groupSizes) && most > found && groupSizes[i] < len(t.wanted); i++ {
		bound := t.boundByGroups(groupSizes[i], treePairs)
		if bound > last {
			// The groups have grown too large for the tree.
			break
		}
		most, last = min(most, bound), bound
	}
	return best, most, true
}

// price turns the master's prices into the sharing's weights.
func (p *sharingPricer) price(prices []float64, service float64) {
	t := p.tree
	for j, row := range t.weight {
		t.toll[j] = prices[j] / p.hitUnit(j)
		for k := range row {
			row[k] = (prices[p.serviceRow(k)]/p.unit[k] + service*p.packetWorth(k)) * p.Delivery[j][k]
			t.cost[j][k] = 0
			for rule, d := range p.Duties {
				t.cost[j][k] += prices[p.duty(rule, k)] * p.sends(d, j, k)
			}
		}
	}
	p.entries += 4 * p.bands * p.users
	t.weigh()
}

// bestKnown returns so many of the known schedules, drawn from those that gain most. At a solution's own prices all that it
// plays gain the same.
func (p *sharingPricer) bestKnown(known []column, prices []float64, service float64, count int) (starts []Assignment) {
	type ranked struct {
		column
		rank float64
	}
	var best []ranked
	for _, c := range known {
		if p.entries += len(c.entries); c.route != nil {
			continue
		}
		r := ranked{c, c.gain(prices, service) * (1 + 1e-6*p.rng.Float64())}
		if len(best) < count || r.rank > best[count-1].rank {
			at, _ := slices.BinarySearchFunc(best, r, func(a, b ranked) int { return cmp.Compare(b.rank, a.rank) })
			best = slices.Insert(best, at, r)[:min(count, len(best)+1)]
		}
	}
	for _, r := range best {
		start := make(Assignment, p.users)
		for k, order := range r.schedules[p.rng.IntN(len(r.schedules))] {
			start[k] = order.First()
		}
		starts = append(starts, start)
	}
	return starts
}
