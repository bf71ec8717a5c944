package scheduler

import "math"

// Chain is a band whose primary has memory: a Markov chain of two states, with one step a slot. A band without
// memory has the same value for both of its first fields.
type Chain struct {
	// StayFree and BecomeFree are the probabilities that it is free in a slot, after one that was free and after one
	// that was busy.
	StayFree   float64 `json:"stay_free"`
	BecomeFree float64 `json:"become_free"`
	// FalseAlarm and Miss are the errors of the detector that watches it.
	FalseAlarm float64 `json:"false_alarm"`
	Miss       float64 `json:"missed_detection"`
}

// Availability is the share of slots in which the band is free, in the long run. A chain that never leaves either
// state has none, and gets a half.
func (c Chain) Availability() float64 {
	if c.StayFree == 1 && c.BecomeFree == 0 {
		return 0.5
	}
	return c.BecomeFree / (1 - c.StayFree + c.BecomeFree)
}

// after is the probability that the band is free so many slots after it was so with another probability.
func (c Chain) after(belief float64, slots int64) float64 {
	settled := c.Availability()
	return settled + (belief-settled)*math.Pow(c.StayFree-c.BecomeFree, float64(slots))
}

// given is the probability that the band is free, once its detector has given a verdict.
func (c Chain) given(belief float64, v Verdict) float64 {
	ifFree, ifBusy := 1-c.FalseAlarm, c.Miss
	if v == Busy {
		ifFree, ifBusy = c.FalseAlarm, 1-c.Miss
	}
	if total := belief*ifFree + (1-belief)*ifBusy; total > 0 {
		return belief * ifFree / total
	}
	// The chain did not allow for this verdict, so it is the chain that is wrong.
	return float64(max(0, v))
}

// Whittle is the band's Whittle index for the long-run mean throughput, when it is free with some probability: the
// reward for leaving it alone at which that is as good as sensing it. This is the closed form of Liu and Zhao,
// "Indexability of restless bandit problems and optimality of Whittle index for dynamic multichannel access" (2010),
// which takes the detector to be perfect.
func (c Chain) Whittle(belief float64) float64 {
	stay, become, settled, next := c.StayFree, c.BecomeFree, c.Availability(), c.after(belief, 1)
	switch {
	case belief <= min(stay, become) || belief >= max(stay, become):
		return belief
	case stay > become && (belief >= settled || become == 0):
		return belief / (1 - stay + belief)
	case stay > become:
		// From a busy verdict, the belief takes so many slots to climb past this one.
		climb := math.Floor(math.Log((settled-belief)/(settled-become))/math.Log(stay-become)) + 1
		reached := c.after(become, int64(climb))
		return ((belief-next)*(climb+1) + reached) / (1 - stay + (belief-next)*climb + reached)
	case belief < settled:
		return (belief + become - next) / (1 + become - c.after(stay, 1) + next - belief)
	}
	return become / (1 + become - max(belief, c.after(stay, 1)))
}
