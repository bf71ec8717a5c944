package simplex

import (
	"math"
	"math/rand/v2"
	"slices"

	"crnode/scheduler/internal/vector"

	"gonum.org/v1/gonum/floats"
)

const (
	// The method ends when the mean of x·z is below converged and no row is off by more than feasible.
	converged, feasible = 1e-10, 1e-7
	// proximal caps x/z at its inverse, beyond which the normal equations cancel to noise.
	proximal      = 1e-6
	maxIterations = 120
	// damping keeps a step short of the boundary.
	damping = 0.95
	// A user starts with firstLinks bands spread over all, and gains up to newLinks an iteration.
	firstLinks, newLinks = 8, 3
	// A link comes with at most newShare, and may go when it has less than idleShare.
	newShare, idleShare = 0.05, 3e-3
)

// link is one share that the interior-point method carries.
type link struct {
	band     int32
	delivery float64
	bonus    float64 // its own worth in the objective
	x, z     float64 // the share and its dual slack
	ratio    float64 // x/z
	residual float64 // of its dual constraint
	dx, dz   float64
}

// dying reports whether the share is on its way to zero.
func (l link) dying() bool { return l.x < dust && l.x < l.z }

// interior is Mehrotra's predictor-corrector method on a changing subset of the shares. Each
// iteration prices all of them, takes in those whose dual constraint is violated and lets go of
// those that have died away. It borrows the solver's data and numbering, without the last row.
type interior struct {
	*solver
	links   [][]link // by user, in band order
	carried []bool   // like delivery
	t, dt   float64
	// floors is set if the right-hand side has any.
	floors bool
	// again is set once t is known, and the objective has more terms.
	again bool
	// closed is set once no more links are to come or go.
	closed bool

	// by row
	slope      []float64 // the column of t
	slack, y   []float64 // y is both the row's dual and the slack's dual slack
	dSlack, dy []float64
	infeasible []float64
	alongSlope []float64 // the normal equations' solution for slope

	blocks []userBlock
	schur  *cholesky
	u, v   []float64
}

func newInterior(s *solver, column []Entry) *interior {
	byRow := func() []float64 { return make([]float64, s.rows-1) }
	m := &interior{
		solver: s,
		links:  make([][]link, s.users), carried: make([]bool, len(s.delivery)),
		slope: byRow(), slack: byRow(), y: byRow(), dSlack: byRow(), dy: byRow(), infeasible: byRow(), alongSlope: byRow(),
		blocks: make([]userBlock, s.users), schur: newCholesky(s.bands),
		u: make([]float64, s.bands), v: make([]float64, s.bands),
	}
	m.floors = slices.Min(s.rhs) < 0
	for _, e := range column {
		m.slope[e.Index] = e.Value
	}
	for i := range m.y {
		m.slack[i], m.y[i] = 0.2, 1
	}
	rng := rand.New(rand.NewPCG(2, 2))
	for k := range s.users {
		m.links[k] = make([]link, 0, 3*firstLinks)
		m.carry(k, floats.MaxIdx(s.delivery[k*s.bands:][:s.bands]), 1.0/firstLinks, 1)
		for i := range firstLinks {
			m.carry(k, (i*s.bands+rng.IntN(s.bands))/firstLinks, 1.0/firstLinks, 1)
		}
	}
	return m
}

func (m *interior) carry(user, band int, x, z float64) {
	i := user*m.bands + band
	if m.carried[i] || m.delivery[i] == 0 {
		return
	}
	m.carried[i] = true
	m.links[user] = append(m.links[user], link{})
	links := m.links[user]
	at := len(links) - 1
	for ; at > 0 && links[at-1].band > int32(band); at-- {
		links[at] = links[at-1]
	}
	links[at] = link{band: int32(band), delivery: m.delivery[i], x: x, z: z}
}

// run iterates to the optimum, or for as long as rounding allows.
func (m *interior) run() {
	mu, count := m.complementarity(0, 0)
	for i := range maxIterations {
		var violation float64
		if i > 0 && !m.closed {
			violation = m.generate(mu) / float64(count)
		}
		m.factor()
		if m.floors && !m.again && i%4 == 3 && m.provesInfeasible() {
			break
		}
		if mu < converged && violation < 10*converged && (floats.Norm(m.infeasible, math.Inf(1)) < feasible || mu < converged/100) {
			break
		}
		m.direction(0, 0)
		predicted, _ := m.complementarity(m.stepLengths())
		// Ahead of the violation, x·z would only run into a corner of the wrong subset.
		target := math.Max(mu*math.Pow(predicted/mu, 3), math.Min(mu, violation/10))
		m.direction(math.Max(target, converged/1000), 1)
		primal, dual := m.stepLengths()
		if math.IsNaN(m.dt) || math.Max(primal, dual) < 1e-3 {
			break
		}
		m.advance(damping*primal, damping*dual)
		mu, count = m.complementarity(0, 0)
	}
}

// bound is the dual objective, with the users' time priced so that every dual constraint holds:
// no t exceeds it.
func (m *interior) bound() float64 {
	price := m.y[:m.bands]
	sum := floats.Dot(price, m.rhs[:m.bands])
	for k := range m.users {
		service := m.serviceRow(k)
		sum += vector.MostGain(m.y[service], m.delivery[k*m.bands:][:m.bands], price) + m.y[service]*m.rhs[service]
	}
	return sum / floats.Dot(m.y, m.slope)
}

// provesInfeasible reports whether the duals show that the floors cannot be met even at t = 0.
func (m *interior) provesInfeasible() bool { return m.bound() < -dust }

// bindingDuals are the duals, with those of rows that are plainly slack at zero.
func (m *interior) bindingDuals() []float64 {
	duals := slices.Clone(m.y)
	for i, y := range m.y {
		if y < 1e-8 && y < m.slack[i] {
			duals[i] = 0
		}
	}
	return duals
}

// complementarity is the mean of x·z after steps of the given lengths, and the number of pairs.
func (m *interior) complementarity(primal, dual float64) (mean float64, count int) {
	var sum float64
	for _, links := range m.links {
		for i := range links {
			l := &links[i]
			sum += (l.x + primal*l.dx) * (l.z + dual*l.dz)
		}
		count += len(links)
	}
	for i, s := range m.slack {
		sum += (s + primal*m.dSlack[i]) * (m.y[i] + dual*m.dy[i])
	}
	count += len(m.slack)
	return sum / float64(count), count
}

// generate renews each user's links, and returns the sum of the users' worst dual violations.
func (m *interior) generate(mu float64) (violation float64) {
	price := m.y[:m.bands]
	for k := range m.links {
		least := m.prune(k, math.Min(idleShare, math.Sqrt(mu)))
		carried, delivery := m.carried[k*m.bands:][:m.bands], m.delivery[k*m.bands:][:m.bands]
		worth, time := m.worth[k]+m.y[m.serviceRow(k)], m.y[m.bands+k]
		if vector.MostGain(worth, delivery, price) <= time {
			continue
		}
		for n := range newLinks {
			best, most := -1, time
			for j, p := range delivery {
				if gain := worth*p - price[j]; gain > most && !carried[j] && p > 0 {
					best, most = j, gain
				}
			}
			if best < 0 {
				break
			}
			if n == 0 {
				violation += most - time
			}
			z := max(most-time, least, mu/newShare)
			m.carry(k, best, mu/z, z)
		}
	}
	return violation
}

// prune drops a user's idle links, down to firstLinks, and returns its least dual slack.
func (m *interior) prune(user int, idle float64) (least float64) {
	links := m.links[user]
	least = math.Inf(1)
	for i := range links {
		if links[i].z < least {
			least = links[i].z
		}
	}
	for i := len(links) - 1; i >= 0 && len(links) > firstLinks; i-- {
		if l := &links[i]; l.x < idle && l.z > 100*least {
			m.carried[user*m.bands+int(l.band)] = false
			links = append(links[:i], links[i+1:]...)
		}
	}
	m.links[user] = links
	return least
}
