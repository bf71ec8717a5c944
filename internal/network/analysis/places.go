package analysis

import (
	"slices"

	"crnode/internal/channel"
	"crnode/internal/network/scenario"
	"crnode/radio/modem"
	"crnode/unit"
)

const (
	// NoPath stands for the SNR of radios that cannot hear each other at all, so that sums with it stay numbers.
	NoPath unit.Decibel = -300
	// thinnedTo is the part of a cap on each slot that one link may take, so that harmless ones can send beside it.
	thinnedTo = 0.9
)

// bandPaths are the mean SNRs on one band of a network with places, as ratios.
type bandPaths struct {
	// between is by the host that sends, and then the one that listens.
	between []float64
	// By host: heard is the primary's there, and atReceiver its own at the primary's receiver. That is nil without a receiver.
	heard, atReceiver []float64
	// own is the primary's at its receiver.
	own float64

	// needs is the SINR that a burst needs, by round and by its packets less one. primaryNeeds is that of the primary's packet.
	needs        [][]float64
	primaryNeeds float64
	// links are by user, and know nothing of the gate.
	links []channel.SiteLink
	// miss is by host: the probability that it misses the primary, with the sensors' help.
	miss []float64
}

// HasPlaces reports whether each radio hears for itself. Otherwise the network is a room.
func (n *Network) HasPlaces() bool { return n.Propagation != nil }

// captures reports whether a packet can outlive another that overlaps it.
func (n *Network) captures() bool { return n.Capture || n.HasPlaces() }

// fillPaths works out the SNRs from the places. It gives them to the users and the primaries too, as if the file had.
func (n *Network) fillPaths() {
	if !n.HasPlaces() {
		return
	}
	hosts := len(n.Hosts)
	n.paths = make([]bandPaths, len(n.Bands))
	for k := range n.Users {
		n.Users[k].SNR = make([]unit.Decibel, len(n.Bands))
	}
	for j, b := range n.Bands {
		snr := func(from, to scenario.Station) unit.Decibel { return max(NoPath, n.SNR(j, from, to)) }
		p := &n.paths[j]
		p.between, p.heard = make([]float64, hosts*hosts), slices.Repeat([]float64{b.SensedSNR.Ratio()}, hosts)
		for from := range hosts {
			for to := range hosts {
				p.between[from*hosts+to] = snr(n.Station(from), n.Station(to)).Ratio()
			}
			if b.Transmitter != nil {
				p.heard[from] = snr(*b.Transmitter, n.Station(from)).Ratio()
			}
			if b.Receiver != nil {
				p.atReceiver = append(p.atReceiver, snr(n.Station(from), *b.Receiver).Ratio())
			}
		}
		for _, u := range n.Users {
			u.SNR[j] = snr(n.Station(u.Ends.From), n.Station(u.Ends.To))
		}
		if b.Receiver == nil {
			continue
		}
		own := snr(*b.Transmitter, *b.Receiver)
		if p.own = own.Ratio(); b.Primary != nil {
			n.Bands[j].Primary = &scenario.Primary{ArrivalRate: b.Primary.ArrivalRate, SNR: own}
		}
	}
}

// fillSite works out what the paths do to the links, for a network whose detectors and bursts are known.
func (n *Network) fillSite() {
	n.paths = slices.Clone(n.paths)
	for j := range n.paths {
		p, spread := &n.paths[j], 1.0
		// Noise fills the band, but another burst lies just where the wanted one does.
		if radio, sampled := n.Radio.(IQRadio); sampled {
			spread = float64(radio.Bands[j].Width / modem.SymbolRate(radio.Bands[j].Width))
		}
		p.needs, p.primaryNeeds = make([][]float64, len(n.ByRound)), spread*n.needed(j, 1, n.Slot.Duration)
		for round := range p.needs {
			for packets := range n.Slot.Packets() {
				p.needs[round] = append(p.needs[round], spread*n.needed(j, packets+1, n.Slot.InRound(round).Airtime()))
			}
		}
		n.fillMisses(j)
		p.links = make([]channel.SiteLink, len(n.Users))
		for k, u := range n.Users {
			l := channel.SiteLink{
				Miss:     p.miss[u.Ends.From],
				Outlives: n.outlivesPrimary(0, j, k),
				Spoils:   1 - n.Spared(0, j, len(n.Users)+j, 1, []int{k}),
				Open:     1,
			}
			for round, links := range n.ByRound {
				l.Frailty = append(l.Frailty, p.needs[round][links.Packets[j][k]-1]/u.SNR[j].Ratio())
			}
			p.links[k] = l
		}
	}
}

// Heard is the mean SNR at which a host hears a link's sender on a band, as a ratio. Links are numbered with the users
// first, and then the bands' primaries.
func (n *Network) Heard(band, link, host int) float64 {
	if link >= len(n.Users) {
		return n.paths[band].heard[host]
	}
	return n.paths[band].between[n.Users[link].Ends.From*len(n.Hosts)+host]
}

// AtPrimary is the same for the receiver of a band that has one.
func (n *Network) AtPrimary(band, link int) float64 {
	if link >= len(n.Users) {
		return n.paths[band].own
	}
	return n.paths[band].atReceiver[n.Users[link].Ends.From]
}

// Spared is the probability that a link's burst of a round, which would have arrived alone, also does so beside other
// links'. A primary that has no place for its transmitter or its receiver always wins or loses there.
func (n *Network) Spared(round, band, link, packets int, senders []int) float64 {
	p, b, spared := &n.paths[band], &n.Bands[band], 1.0
	for _, sender := range senders {
		switch primary := link >= len(n.Users); {
		case (primary && b.Receiver == nil) || (sender >= len(n.Users) && b.Transmitter == nil):
			return 0
		case primary:
			spared /= 1 + p.primaryNeeds*n.AtPrimary(band, sender)/p.own
		default:
			to := n.Users[link].Ends.To
			spared /= 1 + p.needs[round][packets-1]*n.Heard(band, sender, to)/n.Heard(band, link, to)
		}
	}
	return spared
}

func (n *Network) outlivesPrimary(round, band, user int) float64 {
	return n.Spared(round, band, user, n.ByRound[round].Packets[band][user], []int{len(n.Users) + band})
}

// Audible reports whether one user's sender is sure to hear another's on a band. In a room it is taken to.
func (n *Network) Audible(band, sender, listener int) bool {
	return !n.HasPlaces() || n.Heard(band, sender, n.Users[listener].Ends.From) >= n.Owners[band].audible
}

// exposures returns the largest share of a primary's packets that one link can hit, and the share that all can together.
func (n *Network) exposures(band int) (one, all float64) {
	primary := n.primary(band, 0)
	for _, l := range n.paths[band].links {
		exposure := l.Exposure(primary)
		one, all = max(one, exposure), all+(1-all)*exposure
	}
	return one, all
}

// strict reports whether a band of a site must keep its cap in each slot by itself. A cap on the average does not do if the
// slots with the most hits could be those in which the primary is on, and a hidden sender's verdicts cannot tell of that.
func (n *Network) strict(band int, learning bool) bool {
	return n.capped(band, learning) && (n.thinned(band) || n.picksSlots(band) || n.tolerated(band, learning) == 0)
}

// Site is the network's channel while nobody hits a primary, or nil for a room.
func (n *Network) Site() *channel.Site {
	return n.site(setting{hit: make([]float64, len(n.Bands)), learning: n.Scheduler.Learn})
}

// site is the network's channel in a setting, or nil for a room.
func (n *Network) site(s setting) *channel.Site {
	if !n.HasPlaces() {
		return nil
	}
	var links []channel.Ends
	for _, u := range n.Users {
		links = append(links, channel.Ends(*u.Ends))
	}
	bands := make([]channel.SiteBand, len(n.Bands))
	for j, p := range n.paths {
		b := channel.SiteBand{
			SNR: p.between, Primary: n.primary(j, s.hit[j]), Links: p.links,
			Tolerated: n.tolerated(j, s.learning), Strict: n.strict(j, s.learning),
			Audible: n.Owners[j].audible, Keenness: n.keenness(j),
		}
		if b.Strict {
			b.Links = slices.Clone(b.Links)
			for k, l := range b.Links {
				if exposure := l.Exposure(b.Primary); exposure > 0 {
					b.Links[k].Open = min(1, thinnedTo*b.Tolerated/exposure)
				}
			}
		}
		bands[j] = b
	}
	site := channel.NewSite(len(n.Hosts), links, bands)
	if s.withoutReuse {
		return site.WithoutReuse()
	}
	return site
}

// siteDelivery is [Network.delivery] for a network with places.
func (n *Network) siteDelivery(site *channel.Site, round, band int, s setting) []float64 {
	row, b := make([]float64, len(n.Users)), site.Band(band)
	for k, l := range b.Links {
		l.Outlives = n.outlivesPrimary(round, band, k)
		row[k] = l.Yields(b.Primary).Sum() * n.usable(band, s) * n.ByRound[round].Carried[band][k]
	}
	return row
}
