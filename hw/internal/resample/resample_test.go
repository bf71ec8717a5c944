package resample

import (
	"math"
	"math/cmplx"
	"testing"

	"crnode/internal/dsp"
	"crnode/unit"
)

const low = 250 * unit.KHz

var highRates = []unit.Hertz{250020, 100 * unit.MHz / 397, 750 * unit.KHz, 20 * unit.MHz}

func tone(count int, frequency, rate unit.Hertz) []complex64 {
	samples := make([]complex64, count)
	for i := range samples {
		samples[i] = complex64(dsp.Turn(float64(frequency/rate) * float64(i)))
	}
	return samples
}

func wantClose(t *testing.T, rate unit.Hertz, got, want []complex64) {
	t.Helper()
	const tolerance = 0.004 // −48 dB, at the worst sample
	for i := range got {
		if miss := cmplx.Abs(complex128(got[i] - want[i])); miss > tolerance {
			t.Fatalf("at %v sample %d is %v, want %v", rate, i, got[i], want[i])
		}
	}
}

func TestATonePassesUpWithoutImagesOrDelay(t *testing.T) {
	for _, high := range highRates {
		got := NewUp(low, high).Burst(tone(400, 0.41*low, low))
		want := tone(int(400*high/low), 0.41*low, high)
		edge := len(want) / 20
		wantClose(t, high, got[edge:len(want)-edge], want[edge:])
	}
}

func TestATonePassesDownAndKeepsItsTimeThroughAGap(t *testing.T) {
	for _, high := range highRates {
		input := tone(int(900*high/low), -0.41*low, high)
		if high > 2*low {
			dsp.MixAdd(input, tone(len(input), 0.6*low, high), 1, 0)
		}
		down, third := NewDown(high, low), len(input)/3
		first := float64(down.bank.Margin()) / float64(high)
		want := tone(900, -0.41*low, low)
		dsp.Mix(want, want, dsp.Turn(-0.41*float64(low)*first), 0)
		got, at := make([]complex64, 7), 0
		for part, piece := range [][]complex64{input[:third], input[2*third:]} {
			if part > 0 {
				at += int(down.Skip(int64(third)))
			}
			for ; len(piece) > 0; piece = piece[min(len(piece), 33):] {
				down.Write(piece[:min(len(piece), 33)])
				for n := down.Read(got); n > 0; n = down.Read(got) {
					wantClose(t, high, got[:n], want[at:])
					at += n
				}
			}
		}
		if math.Abs(float64(at-880)) > 20 {
			t.Errorf("at %v the output ends at %d of 900", high, at)
		}
	}
}

func BenchmarkUpToAHackRF(b *testing.B) {
	up, burst := NewUp(low, 20*unit.MHz), tone(25000, 0.1*low, low)
	for b.Loop() {
		up.Burst(burst)
	}
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/0.1, "share-of-airtime")
}
