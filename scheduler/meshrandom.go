package scheduler

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// The search for random access takes meshRounds, or fewer if they would pass meshRandomWork.
	meshRounds, meshRandomWork = 3000, 1e8
	// floorMargin is how far above a floor it aims, so that it ends on the right side.
	floorMargin = 1.002
)

// meshAccess is random access on a mesh. As in slotted ALOHA, users that need the same radio and both pick a band
// both go without. With γ[v] = Σj Γ[j][v], and while every user has a packet,
//
//	μ[k] ≥ Σj Γ[j][k]·P[j][k]·Π(v clashes with k) (1 − γ[v])·Π(other v≠k) (1 − Γ[j][v]).
//
// It is only a bound, since a user that goes without hinders nobody on its band.
type meshAccess struct {
	Problem
	rivals [][]int
	alone  [][]float64
	// pick is Γ, idle is 1 − γ, and parts are the terms of rates, which is μ.
	pick, parts [][]float64
	idle, rates []float64
}

// solveMeshRandom finds a local optimum. It maximises Σ w[k]·log μ[k] by expectation-maximisation, and meanwhile
// raises the weights of the users that fall short.
func solveMeshRandom(p Problem, asked goal) (*Plan, error) {
	bands, users := len(p.Delivery), len(p.Load)
	a := &meshAccess{
		Problem: p, rivals: p.rivals(), alone: p.alone(),
		pick: newMatrix(bands, users), parts: newMatrix(bands, users), idle: make([]float64, users), rates: make([]float64, users),
	}
	g, err := servable(a.alone, asked)
	if err != nil {
		return nil, err
	}
	weights := make([]float64, users)
	for k := range users {
		for j := 0; j < bands && g.needs(k); j++ {
			// An uneven start lets users that are alike part ways.
			a.pick[j][k], weights[k] = a.alone[j][k]*(1+0.3*float64((j+k)%bands)/float64(bands))/float64(4*bands*max(1, p.MaxPackets)), 1
		}
	}
	var best *Plan
	for round := range max(100, min(meshRounds, meshRandomWork/(bands*users*8))) {
		a.evaluate()
		if round%10 == 0 {
			if plan := a.plan(); best == nil || g.reach(plan.ServiceRate) > g.reach(best.ServiceRate) {
				best = plan
			}
		}
		a.reweigh(weights, g)
		a.climb(weights)
	}
	if math.IsInf(g.reach(best.ServiceRate), -1) {
		return nil, ErrInfeasible
	}
	return best, nil
}

// evaluate cuts the picks down to the duty cycles, and works out their rates.
func (a *meshAccess) evaluate() {
	Random.keepDuties(a.Problem, &Plan{Share: a.pick})
	for k, sum := range columnSums(a.pick) {
		a.idle[k] = max(0, 1-sum)
	}
	clear(a.rates)
	for j, row := range a.pick {
		unpicked := 1.0
		for _, v := range row {
			unpicked *= 1 - v
		}
		for k, v := range row {
			part := v * a.alone[j][k] * unpicked / (1 - v)
			for _, rival := range a.rivals[k] {
				part *= a.idle[rival] / (1 - row[rival])
			}
			a.parts[j][k] = part
			a.rates[k] += part
		}
	}
}

func (a *meshAccess) plan() *Plan {
	pick := newMatrix(len(a.pick), len(a.rates))
	for j := range pick {
		copy(pick[j], a.pick[j])
	}
	plan := randomPlan(a.Problem, pick)
	copy(plan.ServiceRate, a.rates)
	return plan
}

func (a *meshAccess) reweigh(weights []float64, g goal) {
	const pace, leastWeight = 0.1, 1e-9
	var logT, total float64
	for k, slope := range g.slope {
		if slope > 0 && a.rates[k] > 0 {
			logT, total = logT+weights[k]*math.Log(a.rates[k]/slope), total+weights[k]
		}
	}
	for k, rate := range a.rates {
		wanted := floorMargin * g.floor[k]
		if g.slope[k] > 0 {
			wanted = g.slope[k] * math.Exp(logT/total)
		}
		if rate > 0 {
			weights[k] = max(leastWeight, weights[k]*math.Pow(max(0.5, min(2, wanted/rate)), pace))
		}
	}
	if sum := floats.Sum(weights); sum > 0 {
		floats.Scale(1/sum, weights)
	}
}

// climb is one step of expectation-maximisation. Each of a user's choices gets the weight of the successes in which
// it had a part: its own on that band, and others' that needed it to be elsewhere.
func (a *meshAccess) climb(weights []float64) {
	const leastIdle = 1e-9
	onBand, counts := make([]float64, len(a.pick)), make([]float64, len(a.pick))
	for j, row := range a.parts {
		for k := range row {
			if a.rates[k] > 0 {
				row[k] *= weights[k] / a.rates[k]
			}
			onBand[j] += row[k]
		}
	}
	for k, rivals := range a.rivals {
		var elsewhere, idle float64
		for j, row := range a.parts {
			others := onBand[j] - row[k]
			for _, rival := range rivals {
				others -= row[rival]
				idle += row[rival]
			}
			others = max(0, others) / (1 - a.pick[j][k])
			elsewhere += others
			counts[j] = row[k] - others*a.pick[j][k]
		}
		total := idle + elsewhere*a.idle[k]
		for j := range counts {
			counts[j] = max(0, counts[j]+elsewhere*a.pick[j][k])
			total += counts[j]
		}
		for j, count := range counts {
			if total > 0 {
				a.pick[j][k] = (1 - leastIdle) * count / total
			}
		}
	}
}
