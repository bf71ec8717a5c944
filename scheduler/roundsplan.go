package scheduler

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"crnode/scheduler/internal/revised"
)

const (
	// A network of up to largestSearched bands and users together gets a search for better orders, of up to
	// searchSteps. A larger one keeps the first bands of the plan without rounds.
	largestSearched, searchSteps = 160, 400
	// needScale turns prices into backlogs, beside which an empty queue's stand-in only breaks ties.
	needScale = 1e3
)

// schedule is one slot's orders, in which no two users have the same band. Its rates hold whatever the queues do.
type schedule struct {
	first  Assignment
	orders []Order
	// rates are by user, and use is by band: the probability that somebody comes to sense it.
	rates, use []float64
}

func (o *Orderer) schedule(first Assignment, need []float64) schedule {
	p := o.problem
	s := schedule{
		first:  first,
		orders: make([]Order, len(first)),
		rates:  make([]float64, len(first)),
		use:    make([]float64, len(p.Delivery)),
	}
	o.Begin(s.orders, first)
	o.extend(s.orders, need, false)
	for k, order := range s.orders {
		reach := 1.0
		for _, try := range order {
			s.rates[k] += reach * p.deliveryIn(try, k)
			s.use[try.Band] += reach
			reach *= 1 - p.Rounds.Clear[try.Band]
		}
	}
	return s
}

// solveRounds plans [LP] or [Fixed] for users who may try several bands. It starts from the plan without rounds, and
// mixes schedules by a linear program. The search for those is greedy, so a better plan may exist.
func (s System) solveRounds(p Problem, g goal) (*Plan, error) {
	plain := p
	plain.Rounds, plain.Capture = nil, nil
	if s == LP {
		plain.Pinned = nil
	}
	seed, err := s.plan(plain, g)
	if errors.Is(err, ErrInfeasible) {
		// The later rounds may yet carry the floors.
		seed, err = s.plan(plain, headroomGoal(g.nominal()))
	}
	if err != nil {
		return nil, err
	}
	m := &mixer{system: s, orderer: NewOrderer(p), seeds: seed.Assignments}
	var weights []float64
	for _, term := range seed.Assignments {
		m.schedules = append(m.schedules, m.orderer.schedule(term.Bands, g.nominal()))
		weights = append(weights, term.Probability)
	}
	plan := m.plan(weights)
	if len(p.Delivery)+len(p.Load) <= largestSearched {
		if better, err := m.search(p, g); err == nil && g.reach(better.ServiceRate) > g.reach(plan.ServiceRate)+spare {
			plan = better
		}
	}
	if math.IsInf(g.reach(plan.ServiceRate), -1) {
		return nil, ErrInfeasible
	}
	return plan, nil
}

// nominal is loads that stand for a goal: its floors, and its slopes.
func (g goal) nominal() []float64 {
	loads := slices.Clone(g.slope)
	most := slices.Max(g.floor)
	for k, floor := range g.floor {
		if most > 0 {
			loads[k] = floor + loads[k]*most/10
		}
	}
	return loads
}

// mixer is a program with a column for each schedule that has been found.
type mixer struct {
	*program
	system    System
	orderer   *Orderer
	seeds     []Weighted
	schedules []schedule
	matcher   *meshMatcher
}

func (m *mixer) search(p Problem, g goal) (_ *Plan, err error) {
	if m.program, err = newProgram(p, g, 1); err != nil {
		return nil, err
	}
	m.matcher = newMeshMatcher(p)
	for _, s := range m.schedules {
		m.Add(m.columnOf(s))
	}
	if err := m.improve(floorsColumn); err != nil {
		return nil, err
	}
	if err := m.keepFloors(); err != nil {
		return nil, err
	}
	if !m.sloped() {
		return m.plan(m.Values()[firstColumn:]), nil
	}
	if err := m.improve(slopesColumn); err != nil {
		return nil, err
	}
	return m.plan(m.Values()[firstColumn:]), nil
}

// columnOf counts only the first bands against limits and duty cycles, since no band that has either is tried later.
func (m *mixer) columnOf(s schedule) []revised.Entry {
	column := []revised.Entry{{Row: m.time(0), Value: 1}}
	for k, j := range s.first {
		later := s.rates[k]
		if j != NoBand {
			column = m.appendPair(column, j, k)
			later -= m.Delivery[j][k]
		}
		column = append(column, revised.Entry{Row: m.service(k), Value: -later / m.unit[k]})
	}
	return column
}

// improve maximises a column, for as long as it finds schedules that gain at the prices.
func (m *mixer) improve(column int) error {
	for step, gainful := 0, true; gainful; step++ {
		prices, err := m.maximize(only(column))
		if err != nil {
			return err
		}
		gainful = step < searchSteps && m.addBest(prices)
	}
	return nil
}

func (m *mixer) addBest(prices []float64) bool {
	need := make([]float64, m.users)
	for k := range need {
		need[k] = needScale * prices[m.service(k)] / m.unit[k]
	}
	var best schedule
	most := 100 * revised.CostTolerance
	for _, first := range m.firstBands(prices) {
		s := m.orderer.schedule(first, need)
		if gain := -revised.Dot(prices, m.columnOf(s)); gain > most {
			best, most = s, gain
		}
	}
	if best.first != nil {
		m.Add(m.columnOf(best))
		m.schedules = append(m.schedules, best)
	}
	return best.first != nil
}

// firstBands lists the assignments that are worth extending at some prices.
func (m *mixer) firstBands(prices []float64) (candidates []Assignment) {
	const mostSeeds, mostBenched = 8, 8
	for _, seed := range m.seeds[:min(len(m.seeds), mostSeeds)] {
		candidates = append(candidates, seed.Bands)
	}
	if m.system == Fixed {
		return candidates
	}
	for j, row := range m.matcher.weight {
		for k := range row {
			row[k] = 0
			if m.limit(j) > 0 {
				row[k] = m.gain(prices, j, k)
			}
		}
	}
	heaviest := make(Assignment, m.users)
	m.matcher.match(heaviest, quickSteps)
	candidates = append(candidates, heaviest)
	// A user who sits a slot out leaves its band for another's second try.
	for k := 0; k < m.users && m.users <= mostBenched; k++ {
		benched := slices.Clone(heaviest)
		benched[k] = NoBand
		candidates = append(candidates, benched)
	}
	return candidates
}

// plan plays each schedule in a share of the slots.
func (m *mixer) plan(weights []float64) *Plan {
	p := m.orderer.problem
	var played []int
	idle := 1.0
	for i, weight := range weights {
		if weight > spare {
			played = append(played, i)
			idle -= weight
		}
	}
	slices.SortStableFunc(played, func(a, b int) int { return cmp.Compare(weights[b], weights[a]) })
	plan := &Plan{
		Share:       newMatrix(len(p.Delivery), len(p.Load)),
		ServiceRate: make([]float64, len(p.Load)),
		Use:         make([]float64, len(p.Delivery)),
	}
	for _, i := range played {
		plan.add(m.schedules[i], weights[i])
	}
	if idle > stableMargin {
		plan.add(schedule{first: slices.Repeat(Assignment{NoBand}, len(p.Load)), orders: make([]Order, len(p.Load))}, idle)
	}
	return plan
}

func (p *Plan) add(s schedule, probability float64) {
	p.Assignments = append(p.Assignments, Weighted{probability, s.first})
	p.Orders = append(p.Orders, s.orders)
	for k, rate := range s.rates {
		p.ServiceRate[k] += probability * rate
		if j := s.first[k]; j != NoBand {
			p.Share[j][k] += probability
		}
	}
	for j, use := range s.use {
		p.Use[j] += probability * use
	}
}
