package sensing

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"crnode/unit"
)

const (
	// farTail is a probability that is left out of an integral.
	farTail = 1e-10
	// fadePoints is the number of fades at which an integral is sampled.
	fadePoints = 48
)

// fadedDetection is [Detection] averaged over a fade. The signal's power is gamma distributed with a shape, which is
// 1 for Rayleigh fading.
func fadedDetection(samples, threshold float64, snr unit.Decibel, signal Signal, shape float64) float64 {
	fade := distuv.Gamma{Alpha: shape, Beta: shape / snr.Ratio()}
	// Below the first power the signal is never found, and above the second always.
	never := max(0, threshold/Threshold(samples, farTail)-1)
	always := threshold/Threshold(samples, 1-farTail) - 1
	low, high := max(never, fade.Quantile(farTail)), min(always, fade.Quantile(1-farTail))
	if high <= low {
		return fade.Survival(never)
	}
	// The variable is the logarithm of signal and noise together, in which the integrand is smooth at any SNR.
	missed := quad.Fixed(func(u float64) float64 {
		power := math.Expm1(u)
		return (1 - Detection(samples, threshold, unit.Decibels(power), signal)) * fade.Prob(power) * (1 + power)
	}, math.Log1p(low), math.Log1p(high), fadePoints, quad.Legendre{}, 0)
	return max(0, min(1, fade.Survival(low)-missed))
}

// summedFadedDetection is the probability that the mean power of several detectors exceeds threshold, when each hears
// a Gaussian signal through a Rayleigh fade of its own. It convolves their distributions on a grid.
func summedFadedDetection(sensors int, samples, threshold float64, snr unit.Decibel) float64 {
	const cellsPerSensor, mostCells = 120, 2000
	// No detector's power lies below least, so only what they have above it is summed.
	least := Threshold(samples, 1-farTail)
	cells := min(mostCells, cellsPerSensor*sensors)
	step := float64(sensors) * (threshold - least) / float64(cells)
	if step <= 0 {
		return 1
	}
	// Cell i holds the powers that are nearest to i steps.
	one, below := make([]float64, cells+1), 0.0
	for i := range one {
		upTo := 1 - fadedDetection(samples, least+(float64(i)+0.5)*step, snr, Gaussian, 1)
		one[i], below = upTo-below, upTo
	}
	sum := make([]float64, cells+1)
	copy(sum, one)
	for range sensors - 1 {
		for i := cells; i >= 0; i-- {
			var mass float64
			for j, p := range one[:i+1] {
				mass += p * sum[i-j]
			}
			sum[i] = mass
		}
	}
	// The threshold lies in the middle of the last cell.
	missed := -sum[cells] / 2
	for _, mass := range sum {
		missed += mass
	}
	return max(0, min(1, 1-missed))
}
