package rig

import (
	"fmt"
	"time"

	"crnode/internal/wire/control"
	"crnode/mac"
	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/radio/sdr"
	"crnode/unit"
)

const (
	// decisionTime is allowed for judging a window, and sampleTime for making each sample of a burst.
	decisionTime, sampleTime = time.Millisecond, 6 * time.Nanosecond
	// leastSlack is the smallest clock error that a network can be expected to keep.
	leastSlack = 250 * time.Microsecond
)

// Demand is what a scenario asks of a transmitter.
type Demand struct {
	mac.Timing
	Format modem.Format
	// Widths are those of the bands that it sends on.
	Widths []unit.Hertz
	// A Primary fills its slots. Any other sends once it has its samples, which come Latency late.
	Primary bool
	Latency time.Duration
}

// span is where in a slot a burst belongs, and when it is known that there is to be one.
func (d Demand) span() (start, length, known time.Duration) {
	if d.Primary {
		return 0, d.Duration - 2*control.Slack(d.Timing), -d.Duration / 2
	}
	return d.Sensing + d.Turnaround(), d.Airtime(), d.Sensing + d.Latency + decisionTime
}

// begun is when in a slot a burst has surely begun.
func (d Demand) begun(p iq.Punctuality) time.Duration {
	start, length, known := d.span()
	making := time.Duration(float64(sampleTime) * length.Seconds() * float64(p.Rate))
	return max(start+p.Spread, known+making+p.Lead)
}

// room is the longest burst that is sure to end in time, and to leave the device free for the next.
func (d Demand) room(p iq.Punctuality) time.Duration {
	start, length, _ := d.span()
	begun, slack := d.begun(p), control.Slack(d.Timing)
	return min(length, start+length+slack-begun, d.Duration-p.Padding-slack)
}

// longest is the length of the longest burst that the rate adaptation makes in an airtime, if it can on every band.
func (d Demand) longest(airtime time.Duration) (longest time.Duration, ok bool) {
	for _, width := range d.Widths {
		for packets := 1; packets <= sdr.MostPackets(d.Format, d.PacketBytes(), d.Packets(), width, max(0, airtime)); packets++ {
			scheme, err := sdr.AdaptBurst(d.Format, d.PacketBytes(), packets, width, max(0, airtime))
			if err != nil {
				return 0, false
			}
			longest = max(longest, iq.Span(d.Format.Symbols(scheme, d.PacketBytes(), packets), modem.SymbolRate(width)))
		}
	}
	return longest, true
}

// Shortfall is how much room a transmitter lacks for the bursts that the plan counts on.
func (d Demand) Shortfall(p iq.Punctuality) time.Duration {
	_, planned, _ := d.span()
	if burst, ok := d.longest(planned); ok && !d.Primary {
		planned = burst
	}
	return planned - d.room(p)
}

func (d Demand) metBy(p iq.Punctuality) bool {
	return d.Shortfall(p) <= 0 && d.Latency <= d.Turnaround() && control.Slack(d.Timing) >= leastSlack
}

// stretched is the demand with the shortest guard that a transmitter meets. The slot grows with the guard.
func (d Demand) stretched(p iq.Punctuality) Demand {
	for limit := d.Guard + time.Minute; !d.metBy(p) && d.Guard < limit; {
		more := time.Millisecond - d.Guard%time.Millisecond
		d.Guard += more
		d.Duration += more
	}
	return d
}

// Reserve is by how much a transmitter's bursts must be shorter than planned. If they then need a faster
// scheme, the remark says so. If no scheme is fast enough, the scenario is refused.
func (d Demand) Reserve(device string, p iq.Punctuality) (reserve time.Duration, remark string, err error) {
	const fine = 100 * time.Microsecond
	_, length, _ := d.span()
	room := d.room(p)
	if d.metBy(p) {
		return length - room, "", nil
	}
	better := d.stretched(p)
	cause := fmt.Sprintf("at %v, %s has a latency of up to %v, and begins a burst up to %v late",
		p.Rate, device, p.Lead.Round(fine), p.Spread.Round(fine))
	if p.Padding > 0 {
		cause += fmt.Sprintf(", and pads it by up to %v", p.Padding.Round(fine))
	}
	cause += fmt.Sprintf(". That leaves %v of an airtime of %v", max(0, room).Round(fine), length.Round(fine))
	remedy := fmt.Sprintf("set slot.duration to %v and slot.guard to %v", better.Duration, better.Guard)
	if _, ok := d.longest(room); !ok {
		return 0, "", fmt.Errorf("%w: %s, too little for a packet: %s", ErrUnfit, cause, remedy)
	}
	effect := "so packets need a faster scheme and fail more often than planned"
	if d.Primary {
		effect = "so the primary does not fill its slots, and a secondary may not hear it in time"
	}
	return length - room, fmt.Sprintf("%s, %s: %s", cause, effect, remedy), nil
}

// checkRounds refuses a transmitter whose bursts a later round might not hear, or that has no room after the last.
func (d Demand) checkRounds(device string, p iq.Punctuality, rounds int) error {
	start, _, _ := d.span()
	if late := d.begun(p) - start; late > d.Sensing/4 {
		return fmt.Errorf("%w: %s begins a burst up to %v late, so a later round of %v may not hear it: "+
			"make sensing at least %v, or lengthen the guard",
			ErrUnfit, device, late.Round(100*time.Microsecond), d.Sensing, (4*late + time.Millisecond).Truncate(time.Millisecond))
	}
	d.Timing = d.InRound(rounds - 1)
	if _, _, err := d.Reserve(device, p); err != nil {
		return fmt.Errorf("after round %d: %w", rounds, err)
	}
	return nil
}
