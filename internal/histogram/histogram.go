// Package histogram gives the percentiles of any number of values in bounded memory.
package histogram

import (
	"math"
	"math/bits"
)

// Each doubling has 2^precision bins.
const precision = 7

// Histogram counts whole numbers: exactly below 256, and beyond that to within 0.8%. The zero value is empty.
type Histogram struct {
	bins        []int64
	count, most int64
}

// Add counts a value. One below zero counts as zero.
func (h *Histogram) Add(value int64) {
	value = max(0, value)
	shift := max(0, bits.Len64(uint64(value))-precision-1)
	bin := shift<<precision + int(value>>shift)
	if bin >= len(h.bins) {
		h.bins = append(h.bins, make([]int64, bin+1-len(h.bins))...)
	}
	h.bins[bin]++
	h.count, h.most = h.count+1, max(h.most, value)
}

// Quantile is the least value that a share of all do not exceed, rounded down to its bin. The share 1 gives the largest
// value exactly. It is NaN if there are none.
func (h *Histogram) Quantile(share float64) float64 {
	if h.count > 0 && share >= 1 {
		return float64(h.most)
	}
	left := max(1, int64(math.Ceil(share*float64(h.count)-1e-9)))
	for bin, count := range h.bins {
		if left -= count; left <= 0 {
			return float64(leastOf(bin))
		}
	}
	return math.NaN()
}

// Bins yields the least value and the count of each that has any, in rising order.
func (h *Histogram) Bins(yield func(value, count int64) bool) {
	for bin, count := range h.bins {
		if count > 0 && !yield(leastOf(bin), count) {
			return
		}
	}
}

func leastOf(bin int) int64 {
	shift := max(0, bin>>precision-1)
	return int64(bin-shift<<precision) << shift
}
