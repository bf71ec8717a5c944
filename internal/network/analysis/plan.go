package analysis

import (
	"math"
	"slices"
	"time"

	"crnode/internal/channel"
	"crnode/internal/network/scenario"
	"crnode/internal/schedule"
	"crnode/scheduler"
)

const (
	// Headroom asks for the default plan, in place of a user to maximise.
	Headroom = -1
	// settleRounds bounds the search for a plan that agrees with its own effect on the primaries.
	settleRounds = 6
	// negligible is a change in a probability that is not worth another round.
	negligible = 1e-7
)

// Plan is a scheduler's plan together with what it does to the primaries.
type Plan struct {
	*scheduler.Plan
	System scheduler.System
	// Maximized is a user, or [Headroom].
	Maximized int
	// Problem is what was solved, with the flows in its loads. The plan's rates are those that hold at Availability.
	Problem scheduler.Problem
	// Routes is nil if the hosts route nothing.
	Routes *Routes
	// Availability and Hit are by band, while every user has a packet. Hit is the probability that a
	// secondary sends in a slot in which the primary does.
	Availability, Hit []float64
	SolveTime         time.Duration
	// Side tells how the headroom stands to that of the scenario's policy.
	Side Side
	// StableSide is the same for the question whether the loads are carried, which may be surer than the headroom.
	StableSide Side

	setting setting
	// rates tells how ServiceRate stands to what that policy gives a user who always has a packet, at the scenario's loads.
	rates Side
}

// Plan maximises one user's rate, or the [Headroom]. Missed detections make a band's availability
// depend on its use, so it starts from the worst case and solves again at the use that it finds.
func (n *Network) Plan(system scheduler.System, maximize int) (*Plan, error) {
	start := time.Now()
	plan, err := n.settle(n.worstCase(system), maximize)
	if err != nil {
		return nil, err
	}
	n.mark(plan)
	plan.SolveTime = time.Since(start)
	return plan, nil
}

// settle solves in the worst setting, and then in those that its plans leave, for as long as that gains.
func (n *Network) settle(worst setting, maximize int) (*Plan, error) {
	best, err := n.solve(worst, maximize)
	if err != nil {
		return nil, err
	}
	same := func(a, b float64) bool { return math.Abs(a-b) < negligible }
	for round := 1; round < settleRounds && n.settles(worst.system) && !slices.EqualFunc(best.setting.hit, best.Hit, same); round++ {
		s := best.setting
		s.hit = best.Hit
		plan, err := n.solve(s, maximize)
		if err != nil || !(plan.worth() > best.worth()+negligible) {
			break
		}
		best = plan
	}
	return best, nil
}

// settles reports whether a plan can count on the availability that its own hits leave. With rounds, a hold or a duty
// cycle it cannot: who meets a primary then depends on the queues, or on that primary's own past.
func (n *Network) settles(system scheduler.System) bool {
	if n.HasPlaces() && !slices.ContainsFunc(n.Bands, func(b scenario.Band) bool { return b.Primary != nil }) {
		// Only a primary with a queue yields, and a site's plan takes too long to be made twice for nothing.
		return false
	}
	return n.Detector != nil && !n.HasRounds() && n.Hold == 1 && len(n.Duties) == 0 && (!n.Capture || system != scheduler.Random)
}

func (p *Plan) worth() float64 {
	if p.Maximized == Headroom {
		return p.Headroom
	}
	for k, load := range p.Problem.Load {
		if k != p.Maximized && p.ServiceRate[k] < load-negligible {
			return math.Inf(-1)
		}
	}
	return p.ServiceRate[p.Maximized]
}

func (n *Network) solve(s setting, maximize int) (p *Plan, err error) {
	p = &Plan{System: s.system, Maximized: maximize, Problem: n.problem(s), setting: s}
	solved := p.Problem
	if n.Relays() {
		p.Routes, solved = n.Route(p.Problem, nil)
		p.Problem = p.Routes.Offered(p.Problem)
	}
	if maximize != Headroom {
		solved.Load = p.Problem.Load
	}
	// Maxweight is sure to carry only what the first round does.
	firstRound := n.weighsQueues() && n.HasRounds() && len(n.Users) > 1
	if firstRound {
		solved.Rounds, solved.Capture, solved.Pinned = nil, nil, nil
	}
	if maximize == Headroom {
		p.Plan, err = s.system.Plan(solved)
	} else {
		p.Plan, err = s.system.Maximize(solved, maximize)
	}
	if err != nil {
		return nil, err
	}
	if firstRound {
		p.Bound = LowerBound
	}
	p.Hit = n.hits(p, nil)
	for j, hit := range p.Hit {
		p.Availability = append(p.Availability, n.availability(j, hit))
	}
	if n.settles(s.system) {
		n.revalue(p)
	}
	if len(n.Flows) > 0 {
		p.Routes.judge(p)
	}
	return p, nil
}

// revalue corrects the rates and the headroom for the plan's own hits.
func (n *Network) revalue(p *Plan) {
	s := p.setting
	s.hit = p.Hit
	p.ServiceRate = p.expect(n.channel(n.problem(s), s), nil).Rate
	p.Headroom = p.headroom()
}

// headroom is the one that the plan's rates give.
func (p *Plan) headroom() float64 {
	headroom := math.Inf(1)
	for k, load := range p.Problem.Load {
		if load > 0 {
			headroom = math.Min(headroom, p.ServiceRate[k]/load)
		}
	}
	return headroom
}

// Relayed is the flows' part of a user's load.
func (p *Plan) Relayed(user int) float64 {
	if p.Routes == nil {
		return 0
	}
	return p.Routes.Relayed[user]
}

// expect is what the plan gives on a channel, if user k has a packet in a share busy[k] of the slots. Nil means in all.
func (p *Plan) expect(c *channel.Channel, busy []float64) channel.Expectation {
	expected := c.NewExpectation()
	add := func(share float64, visits []channel.Visit) {
		for i := 0; i < len(visits) && busy != nil; i++ {
			visits[i].Chance *= busy[visits[i].Link]
		}
		c.Expect(expected, share, visits)
	}
	for i, orders := range p.Orders {
		add(p.Assignments[i].Probability, channel.Visits(c, orders))
	}
	if c.Site != nil && p.Orders == nil && p.System != scheduler.Random {
		// The shares do not tell who meets whom.
		orders := make(schedule.Schedule, len(p.ServiceRate))
		for _, a := range p.Assignments {
			orders.Assign(a.Bands)
			add(a.Probability, channel.Visits(c, orders))
		}
		return expected
	}
	var picks []channel.Visit
	for j := 0; j < len(p.Share) && p.Orders == nil; j++ {
		for k, share := range p.Share[j] {
			switch visit := (channel.Visit{Link: k, Band: j, Chance: 1}); {
			case share == 0:
			case p.System == scheduler.Random:
				visit.Chance = share
				picks = append(picks, visit)
			default:
				add(share, []channel.Visit{visit})
			}
		}
	}
	add(1, picks)
	return expected
}

// hits is each band's hit probability, for busy as in [Plan.expect].
func (n *Network) hits(p *Plan, busy []float64) []float64 {
	if !slices.ContainsFunc(n.Owners, func(o Owner) bool { return o.Miss+o.Return > 0 }) {
		return make([]float64, len(n.Bands))
	}
	hits := p.expect(n.channel(p.Problem, p.setting), busy).Hit
	for j := range hits {
		// Tries may be added behind the plan's own. This is an upper bound, since not all who may try the band come to it.
		if n.HasRounds() && len(n.Users) > 1 && p.System != scheduler.Random && !n.limits(j, p.setting.crowd, false) {
			hits[j] = max(hits[j], n.exposed(j, n.mostListeners(j)))
		}
	}
	return hits
}

// busy is the share of slots in which each user has a packet, if all loads grow by a factor.
func (p *Plan) busy(factor float64) []float64 {
	busy := make([]float64, len(p.Problem.Load))
	for k, load := range p.Problem.Load {
		if load > 0 {
			busy[k] = 1
		}
		if factor*load < p.ServiceRate[k] {
			busy[k] = factor * load / p.ServiceRate[k]
		}
	}
	return busy
}
