package sensing

import (
	"math"
	"math/rand/v2"
	"slices"

	"crnode/unit"
)

const (
	// keptWindows is the size of the random sample of powers that a learner keeps.
	keptWindows = 1 << 16
	// levelStep is the range of powers whose windows share a spectral profile.
	levelStep unit.Decibel = 0.25
	// A level's profile takes its first fullWindows, and then one in thinning.
	fullWindows, thinning = 256, 64
	// fewWindows is the number below which a spread is hardly known.
	fewWindows = 10
)

// Doubt is a reason to distrust a learned floor.
type Doubt int

// The doubts, from none to the gravest.
const (
	NoDoubt Doubt = iota
	// OneLevel: no window differed and the band is the whole capture, so there was nothing to compare with.
	OneLevel
	// Dropouts: under a hundredth of the windows lie far below the floor, and are ignored.
	Dropouts
	// FewQuiet: there were few quiet windows, so the threshold has a wide margin.
	FewQuiet
	// Overlap: weak signals run into the noise.
	Overlap
	// NeverQuiet: a signal was on throughout, and the floor is inferred from beside it.
	NeverQuiet
	// Silent: the quiet windows are exact zeros, or there were no windows.
	Silent
)

func (d Doubt) String() string {
	const cannot = "the noise floor cannot be told from signal: "
	return [...]string{
		NoDoubt:    "the noise floor is clear",
		OneLevel:   cannot + "the whole capture has one level throughout, which is taken for noise",
		Dropouts:   cannot + "a few windows lie far below it, which are taken for dropouts",
		FewQuiet:   "the noise floor rests on few quiet windows, so weak signals may be missed",
		Overlap:    cannot + "weak signals run into it",
		NeverQuiet: cannot + "a signal is on in every window, so the floor is inferred from the spectrum",
		Silent:     cannot + "the quiet windows are exact zeros, so any power counts as busy",
	}[d]
}

// Learner finds a band's noise floor in windows of which any number may hold a signal. It takes the
// lowest cluster of their powers, then checks in that cluster's spectrum that it is really noise.
// Its memory is bounded. It gives one estimate for all its windows, in any order; [Adaptive] makes the same
// estimate again and again, and follows it through time.
type Learner struct {
	meter    *Meter
	powers   []float64
	seen     int
	zeros    int
	profiles map[int]*profile // by level
	rng      *rand.Rand
}

// NewLearner starts with no windows. It uses the meter until it is done.
func NewLearner(m *Meter) *Learner {
	return &Learner{meter: m, profiles: map[int]*profile{}, rng: rand.New(rand.NewPCG(1, 1))}
}

func level(power float64) int { return int(math.Floor(float64(unit.Decibels(power) / levelStep))) }

// Observe takes in a window and returns its power.
func (l *Learner) Observe(window []complex64) float64 {
	power := l.meter.Power(window)
	if p := l.count(power); p != nil {
		p.add(l.meter, window[:l.meter.length], power)
	}
	return power
}

// ObserveBytes is Observe for a window like that of [Meter.PowerOfBytes].
func (l *Learner) ObserveBytes(window []byte) float64 {
	power := l.meter.PowerOfBytes(window)
	if p := l.count(power); p != nil {
		p.add(l.meter, l.meter.decode(window), power)
	}
	return power
}

// count takes in a window's power, and returns the profile that wants its spectrum, if any.
func (l *Learner) count(power float64) *profile {
	if power <= silence {
		l.zeros++
	}
	if !(power > silence) || math.IsInf(power, 1) {
		return nil
	}
	l.seen++
	if len(l.powers) < keptWindows {
		l.powers = append(l.powers, power)
	} else if i := l.rng.IntN(l.seen); i < keptWindows {
		l.powers[i] = power
	}
	p := l.profiles[level(power)]
	if p == nil {
		p = new(profile)
		l.profiles[level(power)] = p
	}
	if p.windows >= fullWindows && l.rng.IntN(thinning) > 0 {
		return nil
	}
	return p
}

// lowest returns the powers in order and their lowest cluster, unless the windows are silent.
func (l *Learner) lowest() (powers []float64, c cluster, ok bool) {
	// A few silent windows are dropouts, not the floor.
	if l.seen == 0 || l.zeros > l.seen/9 {
		return nil, c, false
	}
	powers = slices.Sorted(slices.Values(l.powers))
	return powers, new(ladder).set(powers, l.meter.Samples()).lowest(), true
}

// QuietFloor is the estimate for windows that are known to be quiet but for bursts. Unlike
// [Learner.Floor] it counts a steady carrier, such as a receiver's own spur, as part of the floor.
func (l *Learner) QuietFloor() Floor {
	if _, c, ok := l.lowest(); ok {
		return c.floor()
	}
	return WhiteFloor(l.meter, 0)
}

// Floor is the estimate from the windows so far.
func (l *Learner) Floor() (Floor, Doubt) {
	powers, c, ok := l.lowest()
	if !ok {
		return WhiteFloor(l.meter, 0), Silent
	}
	var quiet profile
	for i := level(powers[c.from]); i <= level(powers[c.to-1]); i++ {
		if p := l.profiles[i]; p != nil {
			quiet.merge(p)
		}
	}
	floor, doubt := c.judge(l.meter, &quiet, passband{})
	if doubt == NoDoubt && l.meter.whole() && powers[len(powers)-1] < 2*floor.Threshold(1e-3) {
		doubt = OneLevel
	}
	return floor, doubt
}

// judge checks in a cluster's spectrum that it is noise, and returns the floor that follows.
func (c cluster) judge(m *Meter, spectrum *profile, pass passband) (Floor, Doubt) {
	floor := c.floor()
	share, raised := spectrum.noiseShare(m, floor.Power, pass)
	switch {
	case share < 1:
		return Floor{Power: floor.Power * share, Samples: math.Max(floor.Samples, m.Samples()/10)}, NeverQuiet
	case c.overlapped || raised:
		return floor, Overlap
	case floor.Windows < fewWindows:
		return floor, FewQuiet
	case c.from > 0:
		return floor, Dropouts
	}
	return floor, NoDoubt
}
