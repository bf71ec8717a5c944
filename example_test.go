package crnode_test

import (
	"context"
	"fmt"
	"math/rand/v2"

	"crnode"
	"crnode/radio/sdr"
	"crnode/scheduler"
	"crnode/sensing"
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

// One band is free half of the time, and a quarter of that is needed.
func ExampleNew() {
	s, err := crnode.New(crnode.Table{
		"slot": crnode.Table{"duration": "10ms", "sensing": "1ms", "packet_bits": 1000},
		"band": []crnode.Table{{"name": "b1", "availability": 0.5}},
		"user": []crnode.Table{{"name": "s1", "arrival_rate": 0.125, "success": 1}},
	}, crnode.Options{})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.2f\n", s.Plan().Headroom)
	// Output: 4.00
}

// cautious calls a band busy at half the power at which the usual detector does, which is below the noise.
type cautious struct{ sensing.Detector }

func (c cautious) Decide(window []complex64) sensing.Decision {
	d := c.Detector.Decide(window)
	d.Threshold /= 2
	return d
}

func ExampleHooks() {
	s, err := crnode.Load("ism-868", crnode.Options{Radio: "iq"})
	if err != nil {
		panic(err)
	}
	sent := 0
	hooked := s.With(crnode.Hooks{
		Detector: func(_ int, usual sensing.Detector) sdr.Judge { return cautious{usual} },
		Watch: func(slot crnode.Slot) {
			if slot.Users[0].Sent {
				sent++
			}
		},
	})
	if _, err := hooked.Simulate(context.Background(), 50); err != nil {
		panic(err)
	}
	fmt.Println(sent)
	// Output: 0
}
