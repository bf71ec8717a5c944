// Package analysis is the theory of a scenario: what its bands and links offer, the plan for them, and
// what a run should therefore measure.
package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"crnode/internal/network/flow"
	"crnode/internal/network/scenario"
	"crnode/radio"
	"crnode/scheduler"
	"crnode/unit"
)

// holdPerRetune is how many times the slots that a retune costs an assignment is held, unless the scenario says.
const holdPerRetune = 10

// Network is one phase of a scenario, in numbers. It does not change once it is made.
type Network struct {
	*scenario.Scenario
	Start radio.Slot
	Radio Radio
	Mesh  *scheduler.Mesh // or nil
	// Links are those of the first round, and ByRound has them for each round that a user can send after.
	Links
	ByRound []Links
	Owners  []Owner // by band
	// Hold is the number of slots for which an assignment stands, and Lost those of them that a retune costs.
	Hold, Lost int
	// absent is by user, or nil.
	absent []bool
	// paths are by band, and nil in a room.
	paths []bandPaths
}

// Owner is a band's primary as the secondaries meet it.
type Owner struct {
	// Load is the share of slots that it needs while undisturbed: λp/μp for a queue, which can pass 1.
	Load float64
	// Success is the probability that a packet of a primary with a queue, or with a receiver, survives fading.
	Success float64
	// StayFree is the probability that the band is free in a slot after one that was, and Return that the primary
	// comes back into a burst that began on a free band.
	StayFree, Return float64
	// Recorded is nil unless the band has a recording.
	Recorded *Recorded
	Errors
}

// Study works out each phase of a scenario, and warns of what is likely a mistake.
func Study(s *scenario.Scenario, r Radio, warn func(string)) ([]*Network, error) {
	for _, warning := range s.Warnings {
		warn(warning)
	}
	traces := make([]*Recorded, len(s.Bands))
	for j, b := range s.Bands {
		if b.Recording != nil {
			var err error
			if traces[j], err = trace(s, b, warn); err != nil {
				return nil, b.Recording.Place.Errorf("%w", err)
			}
		}
	}
	s = s.Clone()
	r, err := r.fit(s, traces, warn)
	if err != nil {
		return nil, err
	}
	networks, err := studyPhases(s, r, traces)
	warned := map[string]bool{}
	for _, n := range networks {
		for _, warning := range n.warnings() {
			if !warned[warning] && n.Start > 0 {
				warn(fmt.Sprintf("%s (from slot %d)", warning, n.Start))
			} else if !warned[warning] {
				warn(warning)
			}
			warned[warning] = true
		}
	}
	return networks, err
}

// studyPhases takes a radio that fits the scenario, and the verdicts of its recordings.
func studyPhases(s *scenario.Scenario, r Radio, traces []*Recorded) (networks []*Network, err error) {
	sameLink := func(a, b scenario.User) bool { return slices.Equal(a.Success, b.Success) && slices.Equal(a.SNR, b.SNR) }
	mesh, known := s.Mesh(), map[hearing]Errors{}
	for i, phase := range s.Phases() {
		n := &Network{Scenario: phase.Scenario, Start: phase.Start, Radio: r, Mesh: mesh}
		for _, t := range traces {
			n.Owners = append(n.Owners, Owner{Recorded: t})
		}
		n.fillPaths()
		if i > 0 && slices.EqualFunc(n.Users, networks[i-1].Users, sameLink) {
			n.ByRound = networks[i-1].ByRound
		}
		if err := n.fill(known); err != nil {
			return nil, err
		}
		networks = append(networks, n)
	}
	return networks, nil
}

// fill works out the owners from their traces, and the links unless they are known. It keeps the detectors' errors in known,
// for networks with the same slot and detector.
func (n *Network) fill(known map[hearing]Errors) error {
	if err := n.CheckRounds(); err != nil {
		return err
	}
	if r, sampled := n.Radio.(IQRadio); sampled {
		if err := r.checkRounds(n.Scenario); err != nil {
			return n.Scenario.Radio.Place.Errorf("%w", err)
		}
		if n.Relays() && n.Slot.PacketBytes() < flow.LeastPacket {
			return n.Scenario.Radio.Place.Errorf("on samples a packet must hold a flow's header: raise packet_bits to %d", 8*flow.LeastPacket)
		}
	}
	n.Lost = n.Radio.retuneSlots(n.Scenario)
	n.Hold = n.Scheduler.HoldSlots
	if n.Hold == 0 {
		n.Hold = max(1, holdPerRetune*n.Lost)
	} else if n.Hold <= n.Lost {
		return n.Scenario.Radio.Place.Errorf("a retune costs %d slots, so hold_slots (%d) must be more", n.Lost, n.Hold)
	}
	for j, b := range n.Bands {
		if err := cmp.Or(n.fillOwner(j), n.fillErrors(j, known)); err != nil {
			return b.Place.Errorf("band %q: %w", b.Name, err)
		}
	}
	if n.ByRound == nil {
		if err := n.fillRounds(); err != nil {
			return err
		}
	}
	n.Links = n.ByRound[0]
	n.fillSite()
	return nil
}

func (n *Network) fillOwner(band int) (err error) {
	b, o := n.Bands[band], &n.Owners[band]
	n.fillMemory(band)
	if b.Primary == nil && b.Receiver != nil {
		o.Success, err = n.Radio.Success(n.Scenario, band, 1, n.Slot.Duration, unit.Decibels(n.paths[band].own))
	} else if b.Primary != nil {
		o.Success, err = n.Radio.Success(n.Scenario, band, 1, n.Slot.Duration, b.Primary.SNR)
		o.Load = b.Primary.ArrivalRate / math.Max(o.Success, 1e-300)
	}
	return err
}

func (n *Network) warnings() (warnings []string) {
	for j, b := range n.Bands {
		if load := n.Owners[j].Load; b.Primary != nil && load >= 1 {
			warnings = append(warnings, fmt.Sprintf("%s: the primary of band %q is overloaded: "+
				"it gets %.3g packets a slot and delivers %.3g, so the availability is 0",
				b.Place, b.Name, b.Primary.ArrivalRate, b.Primary.ArrivalRate/load))
		}
	}
	p := n.problem(setting{crowd: 1, hit: make([]float64, len(n.Bands))})
	for k, u := range n.Users {
		if u.ArrivalRate > 0 && !slices.ContainsFunc(p.Delivery, func(row []float64) bool { return row[k] > 1e-9 }) {
			warnings = append(warnings, fmt.Sprintf("%s: user %q can deliver on no band", u.Place, u.Name))
		}
	}
	if n.HasPlaces() && n.Start == 0 && len(n.Changes) == 0 && len(n.Flows) == 0 && !slices.ContainsFunc(n.Users, hasLoad) {
		warnings = append(warnings, fmt.Sprintf("%s: no link has a load, so nothing will be sent: "+
			"add a [[flow]], or set 'user.*.arrival_rate=0.01'", n.Propagation.Place))
	}
	return slices.Concat(warnings, n.routeWarnings(p), n.policyWarnings())
}

func hasLoad(u scenario.User) bool { return u.ArrivalRate > 0 }
