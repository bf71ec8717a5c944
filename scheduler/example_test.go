package scheduler_test

import (
	"fmt"
	"math/rand/v2"

	"crnode/scheduler"
)

func ExampleSystem_Plan() {
	plan, err := scheduler.LP.Plan(scheduler.Problem{
		Delivery: [][]float64{{0.175, 0.2125}, {0.7, 0.7875}},
		Load:     []float64{0.4, 0.4},
	})
	if err != nil {
		panic(err)
	}
	fmt.Printf("headroom %.3f\n", plan.Headroom)
	for _, a := range plan.Assignments {
		fmt.Printf("%.3f %v\n", a.Probability, a.Bands)
	}
	// Output:
	// headroom 1.168
	// 0.557 [1 0]
	// 0.443 [0 1]
}

// roundRobin moves every user on by one band each slot.
type roundRobin struct{ bands, turn int }

func (r *roundRobin) Assign(dst scheduler.Assignment, _ []float64, _ *rand.Rand) {
	r.turn++
	for k := range dst {
		dst[k] = (k + r.turn) % max(r.bands, len(dst))
		if dst[k] >= r.bands {
			dst[k] = scheduler.NoBand
		}
	}
}

func init() {
	scheduler.Register("round-robin", func(p scheduler.Problem) (scheduler.Policy, error) {
		return &roundRobin{bands: len(p.Delivery)}, nil
	})
}

func ExampleRegister() {
	policy, err := scheduler.NewPolicy("round-robin", scheduler.Problem{
		Delivery: [][]float64{{0.5, 0.5}},
		Load:     []float64{0.1, 0.1},
	})
	if err != nil {
		panic(err)
	}
	bands := make(scheduler.Assignment, 2)
	for range 2 {
		policy.Assign(bands, []float64{0, 0}, nil)
		fmt.Println(bands)
	}
	// Output:
	// [-1 0]
	// [0 -1]
}
