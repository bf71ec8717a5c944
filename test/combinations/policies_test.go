package combinations

import (
	"math/rand/v2"

	"crnode/scheduler"
)

// wild gives random bands and orders in long runs, and takes no notice of any limit.
type wild struct {
	problem scheduler.Problem
	orders  []scheduler.Order
}

func (w *wild) Assign(dst scheduler.Assignment, _ []float64, rng *rand.Rand) {
	for k := range dst {
		if rng.IntN(10) == 0 {
			w.orders[k] = nil
			for round, band := range rng.Perm(len(w.problem.Delivery)) {
				if (round == 0 || (w.problem.Rounds != nil && round < w.problem.Rounds.Count)) && rng.IntN(4) > 0 {
					w.orders[k] = append(w.orders[k], scheduler.Try{Round: round, Band: band})
				}
			}
		}
		dst[k] = w.orders[k].First()
	}
}

func (w *wild) Orders() []scheduler.Order { return w.orders }

// pouncer sends everybody to a band as soon as that has been found busy, which is when a hit is likeliest. Otherwise it
// only looks now and then.
type pouncer struct{}

func (pouncer) Decide(dst scheduler.Assignment, s *scheduler.Situation, rng *rand.Rand) error {
	if rng.IntN(4) == 0 {
		dst[0] = rng.IntN(len(s.Problem.Delivery))
	}
	for _, o := range s.Observations {
		for k := 0; k < len(dst) && o.Verdict == scheduler.Busy; k++ {
			dst[k] = o.Band
		}
	}
	return nil
}

// outside stands for a program. It picks at random, and never gives the last of several users a band.
type outside struct{ decentralised bool }

func (outside) Decide(dst scheduler.Assignment, s *scheduler.Situation, rng *rand.Rand) error {
	for k := range max(1, len(dst)-1) {
		dst[k] = rng.IntN(len(s.Problem.Delivery)+1) - 1
	}
	return nil
}

func (o outside) WantsTries() bool    { return !o.decentralised }
func (o outside) Decentralised() bool { return o.decentralised }

func init() {
	scheduler.Register("wild", func(p scheduler.Problem) (scheduler.Policy, error) {
		return &wild{p, make([]scheduler.Order, len(p.Load))}, nil
	})
	scheduler.RegisterAdaptive("pouncer", func() scheduler.Adaptive { return pouncer{} })
	scheduler.RegisterAdaptive("program", func() scheduler.Adaptive { return outside{} })
	scheduler.RegisterAdaptive("agents", func() scheduler.Adaptive { return outside{decentralised: true} })
}
