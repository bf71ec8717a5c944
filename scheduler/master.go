package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"crnode/internal/channel"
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

// master is the linear program for all that the paper's lacks: hosts, duty cycles and rounds. A column is a schedule
// with what the channel expects of it. Those are too many to list, so it generates them: it solves over the ones that it
// has, and asks its pricer which other would gain most at that solution's prices.
type master struct {
	*program
	pricer    *pricer
	schedules [][]Order
	worths    []float64
}

// certificate is a bound on the objective, and the prices that gave it.
type certificate struct {
	bound  float64
	prices []float64
}

// solveMaster plans schedules in which no two users have the same band. In the first round each user keeps to its band
// in fixed, if it has one there.
func solveMaster(p Problem, asked goal, fixed Assignment) (*Plan, error) {
	if p.tries() > 1 {
		return solveOrders(p, asked, fixed)
	}
	p = p.firstRound(fixed)
	relaxed, err := solveShares(p, asked)
	if err != nil {
		return nil, err
	}
	if !p.Mesh.Binds() {
		// Birkhoff's algorithm can play any shares, so there is nothing to generate.
		return relaxed.plan()
	}
	m, err := newMaster(p, asked)
	if err != nil {
		return nil, err
	}
	m.seed(relaxed.Values()[firstColumn:])
	plan, best, err := m.solve(certificate{relaxed.best, relaxed.prices[:m.time(1)]})
	switch {
	case err != nil:
		return nil, err
	case best.bound < relaxed.best*(1-1e-9):
		// The slot itself is what is scarce, so these prices do not tell what a band's time is worth.
		m.prove(plan, best)
		plan.Proof.BandPrice = nil
	default:
		m.prove(plan, certificate{relaxed.best, relaxed.prices})
	}
	return plan, nil
}

// solveOrders starts from the plan for the first round, with tries added wherever they cost nothing.
func solveOrders(p Problem, asked goal, fixed Assignment) (*Plan, error) {
	first, err := LP.assignments(p.firstRound(fixed), asked)
	if errors.Is(err, ErrInfeasible) {
		// The later rounds may yet carry the floors.
		first, err = LP.assignments(p.firstRound(fixed), headroomGoal(asked.nominal()))
	}
	if err != nil {
		return nil, err
	}
	var seeds [][]Order
	var shares []float64
	orderer := NewOrderer(p)
	for _, term := range first.Assignments {
		seeds, shares = append(seeds, term.Bands.orders()), append(shares, term.Probability)
		orderer.extend(seeds[len(seeds)-1], asked.nominal(), false)
	}
	plan := p.mix(seeds, shares)
	plan.Bound = LowerBound
	if len(p.Delivery)+len(p.Load) <= largestSearched {
		better, err := searchOrders(p, asked, seeds, first.Assignments, fixed != nil)
		if err == nil && !asked.prefers(plan, better) {
			plan = better
		}
	}
	if !asked.metBy(plan.ServiceRate) {
		return nil, ErrInfeasible
	}
	return plan, nil
}

// largestSearched is the most bands and users together for which better orders are searched.
const largestSearched = 160

func searchOrders(p Problem, asked goal, seeds [][]Order, firsts []Weighted, fixed bool) (*Plan, error) {
	m, err := newMaster(p, asked)
	if err != nil {
		return nil, err
	}
	m.pricer.firsts, m.pricer.fixed = firsts, fixed
	for _, s := range seeds {
		m.add(s)
	}
	plan, best, err := m.solve(certificate{bound: math.Inf(1)})
	if err != nil {
		return nil, err
	}
	// Several users also gain by listening behind each other, which depends on their queues.
	if plan.Bound = LowerBound; m.users == 1 {
		plan.Bound = boundOf(best.bound-m.reached(plan), m.reached(plan))
	}
	return plan, nil
}

func newMaster(p Problem, asked goal) (*master, error) {
	program, err := newProgram(p, asked, 1)
	if err != nil {
		return nil, err
	}
	pricer := &pricer{program: program, matcher: newMeshMatcher(p), free: newMatrix(program.bands, program.users)}
	return &master{program: program, pricer: pricer}, nil
}

// solve meets the floors, then maximises t, and then all service. It takes a bound on t, and returns a better one.
func (m *master) solve(best certificate) (*Plan, certificate, error) {
	if _, err := m.improve(floorsColumn, certificate{bound: 1}); err != nil {
		return nil, best, err
	}
	err := m.keepFloors()
	if err == nil && m.sloped() {
		best, err = m.improve(slopesColumn, best)
	}
	if err != nil {
		return nil, best, err
	}
	m.Keep(slopesColumn)
	plan, err := m.handOutLeftovers()
	return plan, best, err
}

func (m *master) work() float64 { return float64(m.Work) + m.pricer.work() }

// seed adds a column for each pair that the relaxation uses, and for each user's best band.
func (m *master) seed(shares []float64) {
	alone := m.alone()
	for k := range m.users {
		best, rate := bestBand(alone, k)
		for j := range m.bands {
			if rate > 0 && (j == best || shares[j*m.users+k] > 0) {
				s := make([]Order, m.users)
				s[k] = Order{{Band: j}}
				m.add(s)
			}
		}
	}
}

// columnOf adds up a schedule's visits, since no two of them meet.
func (m *master) columnOf(s []Order) (column []revised.Entry, worth float64) {
	column = []revised.Entry{{Row: m.time(0), Value: 1}}
	for _, v := range channel.Visits(m.channel, s) {
		column = m.appendVisit(column, v)
		worth += m.worth(v)
	}
	return column, worth
}

func (m *master) add(s []Order) {
	column, worth := m.columnOf(s)
	m.Add(column)
	m.schedules, m.worths = append(m.schedules, s), append(m.worths, worth)
}

// addIfGainful adds a schedule that would improve the solution that has these prices.
func (m *master) addIfGainful(s []Order, prices []float64, service float64) bool {
	column, worth := m.columnOf(s)
	gainful := service*worth-revised.Dot(prices, column) > 2*revised.CostTolerance
	if gainful {
		m.add(s)
	}
	return gainful
}

// improve generates columns for the floors' part or for t, until that meets its bound or the work is spent.
func (m *master) improve(column int, best certificate) (certificate, error) {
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
			s, most := m.pricer.search(at, 0, steps)
			if bound := m.bound(g, at, most); bound < best.bound {
				best = certificate{bound, at}
			}
			return m.addIfGainful(s, prices, 0)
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
func (m *master) handOutLeftovers() (*Plan, error) {
	worth := func(column int) float64 {
		if column < firstColumn {
			return 0
		}
		return m.worths[column-firstColumn]
	}
	plan := m.plan()
	for end, gainful := m.work()+leftoverWork, true; gainful && m.work() < end; {
		prices, err := m.maximize(worth)
		if err != nil {
			break
		}
		s, _ := m.pricer.search(prices, 1, 8*quickSteps)
		gainful = m.addIfGainful(s, prices, 1)
	}
	// This program has no room to move in, so rounding can defeat it. The plan before it is then the answer.
	if fuller := m.plan(); m.meets(fuller, m.reached(plan), 1e-9) {
		return fuller, nil
	}
	if !m.meets(plan, 0, shareTolerance) {
		return nil, fmt.Errorf("%w: a user falls short of its load", revised.ErrStuck)
	}
	return plan, nil
}

// meets reports whether a plan serves each user at its floor and at t, within a tolerance.
func (m *master) meets(plan *Plan, t, tolerance float64) bool {
	for k, rate := range plan.ServiceRate {
		if rate < m.goal.floor[k]-tolerance || (m.goal.slope[k] > 0 && rate < t*m.goal.slope[k]*(1-tolerance)) {
			return false
		}
	}
	return true
}

// plan is the solution in hand, scaled down by whatever rounding has put over a limit.
func (m *master) plan() *Plan {
	shares := m.Values()[firstColumn:]
	plan, excess := m.mix(m.schedules, shares), max(1, floats.Sum(shares))
	for j, use := range plan.Use {
		if use > 0 {
			excess = max(excess, use/m.limit(j))
		}
	}
	for _, d := range m.Duties {
		if use := slices.Max(LP.DutyUse(m.Problem, plan, d)); use > d.Cap+spare {
			excess = max(excess, use/max(d.Cap, spare))
		}
	}
	floats.Scale(1/excess, shares)
	return m.mix(m.schedules, shares)
}

// mix is the plan that plays each schedule in a share of the slots, and none in the rest.
func (p Problem) mix(schedules [][]Order, shares []float64) *Plan {
	schedules = append(slices.Clip(schedules), make([]Order, len(p.Load)))
	if shares = append(slices.Clip(shares), 1-floats.Sum(shares)); shares[len(shares)-1] <= spare {
		shares = shares[:len(shares)-1]
	}
	var played []int
	for i, share := range shares {
		if share > 1e-14 {
			played = append(played, i)
		}
	}
	slices.SortStableFunc(played, func(a, b int) int { return cmp.Compare(shares[b], shares[a]) })
	c := p.channel()
	expected := c.NewExpectation()
	plan := &Plan{Share: newMatrix(len(p.Delivery), len(p.Load)), ServiceRate: expected.Rate, Use: expected.Use}
	for _, i := range played {
		c.Expect(expected, shares[i], channel.Visits(c, schedules[i]))
		term := Weighted{Probability: shares[i]}
		for k, order := range schedules[i] {
			term.Bands = append(term.Bands, order.First())
			if len(order) > 0 {
				plan.Share[order.First()][k] += shares[i]
			}
		}
		plan.Assignments = append(plan.Assignments, term)
		if p.Rounds != nil {
			plan.Orders = append(plan.Orders, schedules[i])
		}
	}
	return plan
}

// visit is a try that a user is sure to come to.
func visit(user, round, band int) channel.Visit {
	return channel.Visit{Link: user, Round: round, Band: band, Chance: 1}
}
