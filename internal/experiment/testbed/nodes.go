package testbed

import (
	"math/rand/v2"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/mac"
	"crnode/radio"
	"crnode/sensing"
)

// An owner's queue holds ownerQueue packets, or fewer if all of them together would pass ownerBytes.
const ownerQueue, ownerBytes = 1 << 14, 1 << 28

// detector is a sensor that judges samples.
type detector interface {
	Decision() sensing.Decision
}

// user is a secondary link: its flow, its sender and its receiver.
type user struct {
	*flow
	sender   *mac.Secondary
	detector detector          // or nil
	now      *outcome.UserSlot // the current slot's record
}

func newUser(n *analysis.Network, link int, m medium, rng *rand.Rand, record *outcome.UserSlot) *user {
	u, sensor := &user{flow: newFlow(link, n.Slot, n.Users[link].QueueLimit, rng), now: record}, m.sensor(link)
	u.detector, _ = sensor.(detector)
	u.sender = mac.NewSecondary(n.Slot, u.queue, sensor, m.transmitter(link))
	u.receiver = mac.NewReceiver(n.Slot, link, m.receiver(link), u.check)
	return u
}

func (u *user) send(slot radio.Slot, grant mac.Grant, inTime bool) (err error) {
	*u.now = (outcome.UserSlot{Band: grant.Band})
	if inTime {
		u.now.Turn, err = u.sender.Step(slot, grant)
	} else {
		u.now.Turn = u.sender.Skip(slot, mac.MissLate)
	}
	if u.now.Turn == mac.Missed {
		u.now.Miss = u.sender.LastMiss()
	} else if u.now.Turn != mac.Unassigned && u.detector != nil {
		u.now.Decision = u.detector.Decision()
	}
	return err
}

func (u *user) handle(f mac.Feedback) {
	if u.queue.Handle(f) {
		u.now.Acked = true
	}
}

// owner is a band's primary link. It is no part of the secondaries' network, so its feedback needs no wire.
type owner struct {
	*flow
	band   int
	sender *mac.Primary
	rng    *rand.Rand
	now    *outcome.BandSlot
}

func newOwner(n *analysis.Network, band int, m medium, rng *rand.Rand, record *outcome.BandSlot) *owner {
	link := len(n.Users) + band
	limit := min(ownerQueue, ownerBytes/(len(n.Bands)*n.Slot.PacketBytes()))
	o := &owner{flow: newFlow(link, n.Slot, limit, rng), band: band, rng: rng, now: record}
	o.sender = mac.NewPrimary(n.Slot, band, o.queue, m.transmitter(link))
	o.receiver = mac.NewPrimaryReceiver(n.Slot, link, m.receiver(link), o.check)
	return o
}

func (o *owner) send(slot radio.Slot, n *analysis.Network) (err error) {
	var on bool
	if n.Bands[o.band].Primary != nil {
		on, err = o.sender.Step(slot)
	} else if on = n.Occupied(o.band, slot, o.rng); on {
		err = o.sender.Occupy(slot)
	}
	*o.now = outcome.BandSlot{Primary: outcome.PresenceOf(on)}
	return err
}

var bernoulli traffic.Pattern

func (o *owner) finish(slot radio.Slot, n *analysis.Network) error {
	primary := n.Bands[o.band].Primary
	if primary == nil {
		return nil
	}
	if o.now.Primary == outcome.On {
		f, err := o.receive(mac.Grant{Slot: slot, Band: o.band})
		if err != nil {
			return err
		}
		o.queue.Handle(f)
	}
	o.arrive(slot, &bernoulli, primary.ArrivalRate)
	return nil
}
