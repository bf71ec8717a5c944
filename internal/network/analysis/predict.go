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

// WithPhases returns the phases that start before the first new one, and then the new ones.
func WithPhases(phases []Phase, later ...Phase) []Phase {
	before := sort.Search(len(phases), func(i int) bool { return phases[i].Start >= later[0].Start })
	return append(phases[:before:before], later...)
}

// Side says on which side of the truth a prediction lies, if it is only a bound.
type Side string

// The sides.
const (
	Exact      Side = ""
	UpperBound Side = "upper"
	LowerBound Side = "lower"
	// NoBound is for a policy that may do better than the plan, by the bands' memory or by rounds, or worse.
	NoBound Side = "none"
)

// Mark is the sign that goes before a figure in a table.
func (s Side) Mark() string {
	return map[Side]string{UpperBound: "≤", LowerBound: "≥", NoBound: "≈"}[s]
}

// KnownPolicy reports whether the theory says what the scenario's policy carries. For any other policy
// there is only the LP's answer, which bounds all that do not use the bands' memory.
func (n *Network) KnownPolicy() bool {
	policy := n.Scheduler.Policy
	return string(SystemOf(policy)) == policy || policy == scheduler.MaxWeight
}

// Side tells how the plan's headroom stands to the policy's own. A learner pays for its estimates, and
// the plan for random access by more than two users takes them all to have a packet in every slot.
// With duty cycles it is a good guess for two users as well, and with bursts or hosts a guarantee.
func (n *Network) Side() Side {
	loaded := 0
	for _, u := range n.Users {
		if u.ArrivalRate > 0 {
			loaded++
		}
	}
	unlikeThePaper := len(n.Duties) > 0 || n.Slot.MaxPackets > 1 || n.Mesh != nil || n.Capture
	crowd := SystemOf(n.Scheduler.Policy) == scheduler.Random && (loaded > 2 || (loaded == 2 && unlikeThePaper))
	switch {
	case n.Adapts() && n.HasMemory():
		return NoBound
	case n.capturesSamples():
		return NoBound
	case n.HasRounds() && (!n.KnownPolicy() || n.Scheduler.Learn):
		return NoBound
	case n.HasRounds():
		return n.roundsSide()
	case !n.KnownPolicy() || (n.Scheduler.Learn && !crowd):
		return UpperBound
	case crowd:
		return LowerBound
	}
	return Exact
}

// capturesSamples reports whether the plan counts on capture by the modem. That loses some preambles that an ideal
// receiver would find.
func (n *Network) capturesSamples() bool {
	_, sampled := n.Radio.(IQRadio)
	return sampled && n.contends(SystemOf(n.Scheduler.Policy))
}

// ThroughputSide tells how [Phase.Throughput] stands to what a user will deliver.
func (p Phase) ThroughputSide(user int) Side {
	switch {
	case !p.KnownPolicy() || p.Scheduler.Learn:
		return UpperBound
	case p.Users[user].ArrivalRate <= p.Plan.ServiceRate[user]:
	case p.HasRounds() || p.capturesSamples():
		return p.Side()
	case p.Plan.System == scheduler.Random:
		return LowerBound
	}
	return Exact
}

// PredictIdle is each band's idle fraction over a run's first slots.
func PredictIdle(phases []Phase, slots radio.Slot) []float64 {
	idle := make([]float64, len(phases[0].Bands))
	slots = max(slots, 1)
	for i, phase := range phases {
		end := slots
		if i+1 < len(phases) {
			end = min(end, phases[i+1].Start)
		}
		if end <= phase.Start {
			break
		}
		busy := make([]float64, len(phase.Users))
		for k, u := range phase.Users {
			if u.ArrivalRate > 0 {
				busy[k] = math.Min(1, u.ArrivalRate/phase.Plan.ServiceRate[k])
			}
		}
		weight := float64(end-phase.Start) / float64(slots)
		for j, hit := range phase.hits(phase.Plan, busy) {
			idle[j] += weight * phase.availability(j, hit)
		}
	}
	return idle
}

// Throughput is what a user should deliver in each of the phase's slots, or NaN.
func (p Phase) Throughput(user int) float64 {
	load := p.Users[user].ArrivalRate
	servesAsPlanned := p.followsPlan() || (p.HasRounds() && p.Side() == Exact)
	if !servesAsPlanned && !p.Plan.Stable() && load > 0 {
		return math.NaN()
	}
	return math.Min(load, p.Plan.ServiceRate[user])
}

// followsPlan reports whether the grants are drawn from the plan, whatever the queues hold.
func (p Phase) followsPlan() bool {
	return !p.Scheduler.Learn && string(SystemOf(p.Scheduler.Policy)) == p.Scheduler.Policy
}

// Delay is (1−λ)/(μ−λ) slots for a stable user who is served independently in each slot, and otherwise NaN.
func (p Phase) Delay(user int) float64 {
	u := p.Users[user]
	load, rate := u.ArrivalRate, p.Plan.ServiceRate[user]
	drawn := p.followsPlan() && !p.Scheduler.Evenly && p.Hold == 1 && p.Plan.System != scheduler.Random
	drawn = drawn && (!p.HasRounds() || len(p.Users) == 1)
	independent := drawn && p.Slot.Packets() == 1 && u.Traffic == traffic.Pattern{}
	for j, b := range p.Bands {
		independent = independent && ((b.Independent() && !p.underDuty(b)) || (p.Plan.Share[j][user] == 0 && !p.HasRounds()))
	}
	if !independent || load == 0 || load >= rate {
		return math.NaN()
	}
	return (1 - load) / (rate - load)
}
