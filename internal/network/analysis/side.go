package analysis

import (
	"math"
	"slices"

	"crnode/internal/channel"
	"crnode/internal/network/scenario"
	"crnode/scheduler"
)

// Side says on which side of the truth a prediction lies, if it is only a bound.
type Side = scheduler.Bound

// The sides.
const (
	Exact      = scheduler.Exact
	UpperBound = scheduler.UpperBound
	LowerBound = scheduler.LowerBound
	Estimate   = scheduler.Estimate
)

// Mark is the sign that goes before a figure in a table.
func Mark(s Side) string {
	return map[Side]string{UpperBound: "≤", LowerBound: "≥", Estimate: "≈"}[s]
}

// Combine is the side of a figure that rests on several assumptions.
func Combine(sides ...Side) (all Side) {
	for _, s := range sides {
		if all == Exact {
			all = s
		} else if s != Exact && s != all {
			return Estimate
		}
	}
	return all
}

// when is an assumption's side, if the assumption is made.
func when(made bool, s Side) Side {
	if made {
		return s
	}
	return Exact
}

// mark gives a plan its sides. The solver has said what its answer is to the problem. To that comes what the problem
// leaves out of the network, and then what the policy does other than the plan.
func (n *Network) mark(p *Plan) {
	duty := n.dutySide(p)
	wasteful, mayOverload := n.partFilledPackets(p)
	// A flow that goes first takes its links, even if others could have been on together in their place.
	ranked := n.weighsQueues() && n.ranksFlows()
	mayOverload = mayOverload || (ranked && !fitsOneAtATime(p.Problem))
	side := Combine(p.Bound, n.problemSide(p), duty, n.policySide(p), when(mayOverload, UpperBound))
	p.StableSide = Combine(side, n.primariesSide(p, p.Headroom))
	p.Side = Combine(p.StableSide, when(wasteful || ranked, UpperBound))
	p.rates = Combine(
		side,
		n.primariesSide(p, 1),
		// Where users meet, each gains by the slots in which another has no packet.
		when((p.System == scheduler.Random || n.HasPlaces()) && len(n.Users) > 1, LowerBound),
		// What a duty cycle takes from one user or band may go to another.
		when(duty != Exact && len(n.Users)*len(n.Bands) > 1, Estimate),
	)
}

// problemSide is that of the problem's deliveries.
func (n *Network) problemSide(p *Plan) Side {
	var coupled, unslotted int
	for _, b := range n.Bands {
		if b.Coupled() {
			coupled++
		}
		if b.OnOff != nil {
			unslotted++
		}
	}
	_, sampled := n.Radio.(IQRadio)
	meets := p.System == scheduler.Random || n.HasPlaces() || slices.Max(p.Hit) > noticeable
	return Combine(
		// The bands are taken to be busy independently of each other.
		when(coupled > 1 && n.Rounds > 1, Estimate),
		// A jammer is taken to be on each of its bands equally often, whatever the secondaries do.
		when(slices.ContainsFunc(n.Bands, scenario.Band.Jammed), Estimate),
		// A later round has less time in which the primary can return.
		when(unslotted > 0 && n.HasRounds(), LowerBound),
		// A link learns one size of burst for all rounds.
		when(n.Slot.MaxPackets > 1 && n.HasRounds(), Estimate),
		// It sizes its bursts for all slots, and the plan for those in which it is alone.
		when(n.Slot.MaxPackets > 1 && n.captures() && meets, LowerBound),
		// The modem loses some preambles that an ideal receiver would find.
		when(sampled && n.captures() && meets, Estimate),
		// Not every hold begins with a retune.
		when(n.Lost > 0, LowerBound),
		// What the gate holds back in a site cannot always be made up for beside the same neighbours.
		when(n.HasPlaces() && n.Hold > 1 && slices.ContainsFunc(n.Caps(), func(c Cap) bool { return c.Exposure > 0 }), Estimate),
	)
}

// noticeable is the share of a rate from which an error in it counts.
const noticeable = 0.005

// yields reports whether a band is noticeably less often free at one share of hits than at another.
func (n *Network) yields(band int, hit, lessHit float64) bool {
	return n.availability(band, hit) < (1-noticeable)*n.availability(band, lessHit)
}

// primariesSide is that of the availabilities of primaries with queues, if all loads grow by a factor.
func (n *Network) primariesSide(p *Plan, factor float64) (side Side) {
	hits, worst := n.hits(p, p.busy(factor)), n.worstCase(p.System).hit
	for j := range n.Bands {
		switch {
		case !n.yields(j, worst[j], 0):
		case n.Scheduler.Evenly && n.Hold == 1:
			// The primary sends again in just the slots that follow a turn.
			return Estimate
		case n.HasPlaces():
			// A link may do better while the primary is on, if that silences its neighbours.
			return Estimate
		case !n.settles(p.System) || !n.PlaysPlan() || n.Capture || n.yields(j, p.Hit[j], hits[j]):
			side = LowerBound
		}
	}
	return side
}

// drawsAsPlanned reports whether each slot is an independent draw from a plan, of which nothing is held back or added.
func (n *Network) drawsAsPlanned(p *Plan) bool {
	return n.DrawsEachSlot() && !n.HasRounds() && len(n.Duties) == 0 && (p.System != scheduler.Random || n.Mesh == nil)
}

// hitSide is that of the share of a primary's packets that a plan hits, while every user has a packet.
func (n *Network) hitSide(p *Plan, band int) Side {
	b := n.Bands[band]
	unsure := !n.drawsAsPlanned(p) || b.Jammed() || (b.OnOff != nil && (p.System == scheduler.Random || n.HasPlaces()))
	return when(unsure && n.exposed(band, len(n.Users)) > negligible, Estimate)
}

// dutySide is that of the duty cycles' rows, which keep them only on average. The gate keeps them in every window, and
// can save up only so many bursts. That loses airtime where a window is short, or a primary stays for long.
func (n *Network) dutySide(p *Plan) Side {
	// A window must hold so many bursts, and those of so many holds. A spell may be worth so many bursts.
	const leastBursts, leastHolds, mostInASpell = 200, 50, 2
	for i, d := range p.Problem.Duties {
		spell, granted := 1.0, scheduler.Duty{Sends: make([]float64, len(n.Bands))}
		for j, sends := range d.Sends {
			if sends > 0 {
				spell, granted.Sends[j] = max(spell, n.spell(j)), 1
			}
		}
		bursts := float64(n.Duties[i].Allowance() / n.Slot.Airtime())
		tight := d.Cap < 1 && slices.Max(p.System.DutyUse(p.Problem, p.Plan, granted)) >= d.Cap/2
		short := bursts < max(leastBursts*max(1, spell*d.Cap), leastHolds*float64(n.Hold))
		if tight && (short || (spell-1)*d.Cap > mostInASpell || n.Lost > 0) {
			return UpperBound
		}
	}
	return Exact
}

// policySide is that of the plan as a stand-in for the scenario's policy.
func (n *Network) policySide(p *Plan) Side {
	// A learner can follow a band whose spells last so many slots.
	const slowSpell = 20
	slow := false
	for j := range n.Bands {
		slow = slow || n.spell(j) >= slowSpell
	}
	switch {
	case n.Scheduler.Learn && (p.System != scheduler.LP || slow):
		// It does not keep to one plan of its system, and may do better than any.
		return Estimate
	case !n.knownPolicy() && (n.HasMemory() && n.Adapts() || n.captures() && len(n.Users) > 1):
		return Estimate
	case n.weighsQueues() && n.Priorities() > 1:
		// A higher priority takes its best band, even if another would do and would leave more for the rest.
		return Estimate
	}
	// A band whose cap is kept by its verdicts may be granted less than its limit says.
	watched := slices.ContainsFunc(n.Caps(), func(c Cap) bool { return c.Watched && c.Exposure > c.Tolerated })
	return when(n.Scheduler.Learn || !n.knownPolicy() || watched, UpperBound)
}

// ranksFlows reports whether a flow goes before another.
func (n *Network) ranksFlows() bool {
	return len(n.Users) > 1 && slices.ContainsFunc(n.Flows, func(f scenario.Flow) bool { return f.Rank() != n.Flows[0].Rank() })
}

// fitsOneAtATime reports whether the loads are carried even if only one link is on in each slot, whichever goes first.
func fitsOneAtATime(p scheduler.Problem) bool {
	var busy float64
	for k, load := range p.Load {
		best := 0.0
		for j, delivery := range p.Delivery {
			if p.Limit == nil || p.Limit[j] >= 1 {
				best = max(best, delivery[k])
			}
		}
		if load > 0 {
			busy += load / best
		}
	}
	return busy < 1 && len(p.Duties) == 0
}

// partFilledPackets tells whether the plan, which takes all packets to be full, leaves out a noticeable load, and whether a
// link may then get too much. Traffic without sizes needs a fresh packet, so the sized datagrams before it leave in one that
// is not full.
func (n *Network) partFilledPackets(p *Plan) (noticeably, mayOverload bool) {
	if p.Routes == nil {
		return false, false
	}
	whole, sized := slices.Clone(p.Problem.Load), make([]float64, len(n.Users))
	for i, routes := range p.Routes.Flows {
		for _, route := range routes {
			for _, k := range route.Links {
				if f := &n.Flows[i]; f.MeanSize() > 0 {
					whole[k], sized[k] = whole[k]-route.Share*n.packets(f), sized[k]+route.Share*f.Rate
				}
			}
		}
	}
	for k, load := range p.Problem.Load {
		if waste := min(whole[k], sized[k]); waste > noticeable*load {
			noticeably, mayOverload = true, mayOverload || load+waste >= p.ServiceRate[k]
		}
	}
	return noticeably, mayOverload
}

// spell is for how many slots a band's state tells something of its next, or 1.
func (n *Network) spell(band int) float64 {
	c := n.chain(band, n.availability(band, 0))
	if c.Availability() == 0 || c.Availability() == 1 {
		return 1
	}
	return 1 / max(channel.NeverHit, 1-math.Abs(c.StayFree-c.BecomeFree))
}

// mayOverflow reports whether a user's queue is so short that it may drop packets which its link could carry.
func mayOverflow(u scenario.User, packets int) bool {
	const roomy = 1000
	return !u.Traffic.Saturated && u.ArrivalRate < float64(packets) && float64(u.QueueLimit) < roomy*max(1, u.Traffic.BurstSlots)
}
