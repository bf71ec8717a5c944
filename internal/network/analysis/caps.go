package analysis

import (
	"math"

	"crnode/internal/channel"
)

// availability is π when secondaries hit that share of the primary's packets. A primary with a queue
// sends those again.
func (n *Network) availability(band int, hit float64) float64 {
	b, load := n.Bands[band], n.Owners[band].Load
	switch {
	case b.Independent():
		return b.Availability
	case b.Primary != nil && load > 0:
		load /= 1 - hit
	}
	return math.Max(0, 1-load)
}

// primary is a band's, when that share of its packets is hit.
func (n *Network) primary(band int, hit float64) channel.Primary {
	o := &n.Owners[band]
	return channel.Primary{Free: n.availability(band, hit), FalseAlarm: o.FalseAlarm, Miss: o.Miss, Return: o.Return}
}

// exposed is the share of its slots in which a band's primary is hit, if so many users try the band in every slot. With
// places it is the share that all links together would hit.
func (n *Network) exposed(band, users int) float64 {
	if n.HasPlaces() {
		_, all := n.exposures(band)
		return all
	}
	return channel.Exposed(n.primary(band, 0).Exposure(), users)
}

// tolerated is the most of a primary's packets that may be hit. For a queue with load ρ, hitting more
// than 1−√ρ takes more free slots away than it uses, and soon makes the primary unstable. A learning scheduler is not
// told ρ.
func (n *Network) tolerated(band int, learning bool) float64 {
	if b := n.Bands[band]; b.Primary != nil && !learning {
		return math.Min(b.MaxCollision, math.Max(0, 1-math.Sqrt(n.Owners[band].Load)))
	}
	return n.Bands[band].MaxCollision
}

// limits reports whether so many users would break a band's cap, if they tried it in every slot.
func (n *Network) limits(band, users int, learning bool) bool {
	return n.exposed(band, users) > max(n.tolerated(band, learning), channel.NeverHit)
}

// capped reports whether any schedule would.
func (n *Network) capped(band int, learning bool) bool { return n.limits(band, len(n.Users), learning) }

// limit is the share of slots in which so many users may try a band together. With places that depends on who they are, so
// the site keeps the cap.
func (n *Network) limit(band, users int, learning bool) float64 {
	if !n.HasPlaces() && n.limits(band, users, learning) {
		return n.tolerated(band, learning) / n.exposed(band, users)
	}
	return 1
}

// picksSlots reports whether the policy could pick the slots in which a band's primary is likeliest to be on, if only by
// following the queues.
func (n *Network) picksSlots(band int) bool {
	return !n.isSystem() && !n.PlaysPlan() && !n.Bands[band].Independent()
}

// thinned reports whether a band's limit is kept by closing it at random, slot by slot. A primary with a queue sends a
// packet that was hit again at once, so a band that is held would meet it far more often than its share of the slots says.
func (n *Network) thinned(band int) bool { return n.Hold > 1 && n.Bands[band].Primary != nil }

// Cap is a band's collision cap, as a gate keeps it.
type Cap struct {
	// Exposure is one listener's, or zero if no schedule can hit more than the Tolerated share of the primary's packets.
	Exposure, Tolerated float64
	// Thinned has the band closed at random, so that the cap holds in each slot by itself.
	Thinned bool
	// Watched is set if the policy could pick the slots in which a hit is likeliest, if only by following the queues.
	// A slot's chance of a hit is then taken to be IfBusy or IfFree times the usual, by its verdict. On average that is
	// right, however the slots are picked.
	Watched        bool
	IfBusy, IfFree float64
	// Site has each link's own exposure, and Exposure is then the largest. It is nil in a room.
	Site *channel.Site
}

// Caps are by band.
func (n *Network) Caps() []Cap {
	// The verdicts of a detector that can hardly tell would weigh without bound.
	const leastContrast = 0.05
	caps, learning := make([]Cap, len(n.Bands)), n.Scheduler.Learn
	site := n.Site()
	for j := range n.Bands {
		if !n.capped(j, learning) {
			continue
		}
		if site != nil {
			worst, _ := n.exposures(j)
			caps[j] = Cap{Exposure: worst, Tolerated: site.Band(j).Tolerated, Thinned: site.Band(j).Strict, Site: site}
			continue
		}
		c := Cap{Exposure: n.exposed(j, 1), Tolerated: n.tolerated(j, learning), Thinned: n.thinned(j)}
		p := n.primary(j, c.Tolerated)
		if c.Watched = n.picksSlots(j) && !c.Thinned && p.Collisions() > 0; c.Watched {
			weight := func(found float64) float64 {
				seen := p
				seen.Free += (found - p.Clear()) / max(leastContrast, 1-p.FalseAlarm-p.Miss)
				return seen.Collisions() / p.Collisions()
			}
			c.IfBusy, c.IfFree = weight(0), weight(1)
		}
		caps[j] = c
	}
	return caps
}
