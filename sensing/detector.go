package sensing

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// silence is the least power that is told from none: −200 dBFS.
const silence = 1e-20

// Floor is the distribution of a window's power when the band holds only noise: a gamma distribution.
type Floor struct {
	// Power is its mean.
	Power float64
	// Samples is its shape, mean²/variance: the effective samples. Real noise has far fewer than a window holds.
	Samples float64
	// Windows is the number of windows that the two were estimated from, or 0 if they are known.
	Windows int
}

// WhiteFloor is the floor of white Gaussian noise with a known power in the meter's band.
func WhiteFloor(m *Meter, power float64) Floor { return Floor{Power: power, Samples: m.Samples()} }

// Threshold is the power that noise exceeds with probability falseAlarm, which must be in (0, 1).
// For an estimated floor it is a prediction limit: the fewer the windows, the wider the margin.
func (f Floor) Threshold(falseAlarm float64) float64 {
	if f.Windows > 0 && falseAlarm < 0.5 {
		// With fewer than four degrees of freedom Student's tails would swallow strong signals.
		n := float64(f.Windows)
		t := studentBound(math.Max(4, n-1), falseAlarm) * math.Sqrt(1+1/n)
		falseAlarm = math.Max(distuv.UnitNormal.CDF(-t), math.Min(falseAlarm, 1e-15))
	}
	return math.Max(silence, f.Power*Threshold(f.Samples, falseAlarm))
}

// studentBound is what Student's t passes with a probability. With many degrees of freedom Fisher's series gives it to
// six digits, in a hundredth of the time.
func studentBound(freedom, probability float64) float64 {
	z := -distuv.UnitNormal.Quantile(probability)
	zz := z * z
	if freedom < 60+8*zz {
		return -distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(probability)
	}
	return z * (1 + ((zz+1)/4+(((5*zz+16)*zz+3)/96+(((3*zz+19)*zz+17)*zz-15)/384/freedom)/freedom)/freedom)
}

// Decision is the verdict on one window.
type Decision struct{ Power, Threshold float64 }

// Busy reports whether the band was in use. A power that is not a number counts as busy.
func (d Decision) Busy() bool { return !(d.Power <= d.Threshold) }

// Detector compares each window's power with a fixed threshold.
type Detector struct {
	Meter     *Meter
	Threshold float64
}

// Decide judges one window of Meter.Len samples.
func (d Detector) Decide(window []complex64) Decision {
	return Decision{d.Meter.Power(window), d.Threshold}
}
