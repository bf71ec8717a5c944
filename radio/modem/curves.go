package modem

import (
	"context"
	_ "embed" // the curves
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"crnode/unit"
)

// Curves are error curves: trials by scheme, then by payload size, then by SNR.
type Curves []Trial

// curveSizes are the payloads that have curves.
var curveSizes = [...]int{8, 32, 256, 2048}

var (
	//go:embed curves1.csv
	curves1CSV string
	//go:embed curves2.csv
	curves2CSV string

	curves1 = sync.OnceValue(func() Curves { return readCurves(Trial{}, curves1CSV) })
	curves2 = sync.OnceValue(func() Curves { return readCurves(Trial{Format: Frame2}, curves2CSV) })
)

// MeasuredCurves is [Format.Curves] for [Frame1].
func MeasuredCurves() Curves { return curves1() }

// Curves returns the format's curves that are built in. The caller must not change them.
func (f Format) Curves() Curves {
	if f == Frame2 {
		return curves2()
	}
	return curves1()
}

func readCurves(t Trial, text string) (c Curves) {
	for line := range strings.Lines(text) {
		var name string
		if n, _ := fmt.Sscan(strings.ReplaceAll(line, ",", " "), &name, &t.PayloadBytes, &t.SNR, &t.Frames, &t.Received, &t.Ideal); n == 6 {
			t.Scheme, _ = ParseScheme(name)
			c = append(c, t)
		}
	}
	return c
}

// MeasureCurves is [Format.MeasureCurves] for [Frame1].
func MeasureCurves(ctx context.Context, frames int, progress func(done, total int)) (Curves, error) {
	return Frame1.MeasureCurves(ctx, frames, progress)
}

// MeasureCurves measures them anew on all cores, with so many frames a point. Each runs from where no frame
// gets through to where all do. The result depends only on frames.
func (f Format) MeasureCurves(ctx context.Context, frames int, progress func(done, total int)) (Curves, error) {
	curves := make([]Curves, len(curveSizes)*len(f.Schemes()))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	var mu sync.Mutex
	done := 0
	for i := range curves {
		group.Go(func() (err error) {
			t := Trial{Scheme: Scheme(i / len(curveSizes)), PayloadBytes: curveSizes[i%len(curveSizes)], Frames: frames, Format: f}
			curves[i], err = measureCurve(ctx, t, rand.New(rand.NewPCG(uint64(i), 1)))
			mu.Lock()
			defer mu.Unlock()
			done++
			progress(done, len(curves))
			return err
		})
	}
	err := group.Wait()
	return slices.Concat(curves...), err
}

func measureCurve(ctx context.Context, t Trial, rng *rand.Rand) (curve Curves, err error) {
	const lowest, highest, probeFrames = -7, 30, 20
	step := unit.Decibel(0.5)
	if t.Format == Frame2 && t.PayloadBytes > curveSizes[1] {
		step /= 2 // since a long LDPC code's curve is steep
	}
	probe := t
	probe.SNR, probe.Frames = lowest, probeFrames
	for err == nil && probe.Received+probe.Ideal == 0 && probe.SNR < highest {
		probe.SNR += step
		err = probe.Measure(rng)
	}
	for t.SNR = probe.SNR - 2*step; err == nil && min(t.Received, t.Ideal) < t.Frames && t.SNR < highest; t.SNR += step {
		if err = ctx.Err(); err == nil {
			err = t.Measure(rng)
			curve = append(curve, t)
		}
	}
	return curve, err
}

// WriteCSV writes the curves in the form in which they are built in.
func (c Curves) WriteCSV(w io.Writer) error {
	rows := [][]string{{"scheme", "payload_bytes", "esn0_db", "frames", "received", "ideal"}}
	for _, t := range c {
		rows = append(rows, strings.Fields(fmt.Sprintln(t.Scheme, t.PayloadBytes, float64(t.SNR), t.Frames, t.Received, t.Ideal)))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// Of returns the one curve of a scheme and a payload size.
func (c Curves) Of(s Scheme, payload int) Curves {
	isIt := func(t Trial) bool { return t.Scheme == s && t.PayloadBytes == payload }
	from := max(0, slices.IndexFunc(c, isIt))
	to := from
	for to < len(c) && isIt(c[to]) {
		to++
	}
	return c[from:to]
}

// Needs returns the Es/N0 at which one curve first reaches a share of the frames, for the
// demodulator and for the ideal receiver.
func (c Curves) Needs(share float64) (received, ideal unit.Decibel) {
	crossing := func(count func(Trial) int) unit.Decibel {
		for i := 1; i < len(c); i++ {
			if want, low, high := share*float64(c[i].Frames), float64(count(c[i-1])), float64(count(c[i])); high >= want && high > low {
				return c[i-1].SNR + (c[i].SNR-c[i-1].SNR)*unit.Decibel((want-low)/(high-low))
			}
		}
		return unit.Decibel(math.NaN())
	}
	return crossing(func(t Trial) int { return t.Received }), crossing(func(t Trial) int { return t.Ideal })
}

// Success is the probability that a frame gets through Rayleigh block fading at a mean Es/N0. It
// averages the curves of the two nearest sizes over the fading, and goes between them by the logarithm
// of the size.
func (c Curves) Success(s Scheme, payload int, mean unit.Decibel) float64 {
	size := float64(max(payload, curveSizes[0]))
	upper := 1
	for upper < len(curveSizes)-1 && float64(curveSizes[upper]) < size {
		upper++
	}
	small, large := curveSizes[upper-1], curveSizes[upper]
	part := math.Log(size/float64(small)) / math.Log(float64(large)/float64(small))
	// −ln(success) is in proportion to the SNR that a frame needs.
	return math.Exp(-math.Pow(c.Of(s, small).outage(mean), 1-part) * math.Pow(c.Of(s, large).outage(mean), part))
}

// Threshold is the Es/N0 above which a frame is taken to get through: the one that gives its Success on a good link.
func (c Curves) Threshold(s Scheme, payload int) unit.Decibel {
	const good unit.Decibel = 40
	return good + unit.Decibels(-math.Log(c.Success(s, payload, good)))
}

// outage is −ln of one curve's mean under the fading. Each rise of the curve counts for as long as the
// SNR is above it.
func (c Curves) outage(mean unit.Decibel) float64 {
	var success, reached float64
	for i, t := range c {
		share, at := float64(t.Received)/float64(t.Frames), (t.SNR+c[max(0, i-1)].SNR)/2
		success, reached = success+(share-reached)*math.Exp(-(at-mean).Ratio()), share
	}
	return -math.Log(max(1e-300, min(1-1e-15, success)))
}
