package scheduler

import (
	"math/rand/v2"

	"crnode/internal/bucket"
)

const (
	// emptyBacklog stands in for an empty queue, so that bands left over go where they would serve best.
	emptyBacklog = 1e-3
	// slotSteps bounds the search for a mesh's heaviest assignment, which must keep up with the slots.
	slotSteps = 64
	// From manyUsers on, empty queues are left out of the matching. With fewer, time is no concern, and the bands that
	// are left over are handed out in the best way too.
	manyUsers = 17
)

type maxWeight struct {
	problem Problem
	matcher *matcher
	mesh    *meshMatcher              // takes the matcher's place, or is nil
	queues  *queueMatcher             // takes its place too, or is nil
	credit  []bucket.Bucket           // by band
	barred  func(band, user int) bool // or nil
}

func buildMaxWeight(p Problem) (Policy, error) {
	m, err := newMaxWeight(p)
	if err != nil {
		return nil, err
	}
	if m.mesh == nil && len(p.Load) >= manyUsers {
		m.queues, m.matcher = newQueueMatcher(m.problem), nil
	}
	return m, nil
}

// newMaxWeight returns one whose deliveries may be changed from slot to slot.
func newMaxWeight(p Problem) (*maxWeight, error) {
	if len(p.Duties) > 0 {
		plan, err := LP.Plan(p)
		if err != nil {
			return nil, err
		}
		p.Delivery = thrifty(p, plan)
	}
	m := &maxWeight{problem: p, credit: make([]bucket.Bucket, len(p.Delivery))}
	if p.Mesh.Binds() {
		m.mesh = newMeshMatcher(p)
	} else {
		m.matcher = newMatcher(len(p.Delivery), len(p.Load))
	}
	return m, nil
}

// thrifty is the deliveries without the bands on which a user would waste a duty cycle that binds it. Queues
// alone cannot tell those, since a band that is seldom free may be the one where a burst counts for most.
func thrifty(p Problem, plan *Plan) [][]float64 {
	delivery := newMatrix(len(p.Delivery), len(p.Load))
	for j, row := range delivery {
		copy(row, p.Delivery[j])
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

// Bar implements [Barred].
func (m *maxWeight) Bar(barred func(band, user int) bool) { m.barred = barred }

func (m *maxWeight) Assign(dst Assignment, backlog []float64, _ *rand.Rand) {
	for j := range m.credit {
		m.credit[j].Earn(m.problem.limit(j))
	}
	if m.queues == nil {
		m.matchAll(dst, backlog)
	} else {
		for j, credit := range m.credit {
			m.queues.closed[j] = credit.Empty()
		}
		m.queues.barred = m.barred
		m.queues.match(dst, backlog)
	}
	for k, j := range dst {
		switch {
		case j == NoBand:
		case m.credit[j].Empty() || m.problem.Delivery[j][k] == 0:
			dst[k] = NoBand
		default:
			m.credit[j].Spend()
		}
	}
}

func (m *maxWeight) matchAll(dst Assignment, backlog []float64) {
	for j, row := range m.problem.Delivery {
		for k, delivery := range row {
			if m.credit[j].Empty() || (m.barred != nil && m.barred(j, k)) {
				delivery = 0
			}
			if weight := (backlog[k] + emptyBacklog) * delivery; m.mesh != nil {
				m.mesh.weight[j][k] = weight
			} else {
				m.matcher.set(j, k, weight)
			}
		}
	}
	if m.mesh != nil {
		m.mesh.match(dst, slotSteps)
	} else {
		m.matcher.match(dst)
	}
}
