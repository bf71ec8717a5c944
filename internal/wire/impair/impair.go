// Package impair makes loopback behave like a worse network, for a rehearsal: a [Relay] for TCP, and a
// [Net] for UDP. Chance is seeded.
package impair

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"time"
)

// longestWay is the most that a message may take: more, and the connections would give each other up.
const longestWay = time.Second

// Link is what each message meets, in each direction.
type Link struct {
	// A message takes Delay, and up to Jitter more, uniformly.
	Delay, Jitter time.Duration
	// Loss is the probability that it is lost. TCP then sends it again.
	Loss float64
}

// Validate reports a link over which nothing could run.
func (l Link) Validate() error {
	switch {
	case l.Delay < 0 || l.Jitter < 0:
		return fmt.Errorf("the delay (%v) and the jitter (%v) cannot be negative", l.Delay, l.Jitter)
	case l.Delay > longestWay || l.Jitter > longestWay-l.Delay:
		return fmt.Errorf("a delay of %v and a jitter of %v come to more than %v, at which connections begin to time out",
			l.Delay, l.Jitter, longestWay)
	case !(l.Loss >= 0 && l.Loss < 1):
		return fmt.Errorf("the loss (%g) must be a probability from 0 to below 1", l.Loss)
	}
	return nil
}

// RoundTrip is the longest that a question and its answer take, if neither is lost.
func (l Link) RoundTrip() time.Duration { return 2 * (l.Delay + l.Jitter) }

// dice draws for a link. It is safe for concurrent use.
type dice struct {
	Link
	mu  sync.Mutex
	rng *rand.Rand
}

func newDice(l Link, seed, stream uint64) *dice {
	return &dice{Link: l, rng: rand.New(rand.NewPCG(seed, stream))}
}

// draw is one message's fate.
func (d *dice) draw() (takes time.Duration, lost bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.Delay + time.Duration(d.rng.Float64()*float64(d.Jitter)), d.rng.Float64() < d.Loss
}
