package analysis

import (
	"math"
	"sort"

	"crnode/internal/network/traffic"
	"crnode/radio"
	"crnode/scheduler"
)

// Phase is a network with the plan for it.
type Phase struct {
	*Network
	Plan *Plan
}

// PlanPhases plans each network for its scenario's policy.
func PlanPhases(networks []*Network) ([]Phase, error) {
	var phases []Phase
	for _, n := range networks {
		plan, err := n.Plan(SystemOf(n.Scheduler.Policy), Headroom)
		if err != nil {
			return nil, err
		}
		phases = append(phases, Phase{n, plan})
	}
	return phases, nil
}

// PhaseAt returns the phase in force at a slot.
func PhaseAt(phases []Phase, slot radio.Slot) Phase {
	return phases[sort.Search(len(phases)-1, func(i int) bool { return phases[i+1].Start > slot })]
}

// WithPhase returns the phases that start before a new one, and then that one.
func WithPhase(phases []Phase, last Phase) []Phase {
	before := sort.Search(len(phases), func(i int) bool { return phases[i].Start >= last.Start })
	return append(phases[:before:before], last)
}

// Prediction is what a run should measure. NaN stands where the theory has no answer.
type Prediction struct {
	Throughput, DelaySlots []float64 // by user
	Idle                   []float64 // by band
}

// Predict weights the phases by their share of a run's slots.
func Predict(phases []Phase, slots radio.Slot) Prediction {
	first := phases[0]
	p := Prediction{make([]float64, len(first.Users)), first.delays(), make([]float64, len(first.Bands))}
	slots = max(slots, 1)
	for i, phase := range phases {
		end := slots
		if i+1 < len(phases) {
			end = min(end, phases[i+1].Start)
		}
		if end <= phase.Start {
			break
		}
		weight, busy := float64(end-phase.Start)/float64(slots), make([]float64, len(phase.Users))
		for k, u := range phase.Users {
			p.Throughput[k] += weight * phase.Throughput(k)
			if u.ArrivalRate > 0 {
				busy[k] = math.Min(1, u.ArrivalRate/phase.Plan.ServiceRate[k])
			}
			if i > 0 {
				p.DelaySlots[k] = math.NaN()
			}
		}
		for j, hit := range phase.hits(phase.Plan, busy) {
			p.Idle[j] += weight * phase.availability(j, hit)
		}
	}
	return p
}

// Throughput is what a user should deliver in each of the phase's slots, or NaN.
func (p Phase) Throughput(user int) float64 {
	load := p.Users[user].ArrivalRate
	if !p.followsPlan() && !p.Plan.Stable() && load > 0 {
		return math.NaN()
	}
	return math.Min(load, p.Plan.ServiceRate[user])
}

// followsPlan reports whether the grants are drawn from the plan, whatever the queues hold.
func (p Phase) followsPlan() bool {
	return !p.Scheduler.Learn && string(SystemOf(p.Scheduler.Policy)) == p.Scheduler.Policy
}

// delays are (1−λ)/(μ−λ), for the stable users who are served independently in each slot.
func (p Phase) delays() []float64 {
	delays := make([]float64, len(p.Users))
	for k, u := range p.Users {
		load, rate := u.ArrivalRate, p.Plan.ServiceRate[k]
		known := p.followsPlan() && p.Hold == 1 && u.Traffic == traffic.Pattern{} && SystemOf(p.Scheduler.Policy) != scheduler.Random && load > 0 && load < rate
		for j, b := range p.Bands {
			known = known && (b.Independent() || p.Plan.Share[j][k] == 0)
		}
		delays[k] = math.NaN()
		if known {
			delays[k] = (1 - load) / (rate - load)
		}
	}
	return delays
}
