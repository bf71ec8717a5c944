package scheduler

import (
	"math"
	"math/rand/v2"
	"slices"

	"crnode/internal/bucket"
)

const (
	// emptyBacklog stands in for an empty queue, so that bands left over go where they would serve best.
	emptyBacklog = 1e-3
	// The search for a mesh's heaviest assignment must keep up with the slots. It takes slotSteps, or fewer if they would
	// weigh more than slotWork pairs of band and user.
	slotSteps, slotWork = 64, 8000
	// From manyUsers on, empty queues are left out of the matching. With fewer, time is no concern, and the bands that
	// are left over are handed out in the best way too.
	manyUsers = 17
	// From an expected backlog of likely on, a user is taken to have a packet.
	likely = 0.5
	// savedUses is how many uses of a band with a limit can be saved up.
	savedUses = 8
	// Each slot of waiting, up to longestWait, adds tieBreak to a weight. So users whose queues are equally full take turns.
	tieBreak, longestWait = 1e-9, 1000
)

type maxWeight struct {
	extended
	problem Problem
	matcher *matcher
	mesh    *linkSearch               // takes the matcher's place, or is nil
	queues  *queueMatcher             // takes its place too, or is nil
	sharing *slotSharing              // takes its place in a site, or is nil
	credit  []bucket.Bucket           // by band
	barred  func(band, user int) bool // or nil

	// By user: level counts the priorities behind its own, and waited the slots since it last had a band.
	level, waited []int
	// weight is by user, and longest is by level: its longest backlog.
	weight, longest []float64
}

func buildMaxWeight(p Problem) (Policy, error) {
	if len(p.Load) == 1 && p.tries() > 1 {
		// One user has no queues to weigh, and the plan has its best orders.
		return LP.build(p)
	}
	m, err := newMaxWeight(p)
	if err != nil {
		return nil, err
	}
	if m.matcher != nil && len(p.Load) >= manyUsers {
		m.queues, m.matcher = newQueueMatcher(m.problem), nil
	}
	return m, nil
}

// newMaxWeight returns one whose deliveries may be changed from slot to slot.
func newMaxWeight(p Problem) (*maxWeight, error) {
	if len(p.Duties) > 0 {
		plan, err := LP.solve(p.firstRound(nil), headroomGoal(p.Load))
		if err != nil {
			return nil, err
		}
		p.Delivery = withoutWastefulBands(p, plan)
	}
	users, priorities := len(p.Load), p.priorities()
	m := &maxWeight{
		problem: p,
		credit:  make([]bucket.Bucket, len(p.Delivery)),
		level:   make([]int, users),
		waited:  make([]int, users),
		weight:  make([]float64, users),
		longest: make([]float64, len(priorities)),
	}
	for k := 0; k < users && priorities != nil; k++ {
		m.level[k] = len(priorities) - 1 - slices.Index(priorities, p.Rounds.Priority[k])
	}
	switch {
	case p.Site != nil:
		m.sharing = newSlotSharing(p)
	case p.Mesh.Binds():
		m.mesh = newLinkSearch(p)
	default:
		m.matcher = newMatcher(len(p.Delivery), users)
	}
	return m, nil
}

// withoutWastefulBands is the deliveries without the bands on which a user would waste a duty cycle that binds it. Queues
// alone cannot tell those, since a band that is seldom free may be the one where a burst counts for most.
func withoutWastefulBands(p Problem, plan *Plan) [][]float64 {
	delivery := cloneMatrix(p.Delivery)
	for j, row := range delivery {
		for d, prices := range plan.Proof.DutyPrice {
			for k, price := range prices {
				if price > spare && p.Duties[d].Sends[j] > 0 && plan.Share[j][k] == 0 {
					row[k] = 0
				}
			}
		}
	}
	return delivery
}

// TakeOver goes on from the policy that was in force before it, so that a site's saved hits outlast a new problem.
func (m *maxWeight) TakeOver(before Policy) {
	if b, same := before.(*maxWeight); same && b != nil && b.sharing != nil && m.sharing != nil {
		copy(m.sharing.saved, b.sharing.saved)
		copy(m.sharing.last, b.sharing.last)
	}
}

// Bar implements [Barred].
func (m *maxWeight) Bar(barred func(band, user int) bool) { m.barred = barred }

func (m *maxWeight) Assign(dst Assignment, backlog []float64, rng *rand.Rand) {
	for j := range m.credit {
		m.credit[j].Earn(m.problem.limit(j), savedUses, rng)
	}
	m.weigh(backlog)
	switch {
	case m.sharing != nil:
		m.sharing.assign(dst, func(band, user int) float64 { return (m.weight[user] + emptyBacklog) * m.delivery(band, user) })
	case m.queues == nil:
		m.matchAll(dst)
	default:
		for j := range m.credit {
			m.queues.closed[j] = !m.credit[j].Open()
		}
		m.queues.barred = m.barred
		m.queues.match(dst, m.weight)
	}
	for k, j := range dst {
		if j == NoBand || m.delivery(j, k) == 0 {
			dst[k], m.waited[k] = NoBand, min(longestWait, m.waited[k]+1)
			continue
		}
		// A site's bands have no limits, and several users each.
		if m.waited[k] = 0; m.sharing == nil {
			m.credit[j].Spend(1)
		}
	}
}

// weigh turns backlogs into weights. With priorities, backlogs only decide within each, and a user who is likely to have
// a packet outweighs all behind it, by as much as rounding allows.
func (m *maxWeight) weigh(backlog []float64) {
	const widestStep, widestSpan = 1e3, 1e9
	for k, packets := range backlog {
		m.weight[k] = packets * (1 + tieBreak*float64(m.waited[k]))
	}
	if len(m.longest) < 2 {
		return
	}
	clear(m.longest)
	for k, level := range m.level {
		m.longest[level] = max(m.longest[level], backlog[k])
	}
	step := min(widestStep, math.Pow(widestSpan, 1/float64(len(m.longest))))
	for k, level := range m.level {
		if backlog[k] >= likely {
			m.weight[k] *= math.Pow(step, float64(1+level)) / m.longest[level]
		}
	}
}

// delivery is a pair's, or 0 if the user must stay off the band in this slot. A band with a limit is not spent on an
// empty queue.
func (m *maxWeight) delivery(band, user int) float64 {
	wasted := m.weight[user] < likely && (m.problem.limit(band) < 1 || (m.sharing != nil && m.sharing.exposes(band, user)))
	if wasted || !m.credit[band].Open() || (m.barred != nil && m.barred(band, user)) {
		return 0
	}
	return m.problem.Delivery[band][user]
}

func (m *maxWeight) matchAll(dst Assignment) {
	for j := range m.problem.Delivery {
		for k, weight := range m.weight {
			if weight = (weight + emptyBacklog) * m.delivery(j, k); m.mesh != nil {
				m.mesh.weight[j][k] = weight
			} else {
				m.matcher.set(j, k, weight)
			}
		}
	}
	if m.mesh != nil {
		m.mesh.match(dst, min(slotSteps, slotWork/(len(m.credit)*len(dst))))
	} else {
		m.matcher.match(dst)
	}
}
