package scheduler

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"crnode/internal/channel"
)

// believer keeps, for each band, the probability that it is free. It weighs each pair by an index of that, times the
// link's success and the user's backlog, and takes the heaviest assignment.
type believer struct {
	extended
	index  func(c Chain, belief float64) float64
	chains []Chain
	// latest is by band: the belief in the last slot that has a verdict.
	latest []belief
	// success is what each pair delivers when its band is free, and beside what it does in a site when the band is busy.
	success, beside [][]float64
	chooser         *maxWeight
	barred          func(band, user int) bool
	sorted          []Observation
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
	site := b.chooser.problem.site()
	b.sorted = append(b.sorted[:0], s.Observations...)
	slices.SortStableFunc(b.sorted, func(x, y Observation) int { return cmp.Compare(y.Age, x.Age) })
	for _, o := range b.sorted {
		if slot := s.Slot - int64(o.Age); o.Verdict != NotSensed && slot >= b.latest[o.Band].slot {
			chain := b.chains[o.Band]
			if site != nil {
				chain.Miss = site.Band(o.Band).Links[o.User].Miss
			}
			b.latest[o.Band] = belief{slot, chain.given(b.at(o.Band, slot), o.Verdict), true}
		}
	}
	for j, row := range b.chooser.problem.Delivery {
		index := b.index(b.chains[j], b.at(j, s.Slot))
		for k := range row {
			row[k] = index*b.success[j][k] + (1-index)*b.beside[j][k]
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
	chooser.TakeOver(b.chooser)
	b.chooser, b.chains, b.success, b.beside = chooser, p.Chains, newMatrix(bands, users), newMatrix(bands, users)
	if b.chains == nil {
		b.chains = slices.Repeat([]Chain{{StayFree: 0.5, BecomeFree: 0.5}}, bands)
	}
	if b.latest == nil {
		b.latest = make([]belief, bands)
	}
	for j, row := range b.chooser.problem.Delivery {
		for k, delivery := range row {
			free, split := b.chains[j].Availability(), channel.ByState{Off: 1}
			if p.Site != nil {
				split = p.site().Split(j, k)
			}
			if delivery > 0 && free > 0 {
				b.success[j][k] = split.Off * delivery / free
			}
			if split.On > 0 && free < 1 {
				b.beside[j][k] = split.On * delivery / (1 - free)
			}
		}
	}
	b.chooser.problem.Delivery = newMatrix(bands, users)
	return nil
}
