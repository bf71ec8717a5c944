package sensing

import (
	"math"
	"time"

	"gonum.org/v1/gonum/mathext"

	"crnode/unit"
)

// Signal is the kind of signal to be detected.
type Signal int

const (
	// Gaussian samples stand for OFDM, or for many transmitters at once.
	Gaussian Signal = iota
	// ConstantEnvelope samples stand for FSK and PSK.
	ConstantEnvelope
)

// In this file the statistic is the mean power of independent complex samples over the power of
// their white noise. With noise alone it is gamma distributed, with shape samples and mean 1.

// Threshold is the level that noise alone exceeds with probability falseAlarm, which must be in (0, 1).
func Threshold(samples, falseAlarm float64) float64 {
	return mathext.GammaIncRegCompInv(samples, falseAlarm) / samples
}

// FalseAlarm is the probability that noise alone exceeds threshold.
func FalseAlarm(samples, threshold float64) float64 {
	return mathext.GammaIncRegComp(samples, samples*threshold)
}

// Detection is the probability that signal and noise together exceed threshold.
func Detection(samples, threshold float64, snr unit.Decibel, signal Signal) float64 {
	if signal == Gaussian {
		return FalseAlarm(samples, threshold/(1+snr.Ratio()))
	}
	// A non-central χ² is a Poisson mixture of central ones. Far from its mean the answer is 0 or 1.
	energy := samples * snr.Ratio()
	if z := (samples*threshold - samples - energy) / math.Sqrt(samples+2*energy); math.Abs(z) > 60 {
		return (1 - math.Copysign(1, z)) / 2
	}
	reach := 10*math.Sqrt(energy) + 20
	// The terms are smooth over √energy of them, so a stride loses nothing.
	stride := math.Max(1, math.Floor(math.Sqrt(energy)/8))
	var sum, total float64
	for j := math.Max(0, math.Floor(energy-reach)); j <= energy+reach; j += stride {
		logFactorial, _ := math.Lgamma(j + 1)
		weight := math.Exp(j*math.Log(energy) - energy - logFactorial)
		sum += weight * mathext.GammaIncRegComp(samples+j, samples*threshold)
		total += weight
	}
	return sum / total
}

// DetectionThreshold is the level at which [Detection] equals detection, which must be in (0, 1).
func DetectionThreshold(samples, detection float64, snr unit.Decibel, signal Signal) float64 {
	high := (1 + snr.Ratio()) * Threshold(samples, detection)
	if signal == Gaussian {
		return high
	}
	for Detection(samples, high, snr, signal) > detection {
		high *= 2
	}
	var low float64
	for high-low > 1e-12*high {
		if middle := (low + high) / 2; Detection(samples, middle, snr, signal) > detection {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// BestSensingTime is the τ that leaves the most of a free slot for sending, (1−τ/T)·(1−Pfa), when
// the threshold holds the probability of detection. It returns that share too. The share is concave
// in τ wherever Pfa is below one half.
func BestSensingTime(slot time.Duration, rate unit.Hertz, detection float64, snr unit.Decibel, signal Signal) (time.Duration, float64) {
	all := slot.Seconds() * float64(rate)
	share := func(samples float64) float64 {
		return (1 - samples/all) * (1 - FalseAlarm(samples, DetectionThreshold(samples, detection, snr, signal)))
	}
	low, high := 1.0, all
	for high-low > 0.5 {
		if a, b := (2*low+high)/3, (low+2*high)/3; share(a) < share(b) {
			low = a
		} else {
			high = b
		}
	}
	samples := math.Round((low + high) / 2)
	return time.Duration(samples / float64(rate) * float64(time.Second)), share(samples)
}
