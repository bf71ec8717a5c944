package analysis

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"crnode/internal/channel"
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

// RoundOf is the round after which a burst has some airtime.
func (n *Network) RoundOf(airtime time.Duration) int {
	if len(n.ByRound) == 1 {
		return 0
	}
	return max(0, min(int((n.Slot.Airtime()-airtime)/n.Slot.Sensing), len(n.ByRound)-1))
}

// mostListeners is how many users may try a band in one slot, when tries are added. Each is one more chance to miss its
// primary.
func (n *Network) mostListeners(band int) int {
	if n.HasPlaces() {
		// There a try is added only where no cap is in reach, and behind senders who are sure to be heard.
		return len(n.Users)
	}
	most := min(len(n.ByRound), len(n.Users))
	if n.Owners[band].Unheard > mostUnheard {
		most = 1
	}
	for most > 1 && n.limit(band, most, false) < 1 {
		most--
	}
	return most
}

// addRounds gives a problem its rounds and its capture.
func (n *Network) addRounds(p *scheduler.Problem, s setting) {
	for round := 0; round < len(n.ByRound) && n.Capture; round++ {
		p.Capture = append(p.Capture, make([]float64, len(n.Bands)))
		for j, packets := range n.ByRound[round].Packets {
			p.Capture[round][j] = n.Outlives(j, slices.Max(packets), n.Slot.InRound(round).Airtime())
		}
	}
	if !n.HasRounds() {
		return
	}
	r := &scheduler.Rounds{Count: len(n.ByRound), Tries: max(1, n.Rounds), Lag: n.Slot.Lag()}
	r.Worth = make([][][]float64, r.Count)
	if n.Priorities() > 1 {
		for _, u := range n.Users {
			r.Priority = append(r.Priority, u.Priority)
		}
	}
	for j, o := range n.Owners {
		for round := range r.Worth {
			worth := n.delivery((*channel.Site)(p.Site), round, j, s)
			for k, first := range p.Delivery[j] {
				worth[k] = min(1, worth[k]/max(first, 1e-300))
			}
			r.Worth[round] = append(r.Worth[round], worth)
		}
		listeners := n.mostListeners(j)
		// Each user whose try is added behind the sender's may fail to hear it.
		if s.system != scheduler.Random && !n.HasPlaces() {
			floats.Scale(math.Pow(1-o.Unheard, float64(listeners-1)), p.Delivery[j])
		}
		// Coupled bands may be busy together, so a later try could meet the primary more often than the cap allows for.
		if n.Bands[j].Coupled() && n.limits(j, 1, s.learning) {
			listeners = 0
		}
		r.Clear = append(r.Clear, n.primary(j, s.hit[j]).Clear()*n.usable(j, s))
		r.Missed = append(r.Missed, o.Unheard)
		r.Listeners = append(r.Listeners, listeners)
	}
	p.Rounds = r
}

// WithoutExtensions is the paper's system for the same bands and users.
func (n *Network) WithoutExtensions() (*Network, error) {
	plain := &Network{
		Scenario: n.Scenario.WithoutExtensions(),
		Start:    n.Start,
		Radio:    n.Radio,
		Mesh:     n.Mesh,
		Owners:   slices.Clone(n.Owners),
		paths:    n.paths,
	}
	return plain, plain.fill(map[hearing]Errors{})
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
