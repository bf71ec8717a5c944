package sensing

import (
	"fmt"
	"math"
	"math/cmplx"
	"time"

	"crnode/unit"
)

const (
	// Marginal windows lie over what noise reaches with the probability marginalFrom, and under marginalTo (8 dB)
	// times the floor. More than marginalShare of them are worth a warning.
	marginalFrom, marginalTo, marginalShare = 1e-3, 6.3, 0.04
	// clippedProbes at full scale are worth a warning, and so are leakyWindows with a neighbour that cannot be shielded.
	clippedProbes, leakyWindows = 8, 16
	// A calibration is stale when the lowest level lies more than staleRatio (3 dB) from it.
	staleRatio = 2
	// A DC offset is remarked on from strongOffset of full scale, if it is strongOffsetRatio (20 dB) over the floor.
	strongOffset, strongOffsetRatio = 0.1, 100

	calibrate = "calibrate with the same receiver and gain while the band is quiet, or with the antenna off"
)

// cause is a kind of trouble, which is warned of once.
type cause int

const (
	clipping cause = iota
	deaf
	damaged
	leakage
	doubtful
	modulated
	filtered
	shutOut
	spurs
	unsteady
	gainRose
	centreCarrier
	stale
	shortCalibration
	causes
)

// warnings gathers what a user should know of the samples.
type warnings struct {
	waiting []string
	given   [causes]bool
	// since is when each trouble that must last began, or 0.
	since [causes]time.Duration

	clipped   int
	unlimited bool
	blindFor  time.Duration
}

// Warnings returns what has been found wrong since the last call, each with its remedy. No cause comes twice.
func (a *Adaptive) Warnings() []string {
	waiting := a.warnings.waiting
	a.warnings.waiting = nil
	return waiting
}

func (w *warnings) give(c cause, text string) {
	if !w.given[c] {
		w.given[c] = true
		w.waiting = append(w.waiting, text)
	}
}

// TooShort is the warning for a calibration whose quiet windows cannot vouch for a false-alarm rate, or empty.
func (a *Adaptive) TooShort(windows int, falseAlarm float64) string {
	needed := int(min(math.Ceil(vouching/falseAlarm), 1e9))
	if windows >= needed {
		return ""
	}
	return fmt.Sprintf("the calibration is too short to vouch for a false-alarm rate of %g: "+
		"it has %d quiet windows, and that needs %d, or %v of them",
		falseAlarm, windows, needed, time.Duration(needed)*a.meter.band.Window)
}

// inspect looks at each window's samples.
func (w *warnings) inspect(s *samples, r *Reading, blind bool, step time.Duration) {
	if !w.given[clipping] && !w.unlimited && !blind {
		clipped, beyond := s.peaks()
		w.clipped, w.unlimited = w.clipped+clipped, beyond
		if w.clipped >= clippedProbes && !beyond {
			w.give(clipping, "the samples are clipped at full scale, which spreads a strong signal over other bands: lower the gain")
		}
	}
	if s.meter.leaks >= leakyWindows && !w.given[leakage] {
		w.give(leakage, fmt.Sprintf("a strong neighbour leaks into the band, which may then be called busy: sense for τ = %v or more",
			s.meter.shieldingWindow()))
	}
	switch {
	case math.IsNaN(r.power):
		w.give(damaged, "a window has a sample that is not a number (NaN), and counts as busy")
	case blind:
		w.blindFor += step
	}
	if w.blindFor >= visitGap/10 && !w.given[deaf] {
		w.give(deaf, "some windows hold only zeros or the converter's own noise, and count as busy unless a signal shows "+
			"that the receiver hears: samples were lost or padded, or the tuner is deaf or its gain too low")
	}
}

// review warns of the troubles with the floor that have lasted, or at the end of any that are left.
func (a *Adaptive) review(final bool) {
	w, f := &a.warnings, &a.follower
	check := func(c cause, holds bool, text func() string) {
		switch {
		case !holds:
			w.since[c] = 0
		case w.since[c] == 0 && !final:
			w.since[c] = f.clock
		case !w.given[c] && (final || f.clock-w.since[c] >= riseSpan):
			w.give(c, text())
		}
	}
	say := func(text string) func() string { return func() string { return text } }
	strong := a.calibrated == nil && cmplx.Abs(a.offset.value) >= strongOffset && norm(a.offset.value) > strongOffsetRatio*a.floor.Power
	check(centreCarrier, a.meter.holdsCentre() && (f.displaced || strong),
		say("a steady carrier at the capture's centre cannot be told from the receiver's DC spur: tune beside the band, or "+calibrate))
	if q := a.calibrated; q != nil {
		level := a.whole.level
		off := level.Windows >= soundWindows && (level.Power > q.Power*staleRatio || level.Power < q.Power/staleRatio)
		check(stale, off, func() string {
			return fmt.Sprintf("the quietest windows lie %+.1f dB from the calibrated floor: unless a signal is on throughout, "+
				"the gain has changed; calibrate again", float64(unit.Decibels(level.Power/q.Power)))
		})
		return
	}
	if a.modulated() {
		w.give(modulated, "a signal is on in every window: even the quietest have the cyclic prefix of OFDM, as LTE, DVB-T, DAB "+
			"and Wi-Fi do, so the band counts as busy until it pauses")
		return
	}
	check(shutOut, f.shutOut, say("the band lies outside the receiver's filter, where nothing can be heard, so it counts as busy"))
	check(filtered, a.doubt != NeverQuiet && !f.shutOut && f.held.pass.narrow(), say("the spectrum falls away on both sides of the centre, which is "+
		"taken for the receiver's filter; if it is a signal that never pauses, "+calibrate))
	if f.stuck && f.alike && a.doubt != NeverQuiet {
		w.give(gainRose, "the whole capture has risen and stays up, which cannot be told from a primary, so the band counts as busy: "+
			"if the gain has changed, fix it and start again")
	}
	check(doubtful, a.doubt >= FewQuiet, func() string { return a.doubt.String() + "; " + calibrate })
	check(spurs, f.held.spectrum.lines(a.meter, f.held.pass) > spurPart, say("the noise floor has steady lines, which may be the receiver's spurs or a "+
		"carrier that never pauses: "+calibrate))
	marginal := float64(a.whole.marginal) > marginalShare*float64(a.whole.windows)+3
	settled := final || f.anchor.power > 0
	check(unsteady, marginal && !f.stuck && a.doubt != NeverQuiet && settled,
		say("many windows lie just over the noise floor: they are weak signals, or else the noise has clicks "+
			"or changes its level, and gives more false alarms than were asked for; "+calibrate))
}
