package scheduler

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

// believer keeps, for each band, the probability that it is free. It weighs each pair by an index of that, times the
// link's success and the user's backlog, and takes the heaviest assignment.
type believer struct {
	extended
	index  func(c Chain, belief float64) float64
	chains []Chain
	// latest is by band: the belief in the last slot that has a verdict.
	latest []belief
	// success is what each pair delivers when its band is free.
	success [][]float64
	chooser *maxWeight
	barred  func(band, user int) bool
	sorted  []Observation
}

type belief struct {
	slot  int64
	free  float64
	known bool
}

// Bar implements [Barred].
func (b *believer) Bar(barred func(band, user int) bool) { b.barred = barred }

func (b *believer) Decide(dst Assignment, s *Situation, rng *rand.Rand) error {
	if s.Changed || b.chooser == nil {
		if err := b.adopt(s.Problem); err != nil {
			return err
		}
	}
	b.sorted = append(b.sorted[:0], s.Observations...)
	slices.SortStableFunc(b.sorted, func(x, y Observation) int { return cmp.Compare(y.Age, x.Age) })
	for _, o := range b.sorted {
		if slot := s.Slot - int64(o.Age); o.Verdict != NotSensed && slot >= b.latest[o.Band].slot {
			b.latest[o.Band] = belief{slot, b.chains[o.Band].given(b.at(o.Band, slot), o.Verdict), true}
		}
	}
	for j, row := range b.chooser.problem.Delivery {
		index := b.index(b.chains[j], b.at(j, s.Slot))
		for k := range row {
			row[k] = index * b.success[j][k]
		}
	}
	b.chooser.Bar(b.barred)
	b.chooser.Assign(dst, s.Backlog, rng)
	return nil
}

func (b *believer) at(band int, slot int64) float64 {
	if latest := b.latest[band]; latest.known {
		return b.chains[band].after(latest.free, slot-latest.slot)
	}
	return b.chains[band].Availability()
}

func (b *believer) adopt(p Problem) error {
	bands, users := len(p.Delivery), len(p.Load)
	chooser, err := newMaxWeight(p)
	if err != nil {
		return err
	}
	b.chooser, b.chains, b.success = chooser, p.Chains, newMatrix(bands, users)
	if b.chains == nil {
		b.chains = slices.Repeat([]Chain{{StayFree: 0.5, BecomeFree: 0.5}}, bands)
	}
	if b.latest == nil {
		b.latest = make([]belief, bands)
	}
	for j, row := range b.chooser.problem.Delivery {
		for k, delivery := range row {
			if delivery > 0 && b.chains[j].Availability() > 0 {
				b.success[j][k] = delivery / b.chains[j].Availability()
			}
		}
	}
	b.chooser.problem.Delivery = newMatrix(bands, users)
	return nil
}
