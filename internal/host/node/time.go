package node

import (
	"time"

	"crnode/internal/clock"
	"crnode/internal/wire/control"
	"crnode/radio"
)

// now is the node's own time. It brings the clock's estimate up to date.
func (n *Node) now() time.Duration {
	reading := n.host.Now()
	lead, bound, known := n.sync.Lead(reading)
	if !known {
		return 0
	}
	n.run.timed = n.run.timed || bound != clock.Unbounded
	// The wall clock is trusted only while the scheduler's answers do not prove it wrong.
	if wall := reading.Wall - n.run.epoch - reading.Steady; n.TrustedError > 0 && bound != clock.Unbounded {
		if (wall-lead).Abs()-n.TrustedError > bound {
			bound = clock.Unbounded
		} else {
			lead, bound = wall, n.TrustedError
		}
	}
	slot := n.timing.Duration
	if !n.started {
		n.lead, n.started = -reading.Steady-slot/2, true
	}
	if jump := (n.lead - (lead + time.Duration(n.bias)*slot)).Round(slot); jump != 0 {
		n.bias, n.era = n.bias+radio.Slot(jump/slot), n.era+1
	}
	n.lead, n.bound = lead+time.Duration(n.bias)*slot, bound
	return reading.Steady + n.lead
}

// onAir reports whether the node sends with a device.
func (n *Node) onAir() bool { return n.radios.Transmitter != nil && !n.radios.Simulated }

func (n *Node) tolerance() time.Duration { return control.Tolerance(n.timing, n.onAir()) }

func (n *Node) synchronised() bool { return n.bound <= n.tolerance() }

func (n *Node) at(slot radio.Slot, offset time.Duration) time.Duration {
	return time.Duration(slot)*n.timing.Duration + offset
}

func (n *Node) radioClock() Clock {
	own := func(t time.Duration) time.Duration {
		if n.radios.Simulated {
			return n.at(n.bias, t)
		}
		return t
	}
	return Clock{
		ToSteady: func(t time.Duration) time.Duration { return own(t) - n.lead },
		ToWall:   func(t time.Duration) time.Duration { return own(t) - n.at(n.bias, 0) + n.run.epoch },
	}
}
