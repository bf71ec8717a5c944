// Package vector has the scheduler's innermost loops. Each has a plain Go twin for processors without AVX2.
package vector

import "math"

// Lanes is how many values a vector holds.
const Lanes = 4

// Dots returns a·p, a·q, b·p and b·q over the length of a.
func Dots(a, b, p, q []float64) (ap, aq, bp, bq float64) {
	b, p, q = b[:len(a)], p[:len(a)], q[:len(a)]
	if !useAVX2 || len(a) < Lanes {
		return PlainDots(a, b, p, q)
	}
	done := len(a) &^ (Lanes - 1)
	ap, aq, bp, bq = dotsAVX2(&a[0], &b[0], &p[0], &q[0], done)
	restAP, restAQ, restBP, restBQ := PlainDots(a[done:], b[done:], p[done:], q[done:])
	return ap + restAP, aq + restAQ, bp + restBP, bq + restBQ
}

// PlainDots is [Dots] in plain Go. It adds the terms in order, so its rounding does not depend on AVX2.
func PlainDots(a, b, p, q []float64) (ap, aq, bp, bq float64) {
	b, p, q = b[:len(a)], p[:len(a)], q[:len(a)]
	for i := range a {
		ap += a[i] * p[i]
		aq += a[i] * q[i]
		bp += b[i] * p[i]
		bq += b[i] * q[i]
	}
	return ap, aq, bp, bq
}

// Relax is a step of Dijkstra's method. It lowers each loss to base + price − weight, and where it does, sets from to
// via. It returns the place of the least loss. The length of loss is a multiple of [Lanes], and not zero.
func Relax(loss []float64, from []int64, price, weight []float64, base float64, via int64) (nearest int) {
	from, price, weight = from[:len(loss)], price[:len(loss)], weight[:len(loss)]
	if useAVX2 {
		return relaxAVX2(&loss[0], &from[0], &price[0], &weight[0], len(loss), base, via)
	}
	least := math.Inf(1)
	for i := range loss {
		if through := base + price[i] - weight[i]; through < loss[i] {
			loss[i], from[i] = through, via
		}
		if loss[i] < least {
			nearest, least = i, loss[i]
		}
	}
	return nearest
}

// MostGain is the largest of worth·delivery − price, or 0 if that is more.
func MostGain(worth float64, delivery, price []float64) (most float64) {
	price = price[:len(delivery)]
	done := 0
	if useAVX2 && len(delivery) >= Lanes {
		done = len(delivery) &^ (Lanes - 1)
		most = mostGainAVX2(&delivery[0], &price[0], done, worth)
	}
	for i := done; i < len(delivery); i++ {
		if gain := worth*delivery[i] - price[i]; gain > most {
			most = gain
		}
	}
	return most
}
