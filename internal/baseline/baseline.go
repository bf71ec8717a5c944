// Package baseline finds the noise floor under a spectrum. A floor may slope and ripple, but it does so smoothly,
// while a signal begins and ends with an edge.
package baseline

import (
	"math"
	"slices"

	"crnode/unit"
)

const (
	// A rise from one cell to the next is an edge from leastEdge on. Where the cells are too coarse for the floor's
	// ripple, its usual step counts usualSteps times, up to mostEdge. A sine's greatest step is 1.4 times its median.
	leastEdge, mostEdge unit.Decibel = 1, 2.5
	usualSteps                       = 2
)

// Under returns the floor under each of a spectrum's evenly spaced levels, which must be finite. Noise moves a level by
// about scatter. Under a signal the floor may rise by creep a cell, so that a step in the receiver's gain does not make
// all that lies beyond it a signal.
func Under(levels []unit.Decibel, scatter, creep unit.Decibel) []unit.Decibel {
	floor := slices.Clone(levels)
	if len(levels) < 2 {
		return floor
	}
	// The difference of two levels has √2 times their scatter, and passes three times that once in 700.
	edge := max(leastEdge, min(mostEdge, usualSteps*usualStep(levels)), 3*math.Sqrt2*scatter)
	// A signal at either end of the spectrum has only one edge, so both directions are walked.
	covered := make([]bool, len(levels))
	for range 2 {
		markSignals(covered, floor, edge, creep)
		slices.Reverse(covered)
		slices.Reverse(floor)
	}
	bridge(floor, covered)
	return floor
}

func usualStep(levels []unit.Decibel) unit.Decibel {
	steps := make([]unit.Decibel, len(levels)-1)
	for i := range steps {
		steps[i] = max(levels[i+1]-levels[i], levels[i]-levels[i+1])
	}
	slices.Sort(steps)
	return steps[len(steps)/2]
}

// markSignals walks up the spectrum. A signal lasts from a rising edge until the level is back at the floor, or, since
// the floor may have risen meanwhile, until falling edges have taken back what the rising ones gave.
func markSignals(covered []bool, levels []unit.Decibel, edge, creep unit.Decibel) {
	floor, height, inSignal := levels[0], unit.Decibel(0), false
	for i := 1; i < len(levels); i++ {
		if step := levels[i] - levels[i-1]; step > edge || (inSignal && step < -edge) {
			height, inSignal = height+step, true
		}
		if floor += creep; !inSignal || height <= edge || levels[i] <= floor+edge/2 {
			floor, height, inSignal = levels[i], 0, false
		}
		covered[i] = covered[i] || inSignal
	}
}

// bridge draws a straight line under each run of covered cells, and a level one under a run at either end. The lowest
// cell is never covered.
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
