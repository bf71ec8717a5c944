package crnode_test

import (
	"context"
	"fmt"
	"math/rand/v2"

	"crnode"
	"crnode/scheduler"
)

// stayOnSuccess keeps one user on its band until it finds that busy, and then moves on to the next.
type stayOnSuccess struct{ band int }

func (p *stayOnSuccess) Decide(dst scheduler.Assignment, s *scheduler.Situation, _ *rand.Rand) error {
	for _, o := range s.Observations {
		if o.Band == p.band && o.Verdict == scheduler.Busy {
			p.band = (p.band + 1) % len(s.Problem.Delivery)
		}
	}
	dst[0] = p.band
	return nil
}

func init() {
	scheduler.RegisterAdaptive("stay", func() scheduler.Adaptive { return new(stayOnSuccess) })
}

// On bands that are alike this is the best policy, and theory gives it 0.694.
func Example() {
	s, err := crnode.Load("markov-bands", crnode.Options{Policy: "stay", Set: []string{"user.s1.arrival_rate=1"}})
	if err != nil {
		panic(err)
	}
	result, err := s.Simulate(context.Background(), 1_000_000)
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.2f\n", result.Users[0].Throughput)
	// Output: 0.69
}
