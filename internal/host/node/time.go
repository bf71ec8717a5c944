package node

import (
	"time"

	"crnode/internal/clock"
	"crnode/mac"
	"crnode/radio"
)

// now is the node's own time. It brings the clock's estimate up to date.
func (n *Node) now() time.Duration {
	reading := n.host.Now()
	lead, bound, known := n.sync.Lead(reading)
	if !known {
		return 0
	}
	// The wall clock is trusted only while the scheduler's answers do not prove it wrong.
	if wall := reading.Wall - n.epoch - reading.Steady; n.TrustedError > 0 && bound != clock.Unbounded {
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

// Slack is how far a node on the air may be from the slot clock. As much again is left for its
// transmitter to be late, and the two make up the guard's last part.
func Slack(t mac.Timing) time.Duration { return (t.Guard - t.Turnaround()) / 2 }

// tolerance is the clock's error that a node may have. It is more for one whose packets go over UDP,
// since those disturb nobody.
func (n *Node) tolerance() time.Duration {
	if n.radios.Transmitter != nil {
		return Slack(n.timing)
	}
	return max(Slack(n.timing), n.timing.Airtime()/8)
}

func (n *Node) synchronised() bool { return n.bound <= n.tolerance() }

func (n *Node) at(slot radio.Slot, offset time.Duration) time.Duration {
	return time.Duration(slot)*n.timing.Duration + offset
}
