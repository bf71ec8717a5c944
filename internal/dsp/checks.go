package dsp

// BeliefScale is the steps to one unit of a belief, which is a log-likelihood ratio and positive for a 0.
const BeliefScale = 16

const (
	// CheckLanes is the number of parity checks that are updated side by side.
	CheckLanes = 16
	// MaxCheckDegree is the most bits in one check.
	MaxCheckDegree = 24
	// surestMessage keeps the sum of a bit's messages far from overflow.
	surestMessage = 32 * BeliefScale
)

// Edge joins a layer of z parity checks to z bits. Check i reads its bit's belief at From+i, and writes it to
// both To+i and To+z+i, so that the next layer can read any rotation of the bits in one piece.
type Edge struct{ From, To int32 }

// UpdateChecks is one step of layered belief propagation. It reports whether the beliefs that it was given
// met all the layer's checks.
//
// Reads and writes run on to a multiple of CheckLanes, and must not overlap. messages is the layer's memory,
// zero at first, with so many values for each edge.
func UpdateChecks(beliefs, messages []int16, edges []Edge, z int) (met bool) {
	lanes := (z + CheckLanes - 1) &^ (CheckLanes - 1)
	messages = messages[:lanes*len(edges)]
	if !useAVX2 {
		return updateChecksGo(beliefs, messages, edges, z)
	}
	_ = [MaxCheckDegree]bool{}[len(edges)-1]
	for _, e := range edges {
		_, _ = beliefs[e.From:][lanes-1], beliefs[e.To:][z+lanes-1]
	}
	return updateChecksAVX2(beliefs, messages, edges, z, &softening) == 0
}

// softening is ln(1+e⁻ˣ) as a belief, for x in steps of a quarter. It stands twice, for a vector's two halves.
var softening = [32]uint8{10, 8, 7, 6, 5, 4, 3, 2, 2, 1, 1, 1, 1, 1, 0, 0, 10, 8, 7, 6, 5, 4, 3, 2, 2, 1, 1, 1, 1, 1, 0, 0}

// combine is how sure the sum of two bits is, given how sure each is.
func combine(a, b int16) int16 {
	low, high := min(a, b), max(a, b)
	return max(0, low+int16(softening[min((high+low)>>2, 15)])-int16(softening[min((high-low)>>2, 15)]))
}

// updateChecksGo gives a check's least sure bit the exact message, and all others the one that includes their own
// belief, which differs little.
func updateChecksGo(beliefs, messages []int16, edges []Edge, z int) (met bool) {
	var unmet int16
	var own [MaxCheckDegree]int16
	for i := range z {
		memory := messages[(i&^(CheckLanes-1))*len(edges)+i%CheckLanes:]
		var parity, sign int16
		least, others := int16(surestMessage), int16(surestMessage)
		for n, e := range edges {
			belief := beliefs[int(e.From)+i]
			own[n] = belief - memory[n*CheckLanes]
			parity ^= belief
			sign ^= own[n]
			size := max(own[n], -own[n])
			least, others = min(least, size), combine(others, max(least, size))
		}
		unmet |= parity
		all := combine(others, least)
		for n, e := range edges {
			message := all
			if max(own[n], -own[n]) == least {
				message = others
			}
			negative := (sign ^ own[n]) >> 15
			message = message ^ negative - negative
			memory[n*CheckLanes] = message
			beliefs[int(e.To)+i], beliefs[int(e.To)+z+i] = own[n]+message, own[n]+message
		}
	}
	return unmet >= 0
}
