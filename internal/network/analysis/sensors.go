package analysis

import (
	"math"
	"slices"

	"crnode/internal/network/scenario"
	"crnode/sensing"
	"crnode/unit"
)

// surelyHeard is the most often that a sender misses another which counts as audible.
const surelyHeard = 1e-4

// SenderOf is the host that sends on a user's link in a network with places. Otherwise it is [scenario.NoHost].
func (n *Network) SenderOf(link int) int {
	if !n.HasPlaces() || link >= len(n.Users) {
		return scenario.NoHost
	}
	return n.Users[link].Ends.From
}

// Listeners lists the hosts at which the detectors of a sender's team stand: its own, then the sensors, and any further
// ones at its own again.
func (n *Network) Listeners(sender int) []int {
	hosts := append([]int{sender}, n.Sensors()...)
	for len(hosts) < n.Team().Size() {
		hosts = append(hosts, sender)
	}
	return hosts[:n.Team().Size()]
}

// fillMisses works out how often each host would miss a band's primary. The band's own figures are its worst sender's.
func (n *Network) fillMisses(band int) {
	p, o := &n.paths[band], &n.Owners[band]
	if p.miss = slices.Repeat([]float64{o.Miss}, len(n.Hosts)); n.Bands[band].Transmitter == nil {
		return
	}
	for host := range p.miss {
		var snrs []unit.Decibel
		for _, listener := range n.Listeners(host) {
			snrs = append(snrs, unit.Decibels(p.heard[listener]))
		}
		p.miss[host] = missed(n.Team(), o.samples, o.threshold, snrs)
	}
	faintest := math.Inf(1)
	o.Miss = 0
	for _, u := range n.Users {
		o.Miss, faintest = max(o.Miss, p.miss[u.Ends.From]), min(faintest, p.heard[u.Ends.From])
	}
	if o.MissAlone = o.Miss; n.Team().Size() > 1 {
		o.MissAlone = missed(n.Team().Alone(), o.samples, o.thresholdAlone(), []unit.Decibel{unit.Decibels(faintest)})
	}
}

// missed is the probability that a team misses a signal which each of its detectors hears at a mean SNR of its own.
func missed(team sensing.Team, samples, threshold float64, snrs []unit.Decibel) float64 {
	if slices.Min(snrs) == slices.Max(snrs) {
		return max(0, 1-team.Detection(samples, threshold, snrs[0]))
	}
	if team.Votes == 0 {
		return missedBySum(team, samples, threshold, snrs)
	}
	// busy[i] is the probability of i votes so far, for fewer than are needed.
	busy := make([]float64, team.Votes)
	busy[0] = 1
	for _, snr := range snrs {
		votes := team.Alone().Detection(samples, threshold, snr)
		for i := len(busy) - 1; i >= 0; i-- {
			if busy[i] *= 1 - votes; i > 0 {
				busy[i] += busy[i-1] * votes
			}
		}
	}
	var miss float64
	for _, p := range busy {
		miss += p
	}
	return max(0, min(1, miss))
}

// missedBySum convolves the distributions of the detectors' powers on a grid.
func missedBySum(team sensing.Team, samples, threshold float64, snrs []unit.Decibel) float64 {
	const cells = 160
	// No detector's power lies below least, so only what they have above it is summed.
	least := sensing.Threshold(samples, 1-1e-9)
	step := float64(len(snrs)) * (threshold - least) / cells
	if step <= 0 {
		return 0
	}
	// Cell i holds the powers that are nearest to i steps.
	sum, one := make([]float64, cells+1), make([]float64, cells+1)
	sum[0] = 1
	for _, snr := range snrs {
		var below float64
		for i := range one {
			upTo := 1 - team.Alone().Detection(samples, least+(float64(i)+0.5)*step, snr)
			one[i], below = upTo-below, upTo
		}
		for i := cells; i >= 0; i-- {
			var mass float64
			for j, p := range one[:i+1] {
				mass += p * sum[i-j]
			}
			sum[i] = mass
		}
	}
	// The threshold lies in the middle of the last cell.
	miss := sum[cells] / 2
	for _, p := range sum[:cells] {
		miss += p
	}
	return max(0, min(1, miss))
}

// audibleFrom is the mean SNR from which a sender is sure to hear another, as a ratio, even if no sensor does. part is the
// share of the window that the other's burst fills.
func (n *Network) audibleFrom(e Errors, part float64) float64 {
	snrs := slices.Repeat([]unit.Decibel{NoPath}, n.Team().Size())
	heard := func(snr unit.Decibel) bool {
		for i, host := range n.Listeners(scenario.NoHost) {
			if host == scenario.NoHost {
				snrs[i] = snr + unit.Decibels(part)
			}
		}
		return missed(n.Team(), e.samples, e.threshold, snrs) <= surelyHeard
	}
	low, high := unit.Decibel(-30), unit.Decibel(60)
	if !heard(high) {
		return math.Inf(1)
	}
	for high-low > 0.1 {
		if middle := (low + high) / 2; heard(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high.Ratio()
}

// keenness bounds how fast the probability of a "busy" rises with the SNR at a sender. Sensors elsewhere, or a detector of
// which nothing is known, may hear anything.
func (n *Network) keenness(band int) float64 {
	if samples := n.Owners[band].samples; samples > 0 && (n.Team().Size() == 1 || n.Sensors() == nil) {
		return math.Sqrt(samples * float64(n.Team().Size()))
	}
	return math.Inf(1)
}
