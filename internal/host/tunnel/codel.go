package tunnel

import (
	"math"
	"time"
)

// CoDel's usual 5 ms and 100 ms are for links that take a packet at any time. A secondary's turns come at random,
// and tens of milliseconds apart, so both grow with the mean time between them.
const (
	leastTarget, leastInterval = 5 * time.Millisecond, 100 * time.Millisecond
	targetTurns, intervalTurns = 8, 30
	// Datagrams that leave within sameTurn of each other do so in one turn.
	sameTurn = 200 * time.Microsecond
	// paceMemory is the number of turns that their mean goes by.
	paceMemory = 32
)

// pace measures how often a link that has datagrams waiting takes some.
type pace struct {
	gap, last time.Duration
	turns     int
}

// take notes that a datagram leaves, which has waited since some time.
func (p *pace) take(since, now time.Duration) {
	if gap := now - max(since, p.last); now-p.last > sameTurn {
		p.turns = min(p.turns+1, paceMemory)
		p.gap += (gap - p.gap) / time.Duration(p.turns)
	}
	p.last = now
}

// CoDel keeps a queue from standing, as RFC 8289 describes. Once all datagrams of an interval have waited longer
// than the target, it drops one, and then others ever more often until the wait is short again.
type CoDel struct {
	pace pace
	// above is when the wait will have been too long for an interval, or zero while it is short.
	above            time.Duration
	dropping         bool
	next             time.Duration
	count, lastCount int
}

// Drops reports whether to drop the first datagram, which has waited since some time and has so many bytes behind it. The last
// few are always kept.
func (c *CoDel) Drops(since, now time.Duration, behind int) bool {
	drops := c.drops(now-since, now, behind <= MTU+headSize)
	if !drops {
		c.pace.take(since, now)
	}
	return drops
}

func (c *CoDel) drops(waited, now time.Duration, few bool) bool {
	target, interval := max(leastTarget, targetTurns*c.pace.gap), max(leastInterval, intervalTurns*c.pace.gap)
	switch {
	case waited < target || few:
		c.above, c.dropping = 0, false
		return false
	case c.above == 0:
		c.above = now + interval
		return false
	case now < c.above || (c.dropping && now < c.next):
		return false
	case c.dropping:
		c.count++
	default:
		// If it was dropping a short while ago, the rate that was needed then is the best guess.
		again := c.count - c.lastCount
		c.count = 1
		if again > 1 && now-c.next < 16*interval {
			c.count = again
		}
		c.dropping, c.lastCount, c.next = true, c.count, now
	}
	c.next += time.Duration(float64(interval) / math.Sqrt(float64(c.count)))
	return true
}
