package survey

import (
	"cmp"
	"math"
	"slices"

	"crnode/internal/baseline"
	"crnode/internal/offline/powerlog"
	"crnode/sensing"
	"crnode/unit"
)

const (
	// The floor is fitted to cells of a channel's finest part, or of more if that is needed to make them as steady as cellScatter.
	finestPart               = 4
	cellScatter unit.Decibel = 0.25
	// A tuning of rolledBins or more rolls off by up to rollOff in the outer rolledPart on each side.
	rolledBins, rolledPart              = 16, 0.15
	rollOff                unit.Decibel = 8
	// The floor lies at most steepest over its lower parts, and at most drift over the lowest that it has been.
	steepest, drift unit.Decibel = 15, 3.5
	// decibelsPerNeper turns a small relative error of a power into decibels.
	decibelsPerNeper = 10 / math.Ln10
)

// creepOver is how far the floor may rise unseen under a signal of a width. A step in a receiver's gain is thus taken for
// a signal's edge only for some tens of megahertz.
func creepOver(width unit.Hertz) unit.Decibel { return unit.Decibel(0.03 * width / unit.MHz) }

// floor is the noise under a log's sweeps.
type floor struct {
	bins    []powerlog.Bin
	channel unit.Hertz
	// levels has the noise's mean power in each bin, or NaN, to within error. lowest has the least that each has had.
	levels, lowest []unit.Decibel
	error          unit.Decibel
	// samples is the number of independent ones that a level averages over.
	samples float64
}

// excess is the highest and the mean power of some bins, over the floor's. If any has no level, the mean is NaN.
func (f *floor) excess(levels []float32, from, to int) (peak, mean float64) {
	for i := from; i < to; i++ {
		ratio := (unit.Decibel(levels[i]) - f.levels[i]).Ratio()
		if mean += ratio / float64(to-from); ratio > peak {
			peak = ratio
		}
	}
	return peak, mean
}

// fit takes each bin's lowest level in some sweeps, and then finds the floor under those, which leaves out what is always on.
func (f *floor) fit(sweeps []powerlog.Sweep) {
	scatter := scatterOf(sweeps)
	// A mean of n powers scatters by about 1/√(n − ½) of itself.
	f.samples = min(1e6, 0.5+math.Pow(decibelsPerNeper/float64(scatter), 2))
	own := f.lowestLevels(sweeps)
	// A low quantile's error, from so many sweeps.
	ownError := scatter * unit.Decibel(min(1, 1.7/math.Sqrt(float64(len(sweeps)))))
	cells, perCell := f.cells(f.withoutRollOff(own), ownError)
	f.error = ownError * unit.Decibel(min(1, 1.25/math.Sqrt(perCell)))
	f.levels = slices.Repeat([]unit.Decibel{unit.Decibel(math.NaN())}, len(own))
	if len(cells) == 0 {
		return
	}
	levels := make([]unit.Decibel, len(cells))
	for i, c := range cells {
		levels[i] = c.level
	}
	width := f.bins[cells[0].to-1].High - f.bins[cells[0].from].Low
	if width < f.channel {
		fillNotches(levels)
	}
	highest := slices.Sorted(slices.Values(levels))[len(levels)/6] + steepest
	for i, level := range baseline.Under(levels, f.error, creepOver(width)) {
		for bin := cells[i].from; bin < cells[i].to; bin++ {
			f.levels[bin] = min(level, highest, own[bin]+3*ownError)
		}
	}
	f.limitDrift()
}

// scatterOf is the deviation of a level in noise. A signal can inflate the steps from sweep to sweep, and those from bin
// to bin, so the smaller counts. A window function makes the latter small by up to √2.
func scatterOf(sweeps []powerlog.Sweep) unit.Decibel {
	// The median step between two normal values is 0.954 of their deviation. Up to most steps are looked at.
	const medianStep, most = 0.954, 1 << 14
	var inTime, inFrequency []float64
	bins := len(sweeps[0].Levels)
	for i := 0; i < len(sweeps)*bins; i += 1 + len(sweeps)*bins/most {
		sweep, bin := i/bins, i%bins
		if level := sweeps[sweep].Levels[bin]; sweep > 0 {
			inTime = append(inTime, math.Abs(float64(level-sweeps[sweep-1].Levels[bin])))
		}
		if levels := sweeps[sweep].Levels; bin > 0 {
			inFrequency = append(inFrequency, math.Sqrt2*math.Abs(float64(levels[bin]-levels[bin-1])))
		}
	}
	least := math.Inf(1)
	for _, steps := range [][]float64{inTime, inFrequency} {
		if steps = slices.DeleteFunc(steps, func(step float64) bool { return !(step < math.MaxFloat32) }); len(steps) > 0 {
			slices.Sort(steps)
			least = min(least, steps[len(steps)/2]/medianStep)
		}
	}
	// One power alone scatters by 5.6 dB, and no noise by more.
	return unit.Decibel(min(5.6, least))
}

// lowestLevels estimates each bin's mean when it is at its quietest, from its lowest tenth and from its median.
func (f *floor) lowestLevels(sweeps []powerlog.Sweep) []unit.Decibel {
	// offsets has, by the number of levels, how far those two lie from the mean in noise.
	offsets := map[int][2]unit.Decibel{}
	own, levels := make([]unit.Decibel, len(f.bins)), make([]float32, 0, len(sweeps))
	for bin := range own {
		levels = levels[:0]
		for _, s := range sweeps {
			if level := s.Levels[bin]; level < math.MaxFloat32 {
				levels = append(levels, level)
			}
		}
		n := len(levels)
		if own[bin] = unit.Decibel(math.NaN()); n == 0 {
			continue
		}
		ranks := [2]int{n / 10, (n - 1) / 2}
		offset, known := offsets[n]
		for i := 0; i < len(ranks) && !known; i++ {
			offset[i] = unit.Decibels(sensing.Threshold(f.samples, 1-(float64(ranks[i])+0.625)/(float64(n)+0.25)))
			offsets[n] = offset
		}
		slices.Sort(levels)
		own[bin] = min(unit.Decibel(levels[ranks[0]])-offset[0], unit.Decibel(levels[ranks[1]])-offset[1])
	}
	return own
}

// withoutRollOff takes out what the ends of all tunings have in common, so that all between them is no signal.
func (f *floor) withoutRollOff(own []unit.Decibel) []unit.Decibel {
	// depth is a bin's place from its tuning's nearer end.
	depth := func(b powerlog.Bin) int { return min(b.Place, b.Of-1-b.Place) }
	drops := map[int][]unit.Decibel{}
	for i, b := range f.bins {
		outer := int(rolledPart * float64(b.Of))
		if b.Of < rolledBins || depth(b) >= outer {
			continue
		}
		if inner := f.find(i, max(outer, min(b.Of-1-outer, b.Place))); inner >= 0 && !math.IsNaN(float64(own[inner]-own[i])) {
			drops[depth(b)] = append(drops[depth(b)], own[inner]-own[i])
		}
	}
	// A filter only falls towards its ends.
	lifts := make([]unit.Decibel, len(drops)+1)
	for d := len(drops) - 1; d >= 0; d-- {
		some := slices.Sorted(slices.Values(drops[d]))
		if lifts[d] = lifts[d+1]; len(some) > 0 {
			lifts[d] = max(lifts[d], min(rollOff, (some[(len(some)-1)/2]+some[len(some)/2])/2))
		}
	}
	lifted := slices.Clone(own)
	for i, b := range f.bins {
		lifted[i] += lifts[min(depth(b), len(drops))]
	}
	return lifted
}

// find returns the bin at another place of a bin's tuning, or −1. Where tunings overlap, their bins are mingled.
func (f *floor) find(bin, place int) int {
	b := f.bins[bin]
	low := b.Low + (unit.Hertz(place-b.Place)-0.5)*(b.High-b.Low)
	i, _ := slices.BinarySearchFunc(f.bins, low, func(other powerlog.Bin, low unit.Hertz) int { return cmp.Compare(other.Low, low) })
	for end := min(len(f.bins), i+8); i < end; i++ {
		if f.bins[i].Place == place {
			return i
		}
	}
	return -1
}

// cell is the median level of the bins in [from, to).
type cell struct {
	from, to int
	level    unit.Decibel
}

// cells returns those that have any level, and how many bins each has.
func (f *floor) cells(own []unit.Decibel, ownError unit.Decibel) (cells []cell, perCell float64) {
	middle := f.bins[len(f.bins)/2]
	perChannel := float64(f.channel / (middle.High - middle.Low))
	perCell = math.Floor(max(1, min(perChannel, max(perChannel/finestPart, math.Pow(float64(1.25*ownError/cellScatter), 2)))))
	for from := 0; from < len(own); from += int(perCell) {
		to := min(len(own), from+int(perCell))
		levels := slices.DeleteFunc(slices.Clone(own[from:to]), func(level unit.Decibel) bool { return math.IsNaN(float64(level)) })
		if slices.Sort(levels); len(levels) > 0 {
			cells = append(cells, cell{from, to, levels[(len(levels)-1)/2]})
		}
	}
	return cells, perCell
}

// fillNotches lifts each cell that lies under both its neighbours, as one does where a program has cut out its DC spur.
func fillNotches(levels []unit.Decibel) {
	before := slices.Clone(levels)
	for i := 1; i+1 < len(levels); i++ {
		levels[i] = max(before[i], min(before[i-1], before[i+1]))
	}
}

// limitDrift keeps a signal that comes on everywhere, and stays, from becoming the floor.
func (f *floor) limitDrift() {
	if f.lowest == nil {
		f.lowest = slices.Repeat([]unit.Decibel{unit.Decibel(math.Inf(1))}, len(f.levels))
	}
	for i, level := range f.levels {
		if level < f.lowest[i] {
			f.lowest[i] = level
		}
		f.levels[i] = min(level, f.lowest[i]+drift)
	}
}
