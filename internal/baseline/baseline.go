// Package baseline finds the noise floor under a spectrum. A floor may slope and ripple, but it does so smoothly,
// while a signal begins and ends with an edge.
package baseline

import (
	"math"
	"slices"

	"crnode/unit"
)

const (
	// A step from one cell to the next is an edge from leastEdge on. Where the cells are too coarse for the floor's ripple,
	// the lower quartile of the steps counts usualSteps times, up to mostEdge. A sine's greatest step is 2.6 times that.
	leastEdge, mostEdge unit.Decibel = 0.7, 2.5
	usualSteps                       = 3
	// A plateau begins with edges that rise by leastRise together. Less is as likely a flaw of the receiver.
	leastRise unit.Decibel = 1.8
	// The floor is smooth: over three cells it bends by at most bend. Any other valley may be a gap between two signals
	// that they partly fill. It counts only if no cell lies under it by more than a slope of gentle for each cell.
	bend, gentle unit.Decibel = 0.5, 0.15
)

// Under returns the floor under each of a spectrum's evenly spaced levels, which must be finite. Noise moves a level by
// about scatter. Under a signal the floor may rise by creep a cell, so that a step in the receiver's gain does not make
// all that lies beyond it a signal.
func Under(levels []unit.Decibel, scatter, creep unit.Decibel) []unit.Decibel {
	floor := slices.Clone(levels)
	if len(levels) < 2 {
		return floor
	}
	// The difference of two levels has √2 times their scatter, and passes four times that once in 16,000.
	edge := max(leastEdge, min(mostEdge, usualSteps*usualStep(levels)), 4*math.Sqrt2*scatter)
	covered := make([]bool, len(levels))
	for range 2 {
		markPlateaus(covered, floor, edge, creep)
		slices.Reverse(covered)
		slices.Reverse(floor)
	}
	// What is left are valleys. One that lies far over others is a weak signal between strong ones.
	steep, shallow := envelope(levels, edge*3/4), envelope(levels, gentle)
	smooth := smoothCells(levels, covered, edge, max(bend, 3*unit.Decibel(math.Sqrt(6))*scatter))
	for i, level := range levels {
		covered[i] = covered[i] || level > steep[i]+edge || (!smooth[i] && level > shallow[i]+edge)
	}
	covered[slices.Index(levels, slices.Min(levels))] = false
	bridge(floor, covered)
	return floor
}

// usualStep is taken over several cells, in which the steps of a ripple add up, and those between signals do not.
func usualStep(levels []unit.Decibel) unit.Decibel {
	const span = 3
	var steps []unit.Decibel
	for i := span; i < len(levels); i++ {
		steps = append(steps, max(levels[i]-levels[i-span], levels[i-span]-levels[i])/span)
	}
	if slices.Sort(steps); len(steps) == 0 {
		return 0
	}
	return steps[len(steps)/4]
}

// markPlateaus walks up the spectrum, and marks what follows a rising edge until it ends with a falling one, or has
// sunk to where it began.
func markPlateaus(covered []bool, levels []unit.Decibel, edge, creep unit.Decibel) {
	foot, rise, raised := levels[0], unit.Decibel(0), false
	for i := 1; i < len(levels); i++ {
		step := levels[i] - levels[i-1]
		if rise += step; step <= edge {
			rise = 0
		}
		if rise > max(edge, leastRise) && !raised {
			foot, raised = levels[i]-rise, true
			covered[i-1] = covered[i-1] || rise > step
		}
		if foot += creep; step < -edge || levels[i] <= foot+edge*3/4 {
			raised = false
		}
		covered[i] = covered[i] || raised
	}
}

// smoothCells marks each three in a row that are not covered, have no edge, and hardly bend.
func smoothCells(levels []unit.Decibel, covered []bool, edge, bend unit.Decibel) []bool {
	smooth := make([]bool, len(levels))
	for i := 2; i < len(levels); i++ {
		before, after := levels[i-1]-levels[i-2], levels[i]-levels[i-1]
		if max(before, -before, after, -after) <= edge && max(after-before, before-after) <= bend && !slices.Contains(covered[i-2:i+1], true) {
			smooth[i-2], smooth[i-1], smooth[i] = true, true, true
		}
	}
	return smooth
}

// envelope is the highest line under the levels that is nowhere steeper than a slope.
func envelope(levels []unit.Decibel, slope unit.Decibel) []unit.Decibel {
	line := slices.Clone(levels)
	for range 2 {
		for i := 1; i < len(line); i++ {
			line[i] = min(line[i], line[i-1]+slope)
		}
		slices.Reverse(line)
	}
	return line
}

// bridge draws a straight line under each run of covered cells, and a level one under a run at either end.
func bridge(levels []unit.Decibel, covered []bool) {
	for from := 0; from < len(levels); from++ {
		to := from
		for to < len(levels) && covered[to] {
			to++
		}
		before, after := from-1, to
		if before < 0 {
			before = after
		} else if after == len(levels) {
			after = before
		}
		for i := from; i < to; i++ {
			along := unit.Decibel(i-from+1) / unit.Decibel(to-from+1)
			levels[i] = min(levels[i], levels[before]+along*(levels[after]-levels[before]))
		}
		from = to
	}
}
