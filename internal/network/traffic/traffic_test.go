package traffic

import (
	"slices"
	"testing"

	"crnode/radio"
	"crnode/test/testenv"
)

// Bernoulli arrivals come in runs of 1/(1−λ).
func TestArrivalsHaveTheirRateAndTheirBursts(t *testing.T) {
	const slots, rate = 1_000_000, 0.2
	for burst, want := range map[float64]float64{0: 1 / (1 - rate), 10: 10} {
		g := NewGenerator(Stream(1, 0), 1)
		var packets, runs, last int
		for slot := range radio.Slot(slots) {
			n := g.Arrivals(&Pattern{BurstSlots: burst}, rate, slot, 0, 1)
			packets, runs, last = packets+n, runs+max(0, n-last), n
		}
		testenv.Near(t, "the rate", float64(packets)/slots, rate, 0.005)
		testenv.Near(t, "a burst", float64(packets)/float64(runs), want, want/40)
	}
}

func TestATraceRepeatsAndASaturatedSourceNeverOverflows(t *testing.T) {
	g, trace := NewGenerator(Stream(1, 0), 1), &Pattern{Trace: &Trace{Slots: []radio.Slot{0, 2}, Packets: []int{1, 5}}}
	var got []int
	for slot := range radio.Slot(6) {
		got = append(got, g.Arrivals(trace, 0, slot, 0, 100))
	}
	got = append(got, g.Arrivals(&Pattern{Saturated: true}, 0, 0, 3, 10))
	if !slices.Equal(got, []int{1, 0, 5, 1, 0, 5, 7}) {
		t.Error(got)
	}
}

func TestSeveralSourcesGiveABinomialCount(t *testing.T) {
	const slots, sources, rate = 200_000, 8, 3.0
	g := NewGenerator(Stream(1, 0), sources)
	var sum, squares float64
	for slot := range radio.Slot(slots) {
		n := float64(g.Arrivals(&Pattern{}, rate, slot, 0, 1))
		sum, squares = sum+n, squares+(n-rate)*(n-rate)
	}
	testenv.Near(t, "the mean", sum/slots, rate, 0.01)
	testenv.Near(t, "the variance", squares/slots, rate*(1-rate/sources), 0.02)
}
