package channel

import "math"

// Primary is a band's licensed user, as a secondary's detector and its bursts meet it.
type Primary struct {
	// Free is the probability that it is off when the band is sensed.
	Free float64
	// FalseAlarm and Miss are the probabilities of the detector's two errors.
	FalseAlarm, Miss float64
	// Return is the probability that it comes back into a burst that began on a free band.
	Return float64
}

// Clear is the probability that a link finds the band free, rightly or not.
func (p Primary) Clear() float64 { return p.Free*(1-p.FalseAlarm) + (1-p.Free)*p.Miss }

// Collisions is the probability that a link with a packet sends into the primary, when it tries the band.
func (p Primary) Collisions() float64 {
	return (1-p.Free)*p.Miss + p.Free*(1-p.FalseAlarm)*p.Return
}

// Presence is the share of slots in which a burst would meet the primary.
func (p Primary) Presence() float64 { return 1 - p.Free + p.Free*p.Return }

// Exposure is the share of those in which it is hit, if one link tries the band in every slot.
func (p Primary) Exposure() float64 {
	if p.Return == 0 {
		return p.Miss
	}
	return p.Collisions() / p.Presence()
}

// Exposed is the share in which it is hit by any of so many links, each of which has an exposure. If the primary
// returns, it does so for all of them at once, so this is then an upper bound.
func Exposed(exposure float64, links int) float64 {
	if links == 1 {
		return exposure
	}
	return 1 - math.Pow(1-exposure, float64(links))
}
