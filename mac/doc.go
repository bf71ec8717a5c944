// Package mac is the slot of a cognitive radio, as state machines with no goroutines, sockets or clock.
// Whoever steps them supplies the time, so the same code runs in a simulation and on the air.
//
// A slot of length T goes:
//
//	0          a [Primary] with a packet starts to send
//	0 to τ     a [Secondary] that holds a [Grant] senses its band
//	τ on       if the band was free it sends its head packet, in T−τ−guard
//	the end    the [Receiver] answers with [Feedback]; an ACK removes the packet from its [Queue]
//
// With [Timing.MaxPackets] above 1, a secondary sends as many packets as its receiver's reports say is best, and
// repeats only those that were lost.
//
// Silence is the safe state. A secondary sends only with a grant for this very slot and a "free"
// decision from this very slot; anything else is a missed slot, counted under its [Miss].
package mac
