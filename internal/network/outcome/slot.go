package outcome

import (
	"math"
	"slices"
	"time"

	"crnode/internal/network/analysis"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
	"crnode/sensing"
	"crnode/unit"
)

// Presence is what is known of a band's primary in a slot.
type Presence int8

// The presences.
const (
	Unknown Presence = iota
	Off
	On
)

// PresenceOf is On or Off.
func PresenceOf(on bool) Presence {
	if on {
		return On
	}
	return Off
}

// Slot is all that happened in one.
type Slot struct {
	Number radio.Slot
	// Start counts from 1970, or in virtual time from slot 0.
	Start time.Duration
	Phase analysis.Phase
	// Routes are those in force, which differ from the plan's while links are absent. They are nil if the hosts route nothing.
	Routes *analysis.Routes
	// Radios says, by user, whether the link was present, and what it worked with.
	Radios []Radio
	Users  []UserSlot
	Bands  []BandSlot
	// Flows has the datagrams that each delivered. Only a simulation knows that slot by slot.
	Flows []int
	// Frames are in the order of their starts.
	Frames   []Frame
	Captures []Capture
	// Findings are those of cooperating sensors.
	Findings []Finding
}

// Finding is one sensor's vote on a user's try. The sender's own detector is sensor 0.
type Finding struct {
	User, Band, Sensor int
	sensing.Vote
}

// Frame is one that was sent, or the first of a burst. A scheduler does not know its payload.
type Frame struct {
	radio.Frame
	Span radio.Span
}

// Capture is what was on the air around one centre.
type Capture struct {
	Center unit.Hertz
	Levels Levels
	// Samples cover the whole slot, or are empty.
	Samples []complex64
	// Bursts are those that begin in the samples.
	Bursts []Burst
}

// Burst is the time that a frame took on the air, which may be less than its span allowed. Either of its link and its
// sender's host may be unknown, as −1.
type Burst struct {
	Link, Host int
	Frequency  unit.Hertz
	// Start and End count from the start of slot 0.
	Start, End time.Duration
}

// Fate is what became of a frame.
type Fate uint8

// The fates. Run records hold their numbers.
const (
	Unacknowledged Fate = iota
	Acknowledged
	Collided
	// Licensed is a primary's frame that met no other.
	Licensed
)

func (f Fate) String() string { return [...]string{"nack", "ack", "collision", "primary"}[f] }

// FateOf judges a link's frame on a band. In a room, one that survived a collision counts as collided.
func (s *Slot) FateOf(link, band int) Fate {
	b := s.Bands[band]
	collided := b.Clashed() || b.Hit()
	if b.Harm.Known && link >= len(s.Users) {
		collided = b.Hit()
	} else if b.Harm.Known {
		collided = collided && s.Users[link].Delivered == 0
	}
	switch {
	case collided:
		return Collided
	case link >= len(s.Users):
		return Licensed
	case s.Users[link].Delivered > 0:
		return Acknowledged
	}
	return Unacknowledged
}

// Observation is a user's last try in the slot, as a policy would be told of it at once.
func (s *Slot) Observation(user int) scheduler.Observation {
	u := &s.Users[user]
	o := scheduler.Observation{User: user, Band: u.Band, Sent: u.Turn == mac.Sent, Acked: u.Delivered, Backlog: u.Queued}
	switch {
	case !u.Listened():
		o.Power = unit.Decibel(math.Inf(-1))
	case u.Turn == mac.Deferred:
		o.Verdict, o.Power = scheduler.Busy, s.Phase.Level(u.Band, u.Decision, true)
	default:
		o.Verdict, o.Power = scheduler.Free, s.Phase.Level(u.Band, u.Decision, false)
	}
	return o
}

// UserSlot is a link's slot.
type UserSlot struct {
	// Band is the granted one, or [mac.NoBand]. With rounds it is the last that was tried, in that Round.
	Band, Round int
	Turn        mac.Turn
	// Miss is the cause if the turn is [mac.Missed].
	Miss mac.Miss
	// Delivered packets were acknowledged during the slot.
	Delivered int
	// HeldBack tells that the scheduler gave it no band, to keep a duty cycle.
	HeldBack bool
	// Undecided tells that the slot was missed by the policy, so that the node's own counts lack it.
	Undecided bool
	// Arrivals came during the slot, and Queued packets are left at its end.
	Arrivals, Queued int
	// Decision is zero unless a detector judged samples.
	Decision sensing.Decision
}

// Unreported tells that the sender said nothing of the slot.
func (u *UserSlot) Unreported() bool { return u.Turn == mac.Missed && u.Miss == mac.MissNoReport }

// Listened tells that the sender got a verdict on its band.
func (u *UserSlot) Listened() bool {
	return u.Band != mac.NoBand && u.Turn != mac.Missed && u.Turn != mac.Unassigned
}

// BandSlot is a band's slot.
type BandSlot struct {
	// Primary is the truth, which only a simulation or the primary's own node can tell. Where it is unknown,
	// Sensed may have a device's verdict.
	Primary, Sensed Presence
	// Returned tells that the primary was off when the band was sensed, and came back while a burst would have been on.
	Returned bool
	// Senders is the number of secondaries that are known to have sent, and Unreported of those that may have.
	Senders, Unreported int
	Harm                Harm
}

// Harm is what those who met on a band did to each other. It is Known only in a network with places. Elsewhere
// every overlap counts.
type Harm struct {
	Known bool
	// The primary's packet Faded if it would not have arrived even alone. It was Hit if it would have, and did not.
	Faded, Hit bool
	// Clashed tells that a secondary lost its burst to another.
	Clashed bool
}

// Hit reports whether the slot counts as a primary collision.
func (b BandSlot) Hit() bool { return b.Senders > 0 && b.Met() && (!b.Harm.Known || b.Harm.Hit) }

// Clashed reports whether it counts as a secondary collision.
func (b BandSlot) Clashed() bool { return b.Senders > 1 && (!b.Harm.Known || b.Harm.Clashed) }

// Met reports whether a secondary's burst is known to meet the primary.
func (b BandSlot) Met() bool { return b.Primary == On || b.Returned }

// NewSlot returns a slot for so many users and bands.
func NewSlot(users, bands int) *Slot {
	return &Slot{Radios: make([]Radio, users), Users: make([]UserSlot, users), Bands: make([]BandSlot, bands)}
}

// AddFrame copies in a frame.
func (s *Slot) AddFrame(span radio.Span, f radio.Frame) {
	place := extend(&s.Frames)
	f.Payload = append(place.Payload[:0], f.Payload...)
	*place = Frame{f, span}
}

// AddCapture returns a new capture, whose levels and samples are still to be set.
func (s *Slot) AddCapture(center unit.Hertz) *Capture {
	c := extend(&s.Captures)
	c.Center, c.Samples, c.Bursts = center, c.Samples[:0], c.Bursts[:0]
	return c
}

// extend adds an element that may hold buffers from an earlier slot.
func extend[T Frame | Capture](list *[]T) *T {
	*list = slices.Grow(*list, 1)[:len(*list)+1]
	return &(*list)[len(*list)-1]
}

// Begin makes s the record of another slot, but for its users and bands.
func (s *Slot) Begin(number radio.Slot, start time.Duration, phase analysis.Phase) {
	s.Number, s.Start, s.Phase, s.Frames, s.Captures = number, start, phase, s.Frames[:0], s.Captures[:0]
	s.Findings = s.Findings[:0]
}

func (s *Slot) copyFrom(other *Slot) {
	s.Begin(other.Number, other.Start, other.Phase)
	s.Routes, s.Findings = other.Routes, append(s.Findings, other.Findings...)
	s.Radios = append(s.Radios[:0], other.Radios...)
	s.Users = append(s.Users[:0], other.Users...)
	s.Bands = append(s.Bands[:0], other.Bands...)
	s.Flows = append(s.Flows[:0], other.Flows...)
	for _, f := range other.Frames {
		s.AddFrame(f.Span, f.Frame)
	}
	for _, from := range other.Captures {
		c := s.AddCapture(from.Center)
		c.Levels, c.Samples, c.Bursts = from.Levels, append(c.Samples, from.Samples...), append(c.Bursts, from.Bursts...)
	}
}
