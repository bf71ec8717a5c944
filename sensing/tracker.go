package sensing

const (
	// maxDrift is how far a floor may rise above the lowest that it has been: 3 dB.
	maxDrift = 2
	// driftQuantile bounds one rise: the new mean must be a power that the old floor often reaches.
	driftQuantile = 0.05
)

// Tracker follows a floor through a long stream, given a fresh estimate for each stretch of it.
// The floor may fall at once but rises only a little, so that a carrier which comes on and stays on
// does not become the floor. The zero value is ready.
//
// Deprecated: [Adaptive] follows a floor, and also tells a dip from a better floor and a rise from a signal.
type Tracker struct {
	floor    Floor
	lowest   float64
	observed bool // floor comes from quiet windows
}

// Update takes a [Learner]'s estimate and returns the floor to use.
func (t *Tracker) Update(floor Floor, doubt Doubt) (Floor, Doubt) {
	observed := doubt < NeverQuiet
	switch {
	case !t.observed:
		t.floor, t.lowest, t.observed = floor, floor.Power, observed
		return floor, doubt
	case floor.Power > t.floor.Threshold(driftQuantile) || floor.Power > maxDrift*t.lowest:
		return t.floor, NeverQuiet
	case !observed || doubt == FewQuiet || doubt == Overlap:
		return t.floor, NoDoubt
	}
	t.floor, t.lowest = floor, min(t.lowest, floor.Power)
	return floor, doubt
}
