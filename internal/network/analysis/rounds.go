package analysis

import (
	"fmt"
	"math"
	"slices"

	"crnode/internal/network/scenario"
	"crnode/scheduler"
)

// mostUnheard is the highest probability of missing a secondary at which a band is still tried behind another user.
const mostUnheard = 0.01

// fillRounds works out the links in each round. Rounds that only priorities add are left out if no packet fits them.
func (n *Network) fillRounds() error {
	n.ByRound = make([]Links, n.AllRounds())
	for round := range n.ByRound {
		for j, b := range n.Bands {
			switch err := n.fillLinks(round, j); {
			case err == nil:
			case round == 0:
				return b.Place.Errorf("band %q: %w", b.Name, err)
			case round < n.Rounds:
				return b.Place.Errorf("band %q, after round %d: %w; or set slot.rounds to %d", b.Name, round+1, err, round)
			default:
				n.ByRound = n.ByRound[:round]
				return nil
			}
		}
	}
	return nil
}

// HasRounds reports whether any user may sense after the first round.
func (n *Network) HasRounds() bool { return n.Rounds > 1 || n.Priorities() > 1 }

// mostListeners is how many users may try a band in one slot. Each is one more chance to miss its primary, and a band
// with a binding cap or a duty cycle is only handed out first, where the scheduler counts its use.
func (n *Network) mostListeners(band int) int {
	o, most := n.Owners[band], min(len(n.ByRound), len(n.Users))
	if o.Unheard > mostUnheard {
		most = 1
	}
	if tolerated := n.tolerated(band); tolerated < 1 && o.exposure() > 1e-12 {
		most = min(most, int(min(scenario.MaxRounds, tolerated/o.exposure())))
	}
	return max(1, most)
}

// addRounds gives a problem its rounds and its capture.
func (n *Network) addRounds(p *scheduler.Problem, hit []float64) {
	for round := 0; round < len(n.ByRound) && n.Capture; round++ {
		p.Capture = append(p.Capture, make([]float64, len(n.Bands)))
		for j, packets := range n.ByRound[round].Packets {
			p.Capture[round][j] = n.Outlives(j, slices.Max(packets), n.Slot.InRound(round).Airtime())
		}
	}
	if !n.HasRounds() {
		return
	}
	r := &scheduler.Rounds{Count: len(n.ByRound), Tries: max(1, n.Rounds), Lag: n.Slot.Lag(), Worth: n.worth()}
	if n.Priorities() > 1 {
		for _, u := range n.Users {
			r.Priority = append(r.Priority, u.Priority)
		}
	}
	for j, o := range n.Owners {
		free, listeners := n.availability(j, hit[j]), n.mostListeners(j)
		// Each user who comes later may fail to hear the sender.
		for k := range p.Delivery[j] {
			p.Delivery[j][k] *= math.Pow(1-o.Unheard, float64(listeners-1))
		}
		if n.underDuty(n.Bands[j]) || (p.Limit != nil && p.Limit[j] < 1) {
			listeners = 0
		}
		r.Clear = append(r.Clear, free*(1-o.FalseAlarm)+(1-free)*o.Miss)
		r.Missed = append(r.Missed, o.Unheard)
		r.Listeners = append(r.Listeners, listeners)
	}
	p.Rounds = r
}

func (n *Network) worth() (worth [][][]float64) {
	for round, links := range n.ByRound {
		worth = append(worth, make([][]float64, len(n.Bands)))
		for j, row := range links.Carried {
			for k, carried := range row {
				worth[round][j] = append(worth[round][j], min(1, carried/max(n.Carried[j][k], 1e-300)))
			}
		}
	}
	return worth
}

// stacked reports whether a system has users of different priorities share their bands for good.
func (n *Network) stacked(system scheduler.System) bool {
	return system == scheduler.Fixed && n.Priorities() > 1 && n.problem(make([]float64, len(n.Bands))).Stacked()
}

// roundsSide is [Network.Side] for a network with rounds, and a policy that has a plan for them.
func (n *Network) roundsSide() Side {
	var measured, unslotted int
	for _, b := range n.Bands {
		if b.Occupancy != nil || b.Recording != nil {
			measured++
		}
		if b.OnOff != nil {
			unslotted++
		}
	}
	simple := n.Detector == nil && n.Slot.MaxPackets <= 1 && n.Rounds <= 1
	switch {
	case measured > 1 && n.Rounds > 1:
		// The plan takes the bands to be busy independently of each other.
		return NoBound
	case unslotted == 0 && (len(n.Users) == 1 || (simple && n.stacked(SystemOf(n.Scheduler.Policy)))):
		return Exact
	}
	return LowerBound
}

// WithoutExtensions is the paper's system for the same bands and users.
func (n *Network) WithoutExtensions() (*Network, error) {
	plain := &Network{
		Scenario: n.Scenario.WithoutExtensions(),
		Start:    n.Start,
		Radio:    n.Radio,
		Mesh:     n.Mesh,
		Owners:   slices.Clone(n.Owners),
	}
	return plain, plain.fill()
}

// SideUnder is [Network.Side] if the network had another policy, and knew its rates.
func (n *Network) SideUnder(policy string) Side {
	other := *n
	other.Scenario = n.Clone()
	other.Scheduler = scenario.Scheduler{Policy: policy}
	return other.Side()
}

// checkRounds refuses rounds that the iq radio's devices cannot keep.
func (r IQRadio) checkRounds(s *scenario.Scenario) error {
	device := s.Radio
	switch {
	case s.AllRounds() > 1 && device.Latency > s.Slot.Sensing:
		return fmt.Errorf("with a latency of %v no burst can begin before the next round of %v is over: make sensing at least %[1]v, "+
			"or do without rounds and priorities", device.Latency, s.Slot.Sensing)
	case s.Rounds > 1 && r.Captures() > 1 && device.Retune+device.Latency > 0:
		return fmt.Errorf("rounds leave no time to retune, which takes %v, and the bands lie in %d captures: "+
			"raise radio.sample_rate until one holds them all, or set slot.rounds to 1", device.Retune+device.Latency, r.Captures())
	}
	return nil
}

// TryReport is a band that a user senses in a round, which is counted from 1.
type TryReport struct {
	Round int    `json:"round"`
	Band  string `json:"band"`
}

func (n *Network) orderReports(orders []scheduler.Order) [][]TryReport {
	reports := make([][]TryReport, len(orders))
	for k, order := range orders {
		reports[k] = []TryReport{}
		for _, try := range order {
			reports[k] = append(reports[k], TryReport{try.Round + 1, n.Bands[try.Band].Name})
		}
	}
	return reports
}
