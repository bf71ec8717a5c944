package peers

import (
	"testing"
	"time"
)

// race times two ways of doing so much work in turns, and reports each one's best rate: the host's
// noise only ever adds time.
func race(b *testing.B, unit string, ours, peer func() (work float64)) {
	var best [2]float64
	for b.Loop() {
		for range 10 {
			for side, run := range []func() float64{ours, peer} {
				start, work := time.Now(), 0.0
				for time.Since(start) < 100*time.Millisecond {
					work += run()
				}
				best[side] = max(best[side], work/time.Since(start).Seconds()/1e6)
			}
		}
	}
	report(b, unit, best[0], best[1], best[0]/best[1])
}

func report(b *testing.B, unit string, ours, peer, ratio float64) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours, "ours-"+unit)
	b.ReportMetric(peer, "peer-"+unit)
	b.ReportMetric(ratio, "times-faster")
}
