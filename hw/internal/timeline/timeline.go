// Package timeline keeps a transmitter's bursts and retunes in order, so that no burst airs on the next one's frequency.
package timeline

import (
	"context"
	"sync"
	"time"

	"crnode/internal/clock"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/unit"
)

// Timeline is what a transmitter still has to air. Its lock orders all writes and retunes, and is to be held for
// every method but Tune and Prepare.
type Timeline struct {
	sync.Mutex
	// The latest burst has begun by Begun and ended by Ended, and the silence that pads it by Free.
	Begun, Ended, Free time.Duration

	now     func() time.Duration
	tune    func(unit.Hertz) error
	center  unit.Hertz // zero if unknown
	sleeper clock.Sleeper
}

// New is for an idle device at a centre, which tune moves at once. now is the clock of the bursts' times.
func New(center unit.Hertz, tune func(unit.Hertz) error, now func() time.Duration) *Timeline {
	start := now()
	return &Timeline{Begun: start, Ended: start, Free: start, now: now, tune: tune, center: center}
}

// Admit tunes for a burst, or returns [radio.ErrLate] if the last one leaves it no time.
func (t *Timeline) Admit(b iq.Burst) error {
	if t.Free > b.Latest {
		return radio.ErrLate
	}
	return t.retune(b.Center)
}

// Took notes a burst that will have begun by a time, and occupies the device for at least its length.
func (t *Timeline) Took(begun, length, occupies time.Duration) {
	t.Begun, t.Ended, t.Free = begun, begun+length, begun+occupies
}

// WaitFor sleeps until a time on the bursts' clock.
func (t *Timeline) WaitFor(at time.Duration) {
	t.sleeper.Until(context.Background(), time.Now().Add(at-t.now()))
}

// Tune moves the centre, once all that the device holds has aired.
func (t *Timeline) Tune(center unit.Hertz) error {
	t.Lock()
	defer t.Unlock()
	return t.retune(center)
}

func (t *Timeline) retune(center unit.Hertz) error {
	if center == t.center {
		return nil
	}
	t.WaitFor(t.Ended)
	t.center = 0
	if err := t.tune(center); err != nil {
		return err
	}
	t.center = center
	return nil
}

// Prepare tunes for the next burst as soon as the last has aired, and does not wait for that. If it fails,
// Admit tries again and tells.
func (t *Timeline) Prepare(center unit.Hertz) {
	t.Lock()
	defer t.Unlock()
	if ended := t.Ended; center != t.center {
		time.AfterFunc(ended-t.now(), func() {
			t.Lock()
			defer t.Unlock()
			if t.Ended == ended {
				_ = t.retune(center)
			}
		})
	}
}
