package analysis

import (
	"math"
	"slices"

	"crnode/internal/network/scenario"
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
	u.ArrivalRate = p.Plan.Problem.Load[user]
	overflow := when(mayOverflow(u, p.Slot.Packets()), UpperBound)
	learnsRoutes := p.Scheduler.Learn && len(p.Flows) > 0 && u.Ends != nil
	switch {
	case p.FollowsPressure() || learnsRoutes || (p.Plan.Relayed(user) > 0 && !p.relaysEachPacket()):
		return Prediction{Value: math.NaN()}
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

// relaysEachPacket reports whether each link carries its load of the flows, in as many packets as the plan says. A datagram
// with a size may leave in a packet that is not full.
func (p Phase) relaysEachPacket() bool {
	return p.Plan.Stable() && !slices.ContainsFunc(p.Flows, func(f scenario.Flow) bool { return f.Deadline > 0 || f.MeanSize() > 0 })
}

// FlowThroughput is the datagrams that a flow should deliver in each of the phase's slots.
func (p Phase) FlowThroughput(number int) Prediction {
	f := &p.Flows[number]
	switch {
	case p.Plan.Routes.Flows[number] == nil || f.Rate == 0:
		return Prediction{}
	case f.Traffic.Script != nil:
		// Its rate is not the same all the time.
	case p.Plan.Stable():
		unsure := p.Plan.rates == UpperBound || p.Plan.rates == Estimate
		short := slices.ContainsFunc(p.Users, func(u scenario.User) bool { return mayOverflow(u, p.Slot.Packets()) })
		return Prediction{f.Rate, when(unsure || short || f.Deadline > 0, UpperBound)}
	case p.PlaysPlan() && f.Traffic.Saturated:
		return Prediction{p.flowService(p.Plan, number), Estimate}
	}
	return Prediction{Value: math.NaN()}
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
	if !independent || p.Plan.Relayed(user) > 0 || p.FollowsPressure() || load == 0 || load >= rate {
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
		case p.Bands[j].Jammed():
			idle[j].Side = Estimate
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

// Hits is the share of each primary's packets that are hit. It is no number if the policy does not play the plan.
func (p Phase) Hits() []Prediction {
	busy := p.Plan.busy(1)
	// A user is likelier to have a packet while the primary keeps it waiting, and a relay has one only if it got one.
	unsure := slices.ContainsFunc(busy, isPartial) || p.Relays()
	predicted := make([]Prediction, len(p.Bands))
	for j, hit := range p.hits(p.Plan, busy) {
		exposed := p.exposed(j, len(p.Users)) > negligible
		predicted[j] = Prediction{Value: hit, Side: Combine(p.hitSide(p.Plan, j), when(exposed && unsure, Estimate))}
		if exposed && !p.PlaysPlan() {
			predicted[j] = Prediction{Value: math.NaN()}
		}
	}
	return predicted
}

func isPartial(share float64) bool { return share > 0 && share < 1 }
