package dispatch

import (
	"slices"

	"crnode/internal/hub/planner"
	"crnode/internal/network/analysis"
	"crnode/radio"
)

// course is phases with their policies.
type course struct {
	phases []analysis.Phase
	stages planner.Course
}

func plan(change analysis.Steering, n *analysis.Network) (c course, err error) {
	if c.phases, err = change.Apply(n); err != nil {
		return c, err
	}
	c.stages, err = planner.NewCourse(c.phases)
	return c, err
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
	courses := make([]course, len(networks))
	for i, n := range networks {
		var err error
		if courses[i], err = plan(change, n); err != nil {
			return err
		}
	}
	from := radio.Slot(-1)
	s.Do(func(d *Dispatcher) {
		from = d.next
		now, last := courses[0], courses[len(courses)-1]
		if d.ForDevices == nil {
			// A device may have joined meanwhile.
			now = last
		} else {
			d.ForDevices, d.deviceCourse = last.phases, last.stages
		}
		d.steer(now)
	})
	if s.OnSteer != nil && from >= 0 {
		s.OnSteer(from, change)
	}
	return nil
}

// steer puts a course in force from the first slot that is not granted, in place of all later phases.
func (d *Dispatcher) steer(c course) {
	i := slices.Index(c.phases, analysis.PhaseAt(c.phases, d.next))
	phases := slices.Clone(c.phases[i:])
	phases[0].Network = new(*phases[0].Network)
	phases[0].Start = d.next
	d.Phases = analysis.WithPhases(d.Phases, phases...)
	d.planner.Steer(d.next, c.stages[i:])
}

// planForDevices leaves the model radio's plans for those of the modem and the detector on samples.
func (d *Dispatcher) planForDevices() {
	if d.ForDevices == nil {
		return
	}
	d.Log.Info("a node has a device, so the plans are now for the iq radio", "from_slot", d.next)
	d.steer(course{d.ForDevices, d.deviceCourse})
	d.ForDevices, d.deviceCourse = nil, nil
}
