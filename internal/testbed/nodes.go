package testbed

import (
	"math/rand/v2"

	"crnode/internal/analysis"
	"crnode/internal/planner"
	"crnode/mac"
	"crnode/radio"
)

// An owner's queue holds ownerQueue packets, or fewer if all of them together would pass ownerBytes.
const ownerQueue, ownerBytes = 1 << 14, 1 << 28

// user is a secondary link: its traffic, its sender and its receiver.
type user struct {
	*traffic
	sender *mac.Secondary
	turn   mac.Turn // in the current slot
	acked  bool
}

func newUser(n *analysis.Network, link int, m medium, rng *rand.Rand) *user {
	u := &user{traffic: newTraffic(link, n.Slot, n.Users[link].QueueLimit, rng)}
	u.sender = mac.NewSecondary(n.Slot, u.queue, m.sensor(link), m.transmitter(link))
	u.receiver = mac.NewReceiver(n.Slot, link, m.receiver(link), u.check)
	return u
}

func (u *user) send(slot radio.Slot, grant mac.Grant, inTime bool) (err error) {
	if u.acked = false; inTime {
		u.turn, err = u.sender.Step(slot, grant)
	} else {
		u.turn = u.sender.Skip(slot, mac.MissLate)
	}
	return err
}

func (u *user) handle(f mac.Feedback) {
	if u.queue.Handle(f) {
		u.acked = true
	}
}

func (u *user) finish(slot radio.Slot, arrivalRate float64) planner.Report {
	arrivals := u.arrive(slot, arrivalRate)
	return planner.Report{User: u.link, Slot: slot, Turn: u.turn, Acked: u.acked, Arrivals: arrivals, Queued: u.queue.Len()}
}

// owner is a band's primary link, and the tally of what happens on the band. It is no part of the
// secondaries' network, so its feedback needs no wire.
type owner struct {
	*traffic
	band   int
	sender *mac.Primary

	// In the current slot:
	on     bool
	guests int // secondaries who sent

	busy, primaryCollisions, secondaryCollisions int64
}

func newOwner(n *analysis.Network, band int, m medium, rng *rand.Rand) *owner {
	link := len(n.Users) + band
	limit := min(ownerQueue, ownerBytes/(len(n.Bands)*n.Slot.PacketBytes()))
	o := &owner{traffic: newTraffic(link, n.Slot, limit, rng), band: band}
	o.sender = mac.NewPrimary(n.Slot, band, o.queue, m.transmitter(link))
	o.receiver = mac.NewPrimaryReceiver(n.Slot, link, m.receiver(link), o.check)
	return o
}

func (o *owner) send(slot radio.Slot, n *analysis.Network) (err error) {
	o.guests = 0
	switch b, recorded := &n.Bands[o.band], n.Owners[o.band].Recorded; {
	case b.Primary != nil:
		o.on, err = o.sender.Step(slot)
		return err
	case recorded != nil:
		o.on = recorded.Busy[slot%radio.Slot(len(recorded.Busy))]
	default:
		o.on = o.rng.Float64() >= b.Availability
	}
	if o.on {
		return o.sender.Occupy(slot)
	}
	return nil
}

func (o *owner) finish(slot radio.Slot, n *analysis.Network) error {
	if o.on {
		o.busy++
	}
	if o.on && o.guests > 0 {
		o.primaryCollisions++
	}
	if o.guests > 1 {
		o.secondaryCollisions++
	}
	primary := n.Bands[o.band].Primary
	if primary == nil {
		return nil
	}
	if o.on {
		f, err := o.receive(mac.Grant{Slot: slot, Band: o.band})
		if err != nil {
			return err
		}
		o.queue.Handle(f)
	}
	o.arrive(slot, primary.ArrivalRate)
	return nil
}
