package scheduler

import "math/rand/v2"

const (
	// emptyBacklog stands in for an empty queue, so that bands left over go where they would serve best.
	emptyBacklog = 1e-3
	// maxCredit is how many slots of use a band with a limit can save up.
	maxCredit = 8
)

type maxWeight struct {
	problem Problem
	matcher *matcher
	credit  []float64 // by band: a token bucket that fills at its limit
}

func newMaxWeight(p Problem) (Policy, error) {
	return &maxWeight{p, newMatcher(len(p.Delivery), len(p.Load)), make([]float64, len(p.Delivery))}, nil
}

func (m *maxWeight) Assign(dst Assignment, backlog []float64, _ *rand.Rand) {
	for j, row := range m.problem.Delivery {
		m.credit[j] = min(maxCredit, m.credit[j]+m.problem.limit(j))
		for k, delivery := range row {
			if m.credit[j] < 1 {
				delivery = 0
			}
			m.matcher.set(j, k, (backlog[k]+emptyBacklog)*delivery)
		}
	}
	m.matcher.match(dst)
	for k, j := range dst {
		switch {
		case j == NoBand:
		case m.credit[j] < 1 || m.problem.Delivery[j][k] == 0:
			dst[k] = NoBand
		default:
			m.credit[j]--
		}
	}
}
