package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"crnode/internal/channel"
	"crnode/internal/paths"
	"crnode/scheduler/internal/revised"
	"crnode/scheduler/internal/simplex"
)

const (
	// mostRows bounds a program for the general solver, whose time grows with the cube of its rows.
	// A site may have mostSiteRows, since a large one's plan is begun without that solver.
	mostRows, mostSiteRows = 1300, 6000
	// leastSlope is the smallest, beside the largest, that the solver does not take for zero.
	leastSlope = 1e-7
)

// A program's first two columns are the part of the floors that is met, and t.
const floorsColumn, slopesColumn, firstColumn = 0, 1, 2

// program is the rows of the master and of its relaxation. They are the
// bands' use or in a site their hits, the users' service, each duty cycle for each sender, the flows' service, a bound of 1 on
// the part of the floors that is met, and last the rows of time: one for each radio, or one for the whole slot.
type program struct {
	Problem
	*revised.Solver
	channel      *channel.Channel
	radios       radios
	bands, users int
	// The goal is what was asked, without the users whom no band serves. Its slopes are divided by scale here.
	asked, goal goal
	scale       float64
	// unit is what each user delivers on its best band. Its row of service counts in that, however weak its link.
	unit []float64
	// With demands, graph is the mesh, and relays tells by user whether routes may take it.
	graph  *paths.Graph
	relays []bool
}

func (m *program) serviceRow(user int) int { return m.bands + user }
func (m *program) duty(rule, user int) int {
	return m.serviceRow(m.users) + rule*m.radios.senders + m.radios.sender(user)
}
func (m *program) demandRow(flow int) int {
	return m.serviceRow(m.users) + len(m.Duties)*m.radios.senders + flow
}
func (m *program) whole() int       { return m.demandRow(len(m.asked.demands)) }
func (m *program) time(row int) int { return m.whole() + 1 + row }

func newProgram(p Problem, asked goal, timeRows int) (m *program, err error) {
	m = &program{Problem: p, channel: p.channel(), radios: p.radios(), asked: asked}
	m.bands, m.users = len(p.Delivery), len(p.Load)
	most := mostRows
	if p.Site != nil {
		most = mostSiteRows
	}
	if rows := m.whole() + m.radios.count; rows > most {
		return nil, fmt.Errorf("a plan for hosts, or for duty cycles that bind, can have %d rows, not %d: "+
			"one for each band, user and radio, and one for each sender and duty cycle", most, rows)
	}
	if m.goal, err = servable(p.alone(), asked); err != nil {
		return nil, err
	}
	m.scale = math.SmallestNonzeroFloat64
	for k, slope := range m.goal.slope {
		_, best := bestBand(p.Delivery, k)
		m.unit = append(m.unit, cmp.Or(best, 1))
		m.scale = max(m.scale, slope/m.unit[k])
	}
	for _, d := range asked.demands {
		m.scale = max(m.scale, d.slope)
	}
	bounds := slices.Repeat([]float64{1}, m.time(timeRows))
	for j := range m.bands {
		bounds[j] = m.allowed(j)
	}
	floors, slopes := []revised.Entry{{Row: m.whole(), Value: 1}}, []revised.Entry{}
	for k, slope := range m.goal.slope {
		bounds[m.serviceRow(k)] = 0
		for rule, d := range p.Duties {
			bounds[m.duty(rule, k)] = d.Cap
		}
		floors = append(floors, revised.Entry{Row: m.serviceRow(k), Value: m.goal.floor[k] / m.unit[k]})
		if slope > 0 {
			slopes = append(slopes, revised.Entry{Row: m.serviceRow(k), Value: max(leastSlope, slope/m.unit[k]/m.scale)})
		}
	}
	for i, d := range asked.demands {
		bounds[m.demandRow(i)] = 0
		floors = append(floors, revised.Entry{Row: m.demandRow(i), Value: d.floor})
		slopes = append(slopes, revised.Entry{Row: m.demandRow(i), Value: d.slope / m.scale})
	}
	if len(asked.demands) > 0 {
		m.findRelays()
	}
	m.Solver = revised.New(bounds)
	m.Add(floors)
	m.Add(slopes)
	return m, nil
}

// hitUnit is what a band's row counts hits in: the share that is tolerated, unless that is next to none.
func (m *program) hitUnit(band int) float64 { return max(1e-6, m.site().Band(band).Tolerated) }

// allowed is the bound of a band's row.
func (m *program) allowed(band int) float64 {
	if m.Site != nil {
		return m.site().Band(band).Tolerated / m.hitUnit(band)
	}
	return m.limit(band)
}

// taken is what a visit that meets no other puts into its band's row.
func (m *program) taken(v channel.Visit) float64 {
	if m.Site != nil {
		return v.Chance * m.site().Exposure(v.Band, v.Link) / m.hitUnit(v.Band)
	}
	return v.Chance
}

// appendVisit appends what a visit that meets no other puts into a column, but for its time.
func (m *program) appendVisit(column []revised.Entry, v channel.Visit) []revised.Entry {
	column = append(column, revised.Entry{Row: v.Band, Value: m.taken(v)},
		revised.Entry{Row: m.serviceRow(v.Link), Value: -m.channel.Alone(v) / m.unit[v.Link]})
	for rule, d := range m.Duties {
		column = append(column, revised.Entry{Row: m.duty(rule, v.Link), Value: v.Chance * m.sends(d, v.Band, v.Link)})
	}
	return column
}

// worth is that of a visit once the goal is reached, when what is left is handed out.
func (m *program) worth(v channel.Visit) float64 { return m.packetWorth(v.Link) * m.channel.Alone(v) }

func (m *program) packetWorth(user int) float64 {
	if m.goal.needs(user) {
		return 1
	}
	return idleWeight
}

// only is the objective that is one column's value.
func only(wanted int) func(column int) float64 {
	return func(column int) float64 {
		if column == wanted {
			return 1
		}
		return 0
	}
}

// maximize returns prices that are not negative.
func (m *program) maximize(worth func(column int) float64) ([]float64, error) {
	prices, err := m.Maximize(worth)
	if err != nil {
		return nil, errors.Join(simplex.ErrNumerical, err)
	}
	for i, price := range prices {
		prices[i] = max(0, price)
	}
	return prices, nil
}

// keepFloors holds later objectives to the floors, if they are met.
func (m *program) keepFloors() error {
	if m.Values()[floorsColumn] < 1-1e-9 {
		return ErrInfeasible
	}
	m.Keep(floorsColumn)
	return nil
}

func (m *program) sloped() bool {
	return slices.Max(m.goal.slope) > 0 || slices.ContainsFunc(m.goal.demands, func(d demand) bool { return d.slope > 0 })
}

// gain is what a visit earns at some prices, before it pays for its time.
func (m *program) gain(prices []float64, v channel.Visit) float64 {
	gain := prices[m.serviceRow(v.Link)]*m.channel.Alone(v)/m.unit[v.Link] - m.taken(v)*prices[v.Band]
	for rule, d := range m.Duties {
		gain -= prices[m.duty(rule, v.Link)] * v.Chance * m.sends(d, v.Band, v.Link)
	}
	return gain
}

// bound is a value that a goal's t cannot exceed, if no slot can gain more than so much at the prices. It holds
// for any prices, so it does not rest on the solver.
func (m *program) bound(g goal, prices []float64, gain float64) float64 {
	for j := range m.bands {
		gain += prices[j] * m.allowed(j)
	}
	for rule, d := range m.Duties {
		gain += d.Cap * floats.Sum(prices[m.serviceRow(m.users)+rule*m.radios.senders:][:m.radios.senders])
	}
	users := floats.DivTo(make([]float64, m.users), prices[m.serviceRow(0):m.serviceRow(m.users)], m.unit)
	weight := floats.Dot(users, g.slope)
	for i, links := range m.cheapestRoutes(prices, 0) {
		for _, k := range links {
			weight += g.demands[i].slope * users[k]
			gain -= g.demands[i].floor * users[k]
		}
	}
	if weight == 0 {
		return math.Inf(1)
	}
	return (gain - floats.Dot(users, g.floor)) / weight
}

// reached is a plan's t.
func (m *program) reached(plan *Plan) float64 {
	return headroomGoal(m.goal.slope).reach(plan.ServiceRate)
}

// prove gives a plan its proof, and says by that whether it is exact.
func (m *program) prove(plan *Plan, c certificate) {
	prices := slices.Clone(c.prices)
	floats.Scale(1/m.scale, prices)
	if !m.sloped() {
		clear(prices)
	}
	own := simplex.Prices{Band: prices[:m.bands], User: prices[m.serviceRow(0):m.serviceRow(m.users)]}
	plan.Proof = prove(m.asked, m.goal, own, c.bound, m.reached(plan))
	plan.Bound = boundOf(plan.Proof.Gap, m.reached(plan))
	for rule := range m.Duties {
		plan.Proof.DutyPrice = append(plan.Proof.DutyPrice, make([]float64, m.users))
		for k := range m.users {
			plan.Proof.DutyPrice[rule][k] = prices[m.duty(rule, k)]
		}
	}
}
