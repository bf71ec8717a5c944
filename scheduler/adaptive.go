package scheduler

import (
	"fmt"
	"math/rand/v2"

	"crnode/unit"
)

// Adaptive is a policy that sees what happened. Where a [Policy] is built anew for each problem, this one lasts for a
// whole run, so it can learn. It never sees the true state of a band. It is called from one goroutine.
type Adaptive interface {
	// Decide sets dst[k] to user k's band in the situation's slot; at first each is [NoBand]. It must not keep the
	// situation. All randomness must come from rng, so that a seed repeats a run. An error ends the run.
	Decide(dst Assignment, s *Situation, rng *rand.Rand) error
}

// Situation is what a scheduler knows when it decides a slot.
type Situation struct {
	Slot int64
	// Observations have come since the last decision. Each user's are in order. On a real network they are some slots
	// old, and a few never come.
	Observations []Observation
	// Backlog[k] is the number of packets that user k is expected to hold when the slot begins.
	Backlog []float64
	// Problem is the network as it now stands, in which a user who is away has no load and delivers nothing. Changed is
	// set at the first decision, and whenever the problem is another than at the last.
	Problem Problem
	Changed bool
}

// Verdict is what a user's detector said of its band.
type Verdict int8

// The verdicts.
const (
	// NotSensed is for a user who had no band, or missed the slot.
	NotSensed Verdict = 0
	Free      Verdict = 1
	Busy      Verdict = -1
)

// Observation is one user's report of one slot.
type Observation struct {
	User int
	// Age is how many slots before the situation's that was: 1 is the slot just before.
	Age int
	// Band is the one that it was granted, or [NoBand].
	Band    int
	Verdict Verdict
	// Sent tells that it had a packet, and sent it. Acked packets were acknowledged, and Backlog packets were left.
	Sent           bool
	Acked, Backlog int
	// Power is what the detector measured, over the noise. It is −Inf if the band was not sensed. Where there is no detector,
	// it is the mean that one would measure.
	Power unit.Decibel
}

// The adaptive policies that are built in.
const (
	// Myopic is [MaxWeight] with each band's chance of being free in this very slot, given all verdicts so far.
	Myopic = "myopic"
	// Whittle puts [Chain.Whittle] in that chance's place, which also counts what sensing the band would teach.
	Whittle = "whittle"
	// RhoRand and MCTopM are decentralised bandits: each user learns the bands' availabilities from its own verdicts.
	RhoRand = "rho-rand"
	MCTopM  = "mctopm"
)

var adaptives = map[string]func() Adaptive{
	Myopic:  func() Adaptive { return &believer{index: func(_ Chain, belief float64) float64 { return belief }} },
	Whittle: func() Adaptive { return &believer{index: Chain.Whittle} },
	RhoRand: func() Adaptive { return &bandits{choose: (*player).byRank} },
	MCTopM:  func() Adaptive { return &bandits{choose: (*player).byChair} },
}

// RegisterAdaptive is [Register] for an adaptive policy. start is called once for each run.
func RegisterAdaptive(name string, start func() Adaptive) {
	buildersMu.Lock()
	defer buildersMu.Unlock()
	mustBeNew(name)
	adaptives[name] = start
}

// yielding are the built-in names that a program may still give to a policy of its own, which then takes their place.
var yielding = map[string]bool{Myopic: true, Whittle: true, RhoRand: true, MCTopM: true}

func mustBeNew(name string) {
	if yielding[name] {
		delete(yielding, name)
		delete(adaptives, name)
	}
	if builders[name] != nil || adaptives[name] != nil {
		panic("scheduler: two policies are named " + name)
	}
}

// IsAdaptive reports whether a name is an adaptive policy's.
func IsAdaptive(name string) bool { return starter(name) != nil }

func starter(name string) func() Adaptive {
	buildersMu.RLock()
	defer buildersMu.RUnlock()
	return adaptives[name]
}

// NewAdaptive starts the named adaptive policy.
func NewAdaptive(name string) (Adaptive, error) {
	start := starter(name)
	if start == nil {
		return nil, fmt.Errorf("there is no adaptive policy %q", name)
	}
	return start(), nil
}

// blind is an adaptive policy as a plain one, to which nothing is ever reported.
type blind struct {
	Adaptive
	situation Situation
}

func (b *blind) Assign(dst Assignment, backlog []float64, rng *rand.Rand) {
	dst.Clear()
	b.situation.Backlog = backlog
	if b.Decide(dst, &b.situation, rng) != nil {
		dst.Clear()
	}
	b.situation.Slot++
	b.situation.Changed = false
}
