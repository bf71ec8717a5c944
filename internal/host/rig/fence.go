package rig

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"crnode/hw"
	"crnode/internal/clock"
	"crnode/internal/network/duty"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/unit"
)

// fence lets through only bursts that the operator allows, whatever the scheduler says. The oscillator must
// lie in an allowed range too, since a transmitter leaks it. All times are the steady clock's.
type fence struct {
	allowed []duty.Allowance
	// budgets has one for each allowance, or nil if that has no duty cycle.
	budgets []*duty.Budget
	airtime *airtimeLog // nil without duty cycles, and on the simulated air
}

// remember gives each duty cycle the bursts of earlier runs, from a folder, and has later ones noted there.
func (f *fence) remember(folder, device, name string) (err error) {
	var longest time.Duration
	for _, a := range f.allowed {
		longest = max(longest, a.Window)
	}
	if longest == 0 {
		return nil
	}
	var earlier []use
	if f.airtime, earlier, err = openAirtimeLog(folder, device, name, longest); err != nil {
		return fmt.Errorf("%w: a duty cycle needs a place to remember its bursts: %w; give --state a folder", ErrUnfit, err)
	}
	f.begin(earlier)
	return nil
}

// begin opens each duty cycle's budget.
func (f *fence) begin(earlier []use) {
	f.budgets = make([]*duty.Budget, len(f.allowed))
	now := clock.Now()
	for i, a := range f.allowed {
		var bursts []duty.Burst
		for _, u := range earlier {
			if a.Meets(u.band) {
				// A burst that seems to lie ahead was sent before the wall clock was set back.
				bursts = append(bursts, duty.Burst{At: now.Steady + min(0, u.wall-now.Wall), Airtime: u.airtime})
			}
		}
		if a.Share > 0 {
			f.budgets[i] = duty.NewBudget(duty.Rule(a), now.Steady, bursts)
		}
	}
}

func (f *fence) holds(r duty.Range) bool {
	return slices.ContainsFunc(f.allowed, func(a duty.Allowance) bool { return a.Holds(r) })
}

func (f *fence) holdsOscillator(center unit.Hertz) bool { return f.holds(duty.Around(center, 0)) }

// pass sends a burst that counts for an airtime, or returns [radio.ErrForbidden] or [radio.ErrDuty].
func (f *fence) pass(b iq.Burst, airtime time.Duration, sink hw.Sink) error {
	band, burst := duty.Range{Low: b.Low, High: b.High}, duty.Burst{At: b.At, Airtime: airtime}
	if !f.holds(band) || !f.holdsOscillator(b.Center) {
		return radio.ErrForbidden
	}
	var bound []*duty.Budget
	for i, budget := range f.budgets {
		if budget != nil && f.allowed[i].Meets(band) {
			bound = append(bound, budget)
		}
	}
	if slices.ContainsFunc(bound, func(budget *duty.Budget) bool { return !budget.Allows(burst) }) {
		return radio.ErrDuty
	}
	// The burst is noted first, so that a node that is killed has never sent one that is forgotten.
	if len(bound) > 0 && f.airtime != nil {
		now := clock.Now()
		if err := f.airtime.note(use{now.Wall + b.At - now.Steady, airtime, band}); err != nil {
			return err
		}
	}
	err := sink.Send(b)
	for _, budget := range bound {
		if !errors.Is(err, radio.ErrLate) {
			budget.Spend(burst)
		}
	}
	return err
}

func (f *fence) close() error {
	if f.airtime == nil {
		return nil
	}
	return f.airtime.file.Close()
}
