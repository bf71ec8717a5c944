package crnode

import (
	"cmp"
	"errors"

	"crnode/internal/experiment/testbed"
	"crnode/internal/network/outcome"
	"crnode/internal/world"
	"crnode/radio"
	"crnode/radio/sdr"
	"crnode/scheduler"
	"crnode/sensing"
)

// Hooks are a program's own parts of a run. Any may be nil. The plan, and with it each limit on collisions, still counts on
// the scenario's own detector and links.
type Hooks struct {
	// Watch gets each slot once it is over, in order. The run waits for it.
	Watch func(Slot)
	// Detector returns what is to judge a band's samples in the place of the usual energy detector, or nil to keep that. It
	// is called for each sensor and band, and needs the radio "iq".
	Detector func(band int, usual sensing.Detector) sdr.Judge
	// Radio returns a user's, which may wrap the simulated one. A part that is nil stays as it is.
	Radio func(user int, simulated Radio) Radio
}

// Radio is a link's two ends. Under [Scenario.Run] the receiver is called from another goroutine than the rest.
type Radio struct {
	Sensor      radio.Sensor
	Transmitter radio.Transmitter
	Receiver    radio.Receiver
}

// Slot is what happened in one.
type Slot struct {
	Number int64
	// Users has each one's last try, with the age 0.
	Users []scheduler.Observation
	// PrimaryOn and PrimaryHit are by band.
	PrimaryOn, PrimaryHit []bool
}

// With returns the scenario with these hooks in the place of any that it had.
func (s *Scenario) With(h Hooks) *Scenario {
	hooked := *s
	hooked.hooks = h
	return &hooked
}

func (h Hooks) attach(e *testbed.Experiment) error {
	if e.Judge = h.Detector; h.Detector != nil && outcome.Simulated(e.Phases[0].Network) != outcome.IQ {
		return errors.New(`a detector judges samples, so it needs Options{Radio: "iq"}`)
	}
	if h.Radio != nil {
		e.Equip = func(user int, simulated world.Radios) world.Radios {
			own := h.Radio(user, Radio(simulated))
			return world.Radios{
				Sensor:      cmp.Or(own.Sensor, simulated.Sensor),
				Transmitter: cmp.Or(own.Transmitter, simulated.Transmitter),
				Receiver:    cmp.Or(own.Receiver, simulated.Receiver),
			}
		}
	}
	if h.Watch != nil {
		e.OnSlot = func(s *outcome.Slot) error {
			h.Watch(newSlot(s))
			return nil
		}
	}
	return nil
}

func newSlot(s *outcome.Slot) Slot {
	slot := Slot{Number: int64(s.Number)}
	for k := range s.Users {
		slot.Users = append(slot.Users, s.Observation(k))
	}
	for _, b := range s.Bands {
		slot.PrimaryOn, slot.PrimaryHit = append(slot.PrimaryOn, b.Met()), append(slot.PrimaryHit, b.Hit())
	}
	return slot
}
