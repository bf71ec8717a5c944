package dispatch

import (
	"slices"

	"crnode/internal/hub/planner"
	"crnode/internal/network/analysis"
)

// planned is a phase with its policy built.
type planned struct {
	phase analysis.Phase
	stage planner.Stage
}

func plan(change analysis.Steering, n *analysis.Network) (p planned, err error) {
	if p.phase, err = change.Apply(n); err != nil {
		return p, err
	}
	p.stage, err = planner.NewStage(p.phase)
	return p, err
}

// Steer changes the network from the next slot to be granted. The slots go on while it plans.
func (s *Service) Steer(change analysis.Steering) error {
	s.steering.Lock()
	defer s.steering.Unlock()
	// The last is the one for devices, if there are two.
	var networks []*analysis.Network
	s.Do(func(d *Dispatcher) {
		networks = append(networks, analysis.PhaseAt(d.Phases, d.next).Network)
		if d.ForDevices != nil {
			networks = append(networks, analysis.PhaseAt(d.ForDevices, d.next).Network)
		}
	})
	plans := make([]planned, len(networks))
	for i, n := range networks {
		var err error
		if plans[i], err = plan(change, n); err != nil {
			return err
		}
	}
	s.Do(func(d *Dispatcher) {
		now, last := plans[0], plans[len(plans)-1]
		if d.ForDevices == nil {
			// A device may have joined meanwhile.
			now = last
		} else {
			d.ForDevices, d.deviceStages = []analysis.Phase{last.phase}, []planner.Stage{last.stage}
		}
		d.steer([]analysis.Phase{now.phase}, []planner.Stage{now.stage})
	})
	return nil
}

// steer puts phases in force, the first of them from the first slot that is not granted, in place of all
// later ones.
func (d *Dispatcher) steer(phases []analysis.Phase, stages []planner.Stage) {
	first := *phases[0].Network
	first.Start = d.next
	phases = slices.Concat([]analysis.Phase{{Network: &first, Plan: phases[0].Plan}}, phases[1:])
	d.Phases = analysis.WithPhases(d.Phases, phases...)
	d.planner.Steer(d.next, stages)
}

// planForDevices leaves the model radio's plans for those of the modem and the detector on samples.
func (d *Dispatcher) planForDevices() {
	if d.ForDevices == nil {
		return
	}
	i := slices.Index(d.ForDevices, analysis.PhaseAt(d.ForDevices, d.next))
	d.Log.Info("a node has a device, so the plans are now for the iq radio", "from_slot", d.next)
	d.steer(d.ForDevices[i:], d.deviceStages[i:])
	d.ForDevices, d.deviceStages = nil, nil
}
