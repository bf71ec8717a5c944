package channel

import "slices"

// surely is the highest probability of a loss. It is short of 1, so that a product of the rests can be divided again.
const surely = 1 - 1e-9

// Site is the channel of a network with places, in which each radio hears each other at a mean SNR of its own. Every path
// has its own Rayleigh fade in each slot, and a packet survives if its SINR reaches a threshold θ. So a link of mean SNR S
// loses the share x/(1+x) of its packets to a sender of mean strength I, where x = θ·I/S, independently of all others.
//
// It does not change once it is made.
type Site struct {
	hosts int
	links []Ends
	bands []SiteBand
	// pairs are by band and link.
	pairs                [][]pair
	exclusive, estimated bool
}

// Ends are the hosts that send and receive on a link.
type Ends struct{ From, To int }

// SiteBand describes one of a site's bands.
type SiteBand struct {
	// SNR[from·hosts+to] is the mean SNR at which one host hears another, as a ratio.
	SNR []float64
	// Primary has no Miss, since each link has its own.
	Primary Primary
	Links   []SiteLink
	// Tolerated is the share of the primary's packets that may be hit. If Strict is set, that binds each slot by itself.
	Tolerated float64
	Strict    bool
	// A sender is sure to hear another from the SNR Audible on. The probability that it does is at most Keenness·SNR.
	Audible, Keenness float64
}

// SiteLink describes a link on one band.
type SiteLink struct {
	// Frailty is θ/S, by round.
	Frailty []float64
	// Miss is the probability that its sender misses the primary.
	Miss float64
	// When the two overlap, its packet Outlives the primary's with one probability, and Spoils that with another.
	Outlives, Spoils float64
	// Open is the share of its grants that the gate lets pass.
	Open float64
}

// pair is what follows for a link on a band.
type pair struct {
	sends   ByState
	yields  ByState
	exposed float64
}

// ByState has a figure for a band whose primary is off when it is sensed, and for one whose primary is on.
type ByState struct{ Off, On float64 }

// Times multiplies state by state.
func (a ByState) Times(b ByState) ByState { return ByState{a.Off * b.Off, a.On * b.On} }

// Over divides state by state.
func (a ByState) Over(b ByState) ByState { return ByState{a.Off / b.Off, a.On / b.On} }

// Sum adds the states' figures.
func (a ByState) Sum() float64 { return a.Off + a.On }

// NewSite keeps its arguments.
func NewSite(hosts int, links []Ends, bands []SiteBand) *Site {
	s := &Site{hosts: hosts, links: links, bands: bands, pairs: make([][]pair, len(bands))}
	for j, b := range bands {
		s.pairs[j] = make([]pair, len(links))
		for k, l := range b.Links {
			s.pairs[j][k] = pair{
				sends:   ByState{l.Open * (1 - b.Primary.FalseAlarm), l.Open * l.Miss},
				yields:  l.Yields(b.Primary),
				exposed: min(surely, l.Open*l.Exposure(b.Primary)),
			}
		}
	}
	return s
}

// Yields is the share of its tries in which the link sends and is not stopped by the primary.
func (l SiteLink) Yields(p Primary) ByState {
	return ByState{
		Off: l.Open * p.Free * (1 - p.FalseAlarm) * (1 - p.Return*(1-l.Outlives)),
		On:  l.Open * (1 - p.Free) * l.Miss * l.Outlives,
	}
}

// Exposure is the share of the primary's packets that the link hits, if the gate lets it try the band in every slot.
func (l SiteLink) Exposure(p Primary) float64 {
	p.Miss = l.Miss
	if exposure := p.Exposure() * l.Spoils; exposure > NeverHit {
		return exposure
	}
	return 0
}

// NeverHit is an exposure that is only rounding.
const NeverHit = 1e-12

// WithFree is the site whose bands are estimated to be free in some shares of the slots. Its exposures stay as they are.
func (s *Site) WithFree(free []float64) *Site {
	bands := slices.Clone(s.bands)
	for j := range bands {
		bands[j].Primary.Free = free[j]
	}
	other := NewSite(s.hosts, s.links, bands)
	other.estimated = true
	for j, pairs := range other.pairs {
		for k := range pairs {
			pairs[k].exposed = s.pairs[j][k].exposed
		}
	}
	return other
}

// Estimated reports whether it came of [Site.WithFree]. s may be nil.
func (s *Site) Estimated() bool { return s != nil && s.estimated }

// WithoutReuse is the site in which a plan gives each band to one link at a time.
func (s *Site) WithoutReuse() *Site {
	other := *s
	other.exclusive = true
	return &other
}

// Reuses reports whether a plan may put several links on a band. s may be nil.
func (s *Site) Reuses() bool { return s != nil && !s.exclusive }

// Size is the numbers of bands and links.
func (s *Site) Size() (bands, links int) { return len(s.bands), len(s.links) }

// Band returns one's description, which must not be changed.
func (s *Site) Band(band int) *SiteBand { return &s.bands[band] }

// Loss is the share of a link's packets of a round that are lost when another link sends on the band too.
func (s *Site) Loss(round, band, sender, link int) float64 {
	b := &s.bands[band]
	x := b.Links[link].Frailty[round] * b.SNR[s.links[sender].From*s.hosts+s.links[link].To]
	if !(x < 1/(1-surely)) {
		return surely
	}
	return x / (1 + x)
}

// Spares is the share of a link's packets that another leaves whole, if both try the band in the first round.
func (s *Site) Spares(band, sender, link int) ByState {
	loss, sends := s.Loss(0, band, sender, link), s.pairs[band][sender].sends
	return ByState{1 - sends.Off*loss, 1 - sends.On*loss}
}

// Disturbs is the greater of the losses that two links cause each other on a band.
func (s *Site) Disturbs(band, a, b int) float64 {
	return max(s.Loss(0, band, a, b), s.Loss(0, band, b, a))
}

// Split is the parts of a link's deliveries on a band that it makes in each state.
func (s *Site) Split(band, link int) ByState {
	y := s.pairs[band][link].yields
	if y.On == 0 {
		return ByState{Off: 1}
	}
	return ByState{y.Off / y.Sum(), y.On / y.Sum()}
}

// Clear is the probability that a link may try a band and finds it free, rightly or not.
func (s *Site) Clear(band, link int) float64 {
	free := s.bands[band].Primary.Free
	return s.pairs[band][link].sends.Times(ByState{free, 1 - free}).Sum()
}

// Exposure is the share of the primary's packets that a link hits, if it is granted the band in every slot.
func (s *Site) Exposure(band, link int) float64 { return s.pairs[band][link].exposed }

// MostExposed returns the highest exposure on a band, and the share that all links together would hit.
func (s *Site) MostExposed(band int) (one, all float64) {
	for _, p := range s.pairs[band] {
		one, all = max(one, p.exposed), all+(1-all)*p.exposed
	}
	return one, all
}

// Capped reports whether some schedule could hit more of a primary's packets than it tolerates.
func (s *Site) Capped(band int) bool {
	_, all := s.MostExposed(band)
	return all > s.bands[band].Tolerated
}

// between is the mean SNR at which one link's sender hears another's.
func (s *Site) between(band, sender, listener int) float64 {
	return s.bands[band].SNR[s.links[sender].From*s.hosts+s.links[listener].From]
}

// Audible reports whether a link's sender is sure to hear another that has begun on a band.
func (s *Site) Audible(band, sender, listener int) bool {
	return s.between(band, sender, listener) >= s.bands[band].Audible
}

// unhindered is the share of a visit's deliveries that the other visits to its band leave, but for those of its rivals.
// It is exact within one round. Across rounds it is a lower bound: a later sender is taken not to hear the visit, and the
// visit to hear an earlier one as well as any detector could.
func (s *Site) unhindered(v Visit, onBand []Visit, rivals []int) float64 {
	left := s.Split(v.Band, v.Link)
	for _, other := range onBand {
		if other.Link == v.Link || slices.Contains(rivals, other.Link) {
			continue
		}
		harm := s.Loss(v.Round, v.Band, other.Link, v.Link)
		if other.Round < v.Round {
			harm += (1 - harm) * min(1, s.bands[v.Band].Keenness*s.between(v.Band, other.Link, v.Link))
		}
		sends := s.pairs[v.Band][other.Link].sends
		left = left.Times(ByState{1 - other.Chance*sends.Off*harm, 1 - other.Chance*sends.On*harm})
	}
	return left.Sum()
}
