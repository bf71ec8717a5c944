package planner

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"crnode/internal/network/analysis"
	"crnode/radio"
	"crnode/scheduler"
)

// In real time, the phases that begin within soon are planned before the run, and those within near in the background.
const soon, near = 2 * time.Second, time.Minute

// stage is a phase's policy, and the problem that it was built for.
type stage struct {
	analysis.Phase
	problem scheduler.Problem
	// routes is nil if the hosts route nothing.
	routes *analysis.Routes
	// policy is nil if it adapts, since that one lasts from stage to stage.
	policy scheduler.Policy
	// orderer is nil if no tries can be added.
	orderer *scheduler.Orderer
}

// Course is phases whose policies are built when they are first needed.
type Course []pending

type pending struct {
	start radio.Slot
	*analysis.Network
	build func() (stage, error)
	// ahead is set once it is being built ahead of its time, and ready once build returns at once.
	ahead bool
	ready *atomic.Bool
}

// NewCourse builds the first phase's policy, which may take a while.
func NewCourse(phases []analysis.Phase) (c Course, err error) {
	for _, phase := range phases {
		ready := new(atomic.Bool)
		build := sync.OnceValues(func() (stage, error) {
			defer ready.Store(true)
			return newStage(phase)
		})
		c = append(c, pending{start: phase.Start, Network: phase.Network, build: build, ready: ready})
	}
	_, err = c[0].build()
	return c, err
}

// newStage gives a learning planner only the prior, which has no rates.
func newStage(phase analysis.Phase) (s stage, err error) {
	if s.Phase, err = phase.Planned(); err != nil {
		return s, err
	}
	switch s.routes = s.Plan.Routes; {
	case s.Scheduler.Learn:
		s.problem = s.Prior()
		return s, nil
	case s.PlaysPlan():
		s.problem, s.policy = s.Plan.Problem, s.Plan.System.Play(s.Plan.Problem, s.Plan.Plan)
		return s.withOrderer(), nil
	}
	return s.builtFor(s.Plan.Problem)
}

// rebuilt is the stage for what is now known. The problem has the users' own loads, or a learner's estimates of all that they
// carry. With ip, each link between two addresses gets a little service, even if no flow asks for any.
func (s stage) rebuilt(problem scheduler.Problem, doubted []bool, ip bool) (stage, error) {
	const leastShare = 0.1
	switch {
	case !s.Relays():
	case s.Scheduler.Learn:
		s.routes = s.ShortestRoutes(problem, doubted)
	default:
		if s.routes, problem = s.Route(problem, doubted); ip {
			least := cmp.Or(leastShare*slices.Max(problem.Load), leastShare)
			for _, k := range s.routes.Unplanned(problem) {
				problem.Load[k] = least
			}
		}
	}
	return s.builtFor(problem)
}

func (s stage) builtFor(problem scheduler.Problem) (_ stage, err error) {
	s.problem = problem
	if !s.Adapts() {
		s.policy, err = scheduler.NewPolicy(s.Scheduler.Policy, problem)
	}
	return s.withOrderer(), err
}

func (s stage) withOrderer() stage {
	if s.problem.Rounds != nil {
		s.orderer = scheduler.NewOrderer(s.problem)
	}
	return s
}

// within is the part of the course that begins by a time after a slot, and before the run's end.
func (p *Planner) within(slot radio.Slot, t time.Duration) Course {
	last := slot + radio.Slot(t/p.course[0].Slot.Duration)
	if end := slices.IndexFunc(p.course, func(s pending) bool { return s.start > last || (p.end > 0 && s.start >= p.end) }); end >= 0 {
		return p.course[:end]
	}
	return p.course
}

// lookAhead has the next stage that is near built in the background, one at a time. Its error shows when it is due.
func (p *Planner) lookAhead(slot radio.Slot) {
	course := p.within(slot, near)
	i := slices.IndexFunc(course, func(s pending) bool { return !s.ahead })
	if i < 0 || !p.lookingAhead.TryLock() {
		return
	}
	course[i].ahead = true
	build := course[i].build
	go func() {
		defer p.lookingAhead.Unlock()
		_, _ = build()
	}()
}

// canWait reports whether the policy in force may go on in a network whose own is still being built. Hosts can move faster
// than a large site is planned, and the slots must not wait for that.
func (p *Planner) canWait(n *analysis.Network) bool {
	return p.background && n.HasPlaces() && n.Slot == p.current.Slot && n.Scheduler == p.current.Scheduler
}

// newest returns the latest of the phases so far whose policy can be had, unless that is in force already.
func (p *Planner) newest() (_ pending, found bool) {
	switch {
	case p.course[0].ready.Load() || !p.canWait(p.course[0].Network):
		p.overtaken = nil
		return p.course[0], true
	case p.overtaken != nil && p.overtaken.ready.Load():
		late := *p.overtaken
		p.overtaken = nil
		return late, true
	}
	return pending{}, false
}

// Planned returns a phase with its plan, or with that in force if its own is not to be waited for.
func (p *Planner) Planned(phase analysis.Phase) (analysis.Phase, error) {
	if phase.Ready() || !p.canWait(phase.Network) {
		return phase.Planned()
	}
	if p.meanwhile.Network != phase.Network {
		p.meanwhile = phase.Meanwhile(p.current.Plan)
	}
	return p.meanwhile, nil
}
