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

// Planned is a [Policy] that plays a plan, which can be the next problem's Start.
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
		string(LP):     drawFrom(LP),
		string(Fixed):  drawFrom(Fixed),
		string(Random): newPicker,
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
	plan    *Plan
	lottery lottery
	// owed is how far each assignment is behind its share of the slots, if they are played in turn.
	owed   []float64
	latest int
}

// orderDrawer is a drawer whose plan has orders.
type orderDrawer struct{ *drawer }

func drawFrom(s System) Builder {
	return func(p Problem) (Policy, error) {
		plan, err := s.Plan(p)
		if err != nil {
			return nil, err
		}
		d := &drawer{plan: plan}
		for _, a := range plan.Assignments {
			d.lottery = d.lottery.add(a.Probability)
		}
		if p.Evenly {
			d.owed = make([]float64, len(plan.Assignments))
		}
		if plan.Orders != nil {
			return orderDrawer{d}, nil
		}
		return d, nil
	}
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
func (d orderDrawer) Orders() []Order { return d.plan.Orders[d.latest] }
