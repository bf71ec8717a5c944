package scan

import (
	"fmt"
	"math"
	"strings"
	"time"

	"crnode/sensing"
	"crnode/unit"
)

const (
	// A node listens before its first slot. In its place, the first windows wait until the detector has had
	// warmUp and warmUpWindows of them, and are then judged by what it knows.
	warmUp, warmUpWindows = time.Second / 2, 32
	// A file's wait on until hindsight, for a better floor to show that they were busy.
	hindsight = 2 * time.Second
	// mostKept bounds the windows that wait, and those that a calibration is made of.
	mostKept = 1 << 16
)

// judge takes the windows of one centre frequency through the detector.
type judge struct {
	*scanner
	meter    *sensing.Meter
	detector *sensing.Adaptive
	setup    Calibration // without a floor
	// observed counts the windows, of which the first are kept if a calibration is wanted.
	observed int
	kept     []sensing.Reading

	waiting          []waiting
	warmed, released bool
}

type waiting struct {
	Window
	reading sensing.Reading
}

func (s *scanner) newJudge(m *sensing.Meter, frequency unit.Hertz) (*judge, error) {
	j := &judge{scanner: s, meter: m, detector: sensing.NewAdaptive(m, s.FalseAlarm), setup: SetupOf(m, frequency)}
	j.detector.SetRule(s.Rule)
	if c := s.Calibration; c != nil {
		if err := c.Fits(j.setup); err != nil {
			return nil, err
		}
		if c.Frequency != 0 && frequency != 0 && c.Frequency != frequency {
			s.warnOnce(fmt.Sprintf("the calibration was made at %v, and the band is at %v", c.Frequency, frequency))
		}
		j.detector.CalibrateWith(c.Quiet())
	}
	return j, nil
}

// observe takes the window that begins at a sample. One that the file's metadata does not describe may be from before
// the receiver was tuned. It teaches nothing, and its reading is the zero one, which is never free.
func (j *judge) observe(w window, position int64) sensing.Reading {
	if position < j.provenance.Undescribed {
		j.warnOnce(fmt.Sprintf("its first %d samples come before its first capture, and count as busy", j.provenance.Undescribed))
		return sensing.Reading{}
	}
	reading := w.observe(j.detector, time.Duration(j.seconds(position)*float64(time.Second)))
	j.observed++
	if j.Calibrating && len(j.kept) < mostKept {
		j.kept = append(j.kept, reading)
	}
	return reading
}

// add yields the verdict on a window that has been observed, now or when the first moments are over.
func (j *judge) add(w Window, reading sensing.Reading) error {
	j.warn()
	w.Decision = j.detector.Judge(reading)
	if j.released {
		return j.yield(w)
	}
	j.waiting = append(j.waiting, waiting{w, reading})
	heard, full := time.Duration(j.observed)*j.Window, len(j.waiting) == mostKept
	if !j.warmed && (full || (heard >= warmUp && j.observed >= warmUpWindows)) {
		j.judgeWarmUp()
	}
	if j.warmed && (j.live || full || heard >= hindsight) {
		return j.release()
	}
	return nil
}

func (j *judge) judgeWarmUp() {
	j.warmed = true
	for i := range j.waiting {
		j.waiting[i].Decision = j.detector.Judge(j.waiting[i].reading)
	}
}

// release yields the windows that wait. Hindsight changes only a verdict that now looks plainly wrong.
func (j *judge) release() error {
	const plainly = 2
	j.released = true
	for _, w := range j.waiting {
		now := j.detector.Judge(w.reading)
		missed, undecided := !w.Busy() && !(now.Power <= plainly*now.Threshold), math.IsNaN(w.Threshold)
		if missed || undecided {
			w.Decision = now
		}
		if err := j.yield(w.Window); err != nil {
			return err
		}
	}
	j.waiting = nil
	return nil
}

// warn passes on the detector's warnings. Those about the floor are no news to one who is calibrating, and
// none is true of samples that are misread.
func (j *judge) warn() {
	for _, warning := range j.detector.Warnings() {
		if !j.provenance.Misread && (!j.Calibrating || !strings.Contains(warning, "calibrate")) {
			j.warnOnce(warning)
		}
	}
}

// finish judges what still waits, and sums up.
func (j *judge) finish() error {
	if j.observed == 0 {
		return j.release()
	}
	j.detector.Settle()
	j.warn()
	j.summary.Info, j.summary.Threshold = j.recording.Info(), j.detector.Threshold()
	j.summary.Floor, _ = j.detector.Floor()
	// Of several segments, the longest makes the best calibration.
	if len(j.kept) > j.calibrated {
		j.calibrated = len(j.kept)
		var remarks []string
		j.summary.Quiet, remarks = j.setup.Measure(j.detector, j.kept, j.FalseAlarm)
		for _, remark := range remarks {
			j.warnOnce(remark)
		}
	}
	if !j.warmed {
		j.judgeWarmUp()
	}
	return j.release()
}
