package analysis

import (
	"errors"
	"math"
	"slices"
	"time"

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
	// Problem is what was solved. The plan's rates are those that hold at Availability.
	Problem scheduler.Problem
	// Availability and Hit are by band, while every user has a packet. Hit is the probability that a
	// secondary sends in a slot in which the primary does.
	Availability, Hit []float64
	SolveTime         time.Duration
}

// SystemOf is the planned system that tells what a policy can carry: its own, or else the LP, which
// bounds every policy and which maxweight reaches.
func SystemOf(policy string) scheduler.System {
	if s := scheduler.System(policy); s == scheduler.Random || s == scheduler.Fixed {
		return s
	}
	return scheduler.LP
}

// availability is π when secondaries hit that share of the primary's packets. A primary with a queue
// sends those again.
func (n *Network) availability(band int, hit float64) float64 {
	b, load := n.Bands[band], n.Owners[band].Load
	switch {
	case b.Independent():
		return b.Availability
	case b.Primary != nil && load > 0:
		load /= 1 - hit
	}
	return math.Max(0, 1-load)
}

// tolerated is the most of a primary's packets that may be hit. For a queue with load ρ, hitting more
// than 1−√ρ takes more free slots away than it uses, and soon makes the primary unstable.
func (n *Network) tolerated(band int) float64 {
	if b := n.Bands[band]; b.Primary != nil {
		return math.Min(b.MaxCollision, math.Max(0, 1-math.Sqrt(n.Owners[band].Load)))
	}
	return n.Bands[band].MaxCollision
}

// limits turns each band's tolerated hits into the share of slots in which it may be used, or nil.
func (n *Network) limits(tolerated func(band int) float64) []float64 {
	limits := make([]float64, len(n.Bands))
	for j, o := range n.Owners {
		limits[j] = 1
		if o.exposure() > math.Max(tolerated(j), 1e-12) {
			limits[j] = tolerated(j) / o.exposure()
		}
	}
	if slices.Min(limits) == 1 {
		return nil
	}
	return limits
}

func (n *Network) problem(hit []float64) scheduler.Problem {
	p := scheduler.Problem{Limit: n.limits(n.tolerated), Duties: n.duties(hit), MaxPackets: n.Slot.MaxPackets, Mesh: n.Mesh, Evenly: n.Scheduler.Evenly}
	for j, carried := range n.Carried {
		free := n.availability(j, hit[j]) * (1 - n.Owners[j].FalseAlarm) * (1 - float64(n.Lost)/float64(n.Hold))
		free *= 1 - n.Owners[j].Return
		p.Chains = append(p.Chains, n.chain(j, n.availability(j, hit[j])))
		row := make([]float64, len(carried))
		for k, v := range carried {
			row[k] = free * v
		}
		p.Delivery = append(p.Delivery, row)
	}
	for _, u := range n.Users {
		p.Load, p.Pinned = append(p.Load, u.ArrivalRate), append(p.Pinned, u.FixedBand)
	}
	n.addRounds(&p, hit)
	return p
}

// worstHit is each band's hit probability when it is used as much as it may be.
func (n *Network) worstHit() []float64 {
	hit := make([]float64, len(n.Bands))
	for j, o := range n.Owners {
		hit[j] = math.Min(o.exposure()*float64(n.mostListeners(j)), n.tolerated(j))
	}
	return hit
}

// Problem is the network with every band used as much as it may be. With perfect sensing that makes
// no difference; otherwise its rates hold under any plan.
func (n *Network) Problem() scheduler.Problem { return n.problem(n.worstHit()) }

// Region is the stability region of two users, with every band used as much as it may be.
func (n *Network) Region(system scheduler.System, x, y int) ([]scheduler.Point, error) {
	return system.Region(n.problemFor(system, n.worstHitUnder(system)), x, y)
}

// QuickRegion is a problem's region, unless it is too large to work out while somebody waits.
func QuickRegion(system scheduler.System, p scheduler.Problem, x, y int) ([]scheduler.Point, error) {
	largest := 32 * 32
	if system == scheduler.Random {
		largest = 4 * 4
	}
	if p.Mesh.Binds() || p.Rounds != nil {
		largest = min(largest, 8*8)
	}
	if len(p.Delivery)*len(p.Load) > largest {
		return nil, errors.New("this network's region takes a while: use `cr-node region`")
	}
	return system.Region(p, x, y)
}

// Prior is what a learning scheduler is told: the pinned bands, the caps and the duty cycles' ranges, and no rate.
func (n *Network) Prior() scheduler.Problem {
	p := n.Problem()
	for _, row := range p.Delivery {
		clear(row)
	}
	clear(p.Load)
	p.Chains, p.Capture = nil, nil
	if r := p.Rounds; r != nil {
		r.Worth, r.Clear = nil, make([]float64, len(n.Bands))
	}
	for _, d := range p.Duties {
		for j, sends := range d.Sends {
			d.Sends[j] = math.Ceil(sends)
		}
	}
	p.Limit = n.limits(func(band int) float64 { return n.Bands[band].MaxCollision })
	return p
}

// Plan maximises one user's rate, or the [Headroom]. Missed detections make a band's availability
// depend on its use, so it starts from the worst case and solves again at the use that it finds.
func (n *Network) Plan(system scheduler.System, maximize int) (*Plan, error) {
	var best *Plan
	start, hit := time.Now(), n.worstHit()
	if n.contends(system) || n.HasRounds() {
		return n.planExtended(system, maximize, start)
	}
	for range settleRounds {
		plan, err := n.solve(system, maximize, hit)
		if err != nil && best == nil {
			return nil, err
		}
		if err != nil || (best != nil && !(plan.worth() > best.worth()+negligible)) {
			break
		}
		best = plan
		if slices.EqualFunc(hit, plan.Hit, func(a, b float64) bool { return math.Abs(a-b) < negligible }) {
			break
		}
		hit = plan.Hit
	}
	best.SolveTime = time.Since(start)
	return best, nil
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

func (n *Network) solve(system scheduler.System, maximize int, assumedHit []float64) (plan *Plan, err error) {
	plan = &Plan{System: system, Maximized: maximize, Problem: n.problemFor(system, assumedHit)}
	if err := plan.solve(plan.Problem); err != nil {
		return nil, err
	}
	plan.Hit = n.hits(plan, slices.Repeat([]float64{1}, len(n.Users)))
	for j, hit := range plan.Hit {
		plan.Availability = append(plan.Availability, n.availability(j, hit))
	}
	if n.Detector != nil {
		n.revalue(plan)
	}
	return plan, nil
}

func (p *Plan) solve(problem scheduler.Problem) (err error) {
	if p.Maximized == Headroom {
		p.Plan, err = p.System.Plan(problem)
	} else {
		p.Plan, err = p.System.Maximize(problem, p.Maximized)
	}
	return err
}

// contends reports whether a system's plan counts on capture.
func (n *Network) contends(system scheduler.System) bool {
	return n.Capture && system == scheduler.Random
}

// planExtended plans for rounds, priorities or capture. Who comes to sense a band then depends on the queues, so
// its rates are those that hold when each band's primary is hit as often as it can be.
func (n *Network) planExtended(system scheduler.System, maximize int, start time.Time) (*Plan, error) {
	plan := &Plan{System: system, Maximized: maximize, Problem: n.problemFor(system, n.worstHitUnder(system))}
	solved := plan.Problem
	if n.Scheduler.Policy == scheduler.MaxWeight && len(n.Users) > 1 {
		// It is sure to carry only what the first round does.
		solved.Rounds, solved.Pinned = nil, nil
	}
	if err := plan.solve(solved); err != nil {
		return nil, err
	}
	plan.Hit = n.hits(plan, slices.Repeat([]float64{1}, len(n.Users)))
	for j, hit := range plan.Hit {
		plan.Availability = append(plan.Availability, n.availability(j, hit))
	}
	plan.SolveTime = time.Since(start)
	return plan, nil
}

// worstHitUnder is worstHit, where a system's extensions may bring a crowd to each band.
func (n *Network) worstHitUnder(system scheduler.System) []float64 {
	hit, crowd := n.worstHit(), n.crowd(system)
	for j := 0; j < len(hit) && crowd > 1 && (n.HasRounds() || n.contends(system)); j++ {
		hit[j] = max(hit[j], min(n.tolerated(j), n.Owners[j].exposedTo(crowd)))
	}
	return hit
}

// crowd is how many users a system may give one band as their first.
func (n *Network) crowd(system scheduler.System) int {
	switch {
	case system == scheduler.Random:
		return len(n.Users)
	case n.stacked(system):
		return n.Priorities()
	}
	return 1
}

func (n *Network) problemFor(system scheduler.System, hit []float64) scheduler.Problem {
	p := n.problem(hit)
	if crowd := n.crowd(system); crowd > 1 || system == scheduler.Random {
		n.limitCrowds(&p, crowd)
	}
	return p
}

// limitCrowds tightens the limits where any of a crowd on a band may miss its primary.
func (n *Network) limitCrowds(p *scheduler.Problem, crowd int) {
	limits := make([]float64, len(n.Bands))
	for j, o := range n.Owners {
		limits[j] = 1
		if anyMisses := o.exposedTo(crowd); anyMisses > math.Max(n.tolerated(j), 1e-12) {
			limits[j], p.Limit = n.tolerated(j)/anyMisses, limits
		}
		// The crowd may have used up all that the band tolerates.
		if p.Rounds != nil && n.tolerated(j) < 1 && o.exposedTo(crowd+p.Rounds.Listeners[j]) > n.tolerated(j) {
			p.Rounds.Listeners[j] = 0
		}
	}
}

// hits is each band's hit probability when user k has a packet in a share busy[k] of the slots.
func (n *Network) hits(p *Plan, busy []float64) []float64 {
	hits := make([]float64, len(n.Bands))
	for j, row := range p.Share {
		spared := 1.0
		for k, share := range row {
			hits[j] += share * busy[k] * n.Owners[j].exposure()
			spared *= 1 - share*busy[k]*n.Owners[j].exposure()
		}
		switch r := p.Problem.Rounds; {
		case p.System == scheduler.Random:
			hits[j] = p.open(j) * (1 - spared)
		case r == nil:
		case len(n.Users) == 1:
			hits[j] = p.Use[j] * busy[0] * n.Owners[j].exposure()
		default:
			// This is an upper bound, since not all who may try the band come to it.
			hits[j] = min(1, max(hits[j], n.Owners[j].exposedTo(r.Listeners[j])))
		}
	}
	return hits
}

// open is the share of slots in which random access may pick a band.
func (p *Plan) open(band int) float64 {
	if p.Problem.Limit == nil {
		return 1
	}
	return p.Problem.Limit[band]
}

// revalue corrects the rates and the headroom for the plan's own hits, and for the collisions that a
// rival's false alarm prevents.
func (n *Network) revalue(p *Plan) {
	delivery := n.problem(p.Hit).Delivery
	clear(p.ServiceRate)
	for j, row := range p.Share {
		for k, share := range row {
			if p.System == scheduler.Random {
				share *= p.open(j) * n.unhindered(p, j, k)
			}
			p.ServiceRate[k] += share * delivery[j][k]
		}
	}
	p.Headroom = math.Inf(1)
	for k, load := range p.Problem.Load {
		if load > 0 {
			p.Headroom = math.Min(p.Headroom, p.ServiceRate[k]/load)
		}
	}
}

// unhindered is the probability, under random access, that no other user takes a user's band or its radios.
func (n *Network) unhindered(p *Plan, band, user int) float64 {
	odds := 1.0
	for other, picks := range p.Share[band] {
		switch {
		case n.Mesh.Clash(user, other):
			idle := 1.0
			for _, row := range p.Share {
				idle -= row[other]
			}
			odds *= max(0, idle)
		case other != user:
			odds *= 1 - picks*(1-n.Owners[band].FalseAlarm)
		}
	}
	return odds
}
