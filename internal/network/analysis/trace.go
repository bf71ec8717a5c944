package analysis

import (
	"errors"
	"fmt"

	"crnode/internal/network/scenario"
	"crnode/internal/offline/scan"
	"crnode/radio/iq"
	"crnode/sensing"
)

const (
	// A recording of under fewSlots gives an availability that may be off by more than a tenth.
	fewSlots = 100
	// Noise passes for a primary's return in falseReturn of the slots.
	falseReturn = 1e-4
)

// Recorded is what the detector made of a band's recording.
type Recorded struct {
	scan.Summary
	// Busy is its verdict on the sensing time of each whole slot. Returned is set for a free one in which a burst would
	// have met the primary all the same.
	Busy, Returned []bool
}

func trace(s *scenario.Scenario, b scenario.Band, warn func(string)) (_ *Recorded, err error) {
	options := scan.Options{
		Given: b.Recording.Given, Frequency: b.Frequency, Bandwidth: b.Bandwidth,
		Window: s.Slot.Sensing, Period: s.Slot.Duration, Warn: warn,
		FalseAlarm: scenario.DefaultFalseAlarm,
	}
	if d := s.Detector; d != nil && d.Detection > 0 {
		options.Rule = func(f sensing.Floor) float64 { return threshold(s, b, f) }
	} else if d != nil {
		options.FalseAlarm = d.FalseAlarm
	}
	if path := b.Recording.Calibration; path != "" {
		if options.Calibration, err = scan.LoadCalibration(path); err != nil {
			return nil, err
		}
	}
	r, t := new(Recorded), s.Slot
	from, to := t.Sensing+t.Turnaround(), t.Sensing+t.Turnaround()+t.Airtime()
	// loudest is, for each slot, the most that a window during the burst had over its threshold.
	var loudest []float32
	r.Summary, err = scan.Recording(b.Recording.Path, options, func(w scan.Window) error {
		if w.Offset == 0 {
			r.Busy, loudest = append(r.Busy, w.Busy()), append(loudest, 0)
		}
		if last := len(loudest) - 1; w.Offset > 0 && w.Offset < to && w.Offset+t.Sensing > from {
			loudest[last] = max(loudest[last], float32(w.Power/w.Threshold))
		}
		return nil
	})
	for cause, key := range map[error]string{scan.ErrUnknownRate: "sample_rate", scan.ErrUnknownCenter: "center", iq.ErrUnknownFormat: "format"} {
		if errors.Is(err, cause) {
			return nil, fmt.Errorf("%w; give the band a %s", err, key)
		}
	}
	if err != nil {
		return nil, err
	}
	r.findReturns(loudest, float64(t.Duration/t.Sensing))
	if len(r.Busy) < fewSlots {
		warn(fmt.Sprintf("%s is too short to tell how often band %q is free: it has %d slots, which repeat; record %v or more",
			b.Recording.Path, b.Name, len(r.Busy), fewSlots*t.Duration))
	}
	return r, nil
}

// findReturns raises the threshold for a slot's many windows, so that the detector's false alarms are no collisions.
func (r *Recorded) findReturns(loudest []float32, windows float64) {
	margin := 1.0
	if r.Floor.Power > 0 && r.Threshold > 0 {
		margin = max(1, r.Floor.Threshold(falseReturn/windows)/r.Threshold)
	}
	for slot, ratio := range loudest {
		r.Returned = append(r.Returned, !r.Busy[slot] && !(float64(ratio) <= margin))
	}
}

// returns is the share of the free slots in which the primary returns.
func (r *Recorded) returns() float64 {
	var free, returned float64
	for slot, busy := range r.Busy {
		if !busy {
			free++
		}
		if r.Returned[slot] {
			returned++
		}
	}
	return returned / max(1, free)
}
