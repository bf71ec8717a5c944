package combinations

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"crnode/internal/experiment/testbed"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/scenario"
	"crnode/internal/network/traffic"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
)

const (
	// A run has as many slots as -slots says, or sampledSlots on the iq radio. It is cut into parts, whose spread gives each figure's
	// standard error. A figure may be off by so many of those, and by a share of itself.
	sampledSlots, parts         = 200, 20
	errorsAllowed, shareAllowed = 5, 0.02
)

// record is what a run's slots show. It knows nothing of the gate or of the plan.
type record struct {
	*outcome.Result
	network *analysis.Network
	slots   radio.Slot
	// By user or band, and then by part.
	arrived, delivered, idle, met, hit [][]float64
	// bursts are by duty cycle and sending host: the slots of those in the last window.
	bursts map[[2]int][]radio.Slot
}

// holdToPromises runs a scenario as it is, then with saturated users, who try the caps hardest, and then at nine tenths of
// its headroom.
func holdToPromises(s *scenario.Scenario, r analysis.Radio) error {
	first, phase, err := run(s, r)
	if err != nil {
		return err
	}
	if err := cmp.Or(first.checkCaps(), first.checkFlows()); err != nil || first.slots == sampledSlots {
		return err
	}
	if err := first.checkPredictions(); err != nil {
		return err
	}
	if slices.ContainsFunc(s.Bands, func(b scenario.Band) bool { return b.MaxCollision < 1 }) {
		saturated := s.Clone()
		for k := range saturated.Users {
			saturated.Users[k].ArrivalRate, saturated.Users[k].Traffic = float64(s.Slot.Packets()), traffic.Pattern{Saturated: true}
		}
		saturated.Changes = slices.DeleteFunc(slices.Clone(s.Changes), func(c scenario.Change) bool { return c.User >= 0 })
		full, _, err := run(saturated, r)
		if err != nil {
			return err
		}
		if err := cmp.Or(full.checkCaps(), full.checkFlows(), full.checkPredictions()); err != nil {
			return err
		}
	}
	plan := phase.Plan
	if (plan.Side != analysis.Exact && plan.Side != analysis.LowerBound) || math.IsInf(plan.Headroom, 1) {
		return nil
	}
	s = s.Clone()
	s.Changes, s.Flows = nil, slices.Clone(s.Flows)
	for k := range s.Users {
		u := &s.Users[k]
		u.ArrivalRate *= 0.9 * plan.Headroom
		u.Traffic, u.QueueLimit = traffic.Pattern{}, math.MaxInt32
	}
	for i := range s.Flows {
		f := &s.Flows[i]
		if f.MeanSize() > 0 {
			f.Size = int(f.MeanSize())
		}
		f.Rate, f.Traffic, f.Deadline = 0.9*plan.Headroom*f.Rate, traffic.Pattern{}, 0
	}
	second, _, err := run(s, r)
	if err != nil {
		return err
	}
	for i, f := range second.Flows {
		if float64(f.Queued+f.Dropped) > second.allowedOfFlow(i) {
			return fmt.Errorf("headroom: flow %s delivers %d of %d at 90%% of %g (%q)", f.Name, f.Delivered, f.Arrived, plan.Headroom, plan.Side)
		}
	}
	for k, u := range second.Users {
		if float64(u.Queued) > second.allowed(second.delivered[k], second.arrived[k]) {
			return fmt.Errorf("headroom: %s is left with %d of %d packets at 90%% of %g (%q)", u.Name, u.Queued, u.Arrived, plan.Headroom, plan.Side)
		}
	}
	return cmp.Or(second.checkCaps(), second.checkFlows())
}

func run(s *scenario.Scenario, r analysis.Radio) (*record, analysis.Phase, error) {
	e := testbed.Experiment{Seed: s.Seed, Slots: radio.Slot(*slots)}
	if r.Name() == "iq" {
		e.Slots = sampledSlots
	}
	if policy := s.Scheduler.Policy; policy == "program" || policy == "agents" {
		e.Policy, _ = scheduler.NewAdaptive(policy)
		s.Scheduler.Bring(policy)
	}
	networks, err := analysis.Study(s, r, func(string) {})
	if err != nil {
		return nil, analysis.Phase{}, fmt.Errorf("%w: %w", errRefused, err)
	}
	if e.Phases, err = analysis.PlanPhases(networks, nil); err != nil && strings.Contains(err.Error(), "at least as many bands") {
		return nil, analysis.Phase{}, fmt.Errorf("%w: %w", errRefused, err)
	} else if err != nil {
		return nil, analysis.Phase{}, fmt.Errorf("planning: %w", err)
	}
	rec := newRecord(networks[0], e.Slots)
	e.OnSlot = rec.add
	if rec.Result, err = testbed.Simulate(context.Background(), e); err != nil {
		return nil, analysis.Phase{}, fmt.Errorf("running: %w", err)
	}
	return rec, e.Phases[0], nil
}

func newRecord(n *analysis.Network, slots radio.Slot) *record {
	byPart := func(rows int) (m [][]float64) {
		for range rows {
			m = append(m, make([]float64, parts))
		}
		return m
	}
	users, bands := len(n.Users), len(n.Bands)
	return &record{
		network: n, slots: slots, bursts: map[[2]int][]radio.Slot{},
		arrived: byPart(users), delivered: byPart(users), idle: byPart(bands), met: byPart(bands), hit: byPart(bands),
	}
}

// add fails a slot that breaks a rule which holds in each.
func (r *record) add(s *outcome.Slot) error {
	part := s.Number * parts / r.slots
	for j, b := range s.Bands {
		if b.Primary == outcome.Off {
			r.idle[j][part]++
		}
		if b.Met() && !b.Harm.Faded {
			r.met[j][part]++
		}
		if b.Hit() {
			r.hit[j][part]++
		}
	}
	last := len(s.Users) - 1
	if o := r.network.Scheduler; o.IsOutside() && !o.Learn && last > 0 && s.Users[last].Band != mac.NoBand {
		return fmt.Errorf("user %d has a band that its policy did not give", last)
	}
	for k, u := range s.Users {
		r.arrived[k][part] += float64(u.Arrivals)
		r.delivered[k][part] += float64(u.Delivered)
		if err := cmp.Or(r.checkRadios(s, k), r.checkDuties(s, k)); err != nil {
			return err
		}
	}
	return nil
}

func (r *record) checkRadios(s *outcome.Slot, user int) error {
	n := r.network
	for other := range user {
		a, b := n.Users[user].Ends, n.Users[other].Ends
		if a == nil || b == nil || s.Users[user].Band == mac.NoBand || s.Users[other].Band == mac.NoBand {
			continue
		}
		if a.From == b.From || a.To == b.To || (a.From == b.To && !n.Hosts[a.From].FullDuplex) || (a.To == b.From && !n.Hosts[a.To].FullDuplex) {
			return fmt.Errorf("users %d and %d use one radio", other, user)
		}
	}
	return nil
}

func (r *record) checkDuties(s *outcome.Slot, user int) error {
	n, sender := r.network, -1-user
	if ends := n.Users[user].Ends; ends != nil {
		sender = ends.From
	}
	for i, d := range n.Duties {
		if u := s.Users[user]; u.Turn != mac.Sent || !d.Covers(n.Bands[u.Band]) {
			continue
		}
		bursts := r.bursts[[2]int{i, sender}]
		bursts = append(bursts, s.Number)
		for float64(s.Number-bursts[0])*n.Slot.Duration.Seconds() >= d.Window.Seconds()-1e-9 {
			bursts = bursts[1:]
		}
		r.bursts[[2]int{i, sender}] = bursts
		// An hour is longer than the run, so the share must also hold for the time so far.
		stretch := min(d.Window.Seconds(), float64(s.Number+1)*n.Slot.Duration.Seconds())
		if onAir := float64(len(bursts)) * n.Slot.Airtime().Seconds(); onAir > d.Share*stretch+1e-9 {
			return fmt.Errorf("user %d's host has been on the air for %g s of %g", user, onAir, stretch)
		}
	}
	return nil
}

// allowed is by how much the sum of some counts may be off by chance. The largest spread among the series counts, and
// never less than that of independent events.
func (r *record) allowed(series ...[]float64) (most float64) {
	for _, counts := range series {
		spread := max(stat.StdDev(counts, nil)*math.Sqrt(parts), math.Sqrt(floats.Sum(counts)+1))
		most = max(most, errorsAllowed*spread+shareAllowed*floats.Sum(counts))
	}
	return most
}

func (r *record) checkCaps() error {
	for j, b := range r.network.Bands {
		met, hit := floats.Sum(r.met[j]), floats.Sum(r.hit[j])
		// The cap is a promise for the long run, so this has no share allowed, and takes the hits to be independent.
		if most := b.MaxCollision * met; hit > most+errorsAllowed*math.Sqrt(most+1)*r.clumping(j) {
			return fmt.Errorf("cap: %g of %g packets are hit on %s, whose cap is %g", hit, met, b.Name, b.MaxCollision)
		}
	}
	return nil
}

// clumping is how many times the error of independent hits a band's have, when a hold meets a primary's spell.
func (r *record) clumping(band int) float64 {
	if b := r.network.Bands[band]; b.Independent() || b.Primary != nil {
		return 1
	}
	return math.Sqrt(float64(min(r.network.Hold, 4)))
}

// agrees holds a sum of counts to a prediction for each slot, as that one's mark says.
func (r *record) agrees(got float64, want analysis.Number, side analysis.Side, allowed float64) bool {
	off := got - float64(want)*float64(r.slots)
	tooLow, tooHigh := off < -allowed && side != analysis.UpperBound, off > allowed && side != analysis.LowerBound
	return side == analysis.Estimate || (!tooLow && !tooHigh)
}

func (r *record) checkPredictions() error {
	for k, u := range r.Users {
		series := [][]float64{r.delivered[k]}
		if !r.network.Users[k].Traffic.Saturated {
			series = append(series, slices.Clone(r.arrived[k]))
			floats.Scale(min(1, float64(u.Delivered+1)/float64(u.Arrived+1)), series[1])
		}
		if !r.agrees(float64(u.Delivered), u.PredictedThroughput, u.Side, r.allowed(series...)) {
			return fmt.Errorf("throughput: %s has %.4f, and the prediction is %s", u.Name, u.Throughput, u.Prediction())
		}
		// A mean delay settles slowly, and the more so the longer it is.
		relaxations := float64(u.Delivered) / math.Pow(float64(u.PredictedDelay*u.Throughput)+1, 2)
		if off := math.Abs(math.Log(float64(u.MeanDelay / u.PredictedDelay))); off > 2*errorsAllowed/math.Sqrt(relaxations) {
			return fmt.Errorf("delay: %s has %.2f, and the prediction is %.2f", u.Name, u.MeanDelay, u.PredictedDelay)
		}
	}
	for j, b := range r.Bands {
		if !r.agrees(floats.Sum(r.idle[j]), b.PredictedIdle, b.IdleSide, r.allowed(r.idle[j])) {
			return fmt.Errorf("idle: %s has %.4f, and the prediction is %s", b.Name, b.IdleFraction, b.Prediction())
		}
		met := slices.Clone(r.met[j])
		floats.Scale(float64(b.PredictedHit), met)
		if !r.agrees(floats.Sum(r.hit[j]), analysis.Number(floats.Sum(met)/float64(r.slots)), b.HitSide, r.allowed(r.hit[j], met)) {
			return fmt.Errorf("hits: %s has %.4f, and the prediction is %.4f", b.Name, b.Hit, b.PredictedHit)
		}
	}
	return nil
}
