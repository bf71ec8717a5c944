package duty

import (
	"math/rand/v2"
	"testing"
	"time"

	"crnode/test/testenv"
)

func TestNoWindowHoldsMoreThanItsAllowance(t *testing.T) {
	const slot, airtime, slots = 10 * time.Millisecond, 9 * time.Millisecond, 5000
	rng := rand.New(rand.NewPCG(1, 2))
	for range 50 {
		rule := Rule{Share: 0.05 + 0.5*rng.Float64(), Window: time.Duration(200+rng.IntN(3000)) * time.Millisecond}
		b, eager := NewBudget(rule, 0, nil), rng.IntN(2) == 0
		var sent []time.Duration
		for i := range time.Duration(slots) {
			burst := Burst{i * slot, airtime}
			if (!eager && i/100%2 == 0) || !b.Allows(burst) {
				continue
			}
			if b.Spend(burst); !eager && rng.IntN(3) == 0 {
				b.Refund(burst.At)
			} else {
				sent = append(sent, burst.At)
			}
		}
		for first, start := range sent {
			inWindow := 0
			for _, at := range sent[first:] {
				if at < start+rule.Window {
					inWindow++
				}
			}
			if time.Duration(inWindow)*airtime > rule.Allowance() {
				t.Fatalf("%+v: %d bursts from %v on", rule, inWindow, start)
			}
		}
		if eager {
			testenv.Near(t, "an eager sender's share of the slots", float64(len(sent))/slots, rule.Cap(slot, airtime), 0.02)
		}
	}
}

func TestAnIdleHourSavesUpOnlySoManyBursts(t *testing.T) {
	for hold, want := range map[int]int{0: 32, 5: 160} {
		b, burst, sent := NewBudget(Rule{Share: 0.1, Window: time.Hour}, 0, nil), Burst{time.Hour, time.Millisecond}, 0
		b.Hold = hold
		if !b.AllowsSeveral(burst, want) || b.AllowsSeveral(burst, want+1) {
			t.Errorf("with a hold of %d it does not allow just %d bursts", hold, want)
		}
		for ; b.Allows(burst); sent++ {
			b.Spend(burst)
		}
		if sent != want {
			t.Errorf("with a hold of %d it has sent %d", hold, sent)
		}
	}
}
