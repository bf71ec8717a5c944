package stranger

import "time"

type pong struct {
	Number int
	Time   time.Duration `json:"time_ns"`
}

// clock goes by the round trip that gives the tightest bound.
type clock struct {
	asked []time.Time
	// zero is when slot 0 begins, to within half, as of the time set.
	zero, set time.Time
	half      time.Duration
}

func (c *clock) ask() int {
	c.asked = append(c.asked, time.Now())
	return len(c.asked)
}

func (c *clock) answer(p pong) {
	asked, now := c.asked[p.Number-1], time.Now()
	if half := now.Sub(asked) / 2; c.error() < 0 || half < c.error() {
		c.zero, c.half, c.set = asked.Add(half-p.Time), half, now
	}
}

func (c *clock) error() time.Duration {
	if c.set.IsZero() {
		return -1
	}
	return c.half + time.Since(c.set)/5000
}
