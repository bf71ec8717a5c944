package modem

import "math"

const (
	// clockError is the deviation that is expected of the sample clock.
	clockError = 100e-6
	// maxSlip is the most that the symbols can run ahead of the nominal clock or behind it.
	maxSlip = 1e-3
	// pulseSlope is that of the raised cosine, one symbol from its centre.
	pulseSlope = 0.943
)

// ramp is a Kalman filter for a value that moves at a nearly steady slope, per symbol.
type ramp struct {
	value, slope float64
	vv, vs, ss   float64 // their covariance
}

func (r *ramp) advance(symbols, valueNoise, slopeNoise float64) {
	r.value += symbols * r.slope
	r.vv += symbols * (2*r.vs + symbols*r.ss + valueNoise)
	r.vs += symbols * r.ss
	r.ss += symbols * slopeNoise
}

// correct takes the derivative of a measurement's log-likelihood by the value, and its information.
func (r *ramp) correct(score, information float64) (change float64) {
	damping := 1 / (1 + information*r.vv)
	change = r.vv * score * damping
	r.value, r.slope = r.value+change, r.slope+r.vs*score*damping
	r.ss -= information * r.vs * r.vs * damping
	r.vv, r.vs = r.vv*damping, r.vs*damping
	return change
}

// bound keeps a timing, in symbols, within what a clock can slip in so many.
func (r *ramp) bound(symbols int) {
	if most := 1 + maxSlip*float64(symbols); !(math.Abs(r.value) < most) {
		r.value, r.slope = math.Copysign(most, r.value), 0
	}
}
