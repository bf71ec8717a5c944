package scheduler

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sort"
	"strings"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// Policy picks each slot's assignment. It is called once per slot, from one goroutine.
type Policy interface {
	// Assign sets dst[k] to user k's band, or to [NoBand]. backlog[k] is the number of packets that k
	// is expected to hold when the slot begins. All randomness must come from rng, so that a seed
	// repeats a run. A policy should keep to its problem's limits and mesh.
	Assign(dst Assignment, backlog []float64, rng *rand.Rand)
}

// extended marks the built-in policies that let an [Orderer] add tries to their answers.
type extended struct{}

// WantsTries is how a run tells them from a policy that has taken one's name.
func (extended) WantsTries() bool { return true }

// Planned is a [Policy] that plays a plan, whatever the queues hold. A grant of its that a duty cycle or a cap holds back
// is made up for in a later slot.
type Planned interface{ Plan() *Plan }

// Builder makes a policy for a valid problem. It runs again whenever the problem changes, off the
// slot path, so it may take its time.
type Builder func(Problem) (Policy, error)

// MaxWeight names the policy that matches users to bands so as to maximise the sum of backlog ×
// delivery. It carries every load that [LP] does, without knowing the loads.
const MaxWeight = "maxweight"

var (
	buildersMu sync.RWMutex
	builders   = map[string]Builder{
		string(LP):     LP.build,
		string(Fixed):  Fixed.build,
		string(Random): Random.build,
		MaxWeight:      buildMaxWeight,
	}
)

// Register makes a policy available under a name. It panics if the name is taken.
func Register(name string, build Builder) {
	buildersMu.Lock()
	defer buildersMu.Unlock()
	mustBeNew(name)
	builders[name] = build
}

// Policies lists the policies' names in order.
func Policies() []string {
	buildersMu.RLock()
	defer buildersMu.RUnlock()
	names := slices.AppendSeq(slices.Collect(maps.Keys(builders)), maps.Keys(adaptives))
	slices.Sort(names)
	return names
}

// NewPolicy builds the named policy for a problem. An [Adaptive] one that is built so gets no observations.
func NewPolicy(name string, p Problem) (Policy, error) {
	buildersMu.RLock()
	build, ok := builders[name]
	buildersMu.RUnlock()
	if start := starter(name); start != nil {
		build, ok = func(p Problem) (Policy, error) { return &blind{start(), Situation{Problem: p, Changed: true}}, nil }, true
	}
	if !ok {
		return nil, fmt.Errorf("unknown policy %q: choose from %s", name, strings.Join(Policies(), ", "))
	}
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return build(p)
}

// lottery holds running sums of probabilities.
type lottery []float64

func (l lottery) add(probability float64) lottery {
	if len(l) > 0 {
		probability += l[len(l)-1]
	}
	return append(l, probability)
}

// draw returns an index by its probability; the last one also takes what rounding left.
func (l lottery) draw(rng *rand.Rand) int {
	u := rng.Float64()
	return sort.Search(len(l)-1, func(i int) bool { return l[i] > u })
}

// drawer draws one of a plan's assignments, independently in each slot, or plays them in turn.
type drawer struct {
	extended
	plan    *Plan
	lottery lottery
	// owed is how far each assignment is behind its share of the slots, if they are played in turn.
	owed   []float64
	latest int
}

func (s System) build(p Problem) (Policy, error) {
	plan, err := s.Plan(p)
	if err != nil {
		return nil, err
	}
	return s.Play(p, plan), nil
}

// Play returns the policy that plays one of the system's plans for a problem. It is [Planned], and does not change the plan.
func (s System) Play(p Problem, plan *Plan) Policy {
	if s == Random {
		return newPicker(p, plan)
	}
	d := &drawer{plan: plan}
	for _, a := range plan.Assignments {
		d.lottery = d.lottery.add(a.Probability)
	}
	if p.Evenly {
		d.owed = make([]float64, len(plan.Assignments))
	}
	return d
}

func (d *drawer) Assign(dst Assignment, _ []float64, rng *rand.Rand) {
	if d.owed == nil {
		d.latest = d.lottery.draw(rng)
	} else {
		for i, a := range d.plan.Assignments {
			d.owed[i] += a.Probability
		}
		d.latest = floats.MaxIdx(d.owed)
		d.owed[d.latest]--
	}
	copy(dst, d.plan.Assignments[d.latest].Bands)
}

// Plan implements [Planned].
func (d *drawer) Plan() *Plan { return d.plan }

// Orders implements [Ordering].
func (d *drawer) Orders() []Order {
	if d.plan.Orders == nil {
		return d.plan.Assignments[d.latest].Bands.orders()
	}
	return d.plan.Orders[d.latest]
}
