package analysis

import (
	"math"
	"slices"

	"crnode/internal/network/scenario"
	"crnode/scheduler"
)

// fillMemory sets what follows from how a band's primary comes and goes: its load, and its chain as a policy sees it.
// It leaves a queue's load as it is.
func (n *Network) fillMemory(band int) {
	b, o := n.Bands[band], &n.Owners[band]
	o.Return = 0
	switch {
	case b.Markov != nil:
		o.StayFree = b.Markov.StayFree
		o.Load = 1 - scheduler.Chain{StayFree: b.Markov.StayFree, BecomeFree: b.Markov.BecomeFree}.Availability()
	case b.OnOff != nil:
		t := n.Slot
		o.Load = b.OnOff.MeanBusy.Seconds() / (b.OnOff.MeanBusy + b.OnOff.MeanIdle).Seconds()
		o.StayFree = freeAgain(b.OnOff, t.Duration.Seconds())
		o.Return = 1 - freeAgain(b.OnOff, t.Turnaround().Seconds())*math.Exp(-t.Airtime().Seconds()/b.OnOff.MeanIdle.Seconds())
	case b.Occupancy != nil:
		o.Load, o.StayFree = fitChain(b.Occupancy.Busy)
	case b.Recording != nil:
		o.Load, o.StayFree = fitChain(o.Recorded.Busy)
		o.Return = o.Recorded.returns()
	case b.Roaming != nil:
		o.Load, o.StayFree = roamingChain(*b.Roaming, float64(len(n.Roamed(nil, *b.Roaming))))
	case b.Primary != nil:
		o.StayFree = 1 - b.Primary.ArrivalRate
	default:
		o.Load, o.StayFree = 1-b.Availability, b.Availability
	}
}

// roamingChain is that of one of so many bands that a primary visits. A jammer's is as if it hopped at random in each slot.
func roamingChain(r scenario.Roaming, bands float64) (load, stayFree float64) {
	choices := max(1, bands-1)
	if r.Random || r.Delay > 0 {
		choices = bands
	}
	return 1 / bands, 1 - 1/(choices*float64(max(1, r.Dwell)))
}

// freeAgain is the probability that an unslotted primary is off, so many seconds after it was.
func freeAgain(o *scenario.OnOff, seconds float64) float64 {
	idle, busy := o.MeanIdle.Seconds(), o.MeanBusy.Seconds()
	return (idle + busy*math.Exp(-seconds/idle-seconds/busy)) / (idle + busy)
}

// fitChain counts states that repeat after the last.
func fitChain(busy []bool) (load, stayFree float64) {
	var free, stayed float64
	for i, now := range busy {
		if !now {
			free++
		}
		if !now && !busy[(i+1)%len(busy)] {
			stayed++
		}
	}
	return (float64(len(busy)) - free) / float64(len(busy)), stayed / max(1, free)
}

// chain is a band's, when it is free in a share of the slots.
func (n *Network) chain(band int, free float64) scheduler.Chain {
	o := n.Owners[band]
	c := scheduler.Chain{StayFree: o.StayFree, BecomeFree: 1, FalseAlarm: o.FalseAlarm, Miss: o.Miss}
	if n.HasPlaces() {
		// Each verdict is weighed by its own sender's errors, so this only says what sensing the band can teach at best.
		c.Miss = slices.Min(n.paths[band].miss)
	}
	switch b := n.Bands[band]; {
	case b.Independent():
		c.BecomeFree = c.StayFree
	case b.Markov != nil:
		c.BecomeFree = b.Markov.BecomeFree
	case free < 1:
		c.BecomeFree = min(1, free*(1-o.StayFree)/(1-free))
	}
	return c
}

// HasMemory reports whether the state of any band tells something of its next.
func (n *Network) HasMemory() bool {
	return slices.ContainsFunc(n.Bands, func(b scenario.Band) bool {
		return !b.Independent() && (b.Markov == nil || b.Markov.StayFree != b.Markov.BecomeFree)
	})
}
