package mac

import (
	"fmt"
	"time"

	"crnode/radio"
	"crnode/unit"
)

// Timing is the layout of a slot.
type Timing struct {
	// Duration is the slot's length T.
	Duration time.Duration
	// Sensing is the time τ for which a secondary listens first.
	Sensing time.Duration
	// Guard is time in which a secondary neither senses nor sends. See [Timing.Turnaround].
	Guard time.Duration
	// PacketBits is the packet's size b.
	PacketBits int
	// MaxPackets is the most that a secondary sends in one slot. Zero means 1, as in the paper.
	MaxPackets int
}

// Validate reports a slot that leaves no time to sense or to send.
func (t Timing) Validate() error {
	switch {
	case t.Duration <= 0 || t.Sensing <= 0:
		return fmt.Errorf("the slot (%v) and sensing (%v) must be longer than zero", t.Duration, t.Sensing)
	case t.Sensing >= t.Duration:
		return fmt.Errorf("sensing (%v) must be shorter than the slot (%v)", t.Sensing, t.Duration)
	case t.Guard < 0:
		return fmt.Errorf("guard (%v) must not be negative", t.Guard)
	case t.Guard >= t.Duration-t.Sensing:
		return fmt.Errorf("sensing (%v) and guard (%v) leave nothing of the slot (%v) to send in", t.Sensing, t.Guard, t.Duration)
	case t.PacketBits <= 0:
		return fmt.Errorf("a packet needs at least one bit, not %d", t.PacketBits)
	case t.MaxPackets < 0 || t.MaxPackets > MaxPackets:
		return fmt.Errorf("a burst can carry from 1 to %d packets, not %d", MaxPackets, t.MaxPackets)
	}
	return nil
}

// Packets is MaxPackets, or 1.
func (t Timing) Packets() int { return max(1, t.MaxPackets) }

// Airtime is what sensing and the guard leave of the slot.
func (t Timing) Airtime() time.Duration { return t.Duration - t.Sensing - t.Guard }

// Turnaround is the three quarters of the guard that lie between sensing and sending, for the samples
// to arrive and be judged. The rest ends the slot, for clocks that differ.
func (t Timing) Turnaround() time.Duration { return t.Guard - t.Guard/4 }

// Rate is the bit rate that fits one packet into a secondary's airtime: b/(T−τ−guard).
func (t Timing) Rate() unit.BitRate {
	return unit.BitRate(float64(t.PacketBits) / t.Airtime().Seconds())
}

// A slot can have several rounds of sensing, one after another. They are counted from 0.

// InRound is the layout for a secondary that sends after a round: all rounds up to that one count as sensing.
func (t Timing) InRound(round int) Timing {
	t.Sensing *= time.Duration(round + 1)
	return t
}

// Lag is how many rounds after its own a sender is sure to be heard: its burst then fills half of the window or more,
// even between clocks that differ as much as the guard allows. That is the next round, unless the guard is over τ/2.
func (t Timing) Lag() int { return int((t.Guard + t.Sensing/2 + t.Sensing - 1) / t.Sensing) }

// PacketBytes is the size of a payload.
func (t Timing) PacketBytes() int { return (t.PacketBits + 7) / 8 }

// SensingSpan is where a secondary listens in a round.
func (t Timing) SensingSpan(g Grant, round int) radio.Span {
	return radio.Span{Slot: g.Slot, Band: g.Band, Start: time.Duration(round) * t.Sensing, Length: t.Sensing}
}

// SendingSpan is where a secondary's frame lies under a grant.
func (t Timing) SendingSpan(g Grant) radio.Span {
	return radio.Span{Slot: g.Slot, Band: g.Band, Start: t.Sensing + t.Turnaround(), Length: t.Airtime()}
}

func (t Timing) primarySpan(g Grant) radio.Span {
	return radio.Span{Slot: g.Slot, Band: g.Band, Length: t.Duration}
}
