package scheduler

import (
	"math"
	"math/rand/v2"
	"testing"
)

// The plain Hungarian method is the judge. That is itself held to a search of all assignments.
func TestSkippingEmptyQueuesLosesNoWeight(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		bands, users, levels := 1+rng.IntN(30), 1+rng.IntN(30), []int{2, 4, 1000}[rng.IntN(3)]
		p := Problem{Delivery: newMatrix(bands, users), Load: make([]float64, users)}
		for _, row := range p.Delivery {
			for k := range row {
				row[k] = float64(rng.IntN(levels)) / float64(levels)
			}
		}
		fast, plain, backlog := newQueueMatcher(p), newMatcher(bands, users), make([]float64, users)
		for slot := range 5 {
			usable := func(j, k int) bool { return (j+slot)%7 != 0 && (j*k+slot)%5 != 0 }
			fast.barred = func(j, k int) bool { return (j*k+slot)%5 == 0 }
			for k := range backlog {
				backlog[k] = float64(rng.IntN(4))
			}
			for j, row := range p.Delivery {
				fast.closed[j] = (j+slot)%7 == 0
				for k, delivery := range row {
					plain.set(j, k, 0)
					if usable(j, k) {
						plain.set(j, k, backlog[k]*delivery)
					}
				}
			}
			got, want := make(Assignment, users), make(Assignment, users)
			fast.match(got, backlog)
			plain.match(want)
			var difference float64
			for k := range backlog {
				if j := got[k]; j != NoBand && !usable(j, k) {
					t.Fatalf("user %d has band %d, which it may not use", k, j)
				} else if j != NoBand {
					difference += backlog[k] * p.Delivery[j][k]
				}
				if j := want[k]; j != NoBand && usable(j, k) {
					difference -= backlog[k] * p.Delivery[j][k]
				}
			}
			if err := got.Validate(bands); err != nil || math.Abs(difference) > 1e-9 {
				t.Fatalf("%v: %v weighs %g more than %v", err, got, difference, want)
			}
		}
	}
}
