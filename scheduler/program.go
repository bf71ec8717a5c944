package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"crnode/scheduler/internal/revised"
	"crnode/scheduler/internal/simplex"
)

const (
	// mostRows bounds a program for the general solver, whose time grows with the cube of its rows.
	mostRows = 1300
	// leastSlope is the smallest, beside the largest, that the solver does not take for zero.
	leastSlope = 1e-7
)

// A program's first two columns are the part of the floors that is met, and t.
const floorsColumn, slopesColumn, firstColumn = 0, 1, 2

// program is the linear program for the general solver, which duty cycles and meshes need. Its rows are the
// bands, the users' service, each duty cycle for each sender, a bound of 1 on the part of the floors that is met,
// and last the rows of time: one for each radio, or one for the whole slot.
type program struct {
	Problem
	*revised.Solver
	radios       radios
	bands, users int
	// The goal is what was asked, without the users whom no band serves. Its slopes are divided by scale here.
	asked, goal goal
	scale       float64
	// unit is what each user delivers on its best band. Its row of service counts in that, however weak its link.
	unit []float64
}

func (m *program) service(user int) int { return m.bands + user }
func (m *program) duty(rule, user int) int {
	return m.service(m.users) + rule*m.radios.senders + m.radios.sender(user)
}
func (m *program) whole() int       { return m.service(m.users) + len(m.Duties)*m.radios.senders }
func (m *program) time(row int) int { return m.whole() + 1 + row }

func newProgram(p Problem, asked goal, timeRows int) (m *program, err error) {
	m = &program{Problem: p, radios: p.radios(), bands: len(p.Delivery), users: len(p.Load), asked: asked}
	if rows := m.whole() + m.radios.count; rows > mostRows {
		return nil, fmt.Errorf("a plan for hosts, or for duty cycles that bind, can have %d rows, not %d: "+
			"one for each band, user and radio, and one for each sender and duty cycle", mostRows, rows)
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
	bounds := slices.Repeat([]float64{1}, m.time(timeRows))
	for j := range m.bands {
		bounds[j] = p.limit(j)
	}
	floors, slopes := []revised.Entry{{Row: m.whole(), Value: 1}}, []revised.Entry{}
	for k, slope := range m.goal.slope {
		bounds[m.service(k)] = 0
		for rule, d := range p.Duties {
			bounds[m.duty(rule, k)] = d.Cap
		}
		floors = append(floors, revised.Entry{Row: m.service(k), Value: m.goal.floor[k] / m.unit[k]})
		if slope > 0 {
			slopes = append(slopes, revised.Entry{Row: m.service(k), Value: max(leastSlope, slope/m.unit[k]/m.scale)})
		}
	}
	m.Solver = revised.New(bounds)
	m.Add(floors)
	m.Add(slopes)
	return m, nil
}

// appendPair appends what a band and a user put into a column, but for their time.
func (m *program) appendPair(column []revised.Entry, band, user int) []revised.Entry {
	column = append(column, revised.Entry{Row: band, Value: 1},
		revised.Entry{Row: m.service(user), Value: -m.Delivery[band][user] / m.unit[user]})
	for rule, d := range m.Duties {
		column = append(column, revised.Entry{Row: m.duty(rule, user), Value: d.Sends[band]})
	}
	return column
}

// worth is that of a pair once the goal is reached, when what is left is handed out.
func (m *program) worth(band, user int) float64 {
	if m.goal.needs(user) {
		return m.Delivery[band][user]
	}
	return idleWeight * m.Delivery[band][user]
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

func (m *program) sloped() bool { return slices.Max(m.goal.slope) > 0 }

// gain is what a pair earns at some prices, before it pays for its time.
func (m *program) gain(prices []float64, band, user int) float64 {
	gain := prices[m.service(user)]*m.Delivery[band][user]/m.unit[user] - prices[band]
	for rule, d := range m.Duties {
		gain -= prices[m.duty(rule, user)] * d.Sends[band]
	}
	return gain
}

// bound is a value that a goal's t cannot exceed, if no slot can gain more than so much at the prices. It holds
// for any prices, so it does not rest on the solver.
func (m *program) bound(g goal, prices []float64, gain float64) float64 {
	for j := range m.bands {
		gain += prices[j] * m.limit(j)
	}
	for rule, d := range m.Duties {
		gain += d.Cap * floats.Sum(prices[m.service(m.users)+rule*m.radios.senders:][:m.radios.senders])
	}
	users := floats.DivTo(make([]float64, m.users), prices[m.service(0):m.service(m.users)], m.unit)
	weight := floats.Dot(users, g.slope)
	if weight == 0 {
		return math.Inf(1)
	}
	return (gain - floats.Dot(users, g.floor)) / weight
}

// proof takes the prices that gave a bound.
func (m *program) proof(plan *Plan, prices []float64, bound float64) *Proof {
	prices = slices.Clone(prices)
	floats.Scale(1/m.scale, prices)
	if !m.sloped() {
		clear(prices)
	}
	reached := math.Inf(1)
	for k, rate := range plan.ServiceRate {
		if m.goal.slope[k] > 0 {
			reached = min(reached, rate/m.goal.slope[k])
		}
	}
	proof := prove(m.asked, m.goal, simplex.Prices{Band: prices[:m.bands], User: prices[m.service(0):m.service(m.users)]}, bound, reached)
	for rule := range m.Duties {
		proof.DutyPrice = append(proof.DutyPrice, make([]float64, m.users))
		for k := range m.users {
			proof.DutyPrice[rule][k] = prices[m.duty(rule, k)]
		}
	}
	return proof
}

// shareProgram has a column for each share, by band and then user, and asks only that no radio is busy for more than
// all of the time. Without a mesh that is exact. With one it is a relaxation: it would let each link of a triangle
// have half of the slots.
type shareProgram struct {
	*program
	// prices are those of t, and best the bound on t that they give.
	prices []float64
	best   float64
}

// solveShares meets the floors, and then maximises t.
func solveShares(p Problem, asked goal) (s shareProgram, err error) {
	if s.program, err = newProgram(p, asked, p.radios().count); err != nil {
		return s, err
	}
	for j := range s.bands {
		for k := range s.users {
			column := s.appendPair(nil, j, k)
			for _, radio := range s.radios.used(k) {
				column = append(column, revised.Entry{Row: s.time(radio), Value: 1})
			}
			s.Add(column)
		}
	}
	if s.prices, err = s.maximize(only(floorsColumn)); err != nil {
		return s, err
	}
	if err := s.keepFloors(); err != nil {
		return s, err
	}
	if s.sloped() {
		if s.prices, err = s.maximize(only(slopesColumn)); err != nil {
			return s, err
		}
	}
	s.Keep(slopesColumn)
	s.best = s.bound(s.goal, s.prices, s.mostGain())
	return s, nil
}

// mostGain bounds what a slot can gain at the prices: each radio's price, and what any user gains beyond its radios'.
func (s shareProgram) mostGain() float64 {
	sum := floats.Sum(s.prices[s.time(0):])
	for k := range s.users {
		var most float64
		for j := range s.bands {
			if s.limit(j) > 0 {
				most = max(most, s.gain(s.prices, j, k))
			}
		}
		for _, radio := range s.radios.used(k) {
			most -= s.prices[s.time(radio)]
		}
		sum += max(0, most)
	}
	return sum
}
