package sensing

import "slices"

const (
	// A lowest cluster of fewer than strayWindows is the lower tail of the next, if that has strayShare times as
	// many and lies under strayRatio (9 dB) over it.
	strayWindows, strayShare, strayRatio = 12, 6, 8
	// Noise is erratic if its effective samples are under erraticShare of those that it has. Its tail is then not the
	// fit's, and is measured, up to tailReach (3 dB) over the fit's threshold and marginalTo over its level.
	erraticShare, tailReach = 1.0 / 3, 2
)

// estimate is the lowest level among some windows.
type estimate struct {
	// level is how its windows' powers are spread, and floor the part of that which is noise.
	level, floor Floor
	doubt        Doubt
	// threshold is for the detector's false-alarm target.
	threshold float64
	spectrum  profile
	stay      stay
	// pass is set if the receiver's filter is narrower than the capture.
	pass passband
	// means are those of its windows.
	means []complex128
	// Of all the windows, the marginal ones lie over the threshold, but not far.
	windows, marginal int
}

// estimate looks at the windows from an index on, but for the low ones. It reports whether there were any.
func (a *Adaptive) estimate(e *estimate, from int) bool {
	h, powers := &a.history, a.scratch[:0]
	for i := from; i < h.size; i++ {
		if w := h.at(i); !w.low {
			w.comparable = a.comparable(&w.Reading)
			powers = append(powers, w.comparable)
		}
	}
	a.scratch = powers
	if len(powers) == 0 {
		return false
	}
	slices.Sort(powers)
	powers, c := a.lowestLevel(powers)
	*e = estimate{level: c.floor(), means: e.means[:0], windows: len(powers)}
	fitted := e.level.Threshold(a.falseAlarm)
	reach := min(fitted*tailReach, e.level.Power*marginalTo)
	// The spectra of the other windows are summed only where they can matter.
	erratic := e.level.Samples < erraticShare*a.meter.Samples()
	humped := !a.heardInPassband && (a.level.Power == 0 || a.follower.held.spectrum.passband(a.meter).narrow() || a.seen <= remembered/4)
	var tail, loud profile
	for i := from; i < h.size; i++ {
		w := h.at(i)
		power := w.comparable
		if erratic && w.profile != nil && power > fitted && power <= reach {
			tail.merge(w.profile)
		} else if humped && w.profile != nil && power > e.level.Power*marginalTo {
			loud.merge(w.profile)
		}
		if w.low || power < powers[c.from] || power > powers[c.to-1] {
			continue
		}
		e.stay.add(w)
		if a.meter.holdsCentre() {
			e.means = append(e.means, w.mean)
		}
		if w.profile != nil {
			e.spectrum.merge(w.profile)
		}
	}
	pass := e.spectrum.passband(a.meter)
	a.heardInPassband = a.heardInPassband || pass.holds(&loud, &e.spectrum)
	if a.heardInPassband || pass.depth >= filterDepth {
		e.pass = pass
	}
	e.floor, e.doubt = c.judge(a.meter, &e.spectrum, e.pass)
	if e.threshold = fitted; e.floor != e.level {
		e.threshold = e.floor.Threshold(a.falseAlarm)
	}
	// A weak signal would change the spectrum's shape, or stand out from noise that is otherwise as theory has it.
	if noise := powers[:countUnder(powers, reach)]; erratic && e.doubt != NeverQuiet && len(noise) > 0 && tail.alike(&e.spectrum, a.meter) {
		rank := max(1, int(a.falseAlarm*float64(len(noise)+1)))
		e.threshold = max(e.threshold, noise[len(noise)-min(rank, len(noise))])
	}
	e.marginal = max(0, countUnder(powers, e.level.Power*marginalTo)-countUnder(powers, max(e.threshold, e.level.Threshold(marginalFrom))))
	return true
}

func countUnder(sorted []float64, power float64) int {
	count, _ := slices.BinarySearch(sorted, power)
	return count
}

// lowestLevel finds the lowest cluster that is more than a few strays, and returns the powers from those on.
func (a *Adaptive) lowestLevel(sorted []float64) ([]float64, cluster) {
	for {
		c := a.ladder.set(sorted, a.meter.Samples()).lowest()
		size, near := c.to-c.from, countUnder(sorted, c.floor().Power*strayRatio)-c.to
		if size >= strayWindows || near < strayShare*size {
			return sorted, c
		}
		sorted = sorted[c.to:]
	}
}

// comparable is a reading's power as it would have been without a shield.
func (a *Adaptive) comparable(r *Reading) float64 {
	if r.shield == nil || a.level.Power == 0 {
		return r.power
	}
	return max(silence, r.shield.narrow(r.power, a.level.Power))
}
