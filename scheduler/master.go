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
	// A learner plans often, and for estimates that are rougher than any gap, so a site's plan gets only estimateWork.
	estimateWork = 4e7
	// leftoverWork is for handing out what is left.
	leftoverWork = 5e7
	// The search for a column takes quickSteps, and up to deepSteps if that finds none.
	quickSteps, deepSteps = 12, 20000
	// One that is only for a bound takes proofSteps.
	leftoverSteps, proofSteps = 8 * quickSteps, 2 * deepSteps
	// smoothing is how far the search goes by the best prices so far, since the latest ones swing widely.
	smoothing = 0.8
	// exactGap is the gap, as a share of the objective, that is only rounding.
	exactGap = 1e-10
)

// master is the linear program for all that the paper's lacks: hosts, places, duty cycles and rounds. A column is a schedule
// with what the channel expects of it. Those are too many to list, so it generates them: it solves over the ones that it
// has, and asks its pricer which other would gain most at that solution's prices.
type master struct {
	*program
	pricer *pricer
	// sharing takes the pricer's place where users can share a band. Otherwise it is nil.
	sharing *sharingPricer
	columns []column
}

// column is a schedule, or several that are played equally often, or else a flow's route.
type column struct {
	schedules [][]Order
	flow      int
	route     []int
	entries   []revised.Entry
	worth     float64
}

// gain is what it earns at some prices, before it pays for its time, which is its first entry. service is the weight of
// its own worth.
func (c column) gain(prices []float64, service float64) float64 {
	return service*c.worth - revised.Dot(prices, c.entries[1:])
}

// certificate is a bound on the objective, and the prices that gave it.
type certificate struct {
	bound  float64
	prices []float64
}

// solveMaster plans schedules in which no two users have the same band, except in a site. In the first round each user
// keeps to its band in fixed, if it has one there.
func solveMaster(p Problem, asked goal, fixed Assignment) (*Plan, error) {
	if p.tries() > 1 {
		return solveOrders(p, asked, fixed)
	}
	if p = p.firstRound(fixed); p.Site != nil {
		return solveSite(p, asked)
	}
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
	// The search for orders knows only users who have their bands to themselves.
	if len(p.Delivery)+len(p.Load) <= largestSearched && (p.Site == nil || len(p.Load) == 1) {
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
	m := &master{program: program, pricer: pricer}
	if p.site().Reuses() && p.tries() == 1 {
		m.sharing = newSharingPricer(program)
	}
	return m, nil
}

// solve meets the floors, then maximises t, and then all service. It takes a bound on t, and returns a better one.
func (m *master) solve(best certificate) (*Plan, certificate, error) {
	best, err := m.reach(best)
	if err != nil {
		return nil, best, err
	}
	plan, err := m.handOutLeftovers()
	return plan, best, err
}

// reach is solve as far as t, which it then keeps.
func (m *master) reach(best certificate) (certificate, error) {
	if _, err := m.improve(floorsColumn, certificate{bound: 1}); err != nil {
		return best, err
	}
	err := m.keepFloors()
	if err == nil && m.sloped() {
		best, err = m.improve(slopesColumn, best)
	}
	m.Keep(slopesColumn)
	return best, err
}

func (m *master) work() float64 {
	if m.sharing != nil {
		return float64(m.Work) + m.sharing.work()
	}
	return float64(m.Work) + m.pricer.work()
}

// search returns a schedule that gains much at some prices, and the most that any gains. Unless it is sure, that is only
// the most that it has seen.
func (m *master) search(prices []float64, service float64, steps int) (best []Order, most float64, sure bool) {
	if m.sharing != nil {
		return m.sharing.search(m.columns, prices, service, steps)
	}
	best, most = m.pricer.search(prices, service, steps)
	return best, most, true
}

// seed adds a column for each pair that the relaxation uses, if there is one, for each user's best band, and for each
// schedule that is known.
func (m *master) seed(shares []float64) {
	for _, s := range m.known {
		m.add(s)
	}
	alone := m.alone()
	for k := range m.users {
		best, rate := bestBand(alone, k)
		for j := range m.bands {
			if rate > 0 && (j == best || (shares != nil && shares[j*m.users+k] > 0)) {
				s := make([]Order, m.users)
				s[k] = Order{{Band: j}}
				m.add(s)
			}
		}
	}
}

// columnOf adds up a schedule's visits, if no two of them can meet.
func (m *master) columnOf(s []Order) column {
	if m.sharing != nil {
		return m.sharedColumn(s)
	}
	c := column{schedules: [][]Order{s}, entries: []revised.Entry{{Row: m.time(0), Value: 1}}}
	for _, v := range channel.Visits(m.channel, s) {
		c.entries = m.appendVisit(c.entries, v)
		c.worth += m.worth(v)
	}
	return c
}

func (m *master) add(s []Order) { m.addColumn(m.columnOf(s)) }

func (m *master) addColumn(c column) {
	m.Add(c.entries)
	m.columns = append(m.columns, c)
}

// addIfGainful adds a column that would improve the solution that has these prices.
func (m *master) addIfGainful(c column, prices []float64, service float64) bool {
	gainful := service*c.worth-revised.Dot(prices, c.entries) > 2*revised.CostTolerance
	if gainful {
		m.addColumn(c)
	}
	return gainful
}

// improve generates columns for the floors' part or for t, until that meets its bound or the work is spent.
func (m *master) improve(column int, best certificate) (certificate, error) {
	g, scale := m.goal, m.scale
	if column == floorsColumn {
		g, scale = m.goal.floors(), 1
	}
	// likely is the best certificate if the searches that were not sure have missed nothing.
	likely := best
	for {
		prices, err := m.maximize(only(column))
		if err != nil {
			return best, err
		}
		try := func(at []float64, steps int) bool {
			s, most, sure := m.search(at, 0, steps)
			found, c := m.columnOf(s), certificate{m.bound(g, at, most), at}
			if !sure && likely.prices != nil {
				likely.bound = max(likely.bound, m.bound(g, likely.prices, found.gain(likely.prices, 0)))
			}
			if c.bound < likely.bound {
				likely = c
			}
			if sure && c.bound < best.bound {
				best = c
			}
			return m.addIfGainful(found, prices, 0)
		}
		t := m.Values()[column] / scale
		goodEnough := column == slopesColumn && m.work() > muchWork && 1-t/likely.bound < min(widestGap, closeEnough*m.work()/muchWork)
		switch {
		case !(1-t/best.bound > exactGap):
			return best, nil
		case m.site().Estimated() && column == slopesColumn && (m.work() > estimateWork || 1-t/likely.bound < widestGap):
			return best, nil
		case goodEnough || m.work() > mostWork:
			if likely.bound < best.bound && column == slopesColumn {
				try(likely.prices, proofSteps)
			}
			return best, nil
		case m.addRoutes(prices, 0):
			continue
		}
		smoothed := slices.Clone(prices)
		if likely.prices != nil {
			floats.Scale(1-smoothing, smoothed)
			floats.AddScaled(smoothed, smoothing, likely.prices)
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
		return m.columns[column-firstColumn].worth
	}
	plan, end := m.plan(), m.work()+leftoverWork
	if m.site().Estimated() {
		end = m.work() + estimateWork/8
	}
	for gainful := true; gainful && m.work() < end; {
		prices, err := m.maximize(worth)
		if err != nil {
			break
		}
		s, _, _ := m.search(prices, 1, leftoverSteps)
		gainful = m.addIfGainful(m.columnOf(s), prices, 1)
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
	var schedules [][]Order
	var shares []float64
	rows := make([]float64, m.time(1))
	for i, share := range m.Values()[firstColumn:] {
		c := m.columns[i]
		for _, s := range c.schedules {
			schedules, shares = append(schedules, s), append(shares, share/float64(len(c.schedules)))
		}
		for _, e := range c.entries {
			rows[e.Row] += share * e.Value
		}
	}
	plan, excess := m.mix(schedules, shares), max(1, floats.Sum(shares))
	for j, use := range plan.Use {
		if m.Site != nil {
			use = rows[j]
		}
		if use > 0 {
			excess = max(excess, use/m.allowed(j))
		}
	}
	for _, d := range m.Duties {
		if use := slices.Max(LP.DutyUse(m.Problem, plan, d)); use > d.Cap+spare {
			excess = max(excess, use/max(d.Cap, spare))
		}
	}
	floats.Scale(1/excess, shares)
	return m.mix(schedules, shares)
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
