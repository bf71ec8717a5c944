//go:build sabotage

package sensing_test

import (
	"strings"
	"testing"

	"crnode/test/testenv"
)

// Each case takes one rule out of the detector, and expects the test that gives its reason to fail.
func TestEachRuleIsNeeded(t *testing.T) {
	for _, c := range []struct{ test, file, old, new string }{
		{"AfterADeepDip", "follow.go", "at >= f.waryFrom && at < f.waryUntil", "false"},
		{"ADeepPause", "follow.go", "depth >= deep {", "false {"},
		{"ShortPauses", "follow.go", " || s.visits >= lastingVisits", ""},
		{"OneLowWindow", "follow.go", "s.windows >= lastingWindows && ", ""},
		{"FloorsThatMove", "follow.go", "f.together = min(dipWindows, int(math.Ceil(dipSamples/a.meter.Samples())))", "f.together = 1"},
		{"DipsThatLie", "follow.go", "f.low.last < oldest", "false"},
		{"FloorsThatMove", "follow.go", "limit = base * weakStart", "limit += 0"},
		{"ARiseThat", "follow.go", "!f.alike || e.level.Power > limit", "e.level.Power > limit"},
		{"AnotherSensingTime", "follow.go", "!f.alike || e.level.Power > limit", "!f.alike || limit < 0"},
		{"WeakSignalsThatMingle", "follow.go", "return a.follower.white && wider", "return false && wider"},
		{"ARiseThat", "follow.go", "return sound(e.level, e.doubt) ||", "return true || sound(e.level, e.doubt) ||"},
		{"ARiseThat", "follow.go", "latest != &a.whole && risen", "false && risen"},
		{"AFewWeakWindows", "estimate.go", "size >= strayWindows ||", "true ||"},
		{"ErraticNoise", "estimate.go", "erratic && e.doubt != NeverQuiet", "false && e.doubt != NeverQuiet"},
		{"ErraticNoise", "estimate.go", " && tail.alike(&e.spectrum, a.meter)", ""},
		{"AFloorFromFew", "cluster.go", "trust*spread + (1-trust)*prior", "spread + 0*trust*prior"},
		{"AFloorFromFew", "cluster.go", "math.Max(priorFactor*l.white, priorDrift)", "priorFactor*l.white"},
		{"NoiseMayHave", "cluster.go", "tail/(1-tail) + skewAllowance", "tail/(1-tail)"},
		{"AWeakSignalIsNotAbsorbed", "cluster.go", "float64(to-core.to) > allowed", "allowed < 0"},
		{"ASignalThatIsNearly", "steady.go", "float64(p.gaps) >= max(3, gapShare*float64(p.blocks))", "false"},
		{"NoiseFarUnder", "spectrum.go", "varies && block", "(varies || true) && block"},
		{"AFloorMaySlope", "steady.go", "under > 0 && typical > filledRatio*under", "under < 0"},
		{"AWeakSignalThatNever", "steady.go", "mean > flank*raisedRatio*(1+3*scatter)", "false"},
		{"ASignalThatIsNearly", "steady.go", "raised = mean > flank*max(flankRatio, 1+4*scatter)", ""},
		{"ASignalThatStaysOn", "steady.go", "p.lines(m, pass) > linePart", "false"},
		{"ASteadyEnvelope", "steady.go", "k < min(steadyEnvelope,", "k < min(0,"},
		{"AFloorMaySlope", "steady.go", "steepest*quiet.Ratio()", "1e9*quiet.Ratio()"},
		{"ANotch", "steady.go", "left > 0 {", "left < 0 {"},
		{"AFiltersSkirts", "passband.go", "most > 0 &&", "false &&"},
		{"ALargeDCOffset", "offset.go", "cmplx.Abs(o.value) > largestOffset", "false"},
		{"APrimaryThatIsOn", "offset.go", "; found {", "; found && false {"},
		{"NoiseFarUnder", "reading.go", "chance > 0.5 || runs > 4 || math.Pow(chance, float64(longest-1)) > holeChance", "chance < 0"},
		{"AWindowWithAHole", "reading.go", "r.holed = s.inHoles > 0", "r.holed = false"},
		{"ALargeDCOffset", "warnings.go", "(f.displaced || strong)", "(f.displaced || strong && false)"},
		{"ACalibrationKeepsASecond", "quiet.go", "noise = withoutBursts(powers, q.Power, secondLevel)", ""},
		{"ACalibrationKeepsASecond", "quiet.go", " || (to > from && slices.Max(powers[from:to]) > level*clickRatio)", ""},
		{"AWindowFarUnder", "adaptive.go", "d.Power < floor.Power*deafness &&", "false &&"},
		{"ADeafTuner", "hearing.go", "fallen && s.faint()", "fallen && false"},
		{"ASpurDoesNot", "prefix.go", "min(spurLimit, power/mean)", "power/mean"},
		{"OFDMBeside", "exam.go", "limit(x, clickLimit*level.Power)", ""},
		{"OFDMFarUnder", "prefix.go", "leastSignal*(1", "0*(1"},
		{"NoNoise", "prefix.go", "return 4*slices.Max", "return false && 4*slices.Max"},
		{"ASymbolThatIsKnown", "prefix.go", "known.lag > 0 &&", "false &&"},
		{"AReceiversNarrow", "passband.go", "max(lopsided, -lopsided) > 1", "lopsided < -99"},
		{"AReceiversNarrow", "passband.go", "b.depth < leastDepth", "b.depth < 0"},
		{"AReceiversNarrow", "passband.go", "> 0.9*added(0, captureCells)", "> -1"},
		{"ADongleAtLowGain", "hearing.go", "h.loud >= heardWindows &&", "h.loud >= 1 &&"},
		{"ADongleAtLowGain", "hearing.go", " && anchor*deafness < r.power", ""},
		{"WeakOFDMThatComesLater", "exam.go", "level > c.power*newLevel ||", ""},
		{"ABandTooNarrow", "exam.go", "if wide.lag == 0 {", "if true {"},
		{"OFDMBeside", "exam.go", "return beside, own.power", "return inside, own.power"},
	} {
		t.Run(c.test, func(t *testing.T) {
			t.Parallel()
			if out, err := testenv.Sabotaged(t, "sensing/"+c.file, c.old, c.new, "-run", "^Test"+c.test, "-first-filling", "190", "-fillings", "1"); err == nil || !strings.Contains(out, "--- FAIL") {
				t.Errorf("without %q: %v: %s", c.old, err, out)
			}
		})
	}
}
