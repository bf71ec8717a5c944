package analysis

import (
	"math"
	"slices"

	"crnode/internal/network/traffic"
	"crnode/scheduler"
)

// Prediction is a figure that a run should measure, or NaN, and what kind of figure it is.
type Prediction struct {
	Value float64
	Side  Side
}

// Throughput is what a user should deliver in each of the phase's slots.
func (p Phase) Throughput(user int) Prediction {
	u, rate := p.Users[user], p.Plan.ServiceRate[user]
	overflow := when(mayOverflow(u, p.Slot.Packets()), UpperBound)
	switch {
	case u.ArrivalRate == 0:
		return Prediction{}
	case !p.PlaysPlan() && !p.Plan.Stable():
		return Prediction{Value: math.NaN()}
	case u.ArrivalRate > rate:
		return Prediction{rate, Combine(p.Plan.rates, overflow)}
	}
	// Nobody delivers more than its load.
	unsure := p.Plan.rates == UpperBound || p.Plan.rates == Estimate
	return Prediction{u.ArrivalRate, Combine(when(unsure, UpperBound), overflow)}
}

// Delay is (1−λ)/(μ−λ) slots for a stable user who is served independently in each slot. That is exact, and otherwise
// it is NaN.
func (p Phase) Delay(user int) float64 {
	u := p.Users[user]
	load, rate := u.ArrivalRate, p.Plan.ServiceRate[user]
	drawn := p.DrawsEachSlot() && p.Plan.System != scheduler.Random && ((!p.HasRounds() && !p.HasPlaces()) || len(p.Users) == 1)
	independent := drawn && p.Slot.Packets() == 1 && u.Traffic == traffic.Pattern{} && !mayOverflow(u, 1)
	for j, b := range p.Bands {
		unused := p.Plan.Share[j][user] == 0 && !p.HasRounds()
		// What a duty cycle holds back may be made up for in anybody's slot.
		independent = independent && (b.Independent() || unused) && (!p.underDuty(b) || (unused && p.Plan.Use[j] == 0))
	}
	if !independent || load == 0 || load >= rate {
		return math.NaN()
	}
	return (1 - load) / (rate - load)
}

// Idle is each band's idle fraction. That of a primary with a queue depends on how often it is hit.
func (p Phase) Idle() []Prediction {
	busy := p.Plan.busy(1)
	idle, hits := make([]Prediction, len(p.Bands)), p.hits(p.Plan, busy)
	for j, hit := range hits {
		idle[j].Value = p.availability(j, hit)
		switch {
		case !p.yields(j, p.exposed(j, len(p.Users)), 0):
		case !p.PlaysPlan():
			idle[j].Value = math.NaN()
		case !p.DrawsEachSlot() || !p.settles(p.Plan.System) || p.captures() || slices.ContainsFunc(busy, isPartial):
			// A user is likelier to have a packet while the primary keeps it waiting.
			idle[j].Side = Estimate
		}
	}
	return idle
}

func isPartial(share float64) bool { return share > 0 && share < 1 }
