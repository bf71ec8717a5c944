package report

import (
	"math"
	"slices"

	"crnode/internal/view/figure"
	"crnode/internal/view/record"
	"crnode/radio"
)

const mostBins = 128

type sums struct{ slots, present, queued, acked float64 }

func (s sums) plus(o sums) sums {
	return sums{s.slots + o.slots, s.present + o.present, s.queued + o.queued, s.acked + o.acked}
}

// history holds a run of any length in a bounded number of bins, by doubling their width.
type history struct {
	users   int
	width   radio.Slot
	bins    [][]sums // by user
	margins margins
}

func newHistory(users int) *history { return &history{users: users, width: 1} }

func (h *history) add(r record.Row) {
	if r.Slot == mostBins*h.width {
		for i := range mostBins / 2 {
			for k := range h.users {
				h.bins[i][k] = h.bins[2*i][k].plus(h.bins[2*i+1][k])
			}
		}
		h.bins, h.width = h.bins[:mostBins/2], 2*h.width
	}
	bin := int(r.Slot / h.width)
	if bin == len(h.bins) {
		h.bins = append(h.bins, make([]sums, h.users))
	}
	row := sums{slots: 1, acked: float64(r.Acked), queued: float64(r.Queued)}
	if !r.Absent {
		row.present = 1
	}
	h.bins[bin][r.User] = h.bins[bin][r.User].plus(row)
	if place := math.Floor((float64(r.Margin) - lowestMargin) / marginStep); !math.IsNaN(place) {
		h.margins[int(max(0, min(float64(len(h.margins)-1), place)))]++
	}
}

// throughputMargin is half of the 95% confidence interval of a user's throughput.
func (h *history) throughputMargin(user int) float64 {
	var rates []float64
	for _, b := range h.batches(user) {
		rates = append(rates, b.acked/b.present)
	}
	return figure.Mean(0, rates).Error
}

// delayMargin is the same for its mean delay in slots. By Little's law that is the ratio of its queue to its throughput.
func (h *history) delayMargin(user int) float64 {
	batches := h.batches(user)
	var all sums
	for _, b := range batches {
		all = all.plus(b)
	}
	var residuals []float64
	for _, b := range batches {
		residuals = append(residuals, b.queued-b.acked*all.queued/all.acked)
	}
	return figure.Mean(0, residuals).Error * float64(len(batches)) / all.acked
}

// batches are a user's sums over equal parts of the run, which are long enough to be nearly independent.
func (h *history) batches(user int) (parts []sums) {
	const batches = 16
	size := max(1, len(h.bins)/batches)
	for from := 0; from+size <= len(h.bins) && len(parts) < batches; from += size {
		var sum sums
		for _, bin := range h.bins[from : from+size] {
			sum = sum.plus(bin[user])
		}
		if sum.present > 0 {
			parts = append(parts, sum)
		}
	}
	return parts
}

const lowestMargin, marginStep = -40, 0.25

// margins is a histogram in decibels.
type margins [480]int64

func (m *margins) series() (s figure.Series) {
	for i := slices.IndexFunc(m[:], func(n int64) bool { return n > 0 }); i >= 0 && i < len(m) && slices.Max(m[i:]) > 0; i++ {
		low := lowestMargin + float64(i)*marginStep
		s.Points = append(s.Points, figure.Point{X: low, Y: float64(m[i])}, figure.Point{X: low + marginStep, Y: float64(m[i])})
	}
	return s
}
