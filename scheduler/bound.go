package scheduler

// Bound says how a predicted figure stands to the truth.
type Bound string

// The bounds. Their texts are those of cr-node's JSON, in which an exact figure has no mark.
const (
	Exact Bound = ""
	// The truth is at least a LowerBound, and at most an UpperBound. It may lie on either side of an Estimate.
	LowerBound Bound = "lower"
	UpperBound Bound = "upper"
	Estimate   Bound = "none"
)

// boundOf is that of an optimum which may be short by a duality gap.
func boundOf(gap, value float64) Bound {
	if gap > 1e-6*value {
		return LowerBound
	}
	return Exact
}
