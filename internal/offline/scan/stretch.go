package scan

import (
	"fmt"
	"math"
	"time"

	"crnode/sensing"
	"crnode/unit"
)

const (
	// A file's windows wait until fileLookahead of them have taught the floor, so that a signal from
	// the first sample is judged by the quiet that follows it. A live source waits only for
	// its first stretch, and then goes by the floor of the one before.
	fileLookahead           = 1 << 16
	liveLookahead, liveSpan = 256, time.Second / 2
	staleCalibration        = unit.Decibel(3)
)

// stretch holds windows until their floor is known.
type stretch struct {
	*scanner
	meter     *sensing.Meter
	setup     Calibration // without a floor
	lookahead int
	learner   *sensing.Learner
	tracker   sensing.Tracker
	observed  int
	pending   []Window
	threshold float64 // zero until there is a floor
}

func (s *scanner) newStretch(m *sensing.Meter, frequency unit.Hertz) (*stretch, error) {
	t := &stretch{scanner: s, meter: m, setup: SetupOf(m, frequency), lookahead: fileLookahead, learner: sensing.NewLearner(m)}
	if s.live {
		t.lookahead = max(liveLookahead, min(fileLookahead, int(liveSpan/s.Window)))
	}
	if c := s.Calibration; c != nil {
		if err := c.Fits(t.setup); err != nil {
			return nil, err
		}
		if c.Frequency != 0 && frequency != 0 && c.Frequency != frequency {
			s.warnOnce(fmt.Sprintf("the calibration was made at %v, and the band is at %v", c.Frequency, frequency))
		}
	}
	return t, nil
}

func (t *stretch) observe(w window) float64 {
	t.observed++
	return w.observe(t.learner)
}

func (t *stretch) add(w Window) error {
	w.Threshold = t.threshold
	if !t.live || t.threshold == 0 {
		t.pending = append(t.pending, w)
	} else if err := t.yield(w); err != nil {
		return err
	}
	if t.observed < t.lookahead {
		return nil
	}
	return t.decide()
}

// decide yields the waiting windows, and starts the next stretch.
func (t *stretch) decide() error {
	if len(t.pending) == 0 && t.observed < t.lookahead {
		return nil
	}
	floor, doubt := t.tracker.Update(t.learner.Floor())
	if c := t.Calibration; c != nil {
		if off := unit.Decibels(floor.Power / c.Power); doubt == sensing.NoDoubt && math.Abs(float64(off)) > float64(staleCalibration) {
			t.warnOnce(fmt.Sprintf("the quietest windows are more than %v from the calibrated floor: has the gain changed?", staleCalibration))
		}
		floor, doubt = c.Floor(), sensing.NoDoubt
	}
	if doubt != sensing.NoDoubt {
		t.warnOnce(doubt.String() + "; a calibration from a quiet recording settles it")
	}
	// A short last stretch would make a poor calibration.
	if quiet := t.learner.QuietFloor(); t.summary.Quiet.Version == 0 || quiet.Windows > t.summary.Quiet.Windows {
		t.summary.Quiet = t.setup.With(quiet)
	}
	t.summary.Info, t.summary.Floor, t.summary.Doubt = t.recording.Info(), floor, doubt

	windows := t.pending
	t.threshold = t.Threshold(floor)
	t.learner, t.observed, t.pending = sensing.NewLearner(t.meter), 0, t.pending[:0]
	for _, w := range windows {
		w.Threshold = t.threshold
		if err := t.yield(w); err != nil {
			return err
		}
	}
	return nil
}
