package scheduler

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"crnode/scheduler/internal/revised"
)

// Work is counted in multiplications, not in time, so that a plan is the same on every machine. A processor does
// about 10⁹ a second.
const (
	// After muchWork a plan is good enough if it is within closeEnough of its bound, and after twice as much within
	// twice that, up to widestGap. After mostWork any plan is.
	muchWork, mostWork, closeEnough, widestGap = 2e8, 3e9, 0.003, 0.01
	// leftoverWork is for handing out what is left.
	leftoverWork = 5e7
	// The search for a column takes quickSteps, and up to deepSteps if that finds none.
	quickSteps, deepSteps = 12, 20000
	// smoothing is how far the search goes by the best prices so far, since the latest ones swing widely.
	smoothing = 0.8
	// exactGap is the gap, as a share of the objective, that is only rounding.
	exactGap = 1e-10
)

// meshProgram has a column for each assignment that the hosts can play. Those are too many to list, so it generates
// them: it solves over the ones that it has, and asks which other would gain most at that solution's prices.
type meshProgram struct {
	*program
	matcher     *meshMatcher
	assignments []Assignment
	worths      []float64
	// free is the worth of each pair that costs nothing at the prices in hand.
	free [][]float64
}

// certificate is a bound on the objective, and the prices that gave it.
type certificate struct {
	bound  float64
	prices []float64
}

func solveMeshLP(p Problem, asked goal) (*Plan, error) {
	relaxed, err := solveShares(p, asked)
	if err != nil {
		return nil, err
	}
	m := &meshProgram{matcher: newMeshMatcher(p), free: newMatrix(len(p.Delivery), len(p.Load))}
	if m.program, err = newProgram(p, asked, 1); err != nil {
		return nil, err
	}
	m.seed(relaxed.Values()[firstColumn:])
	if _, err := m.improve(floorsColumn, certificate{bound: 1}); err != nil {
		return nil, err
	}
	if err := m.keepFloors(); err != nil {
		return nil, err
	}
	best := certificate{relaxed.best, relaxed.prices[:m.time(1)]}
	if m.sloped() {
		if best, err = m.improve(slopesColumn, best); err != nil {
			return nil, err
		}
	}
	m.Keep(slopesColumn)
	plan, err := m.handOutLeftovers()
	if err != nil {
		return nil, err
	}
	if best.bound < relaxed.best*(1-1e-9) {
		// The slot itself is what is scarce, so these prices do not tell what a band's time is worth.
		plan.Proof = m.proof(plan, best.prices, best.bound)
		plan.Proof.BandPrice = nil
	} else {
		plan.Proof = m.proof(plan, relaxed.prices, relaxed.best)
	}
	return plan, nil
}

func (m *meshProgram) work() float64 {
	return float64(m.Work) + float64(m.matcher.steps)*float64(m.bands*m.users*(4+min(m.bands, m.users)/2))
}

// seed adds a column around each pair that the relaxation uses, and around each user's best band.
func (m *meshProgram) seed(shares []float64) {
	alone := m.alone()
	for k := range m.users {
		best, rate := bestBand(alone, k)
		for j := range m.bands {
			if rate > 0 && (j == best || shares[j*m.users+k] > 0) {
				a := slices.Repeat(Assignment{NoBand}, m.users)
				a[k] = j
				m.add(a)
			}
		}
	}
}

func (m *meshProgram) columnOf(a Assignment) (column []revised.Entry, worth float64) {
	column = []revised.Entry{{Row: m.time(0), Value: 1}}
	for k, j := range a {
		if j != NoBand {
			column = m.appendPair(column, j, k)
			worth += m.worth(j, k)
		}
	}
	return column, worth
}

func (m *meshProgram) add(a Assignment) {
	column, worth := m.columnOf(a)
	m.Add(column)
	m.assignments, m.worths = append(m.assignments, a), append(m.worths, worth)
}

// search returns an assignment that gains much at some prices, and the most that any does. service is the weight
// of the pairs' own worth.
func (m *meshProgram) search(prices []float64, service float64, steps int) (a Assignment, most float64) {
	for j, row := range m.matcher.weight {
		for k := range row {
			row[k], m.free[j][k] = 0, 0
			if m.limit(j) > 0 {
				row[k] = m.gain(prices, j, k) + service*m.worth(j, k)
			}
			if m.limit(j) > 0 && row[k] >= 0 {
				m.free[j][k] = m.worth(j, k)
			}
		}
	}
	a = make(Assignment, m.users)
	most = m.matcher.match(a, steps)
	m.matcher.fill(a, m.free)
	return a, most
}

// addIfGainful adds an assignment that would improve the solution that has these prices.
func (m *meshProgram) addIfGainful(a Assignment, prices []float64, service float64) bool {
	column, worth := m.columnOf(a)
	gainful := service*worth-revised.Dot(prices, column) > 2*revised.CostTolerance
	if gainful {
		m.add(a)
	}
	return gainful
}

// improve generates columns for the floors' part or for t, until that meets its bound or the work is spent.
func (m *meshProgram) improve(column int, best certificate) (certificate, error) {
	g, scale := m.goal, m.scale
	if column == floorsColumn {
		g, scale = headroomGoal(m.goal.floor), 1
	}
	for {
		prices, err := m.maximize(only(column))
		if err != nil {
			return best, err
		}
		gap := 1 - m.Values()[column]/scale/best.bound
		goodEnough := column == slopesColumn && m.work() > muchWork && gap < min(widestGap, closeEnough*m.work()/muchWork)
		if !(gap > exactGap) || goodEnough || m.work() > mostWork {
			return best, nil
		}
		try := func(at []float64, steps int) bool {
			a, most := m.search(at, 0, steps)
			if bound := m.bound(g, at, most); bound < best.bound {
				best = certificate{bound, at}
			}
			return m.addIfGainful(a, prices, 0)
		}
		smoothed := slices.Clone(prices)
		if best.prices != nil {
			floats.Scale(1-smoothing, smoothed)
			floats.AddScaled(smoothed, smoothing, best.prices)
		}
		stepsLeft := int((mostWork - m.work()) / float64(m.bands*m.users*min(m.bands, m.users)))
		if !try(smoothed, quickSteps) && !try(prices, quickSteps) && !try(prices, max(1, min(deepSteps, stepsLeft))) {
			return best, nil
		}
	}
}

// handOutLeftovers maximises all service at the t that was reached.
func (m *meshProgram) handOutLeftovers() (*Plan, error) {
	worth := func(column int) float64 {
		if column < firstColumn {
			return 0
		}
		return m.worths[column-firstColumn]
	}
	plan := m.plan()
	reached := headroomGoal(m.goal.slope).reach(plan.ServiceRate)
	for end, gainful := m.work()+leftoverWork, true; gainful && m.work() < end; {
		prices, err := m.maximize(worth)
		if err != nil {
			break
		}
		a, _ := m.search(prices, 1, 8*quickSteps)
		gainful = m.addIfGainful(a, prices, 1)
	}
	// This program has no room to move in, so rounding can defeat it. The plan before it is then the answer.
	if fuller := m.plan(); m.meets(fuller, reached, 1e-9) {
		return fuller, nil
	}
	if !m.meets(plan, 0, shareTolerance) {
		return nil, fmt.Errorf("%w: a user falls short of its load", revised.ErrStuck)
	}
	return plan, nil
}

// meets reports whether a plan serves each user at its floor and at t, within a tolerance.
func (m *meshProgram) meets(plan *Plan, t, tolerance float64) bool {
	for k, rate := range plan.ServiceRate {
		if rate < m.goal.floor[k]-tolerance || (m.goal.slope[k] > 0 && rate < t*m.goal.slope[k]*(1-tolerance)) {
			return false
		}
	}
	return true
}

// plan is the solution in hand, scaled down by whatever rounding has put over a limit.
func (m *meshProgram) plan() *Plan {
	var terms []Weighted
	for i, value := range m.Values()[firstColumn:] {
		if value > 1e-14 {
			terms = append(terms, Weighted{value, m.assignments[i]})
		}
	}
	plan, total := m.planOf(terms)
	excess := max(1, total)
	for j, row := range plan.Share {
		if use := floats.Sum(row); use > 0 {
			excess = max(excess, use/m.limit(j))
		}
	}
	for _, d := range m.Duties {
		if use := slices.Max(LP.DutyUse(m.Problem, plan, d)); use > d.Cap+spare {
			excess = max(excess, use/math.Max(d.Cap, spare))
		}
	}
	for i := range terms {
		terms[i].Probability /= excess
	}
	if idle := 1 - total/excess; idle > spare {
		terms = append(terms, Weighted{idle, slices.Repeat(Assignment{NoBand}, m.users)})
	}
	slices.SortStableFunc(terms, func(a, b Weighted) int { return cmp.Compare(b.Probability, a.Probability) })
	plan, _ = m.planOf(terms)
	return plan
}

// planOf also returns the sum of the probabilities.
func (p Problem) planOf(terms []Weighted) (plan *Plan, total float64) {
	share := newMatrix(len(p.Delivery), len(p.Load))
	for _, term := range terms {
		total += term.Probability
		for k, j := range term.Bands {
			if j != NoBand {
				share[j][k] += term.Probability
			}
		}
	}
	plan = exclusivePlan(p, share)
	plan.Assignments = terms
	return plan, total
}
