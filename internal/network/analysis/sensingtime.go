package analysis

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"time"

	"crnode/scheduler"
	"crnode/sensing"
	"crnode/unit"
)

// The sensing times are tried on a logarithmic grid, then on finer ones around the best.
const coarseSteps, fineSteps, refinements = 64, 8, 3

// Tradeoff is the headroom at one sensing time.
type Tradeoff struct {
	Sensing  time.Duration
	Headroom float64
}

// WithSensing is the network at another sensing time. Recordings keep their verdicts.
func (n *Network) WithSensing(tau time.Duration) (*Network, error) {
	other := &Network{Scenario: n.Clone(), Start: n.Start, Radio: n.Radio, Mesh: n.Mesh, Owners: slices.Clone(n.Owners), paths: n.paths}
	other.Slot.Sensing = tau
	if err := other.Slot.Validate(); err != nil {
		return nil, err
	}
	return other, other.fill(map[hearing]Errors{})
}

// BestSensing returns the shortest sensing time with the best headroom, and the curve by rising time.
// Times at which the radio cannot sense or send are left out.
func (n *Network) BestSensing(system scheduler.System) (best Tradeoff, curve []Tradeoff, err error) {
	if n.Detector == nil {
		return best, nil, errors.New("without [detector] sensing is perfect at any τ, so there is none to choose")
	}
	if !slices.ContainsFunc(n.Users, hasLoad) {
		return best, nil, errors.New("no user has a load, so there is no headroom to choose τ by")
	}
	try := func(tau time.Duration) {
		other, failure := n.WithSensing(tau)
		var plan *Plan
		if failure == nil {
			plan, failure = other.Plan(system, Headroom)
		}
		err = cmp.Or(err, failure)
		if failure == nil {
			curve = append(curve, Tradeoff{tau, plan.Headroom})
		}
	}
	try(n.Slot.Sensing)
	high := n.Slot.Duration - n.Slot.Guard
	low, steps := max(time.Microsecond, high/10000), coarseSteps
	for range 1 + refinements {
		for i := range steps {
			tau := float64(low) * math.Pow(float64(high)/float64(low), float64(i)/float64(steps))
			try(time.Duration(tau).Round(time.Microsecond))
		}
		if len(curve) == 0 {
			return best, nil, err
		}
		slices.SortFunc(curve, func(a, b Tradeoff) int { return cmp.Compare(a.Sensing, b.Sensing) })
		curve = slices.Compact(curve)
		at := 0
		for i, t := range curve {
			if t.Headroom > curve[at].Headroom*(1+negligible) {
				at = i
			}
		}
		best, low, high, steps = curve[at], curve[max(0, at-1)].Sensing, curve[min(len(curve)-1, at+1)].Sensing, fineSteps
	}
	return best, curve, nil
}

// AirtimeSensing is the classic choice for one band: the τ that maximises (1−τ/T)(1−Pfa) at a set
// probability of detection. It is zero for a detector that holds its false alarms instead, for one
// that fades, and for a team.
func (n *Network) AirtimeSensing(band int) time.Duration {
	meter, err := n.Radio.Meter(n.Scenario, band)
	if err != nil || n.Detector == nil || n.Detector.Detection == 0 || n.Detector.Size() > 1 || n.Detector.Fading {
		return 0
	}
	rate := unit.Hertz(meter.Samples() / n.Slot.Sensing.Seconds())
	tau, _ := sensing.BestSensingTime(n.Slot.Duration, rate, n.Detector.Detection, n.Bands[band].SensedSNR, n.Detector.Signal)
	return tau.Round(time.Microsecond)
}
