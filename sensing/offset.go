package sensing

import (
	"math"
	"math/cmplx"
	"slices"
)

const (
	// A window's mean stands out when its squared distance from the offset is standsOut times what noise
	// gives on average. Noise does that once in 160,000 windows.
	standsOut = 12
	// largestOffset is the most, of full scale, that a receiver's own DC offset is taken to be.
	largestOffset = 0.3
)

// offset follows a receiver's DC offset. A carrier at the capture's centre adds to a window's mean just as
// the offset does, so the two are told apart by time: the offset is steady, and moves only in small steps.
type offset struct {
	value complex128
	// scatter is the mean squared distance of a quiet window's mean from the value.
	scatter float64
	known   bool
	// settled is set once the value has had time to prove itself.
	settled bool
}

// excess is the power at the centre that the offset does not explain.
func (o *offset) excess(mean complex128) float64 {
	if power := norm(mean - o.value); o.known && power > standsOut*o.scatter {
		return power
	}
	return 0
}

// update takes the means of the latest quiet windows, the floor's power, and the scatter that white noise
// would give them. It reports whether they all lie away from the offset.
func (o *offset) update(means []complex128, floor, white float64) (displaced bool) {
	if len(means) == 0 {
		return false
	}
	usual := median(means)
	// Real noise is stronger near DC. The lower quartile of an exponential variable is 0.288 of its mean.
	distances := make([]float64, len(means))
	for i, mean := range means {
		distances[i] = norm(mean - usual)
	}
	slices.Sort(distances)
	o.scatter = max(white, min(distances[len(distances)/4]/0.288, floor/standsOut))
	if !o.settled {
		o.value, o.known = usual, true
	}
	if centre, count := o.around(means, o.value); count >= min(len(means), 3) {
		o.value = centre
	} else if norm(usual-o.value) <= floor {
		o.value = usual
	} else {
		displaced = true
	}
	// If the carrier was on first, its going shows as a much smaller offset. One that turns only passes there.
	if centre, found := o.smallerRest(means); found {
		o.value, displaced = centre, false
	}
	if cmplx.Abs(o.value) > largestOffset {
		o.value, displaced = 0, true
	}
	return displaced
}

// smallerRest looks for a place of under half the offset's size at which a quarter of the means lie in a row.
func (o *offset) smallerRest(means []complex128) (centre complex128, found bool) {
	run := max(4, len(means)/4)
	for from := 0; from+run <= len(means); from += max(1, run/8) {
		if cmplx.Abs(means[from]) >= cmplx.Abs(o.value) || o.excess(means[from]) == 0 {
			continue
		}
		centre, count := o.around(means[from:from+run], median(means[from:from+run]))
		if 10*count >= 9*run && cmplx.Abs(centre) < cmplx.Abs(o.value)/2 && o.excess(centre) > 0 {
			return centre, true
		}
	}
	return 0, false
}

// around averages the means that do not stand out from a place.
func (o *offset) around(means []complex128, place complex128) (centre complex128, count int) {
	for _, mean := range means {
		if norm(mean-place) <= standsOut*o.scatter {
			centre += mean
			count++
		}
	}
	return centre / complex(math.Max(1, float64(count)), 0), count
}

func median(values []complex128) complex128 {
	re, im := make([]float64, len(values)), make([]float64, len(values))
	for i, v := range values {
		re[i], im[i] = real(v), imag(v)
	}
	slices.Sort(re)
	slices.Sort(im)
	return complex(re[len(re)/2], im[len(im)/2])
}
