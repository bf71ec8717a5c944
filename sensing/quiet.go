package sensing

import "slices"

const (
	// In a recording that is taken for quiet, burstWindows in a row that lie burstRatio (8 dB) over the lowest
	// level are a burst all the same. If more than levelShare of it is like that, the noise has a second level,
	// which may reach secondLevel (12 dB). No noise reaches clickRatio (15 dB).
	burstWindows, burstRatio, levelShare, secondLevel, clickRatio = 3, 6.3, 0.2, 16, 32
	// A rate is vouched for by a calibration in which it would have been passed by vouching windows.
	vouching = 5
)

// Quiet is a calibration: what a receiver's noise was measured to be.
type Quiet struct {
	// Floor is the fit to its lowest level.
	Floor
	// Tail has its strongest windows, from the top. Real noise has more of those than any fit foresees.
	Tail []Rank
	// Offset is the DC offset, or nil.
	Offset *complex128
}

// Rank says that so many of so many windows had a power or more.
type Rank struct {
	Count, Windows int
	Power          float64
}

// Threshold is the power that the noise exceeds with probability falseAlarm: the fit's, or the measured
// quantile if that is higher. A new window exceeds the k-th strongest of n with probability k/(n+1).
func (q Quiet) Threshold(falseAlarm float64) float64 {
	var measured float64
	for i, r := range q.Tail {
		if i == 0 || float64(r.Count) <= falseAlarm*float64(r.Windows+1) {
			measured = r.Power
		}
	}
	if len(q.Tail) > 0 && falseAlarm > 0.5 {
		measured = 0
	}
	return max(q.Floor.Threshold(falseAlarm), measured)
}

// Quiet makes a calibration of readings that are in order, and are known to be quiet but for bursts. It also
// returns how many it took for bursts. Steady lines count as noise. Its power is zero if none was usable.
func (a *Adaptive) Quiet(readings []Reading) (q Quiet, bursts int) {
	var powers []float64
	var means []complex128
	for i := range readings {
		if r := &readings[i]; !r.holed && !a.hearing.deaf(r) {
			powers, means = append(powers, a.comparable(r)), append(means, r.mean)
		}
	}
	if len(powers) == 0 {
		return q, 0
	}
	// A dip or a weak first buffer is not the level, so what lies far under the lowest tenth has no say in it.
	sorted := slices.Sorted(slices.Values(powers))
	usual := sorted[len(sorted)/10] * min(1, Threshold(a.meter.Samples(), 1-lowChance), lowShare/2)
	from, _ := slices.BinarySearch(sorted, usual)
	q.Floor = new(ladder).set(sorted[from:], a.meter.Samples()).lowest().floor()
	noise := withoutBursts(powers, q.Power, burstRatio)
	if float64(len(noise)) < (1-levelShare)*float64(len(powers)) {
		noise = withoutBursts(powers, q.Power, secondLevel)
	}
	slices.Sort(noise)
	for count := 1; count <= len(noise)/2; count += 1 + count/16 {
		q.Tail = append(q.Tail, Rank{count, len(noise), noise[len(noise)-count]})
	}
	if !a.meter.band.KeepDC {
		q.Offset = new(median(means))
	}
	return q, len(powers) - len(noise)
}

// withoutBursts leaves out the runs that lie a ratio over a level, with the window on each side that they cut.
func withoutBursts(powers []float64, level, ratio float64) (noise []float64) {
	burst := make([]bool, len(powers))
	for from := 0; from < len(powers); from++ {
		to := from
		for to < len(powers) && powers[to] > level*ratio {
			to++
		}
		if to-from >= burstWindows || (to > from && slices.Max(powers[from:to]) > level*clickRatio) {
			for i := max(0, from-1); i <= min(to, len(powers)-1); i++ {
				burst[i] = true
			}
		}
		from = to
	}
	for i, power := range powers {
		if !burst[i] {
			noise = append(noise, power)
		}
	}
	return noise
}
