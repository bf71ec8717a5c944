package channel

import (
	"cmp"
	"slices"
)

// Channel is a network's bands and links on average.
type Channel struct {
	Bands []Band
	// Delivery[j][k] is the mean number of packets that link k delivers when it tries band j alone, in the first round.
	Delivery [][]float64
	// Worth[r][j][k] is the part of that which is left in round r, whose airtime is shorter. Nil means all.
	Worth [][][]float64
	// Capture[r][j] is the probability that a burst of round r outlives another on band j. Nil means that none does.
	Capture [][]float64
	// Lag is how many rounds after its own a sender is first heard.
	Lag    int
	Rivals Rivals
	// Site is nil in a room, where everybody hears everybody. Otherwise it takes the place of Capture and Lag, and of all in
	// Bands but Closed.
	Site *Site
}

// Clear is the probability that a link finds a band free, if no secondary has begun on it.
func (c *Channel) Clear(band, link int) float64 {
	if c.Site != nil {
		return c.Site.Clear(band, link)
	}
	return c.Bands[band].Clear
}

// exposure is the share of a primary's packets that a link hits, if it tries the band in every slot.
func (c *Channel) exposure(band, link int) float64 {
	if c.Site != nil {
		return c.Site.Exposure(band, link)
	}
	return c.Bands[band].Exposure
}

// Band is what is the same for all links that try one.
type Band struct {
	// Closed is the share of slots in which it is closed to all, by a draw that they have in common.
	Closed float64
	// Clear, FalseAlarm and Exposure are its [Primary]'s.
	Clear, FalseAlarm, Exposure float64
	// Unheard is the probability that a listener misses a secondary which has begun on it.
	Unheard float64
}

// Visit is a link's try, and the probability that the link comes to it with a packet.
type Visit struct {
	Link, Round, Band int
	Chance            float64
}

// Visits lists a schedule's. A link comes to a try if it has found all its earlier bands busy.
func Visits[O ~[]T, T Try](c *Channel, s []O) (visits []Visit) {
	for k, order := range s {
		chance := 1.0
		for _, t := range order {
			try := struct{ Round, Band int }(t)
			visits = append(visits, Visit{k, try.Round, try.Band, chance})
			chance *= 1 - c.Clear(try.Band, k)
		}
	}
	return visits
}

// Alone is what a visit delivers if no other secondary gets in its way.
func (c *Channel) Alone(v Visit) float64 {
	if c.Worth == nil {
		return v.Chance * c.Delivery[v.Band][v.Link]
	}
	return v.Chance * c.Delivery[v.Band][v.Link] * c.Worth[v.Round][v.Band][v.Link]
}

// Hears reports whether a listener in one round is sure to hear a burst that began after another, if that takes lag rounds.
func Hears(listener, sender, lag int) bool { return sender+max(1, lag) <= listener }

// Expectation is what slots give on average.
type Expectation struct {
	// Rate is by link, in packets a slot.
	Rate []float64
	// By band: Use is the share of slots in which some link tries it, and Hit the share of its primary's that are hit.
	Use, Hit []float64
}

// NewExpectation returns that of no slots.
func (c *Channel) NewExpectation() Expectation {
	return Expectation{make([]float64, len(c.Delivery[0])), make([]float64, len(c.Bands)), make([]float64, len(c.Bands))}
}

// Expect adds to dst what the visits give in a share of the slots. Different links' visits must be independent. The
// rates are exact for links that each have their bands to themselves, or pick in the first round without capture.
// In a site they are exact for all that have one try, in the first round. Otherwise they are a lower bound. It reorders
// the visits.
func (c *Channel) Expect(dst Expectation, share float64, visits []Visit) {
	var active []float64 // by link: the probability that it wants its radios
	if c.Rivals != nil && len(visits) > 1 {
		active = make([]float64, len(dst.Rate))
		for _, v := range visits {
			active[v.Link] += v.Chance
		}
	}
	slices.SortStableFunc(visits, func(a, b Visit) int { return cmp.Or(a.Band-b.Band, a.Link-b.Link) })
	for len(visits) > 0 {
		band, end := visits[0].Band, 1
		for end < len(visits) && visits[end].Band == band {
			end++
		}
		open := share * (1 - c.Bands[band].Closed)
		for _, v := range visits[:end] {
			dst.Rate[v.Link] += open * c.unhindered(v, visits[:end], active) * c.Alone(v)
		}
		dst.Use[band] += open * anyLink(visits[:end], func(v Visit) float64 { return v.Chance })
		dst.Hit[band] += open * anyLink(visits[:end], func(v Visit) float64 { return v.Chance * c.exposure(band, v.Link) })
		visits = visits[end:]
	}
}

// anyLink is the probability that something happens in any of the visits, which are sorted by link. One link's visits
// exclude each other.
func anyLink(visits []Visit, happens func(Visit) float64) (all float64) {
	var own float64
	for i, v := range visits {
		own += happens(v)
		if i+1 == len(visits) || visits[i+1].Link != v.Link {
			all, own = all+(1-all)*own, 0
		}
	}
	return all
}

// unhindered is the probability that no other link takes a visit's radios, or spoils its burst.
func (c *Channel) unhindered(v Visit, onBand []Visit, active []float64) float64 {
	rivals := c.Rivals.Of(v.Link)
	var odds float64
	if c.Site != nil {
		odds = c.Site.unhindered(v, onBand, rivals)
	} else {
		odds = 1 - anyLink(onBand, func(other Visit) float64 {
			if other.Link == v.Link || slices.Contains(rivals, other.Link) {
				return 0
			}
			return other.Chance * c.harm(other, v)
		})
	}
	for i := 0; i < len(rivals) && active != nil; i++ {
		odds *= max(0, 1-active[rivals[i]])
	}
	return odds
}

// harm is the probability that a sender's visit to a free band costs a listener on that band its burst.
func (c *Channel) harm(sender, listener Visit) float64 {
	b := &c.Bands[listener.Band]
	sends := 1 - b.FalseAlarm
	switch {
	case sender.Round < listener.Round:
		return sends
	case Hears(sender.Round, listener.Round, c.Lag):
		sends = b.Unheard
	}
	if c.Capture == nil {
		return sends
	}
	return sends * (1 - c.Capture[listener.Round][listener.Band])
}
