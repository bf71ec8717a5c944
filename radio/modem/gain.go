package modem

import "math"

// motion is a guess at how a channel's complex gain moves. In one symbol its value wanders by so much of its power,
// and its slope by so much.
type motion struct {
	value, slope float64
	// turns is set for an oscillator's error, which keeps the gain on a circle. Fading takes it straight past zero.
	turns bool
}

// motions are the calmest first.
var motions = [...]motion{
	{1e-7, 1e-14, true},
	{3e-6, 1e-11, true},
	{1e-6, 2e-9, false},
	{2e-4, 1e-9, true},
	{1e-5, 3e-7, false},
}

// gainFilter is a Kalman filter for the gain under one motion.
type gainFilter struct {
	gain, slope complex128
	// covariance has only its variances in use, which hold for both parts of the gain.
	covariance ramp
	// misfit is minus the log-likelihood of the latest measurements.
	misfit float64
}

// gainTracker follows the gain with a filter for each motion, and goes by the one that has lately foreseen it best.
// So it averages long in noise, and follows fast in fading.
type gainTracker struct {
	filters [len(motions)]gainFilter
	best    *gainFilter
	power   float64 // the greatest so far
}

// start takes a gain that is known only roughly.
func (t *gainTracker) start(gain complex128, power float64) {
	const slopeDeviation, calmBias = 3e-3, 1.5
	t.power, t.best = power, &t.filters[0]
	for i := range t.filters {
		covariance := ramp{vv: power, ss: slopeDeviation * slopeDeviation * power}
		t.filters[i] = gainFilter{gain: gain, covariance: covariance, misfit: calmBias * float64(i)}
	}
}

func (t *gainTracker) advance(symbols float64) {
	t.power = max(t.power, norm(t.best.gain))
	for i, m := range motions {
		f := &t.filters[i]
		f.covariance.advance(symbols, m.value*t.power, m.slope*t.power)
		step := f.slope * complex(symbols, 0)
		if !m.turns {
			f.gain += step
			continue
		}
		// This turns by nearly the angle, which is small, at less cost than a sine.
		angle := f.turning() * symbols
		quarter := angle * angle / 4
		turn := complex((1-quarter)/(1+quarter), angle/(1+quarter))
		f.gain, f.slope = (f.gain+step-complex(0, angle)*f.gain)*turn, f.slope*turn
	}
}

// turning is the gain's rotation, in radians a symbol.
func (f *gainFilter) turning() float64 {
	return (imag(f.slope)*real(f.gain) - real(f.slope)*imag(f.gain)) / (norm(f.gain) + 1e-30)
}

// correct takes a measurement of the gain.
func (t *gainTracker) correct(measured complex128, variance float64) {
	// A filter is forgiven one wild block, and in time all.
	const memory, wildest, calmBias = 0.96, 12, 0.08
	information := 1 / variance
	for i := range t.filters {
		f := &t.filters[i]
		surprise, trust := measured-f.gain, 1/(f.covariance.vv+variance)
		f.misfit = memory*f.misfit + min(wildest, norm(surprise)*trust) + roughLog(1+f.covariance.vv*information) + calmBias*float64(i)
		f.gain += surprise * complex(f.covariance.vv*trust, 0)
		f.slope += surprise * complex(f.covariance.vs*trust, 0)
		f.covariance.correct(0, information)
	}
	t.best = &t.filters[0]
	for i := range t.filters {
		if t.filters[i].misfit < t.best.misfit {
			t.best = &t.filters[i]
		}
	}
}

// roughLog is the natural logarithm to within 0.01, from a number's exponent and a parabola for the rest.
func roughLog(x float64) float64 {
	const places = 52
	bits := math.Float64bits(x)
	rest := float64(int64(bits&(1<<places-1))) / (1 << places)
	return math.Ln2 * (float64(int64(bits>>places)-1023) + rest + 0.35*rest*(1-rest))
}
