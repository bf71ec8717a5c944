package scheduler

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"crnode/scheduler/internal/revised"
	"crnode/scheduler/internal/simplex"
)

// mostDutyRows bounds a program in which duty cycles bind, whose time grows with the cube of its rows.
const mostDutyRows = 1300

// Duty is a duty cycle: Σj Share[j][k]·Sends[j] ≤ Cap for each user k. A plan keeps it on average. To keep it in
// every window, whoever runs the policy must hold back some grants.
type Duty struct {
	// Sends[j] is the probability that a user with a packet sends when it has band j, or 0 for a band outside the range.
	Sends []float64 `json:"sends"`
	// Cap is the largest share of slots in which one user may send in the range.
	Cap float64 `json:"cap"`
}

// Barred is a [Policy] that can leave out pairs of band and user, and give those bands to others.
type Barred interface {
	// Bar is called before Assign, which may then ask whether a user must stay off a band in its slot.
	Bar(barred func(band, user int) bool)
}

// DutyUse is the share of slots in which each user sends in a duty cycle's range under a system's plan, while all have packets.
func (s System) DutyUse(p Problem, plan *Plan, d Duty) []float64 {
	use := make([]float64, len(p.Load))
	for j, row := range plan.Share {
		sends := d.Sends[j]
		if s == Random {
			sends *= p.limit(j)
		}
		floats.AddScaled(use, sends, row)
	}
	return use
}

// keepDuties scales down each user's shares in a range to its cap, and returns the worst excess.
func (s System) keepDuties(p Problem, plan *Plan) (excess float64) {
	for _, d := range p.Duties {
		for k, use := range s.DutyUse(p, plan, d) {
			excess = max(excess, use-d.Cap)
			for j, row := range plan.Share {
				if use > d.Cap && d.Sends[j] > 0 {
					row[k] *= d.Cap / use
				}
			}
		}
	}
	return excess
}

func (s System) solveWithDuties(p Problem, g goal) (*Plan, error) {
	free := p
	free.Duties = nil
	if s == Fixed {
		// A user has one band, so a duty cycle is just another limit on that band.
		free.Limit = make([]float64, len(p.Delivery))
		for j := range free.Limit {
			free.Limit[j] = p.limit(j)
			for _, d := range p.Duties {
				if d.Sends[j]*free.Limit[j] > d.Cap {
					free.Limit[j] = d.Cap / d.Sends[j]
				}
			}
		}
	}
	plan, err := s.solve(free, g)
	if err != nil || s.keepDuties(p, plan) <= spare {
		return plan, err
	}
	exclusive, err := solveDutyLP(p, g)
	if err != nil || s == LP {
		return exclusive, err
	}
	// For random access the better of two guesses: the free plan's picks, scaled down, and the LP's shares.
	// The second is exact for one user, and close under a tight cap, where users seldom meet.
	for j, row := range exclusive.Share {
		if p.limit(j) > 0 {
			floats.Scale(1/p.limit(j), row)
		}
	}
	for k, sum := range columnSums(exclusive.Share) {
		for _, row := range exclusive.Share {
			row[k] /= max(1, sum)
		}
	}
	plan, other := randomPlan(p, plan.Share), randomPlan(p, exclusive.Share)
	if g.reach(other.ServiceRate) > g.reach(plan.ServiceRate) {
		plan = other
	}
	if math.IsInf(g.reach(plan.ServiceRate), -1) {
		return nil, ErrInfeasible
	}
	return plan, nil
}

// dutyProgram numbers the rows of the linear program with duty cycles: the bands, the users' time, their service,
// each duty cycle for each user, and last a bound of 1 on the part of the floors that is met.
type dutyProgram struct{ bands, users, duties int }

func (d dutyProgram) time(user int) int       { return d.bands + user }
func (d dutyProgram) service(user int) int    { return d.bands + d.users + user }
func (d dutyProgram) duty(rule, user int) int { return d.bands + (2+rule)*d.users + user }
func (d dutyProgram) last() int               { return d.duty(d.duties, 0) }

// build returns a column for each share, by band and then user; then one for the floors' part, and one for t·scale.
func (d dutyProgram) build(p Problem, g goal, scale float64) *revised.Solver {
	bounds := make([]float64, d.last()+1)
	bounds[d.last()] = 1
	var columns [][]revised.Entry
	for j, row := range p.Delivery {
		bounds[j] = p.limit(j)
		for k, delivery := range row {
			bounds[d.time(k)] = 1
			column := []revised.Entry{{Row: j, Value: 1}, {Row: d.time(k), Value: 1}, {Row: d.service(k), Value: -delivery}}
			for rule, duty := range p.Duties {
				bounds[d.duty(rule, k)] = duty.Cap
				column = append(column, revised.Entry{Row: d.duty(rule, k), Value: duty.Sends[j]})
			}
			columns = append(columns, column)
		}
	}
	floors, slopes := []revised.Entry{{Row: d.last(), Value: 1}}, []revised.Entry{}
	for k := range d.users {
		floors = append(floors, revised.Entry{Row: d.service(k), Value: g.floor[k]})
		slopes = append(slopes, revised.Entry{Row: d.service(k), Value: g.slope[k] / scale})
	}
	return revised.New(append(columns, floors, slopes), bounds)
}

// solveDutyLP meets the floors, then maximises t, and then all service, as the program without duty cycles does.
func solveDutyLP(p Problem, asked goal) (*Plan, error) {
	d := dutyProgram{len(p.Delivery), len(p.Load), len(p.Duties)}
	if d.last() > mostDutyRows {
		return nil, fmt.Errorf("duty cycles bind, and can be planned for only while bands + users × (2 + duty cycles) is at most %d, not %d", mostDutyRows, d.last())
	}
	g, err := servable(p.alone(), asked)
	if err != nil {
		return nil, err
	}
	shares, scale := d.bands*d.users, max(slices.Max(g.slope), math.SmallestNonzeroFloat64)
	solver, sloped := d.build(p, g, scale), slices.Max(g.slope) > 0
	only := func(wanted int, worth float64) func(int) float64 {
		return func(column int) float64 {
			if column == wanted {
				return worth
			}
			return 0
		}
	}
	_, err = solver.Maximize(only(shares, 1))
	if err == nil && solver.Values()[shares] < 1-1e-9 {
		return nil, ErrInfeasible
	}
	prices := make([]float64, d.last()+1)
	if err == nil && sloped {
		prices, err = solver.Maximize(only(shares+1, 1))
		floats.Scale(1/scale, prices)
	}
	if err == nil {
		_, err = solver.Maximize(func(column int) float64 {
			if column >= shares {
				return 0
			}
			j, k := column/d.users, column%d.users
			if g.needs(k) {
				return p.Delivery[j][k]
			}
			return idleWeight * p.Delivery[j][k]
		})
	}
	if err != nil {
		return nil, errors.Join(simplex.ErrNumerical, err)
	}
	return d.plan(p, asked, g, solver.Values(), prices)
}

func (d dutyProgram) plan(p Problem, asked, g goal, values, prices []float64) (*Plan, error) {
	share, limits := newMatrix(d.bands, d.users), make([]float64, d.bands)
	for j, row := range share {
		limits[j] = p.limit(j)
		for k := range row {
			// The solver's own perturbation leaves crumbs.
			if v := values[j*d.users+k]; v > 1e-10 {
				row[k] = v
			}
		}
	}
	if excess := max(fit(share, limits), LP.keepDuties(p, &Plan{Share: share})); excess > shareTolerance {
		return nil, fmt.Errorf("%w: its shares exceed a limit by %.2g", simplex.ErrNumerical, excess)
	}
	for i, price := range prices {
		prices[i] = max(0, price)
	}
	plan := exclusivePlan(p, share)
	dual := simplex.Prices{Band: prices[:d.bands], User: prices[d.service(0):d.duty(0, 0)]}
	dutyPrice := newMatrix(d.duties, d.users)
	for rule := range dutyPrice {
		copy(dutyPrice[rule], prices[d.duty(rule, 0):])
	}
	reached := math.Inf(1)
	for k, rate := range plan.ServiceRate {
		if g.slope[k] > 0 {
			reached = min(reached, rate/g.slope[k])
		}
	}
	plan.Proof = prove(asked, g, dual, dualBound(p, g, dual, dutyPrice), reached)
	plan.Proof.DutyPrice = dutyPrice
	return plan, nil
}
